#include "cli/options.h"

#include "ackerman.h"
#include "text/lines.h"
#include "text/size.h"

#include <ctype.h>
#include <getopt.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>

const char *const touch_names[] = {"full", "edges", "none", NULL};

static const char help[] =
    "Usage: memtest [-b blocksize] [-s memsize] [options]\n"
    "Times an allocator on Ackermann's function A(n, m), or on a trace. Without -n and -m\n"
    "or --trace, it reads pairs n m from standard input, until the end, 0 or exit.\n"
    "\n"
    "  -b SIZE            basic block size (default 128)\n"
    "  -s SIZE            region size (default 512K), as 1M, 1,048,576, 0x100000 or 2^20\n"
    "  -n N, -m M         each a number, or a range such as 1:8; at most 32768 calls deep\n"
    "  --trace FILE       replay a trace or a .rep file; - is standard input\n"
    "  --calls TEXT       the same for a few calls: 'malloc a 100; free a'\n"
    "  --allocator LIST   buddy (default), textbook, system, or a path: ./mine.so;\n"
    "                     a,b runs them side by side\n"
    "  --check            look for faults, and show a few calls that prove each\n"
    "  --merge MODE       deferred (default) or eager\n"
    "  --fit MODE         power-of-two (default), packed (the tightest) or exact\n"
    "  --touch MODE       what is filled and checked: full (default), edges or none\n"
    "  --seed N           picks the requests (default 1)\n"
    "  --repeat N         report the median of N runs (default 1, at most 1000)\n"
    "  --csv              print a header and rows, and nothing else, on standard output\n"
    "  --free-lists       show each order's free blocks, at peak use and at the end\n"
    "  --find-size        find the smallest region with no refusal, and run in that\n"
    "  --map FILE.svg     draw the heap at the first refusal, or else at peak use\n"
    "  --plot FILE.svg    draw a graph: a sweep's times, or a trace's use of memory\n"
    "  --steps            draw each split and merge, for at most 1000 requests\n"
    "  --help, --version\n"
    "\n"
    "Examples:\n"
    "  memtest -s 128M -n 1:3 -m 1:6\n"
    "  memtest -s 128M -n 3 -m 6 --allocator buddy,textbook,system --touch edges\n"
    "  memtest -n 3 -m 4 --find-size\n"
    "  memtest --allocator ./mine.so --check\n"
    "  memtest -s 1K --merge eager --steps \\\n"
    "      --calls 'malloc a 99; malloc b 200; free a; free b'\n"
    "\n"
    "To check an allocator of your own, run buddy-check FOLDER. It builds the source\n"
    "in that folder and runs --check on it. make puts it in build/.\n"
    "\n"
    "Exit status: 0 after a run, refusals included; 1 for a failure; 2 for bad usage.\n";

/* What getopt_long returns for each option. A short option's is its letter. */
typedef enum {
    BASIC_BLOCK_SIZE = 'b',
    MEMORY_SIZE = 's',
    N = 'n',
    M = 'm',
    HELP = 'h',
    TRACE = 128,
    CALLS,
    CHECK,
    ALLOCATOR,
    MERGE,
    FIT,
    TOUCH,
    SEED,
    REPEAT,
    MAP,
    PLOT,
    CSV,
    FREE_LISTS,
    FIND_SIZE,
    STEPS,
    VERSION,
    FLAG_LIMIT,
} FlagId;

/* The + stops at the first word that is no option, and the : leaves the messages to us. */
static const char short_flags[] = "+:b:s:n:m:h";

/* A name may be cut short while it stays unambiguous. If a new name would take a short form away
 * from an older one, that form gets an entry of its own, as "c" has. */
static const struct option long_flags[] = {
    {"trace", required_argument, NULL, TRACE},
    {"calls", required_argument, NULL, CALLS},
    {"check", no_argument, NULL, CHECK},
    {"allocator", required_argument, NULL, ALLOCATOR},
    {"merge", required_argument, NULL, MERGE},
    {"fit", required_argument, NULL, FIT},
    {"touch", required_argument, NULL, TOUCH},
    {"seed", required_argument, NULL, SEED},
    {"repeat", required_argument, NULL, REPEAT},
    {"map", required_argument, NULL, MAP},
    {"plot", required_argument, NULL, PLOT},
    {"csv", no_argument, NULL, CSV},
    {"c", no_argument, NULL, CSV},
    {"free-lists", no_argument, NULL, FREE_LISTS},
    {"find-size", no_argument, NULL, FIND_SIZE},
    {"steps", no_argument, NULL, STEPS},
    {"help", no_argument, NULL, HELP},
    {"version", no_argument, NULL, VERSION},
    {0},
};

