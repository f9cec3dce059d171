#include "cli/options.h"

#include "ackerman.h"
#include "text/lines.h"
#include "text/size.h"

#include <getopt.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

const char *const touch_names[] = {"full", "edges", "none", NULL};

static const char help[] =
    "Usage: memtest [-b blocksize] [-s memsize] [options]\n"
    "Times an allocator on Ackermann's function A(n, m), or on a trace. Without -n and -m\n"
    "or --trace, it reads pairs n m from standard input, until the end or a 0.\n"
    "\n"
    "  -b SIZE            basic block size (default 128)\n"
    "  -s SIZE            region size (default 512K); units K, M, G, T are binary\n"
    "  -n N, -m M         each a number, or a range such as 1:8; at most 32768 calls deep\n"
    "  --trace FILE       replay a trace or a .rep file; - is standard input\n"
    "  --allocator LIST   buddy (default), textbook, system; a,b runs them side by side\n"
    "  --merge MODE       deferred (default) or eager\n"
    "  --fit MODE         power-of-two (default) or exact, which merges eagerly\n"
    "  --touch MODE       what is filled and checked: full (default), edges or none\n"
    "  --seed N           picks the requests (default 1)\n"
    "  --repeat N         report the median of N runs (default 1, at most 1000)\n"
    "  --csv              print a header and rows, and nothing else, on standard output\n"
    "  --free-lists       show each order's free blocks, at peak use and at the end\n"
    "  --find-size        find the smallest region with no refusal, and run in that\n"
    "  --map FILE.svg     draw the heap at the first refusal, or else at peak use\n"
    "  --steps            narrate each split and merge, for at most 1000 requests\n"
    "  --help, --version\n"
    "\n"
    "Examples:\n"
    "  memtest -s 128M -n 1:3 -m 1:6\n"
    "  memtest -s 128M -n 3 -m 6 --allocator buddy,textbook,system --touch edges\n"
    "  memtest -n 3 -m 4 --find-size\n"
    "  memtest -n 1 -m 1 --steps\n"
    "\n"
    "Exit status: 0 after a run, refusals included; 1 for a failure; 2 for bad usage.\n";

enum {
    TRACE = 256,
    ALLOCATOR,
    MERGE,
    FIT,
    TOUCH,
    SEED,
    REPEAT,
    CSV,
    FREE_LISTS,
    FIND_SIZE,
    MAP,
    STEPS,
    VERSION,
};

static const struct option long_options[] = {
    {"trace", required_argument, NULL, TRACE},
    {"allocator", required_argument, NULL, ALLOCATOR},
    {"merge", required_argument, NULL, MERGE},
    {"fit", required_argument, NULL, FIT},
    {"touch", required_argument, NULL, TOUCH},
    {"seed", required_argument, NULL, SEED},
    {"repeat", required_argument, NULL, REPEAT},
    {"csv", no_argument, NULL, CSV},
    {"free-lists", no_argument, NULL, FREE_LISTS},
    {"find-size", no_argument, NULL, FIND_SIZE},
    {"map", required_argument, NULL, MAP},
    {"steps", no_argument, NULL, STEPS},
    {"help", no_argument, NULL, 'h'},
    {"version", no_argument, NULL, VERSION},
    {NULL, 0, NULL, 0},
};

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

static const char *parse_allocators(const char *text, Options *options) {
    options->backend_count = 0;
    for (;; text += strcspn(text, ",") + 1) {
        const Backend *const backend = backend_named(text, strcspn(text, ","));
        if (!backend)
            return "expected buddy, textbook or system, or several with commas";
        for (size_t i = 0; i < options->backend_count; i++)
            if (options->backends[i] == backend)
                return "an allocator is named twice";
        options->backends[options->backend_count++] = backend;
        if (!strchr(text, ','))
            return NULL;
    }
}

static const char *parse_value(Options *options, int option, const char *text) {
    const size_t length = strlen(text);
    uint64_t number = 0;
    int choice = 0;
    switch (option) {
    case 'b':
        options->basic_block_size_given = true;
        return size_parse(text, &options->setup.basic_block_size);
    case 's': return size_parse(text, &options->setup.memory_size);
    case 'n': return parse_range(text, &options->n);
    case 'm': return parse_range(text, &options->m);
    case ALLOCATOR: return parse_allocators(text, options);
    case MERGE:
        options->setup.merge = (BuddyMerge)(choice = choice_of(text, length, merge_names));
        return choice < 0 ? "expected deferred or eager" : NULL;
    case FIT:
        options->setup.fit = (BuddyFit)(choice = choice_of(text, length, fit_names));
        return choice < 0 ? "expected power-of-two or exact" : NULL;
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
        *(option == TRACE ? &options->trace_path : &options->map_path) = text;
        return length == 0 ? "expected a file name" : NULL;
    }
}

