#include "checker/checks/findings.h"

#include "text/size.h"

#include <inttypes.h>
#include <stdlib.h>

static void print_call(FILE *out, Call call, Text name) {
    fprintf(out, "%s %s", verb_name(call.verb), name.text);
    if (call.verb != VERB_FREE)
        fprintf(out, " %zu", call.size);
}

void findings_print_calls(FILE *out, const Script *script) {
    for (size_t i = 0; i < script->count; i++) {
        fputs(i == 0 ? "" : "; ", out);
        print_call(out, script->calls[i], lettered(script->calls[i].block));
    }
}

static Text name_of(const Script *script, const Trace *trace, uint32_t block) {
    Text name = lettered(block);
    for (size_t i = 0; trace && i < script->count; i++)
        if (script->calls[i].block == block)
            snprintf(name.text, sizeof name.text, "%s", trace->names + trace->steps[i].name);
    return name;
}

static const char *crash_cause(const Finding *finding) {
    if (finding->site.words[0] != '\0')
        return finding->site.words;
    switch (finding->amount) {
    case SIGSEGV:
    case SIGBUS:
        return finding->site.is_recursion
                   ? "its recursion has no end. Does every path reach the case that stops it?"
                   : "it used a bad address";
    case SIGILL:
    case SIGTRAP:
        return "it met a trap, which compilers put where code must never arrive. Does each function end in a return?";
    case SIGABRT: return "it called abort";
    case SIGFPE: return "it divided by zero";
    default: return strsignal((int)finding->amount);
    }
}

/* For a fault that ended the process. */
static void explain_crash(FILE *out, const Result *result, const Trace *trace) {
    const Finding *const finding = &result->finding;
    const Script *const script = &result->script;
    if (finding->stage == STAGE_TOUCHING) {
        fprintf(out, "Using the bytes of %s", name_of(script, trace, finding->other).text);
    } else if (finding->stage == STAGE_CALLING) {
        fputs("The call `", out);
        print_call(out, script->calls[finding->call],
                   name_of(script, trace, script->calls[finding->call].block));
        fputc('`', out);
    } else {
        fputs(finding->stage == STAGE_LOADING    ? "Loading the allocator"
              : finding->stage == STAGE_CREATING ? "Creating the heap"
                                                 : "Destroying the heap",
              out);
    }
    const char *const place = finding->site.place;
    const char *const at = *place != '\0' ? " at " : "";
    const char *const cause = crash_cause(finding);
    if (finding->fault == FAULT_BAD_ACCESS)
        fputs(" went out of bounds.", out);
    else if (finding->fault == FAULT_HANG)
        fprintf(out, " did not return: it seems to be in an endless loop or recursion%s%s.",
                *place != '\0' ? ". This time it was stopped at " : "", place);
    else if (finding->fault == FAULT_EXIT)
        fprintf(out, " ended the program%s%s, with status %" PRIu64 ".", at, place,
                finding->amount);
    else if (finding->stage == STAGE_TOUCHING)
        fputs(" crashed, so they are not all in the heap.", out);
    else
        fprintf(out, " crashed%s%s: %s%s", at, place, cause,
                strchr(".?!", cause[strlen(cause) - 1]) ? "" : ".");
    if (finding->stage == STAGE_CALLING && script->calls[finding->call].verb != VERB_FREE &&
        (finding->fault == FAULT_EXIT || strstr(finding->site.words, "it threw")))
        fputs(" A request that cannot be served must get NULL.", out);
}

static void explain_fault(FILE *out, const Result *result, const Trace *trace) {
    const Finding *const finding = &result->finding;
    const Script *const script = &result->script;
    const Text name = name_of(script, trace, script->calls[finding->call].block);
    const Text other = name_of(script, trace, finding->other);
    const size_t memory = script->rules.setup.memory_size;
    switch (finding->fault) {
    case FAULT_NO_HEAP: fputs("Creating the heap gave NULL.", out); break;
    case FAULT_UNLOADABLE: fputs(finding->problem, out); break;
    case FAULT_OVERLAP:
        fprintf(out, "%s overlaps %s, which is still live.", name.text, other.text);
        break;
    case FAULT_MISALIGNED: fprintf(out, "The address of %s is no multiple of 8.", name.text); break;
    case FAULT_CONTENTS:
        fprintf(
            out,
            "Byte %" PRIu64
            " of %s has changed, though %s is still live. The allocator wrote there, or did not copy it.",
            finding->amount, other.text, other.text);
        break;
    case FAULT_OVERFULL:
        fprintf(out,
                "%s was served, and not refused with NULL. %" PRIu64
                " bytes are now live, in a heap of %zu.",
                name.text, finding->amount, memory);
        break;
    case FAULT_SPREAD:
        fprintf(out, "With %s, the blocks span %s, in a heap of %s.", name.text,
                size_readable(finding->amount).text, size_readable(memory).text);
        break;
    case FAULT_REFUSED:
        fprintf(out, "%s was refused%s.", name.text,
                finding->must_serve == MUST_SERVE_AS_FIRST ? " by a new heap, which has room for it"
                : finding->must_serve == MUST_SERVE_AS_EMPTY
                    ? ", though everything had been freed. An empty heap serves it"
                    : ", though a block of that size had been freed and not handed out again");
        break;
    default: explain_crash(out, result, trace); break;
    }
}

void findings_explain(FILE *out, const Result *result, const Trace *trace) {
    const bool has_fault = result->finding.fault != FAULT_NONE;
    if (has_fault)
        explain_fault(out, result, trace);
    if (has_fault && result->finding.site.access[0] != '\0')
        fprintf(out, " %s", result->finding.site.access);
    fprintf(out, "%s%s", has_fault && result->remark[0] != '\0' ? " " : "", result->remark);
}

static void print_for_shell(FILE *out, const char *word) {
    const char *const plain = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789/._-+";
    const char *const quote = word[strspn(word, plain)] == '\0' ? "" : "'";
    fputs(quote, out);
    for (; *word != '\0'; word++)
        fprintf(out, *word == '\'' ? "'\\%c'" : "%c", *word);
    fputs(quote, out);
}

void findings_print_command(FILE *out, const char *program, const Script *script) {
    const Setup setup = script->rules.setup;
    const char *const start = getenv("MEMTEST_REPEAT_WITH"); /* which buddy-check sets */
    if (start) {
        fputs(start, out);
    } else {
        print_for_shell(out, program);
        fputs(" --allocator ", out);
        print_for_shell(out, setup.backend->name);
    }
    if (setup.backend->has_region)
        fprintf(out, " -b %zu -s %s", setup.basic_block_size,
                size_argument(setup.memory_size).text);
    if (setup.backend->has_modes)
        fprintf(out, " --fit %s --merge %s", fit_names[setup.fit],
                merge_names[setup_in_effect(setup).merge]);
    fprintf(out, "%s%s --calls '", script->rules.writes ? "" : " --touch none",
            start ? "" : " --check");
    findings_print_calls(out, script);
    fputc('\'', out);
}