static Text flag_name(FlagId option) {
    Text name = {{'-', (char)option}};
    for (const struct option *flag = long_flags; flag->name && name.text[1] != '-'; flag++)
        if (flag->val == (int)option)
            snprintf(name.text, sizeof name.text, "--%s", flag->name);
    return name;
}

/* The option that `word` would be if its dashes and its letter case were right, or 0. */
static int flag_meant(const char *word) {
    word += strspn(word, "-\xE2\x80\x93\x94"); /* word processors make long dashes of two */
    const size_t length = strcspn(word, "=");
    for (const struct option *flag = long_flags; flag->name; flag++)
        if (strlen(flag->name) == length && strncasecmp(flag->name, word, length) == 0)
            return flag->val;
    const int letter = tolower((unsigned char)*word);
    return length == 1 && isalpha(letter) && strchr(short_flags, letter) ? letter : 0;
}

/* Says what is wrong, if anything is, given what getopt_long made of `word`. It takes -steps for
 * -s teps, so a word may be a slip even though it was accepted. */
static Outcome check_word(const char *word, int option) {
    const bool is_long = strncmp(word, "--", 2) == 0;
    const int meant = flag_meant(word);
    if (option == '?' && is_long && optopt != 0)
        return fail(OUTCOME_BAD_USAGE, "%s takes no value", flag_name((FlagId)optopt).text);
    if (option == ':')
        return fail(OUTCOME_BAD_USAGE, "%s needs a value", flag_name((FlagId)optopt).text);
    if (meant != 0 && meant != option && (option == '?' || !is_long))
        return fail(OUTCOME_BAD_USAGE, "unknown option %s; did you mean %s?", word,
                    flag_name((FlagId)meant).text);
    if (option == '?')
        return fail(OUTCOME_BAD_USAGE, "unknown option %.*s; try --help",
                    is_long ? (int)strcspn(word, "=") : 2, word);
    if (option == -1)
        return fail(OUTCOME_BAD_USAGE, "unexpected argument '%s'; try --help", word);
    return OUTCOME_OK;
}

/* Each parser returns NULL, or what is wrong with the value. */

static const char *parse_range(const char *text, Range *range) {
    const size_t length = strcspn(text, ":");
    const char *const second = text[length] == ':' ? text + length + 1 : text;
    uint64_t first = 0;
    uint64_t last = 0;
    NumberStatus status = line_number(text, length, UINT32_MAX, &first);
    if (status == NUMBER_OK)
        status = line_number(second, strlen(second), UINT32_MAX, &last);
    if (status != NUMBER_OK)
        return status == NUMBER_TOO_LARGE ? "too large"
                                          : "expected a number, or a range such as 1:8";
    *range = (Range){true, (uint32_t)first, (uint32_t)last};
    return first <= last ? NULL : "the range runs backwards";
}

/* The position of the `length` characters at `text` among `names`, or -1. */
static int choice_of(const char *text, size_t length, const char *const *names) {
    for (int i = 0; length != 0 && names[i]; i++)
        if (strlen(names[i]) == length && strncmp(text, names[i], length) == 0)
            return i;
    return -1;
}

/* Whether the `length` characters at `text` name a folder or a source file, which must be built. */
static bool names_source(const char *text, size_t length) {
    static const char *const endings[] = {".c", ".cc", ".cpp", ".cxx", ".h", ".hpp", NULL};
    char path[4096];
    struct stat status;
    snprintf(path, sizeof path, "%.*s", (int)length, text);
    const char *const ending = strrchr(path, '.');
    return (ending && choice_of(ending, strlen(ending), endings) >= 0) ||
           (stat(path, &status) == 0 && S_ISDIR(status.st_mode));
}

static const char *parse_allocators(const char *text, Options *options) {
    options->backend_count = 0;
    for (;; text += strcspn(text, ",") + 1) {
        const Backend *const backend = backend_named(text, strcspn(text, ","));
        if ((!backend || backend->load) && names_source(text, strcspn(text, ",")))
            return "source code must be built first, which buddy-check FOLDER does, or make check-mine DIR=FOLDER";
        if (!backend)
            return "expected buddy, textbook, system or a path with a slash, such as ./mine.so";
        if (options->backend_count == MAX_ALLOCATORS)
            return "the limit is 16 allocators";
        for (size_t i = 0; i < options->backend_count; i++)
            if (options->backends[i] == backend)
                return "an allocator is named twice";
        options->backends[options->backend_count++] = backend;
        if (!strchr(text, ','))
            return NULL;
    }
}