static Text option_name(int option) {
    Text name = {{'-', (char)option}};
    for (const struct option *known = long_options; known->name; known++)
        if (known->val == option)
            snprintf(name.text, sizeof name.text, "--%s", known->name);
    return name;
}

/* `word` is the last argument that getopt finished with. */
static Outcome apply(Options *options, int option, const char *word) {
    switch (option) {
    case ':': return fail(OUTCOME_BAD_USAGE, "%s needs a value", option_name(optopt).text);
    case '?':
        if (optopt >= TRACE || optopt == 'h')
            return fail(OUTCOME_BAD_USAGE, "%s takes no value", option_name(optopt).text);
        return fail(OUTCOME_BAD_USAGE, "unknown option %s; try --help",
                    optopt != 0 ? option_name(optopt).text : word);
    case 'h':
    case VERSION:
        fputs(option == 'h' ? help : "memtest (buddy) " BUDDY_VERSION "\n", stdout);
        options->answered = true;
        return OUTCOME_OK;
    case CSV: options->csv = true; return OUTCOME_OK;
    case FREE_LISTS: options->free_lists = true; return OUTCOME_OK;
    case FIND_SIZE: options->find_size = true; return OUTCOME_OK;
    case STEPS: options->steps = true; return OUTCOME_OK;
    default: break;
    }
    const char *const problem = parse_value(options, option, optarg);
    if (problem)
        return fail(OUTCOME_BAD_USAGE, "%s '%s': %s", option_name(option).text, optarg, problem);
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
    return one && other && stat(one, &first) == 0 && stat(other, &second) == 0 &&
           first.st_dev == second.st_dev && first.st_ino == second.st_ino;
}

static const char *conflict_in(const Options *options) {
    const Setup *const setup = &options->setup;
    const bool one_pair = options->n.given && options->n.first == options->n.last &&
                          options->m.first == options->m.last;
    if (options->n.given != options->m.given)
        return "-n and -m go together: give both, or neither to type pairs";
    if (options->trace_path && options->n.given)
        return "--trace runs in place of -n and -m: give one or the other";
    if (setup->fit == BUDDY_FIT_EXACT && setup->merge == BUDDY_MERGE_DEFERRED)
        return "--fit exact merges eagerly, so it excludes --merge deferred";
    if (setup->basic_block_size > BUDDY_MAX_BASIC_BLOCK_SIZE)
        return "-b is too large: the limit is 1G";
    if (buddy_metadata_size(setup->basic_block_size, setup->memory_size, NULL) == 0)
        return "-s is too large: the limit is 2^31 basic blocks, and half the address space";
    if ((options->map_path || options->steps) && !one_pair && !options->trace_path)
        return "--map and --steps show one run: give one -n and one -m, or --trace";
    if ((options->map_path || options->steps || options->free_lists || options->find_size) &&
        !options->backends[0]->inside)
        return "--map, --steps, --free-lists and --find-size need a region: name buddy or textbook first";
    if (is_same_file(options->map_path, options->trace_path))
        return "--map would overwrite the trace";
    return NULL;
}

Outcome options_parse(Options *options, int argc, char **argv) {
    *options = (Options){
        .setup = {.basic_block_size = 128, .memory_size = (size_t)512 * 1024},
        .backends = {backend_default()},
        .backend_count = 1,
        .seed = 1,
        .repeat = 1,
    };
    for (int option; (option = getopt_long(argc, argv, ":b:s:n:m:h", long_options, NULL)) != -1;) {
        const Outcome outcome = apply(options, option, argv[optind - 1]);
        if (outcome != OUTCOME_OK || options->answered)
            return outcome;
    }
    if (optind < argc)
        return fail(OUTCOME_BAD_USAGE, "unexpected argument '%s'; try --help", argv[optind]);
    const char *const conflict = conflict_in(options);
    if (conflict)
        return fail(OUTCOME_BAD_USAGE, "%s", conflict);
    return check_depth(options->n.last, options->m.last); /* depth grows with both */
}

Setup options_setup(const Options *options, size_t position) {
    Setup setup = options->setup;
    setup.backend = options->backends[position];
    return setup_in_effect(setup);
}
