#include "cli/views/findings.h"

#include "text/size.h"

#include <inttypes.h>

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

static const char *crash_cause(uint64_t number) {
    switch (number) {
    case SIGSEGV:
    case SIGBUS: return "by a bad address, or a recursion without end";
    case SIGABRT: return "by abort: a failed assert, an exception, or damage that libc found";
    case SIGFPE: return "by a division by zero";
    default: return strsignal((int)number);
    }
}

/* For a fault that ended the process. */
static void explain_ending(FILE *out, const Result *result, const Trace *trace) {
    const Finding *const finding = &result->finding;
    const Script *const script = result->script;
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
    if (finding->fault == FAULT_HANG)
        fputs(" did not return: it seems to be in an endless loop.", out);
    else if (finding->fault == FAULT_EXIT)
        fprintf(out,
                " ended the program, with status %" PRIu64
                ". A request that cannot be served must get NULL.",
                finding->amount);
    else if (finding->stage == STAGE_TOUCHING)
        fputs(" crashed, so they are not all in the heap.", out);
    else
        fprintf(out, " crashed, %s.", crash_cause(finding->amount));
}

static void explain_fault(FILE *out, const Result *result, const Trace *trace) {
    const Finding *const finding = &result->finding;
    const Script *const script = result->script;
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
    case FAULT_REFUSED:
        fprintf(out,
                finding->call != 0
                    ? "%s was refused, though everything had been freed. An empty heap serves it."
                    : "%s was refused by a new heap, which has room for it.",
                name.text);
        break;
    default: explain_ending(out, result, trace); break;
    }
}

/* Where the next block's header would lie, if this one were too short. */
static bool is_damaged_at_its_end(const Result *result) {
    enum { LONGEST_HEADER = 64 };
    const Script *const script = result->script;
    size_t size = 0;
    for (const Call *call = script->calls;
         result->finding.fault == FAULT_CONTENTS && call < script->calls + script->count; call++) {
        if (call->verb == VERB_REALLOC)
            return false;
        size =
            call->verb == VERB_MALLOC && call->block == result->finding.other ? call->size : size;
    }
    return result->finding.amount > size / 2 && size - result->finding.amount <= LONGEST_HEADER;
}

void findings_explain(FILE *out, const Result *result, const Trace *trace) {
    if (result->finding.fault != FAULT_NONE)
        explain_fault(out, result, trace);
    if (result->needs_writes)
        fputs(" The same calls pass if no block is written to.", out);
    if (result->needs_writes || is_damaged_at_its_end(result))
        fputs(" Does a block have room for its header as well as the request?", out);
    if (result->remark)
        fprintf(out, "%s%s", result->finding.fault != FAULT_NONE ? " " : "", result->remark);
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
    print_for_shell(out, program);
    fputs(" --allocator ", out);
    print_for_shell(out, setup.backend->name);
    if (setup.backend->has_region)
        fprintf(out, " -b %zu -s %s", setup.basic_block_size,
                size_argument(setup.memory_size).text);
    if (setup.backend->has_modes)
        fprintf(out, " --fit %s --merge %s", fit_names[setup.fit],
                merge_names[setup_in_effect(setup).merge]);
    fprintf(out, "%s --check --calls '", script->rules.writes ? "" : " --touch none");
    findings_print_calls(out, script);
    fputc('\'', out);
}