static const char *parse_value(Options *options, FlagId option, const char *text) {
    const size_t length = strlen(text);
    uint64_t number = 0;
    int choice = 0;
    switch (option) {
    case BASIC_BLOCK_SIZE:
        options->basic_block_size_given = true;
        return size_parse(text, &options->setup.basic_block_size);
    case MEMORY_SIZE: return size_parse(text, &options->setup.memory_size);
    case N: return parse_range(text, &options->n);
    case M: return parse_range(text, &options->m);
    case CALLS: options->calls = text; return NULL;
    case ALLOCATOR: return parse_allocators(text, options);
    case MERGE:
        options->setup.merge = (BuddyMerge)(choice = choice_of(text, length, merge_names));
        return choice < 0 ? "expected deferred or eager" : NULL;
    case FIT:
        options->setup.fit = (BuddyFit)(choice = choice_of(text, length, fit_names));
        return choice < 0 ? "expected power-of-two, packed or exact" : NULL;
    case TOUCH:
        options->touch = (Touch)(choice = choice_of(text, length, touch_names));
        return choice < 0 ? "expected full, edges or none" : NULL;
    case SEED:
        if (line_number(text, length, UINT64_MAX, &options->seed) != NUMBER_OK)
            return "expected a whole number below 2^64";
        return NULL;
    case REPEAT:
        if (line_number(text, length, MAX_REPEAT, &number) != NUMBER_OK || number == 0)
            return "expected a number from 1 to 1000";
        options->repeat = (size_t)number;
        return NULL;
    default:
        *(option == TRACE ? &options->trace_path
          : option == MAP ? &options->map_path
                          : &options->plot_path) = text;
        return length == 0 ? "expected a file name" : NULL;
    }
}

static Outcome apply(Options *options, FlagId option, const char *value) {
    switch (option) {
    case HELP:
    case VERSION:
        fputs(option == VERSION ? "memtest (buddy) " BUDDY_VERSION "\n" : help, stdout);
        options->answered = true;
        return OUTCOME_OK;
    case CSV: options->csv = true; return OUTCOME_OK;
    case FREE_LISTS: options->free_lists = true; return OUTCOME_OK;
    case FIND_SIZE: options->find_size = true; return OUTCOME_OK;
    case CHECK: options->check = true; return OUTCOME_OK;
    case STEPS: options->steps = true; return OUTCOME_OK;
    default: break;
    }
    value = value ? value : "";
    const char *const problem = parse_value(options, option, value);
    if (problem)
        return fail(OUTCOME_BAD_USAGE, "%s '%s': %s", flag_name(option).text, value, problem);
    return OUTCOME_OK;
}

Outcome check_depth(uint32_t n, uint32_t m) {
    if (ackerman_depth(n, m) <= ACKERMAN_MAX_DEPTH)
        return OUTCOME_OK;
    return fail(OUTCOME_BAD_USAGE,
                "A(%" PRIu32 ", %" PRIu32 ") recurses too deep: the limit is a depth of %u calls, "
                "which admits A(3, 12)",
                n, m, ACKERMAN_MAX_DEPTH);
}

static bool is_same_file(const char *one, const char *other) {
    struct stat first;
    struct stat second;
    if (!one || !other)
        return false;
    if (stat(one, &first) != 0 || stat(other, &second) != 0)
        return strcmp(one, other) == 0;
    return first.st_dev == second.st_dev && first.st_ino == second.st_ino;
}

static const char *conflict_with_check(const Options *options) {
    const Setup *const setup = &options->setup;
    if (options->n.given || options->trace_path || options->map_path || options->plot_path ||
        options->steps || options->free_lists || options->find_size)
        return "--check makes its own calls: it takes no -n, -m, --trace, --map, --plot, --steps, --free-lists or --find-size";
    if (options->calls)
        return options->csv || options->backend_count > 1
                   ? "--check with --calls repeats one run: it takes one allocator, and no --csv"
                   : NULL;
    if (setup->memory_size < 4096 || setup->memory_size > (size_t)256 << 20 ||
        setup->memory_size / 16 < setup->basic_block_size)
        return "--check needs -s from 4K to 256M, and at least 16 basic blocks";
    return NULL;
}

