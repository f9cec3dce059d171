#include "checker/child/sanitized.h"

#include "checker/child/crash_site.h"
#include "text/size.h"

#include <limits.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

static const char *path_of(const Backend *backend) {
    static char path[PATH_MAX + 16];
    snprintf(path, sizeof path, "%s.sanitized", backend->name);
    return path;
}

bool sanitized_exists(const Backend *backend) {
    struct stat plain;
    struct stat sanitized;
    return backend->load && stat(backend->name, &plain) == 0 &&
           stat(path_of(backend), &sanitized) == 0 && sanitized.st_mtime >= plain.st_mtime;
}

/* Leaks, and a delete in place of a delete[], do a heap no harm. */
#define OPTIONS                                                                                    \
    "detect_leaks=0:alloc_dealloc_mismatch=0:new_delete_type_mismatch=0:detect_odr_violation=0:"   \
    "allocator_may_return_null=1:max_malloc_fill_size=0:hard_rss_limit_mb=4096:handle_abort=1:"    \
    "handle_sigill=1:handle_sigtrap=1:print_legend=0:allow_addr2line=1:stack_trace_format='@%s:%l'"

void sanitized_exec(const Script *script, bool is_final) {
    const Rules *const rules = &script->rules;
    FILE *const calls = tmpfile();
    if (!calls)
        _exit(EXIT_FAILURE);
    fprintf(calls, "%zu %zu %d %d\n", rules->setup.basic_block_size, rules->setup.memory_size,
            rules->writes, rules->destroys);
    for (const Call *call = script->calls; call < script->calls + script->count; call++)
        fprintf(calls, "%lu %zu\n", (unsigned long)call->block,
                call->verb == VERB_FREE ? 0 : call->size + !call->size);
    fflush(calls);
    lseek(fileno(calls), 0, SEEK_SET);
    dup2(fileno(calls), STDIN_FILENO);
    setenv("ASAN_OPTIONS", is_final ? OPTIONS : OPTIONS ":symbolize=0", 1);
    execl(path_of(rules->setup.backend), path_of(rules->setup.backend), (char *)NULL);
    _exit(EXIT_FAILURE);
}

/* The report has a line such as "0x7f0 is located 4 bytes after 512-byte region". */
static void describe_overflow(char *text, size_t size, const char *verb, const char *report) {
    const char *const located = strstr(report, " is located ");
    const char *bytes = located ? strstr(located, "-byte region") : NULL;
    if (!bytes) {
        snprintf(text, size, "%s outside the memory that it has from malloc or new", verb);
        return;
    }
    while (bytes[-1] != ' ')
        bytes--;
    char line[200];
    copy_line(line, sizeof line, located);
    snprintf(text, size, "%s %s of the %s that it has from malloc or new", verb,
             strstr(line, "left") || strstr(line, "before") ? "before the start" : "past the end",
             counted(strtoull(bytes, NULL, 10), "byte").text);
}

/* What the code did wrong, to follow "it". Empty if the process merely crashed. */
static void describe(char *text, size_t size, const char *report, const CrashSite *site) {
    char kind[200];
    copy_line(kind, sizeof kind, report);
    const char *const verb = strstr(report, "WRITE") ? "writes" : "reads";
    if (strstr(kind, "heap-buffer-overflow") || strstr(kind, "unknown-crash"))
        describe_overflow(text, size, verb, report);
    else if (strstr(kind, "buffer-") || strstr(kind, "container-overflow"))
        snprintf(text, size, "%s outside an array", verb);
    else if (strstr(kind, "use-after"))
        snprintf(text, size, "%s memory that has been freed, or has gone out of scope", verb);
    else if (strstr(kind, "attempting"))
        snprintf(text, size, "gives free or delete an address that is not live");
    else if (strstr(kind, "param-overlap"))
        snprintf(text, size, "copies between two ranges that overlap");
    else if (strstr(kind, "SEGV"))
        snprintf(text, size, "%s through a %s pointer", verb,
                 strstr(report, "zero page") ? "null" : "stray");
    else if (strstr(site->words, "assertion '")) /* the C++ library's; assert quotes otherwise */
        snprintf(text, size, "uses an element that its container does not have");
}

static const char *why_it_did_not_start(const char *errors) {
    return strstr(errors, "ulimit -v")
               ? "AddressSanitizer could not start, because the address space is limited (ulimit -v)"
               : "AddressSanitizer could not start";
}

void sanitized_read(Finding *finding, const char *errors) {
    const char *const last_words = last_of(errors, "make_calls: ");
    *finding = (Finding){.has_started = last_words != NULL};
    if (!last_words) {
        finding->obstacle = why_it_did_not_start(errors);
        return;
    }
    char *rest;
    finding->stage = (Stage)strtoul(strchr(last_words, ' '), &rest, 10);
    finding->call = strtoul(rest, &rest, 10);
    finding->has_refused = strtoul(rest, &rest, 10) != 0;
    finding->all_served_bytes = strtoull(rest, NULL, 10);
    if (finding->stage == STAGE_DONE)
        return;
    finding->obstacle = "its build with AddressSanitizer ended before the last call";
    const char *const report = strstr(errors, "ERROR: AddressSanitizer");
    if (!report)
        return;
    CrashSite *const site = &finding->site;
    crash_site_read_words(site, errors);
    site->is_recursion = strstr(report, "stack-overflow") != NULL;
    const char *frame = strstr(report, "\n@");
    for (; frame && frame[1] == '@'; frame = strchr(frame + 1, '\n'))
        crash_site_offer_place(site, frame + 2);

    char deed[200] = "";
    describe(deed, sizeof deed, report, site);
    if (deed[0] == '\0')
        return;
    finding->fault = FAULT_BAD_ACCESS;
    finding->obstacle = NULL;
    if (finding->stage == STAGE_TOUCHING)
        snprintf(
            site->access, sizeof site->access,
            "The first bad access is in filling a block, which does not lie wholly in the heap.");
    else if (site->place[0] != '\0')
        snprintf(site->access, sizeof site->access, "The first bad access is at %s, which %s.",
                 site->place, deed);
    else
        snprintf(site->access, sizeof site->access, "The first bad access %s.", deed);
}
