#include "checker/calls/script.h"

#include <assert.h>

enum { UNKNOWN = MOST_CALLS };

void script_start(Script *script, Rules rules) {
    script->rules = rules;
    script->count = script->block_count = 0;
}

void script_copy(Script *to, const Script *from) {
    memcpy(to, from, offsetof(Script, calls) + from->count * sizeof(Call));
}

static void add(Script *script, Call call) {
    assert(script->count < MOST_CALLS);
    script->calls[script->count++] = call;
}

uint32_t script_malloc(Script *script, size_t size) {
    add(script, (Call){VERB_MALLOC, script->block_count, size});
    return script->block_count++;
}

void script_realloc(Script *script, uint32_t block, size_t size) {
    add(script, (Call){VERB_REALLOC, block, size});
}

void script_free(Script *script, uint32_t block) {
    add(script, (Call){VERB_FREE, block, 0});
}

void script_tidy(Script *script) {
    static uint32_t numbers[MOST_CALLS];
    const size_t count = script->count;
    for (uint32_t block = 0; block < script->block_count; block++)
        numbers[block] = UNKNOWN;
    script_start(script, script->rules);
    for (size_t i = 0; i < count; i++) {
        const Call call = script->calls[i];
        if (call.verb == VERB_MALLOC)
            numbers[call.block] = script_malloc(script, call.size);
        else if (numbers[call.block] != UNKNOWN)
            add(script, (Call){call.verb, numbers[call.block], call.size});
    }
}

const char *script_add_trace(Script *script, const Trace *trace) {
    static uint32_t numbers[MOST_CALLS]; /* by slot */
    if (trace->step_count > MOST_CALLS - script->count)
        return "the limit is 65536 calls";
    for (const Step *step = trace->steps; step < trace->steps + trace->step_count; step++) {
        if (step->verb == VERB_ALIGNED_ALLOC)
            return "the checks know only malloc, realloc and free";
        if (step->verb == VERB_MALLOC)
            numbers[step->slot] = script_malloc(script, step->size);
        else
            add(script, (Call){(Verb)step->verb, numbers[step->slot], step->size});
    }
    return NULL;
}