static const char *conflict_in(const Options *options) {
    const Setup *const setup = &options->setup;
    const bool one_pair = options->n.given && options->n.first == options->n.last &&
                          options->m.first == options->m.last;
    if (options->n.given != options->m.given)
        return "-n and -m go together: give both, or neither to type pairs";
    if (options->trace_path && options->calls)
        return "--calls runs in place of --trace: give one or the other";
    if ((options->trace_path || options->calls) && options->n.given)
        return "--trace and --calls run in place of -n and -m: give one or the other";
    if (setup->fit == BUDDY_FIT_EXACT && setup->merge == BUDDY_MERGE_DEFERRED)
        return "--fit exact merges eagerly, so it excludes --merge deferred";
    if (setup->basic_block_size > BUDDY_MAX_BASIC_BLOCK_SIZE)
        return "-b is too large: the limit is 1G";
    if (buddy_metadata_size(setup->basic_block_size, setup->memory_size, NULL) == 0)
        return "-s is too large: the limit is 2^31 basic blocks, and half the address space";
    if (options->check)
        return conflict_with_check(options);
    if ((options->map_path || options->steps) && !one_pair && !options->trace_path &&
        !options->calls)
        return "--map and --steps show one run: give one -n and one -m, or --trace";
    if ((options->map_path || options->steps || options->free_lists || options->find_size) &&
        !options->backends[0]->inside)
        return "--map, --steps, --free-lists and --find-size need a region that memtest can see inside: name buddy or textbook first";
    if (is_same_file(options->map_path, options->trace_path))
        return "--map would overwrite the trace";
    if (is_same_file(options->plot_path, options->trace_path))
        return "--plot would overwrite the trace";
    if (is_same_file(options->plot_path, options->map_path))
        return "--plot would overwrite the map";
    if (options->plot_path && options->find_size && !options->trace_path && !options->calls)
        return "--plot draws a sweep in one region, so it excludes --find-size";
    return NULL;
}

/* Why an option that was given changes nothing, or NULL. */
static const char *why_idle(const Options *options, FlagId option) {
    bool any_region = false;
    bool any_modes = false;
    for (size_t i = 0; i < options->backend_count; i++) {
        any_region |= options->backends[i]->has_region;
        any_modes |= options->backends[i]->has_modes;
    }
    if ((option == MERGE || option == FIT) && !any_modes)
        return "only buddy has a choice of modes";
    if ((option == BASIC_BLOCK_SIZE || option == MEMORY_SIZE) && !any_region)
        return "the system's malloc has no region";
    if (option == MEMORY_SIZE && options->find_size)
        return "--find-size chooses the size";
    if (options->check && (option == REPEAT || (option == TOUCH && !options->calls)))
        return "each check has its own way to run";
    return option == SEED && (options->trace_path || options->calls)
               ? "a trace has its own requests"
               : NULL;
}

static void note_idle_options(const Options *options, const char *const *values) {
    for (FlagId option = 0; option < FLAG_LIMIT; option++)
        if (values[option] && why_idle(options, option))
            note("%s has no effect: %s", flag_name(option).text, why_idle(options, option));
    for (FlagId option = MAP; option <= PLOT; option++) {
        const char *const ending = values[option] ? strrchr(values[option], '.') : NULL;
        if (ending && !strchr(ending, '/') && strcasecmp(ending, ".svg") != 0)
            note("the ending %s has no effect: %s always writes SVG", ending,
                 flag_name(option).text);
        const bool draws_one = option == MAP || options->trace_path || options->calls;
        if (values[option] && draws_one && options->backend_count > 1)
            note("%s draws only the first allocator, %s", flag_name(option).text,
                 options->backends[0]->name);
    }
    for (size_t i = 0; i < options->backend_count; i++)
        if ((options->steps || options->free_lists || options->find_size) &&
            !options->backends[i]->inside)
            note("--steps, --free-lists and --find-size leave out %s: memtest cannot see inside it",
                 options->backends[i]->name);
}

Outcome options_parse(Options *options, int count, char *const *words) {
    *options = (Options){
        .program = count > 0 ? words[0] : "memtest",
        .setup = {.basic_block_size = 128, .memory_size = (size_t)512 * 1024},
        .backends = {backend_default()},
        .backend_count = 1,
        .seed = 1,
        .repeat = 1,
    };
    const char *values[FLAG_LIMIT] = {0};
    while (optind < count) {
        const char *const word = words[optind];
        optarg = NULL;
        optopt = 0;
        const int option = getopt_long(count, words, short_flags, long_flags, NULL);
        if (option == -1 && optind == count) /* the last word was -- */
            break;
        Outcome outcome = check_word(option == -1 ? words[optind] : word, option);
        if (outcome == OUTCOME_OK)
            outcome = apply(options, (FlagId)option, optarg);
        if (outcome != OUTCOME_OK || options->answered)
            return outcome;
        if (values[option])
            note("%s %s has no effect: the later %s replaces it", flag_name((FlagId)option).text,
                 values[option], flag_name((FlagId)option).text);
        values[option] = optarg;
    }
    const char *const conflict = conflict_in(options);
    if (conflict)
        return fail(OUTCOME_BAD_USAGE, "%s", conflict);
    note_idle_options(options, values);
    return check_depth(options->n.last, options->m.last); /* depth grows with both */
}

Setup options_setup_asked(const Options *options, size_t position) {
    Setup setup = options->setup;
    setup.backend = options->backends[position];
    return setup;
}

Setup options_setup(const Options *options, size_t position) {
    return setup_in_effect(options_setup_asked(options, position));
}
