#include "checker/checks/blame.h"

/* What a fault needs, from the most basic to the most special. */
typedef enum {
    NEEDS_HEAP = 1,
    NEEDS_MALLOC = 2,
    NEEDS_FREE = 4,
    NEEDS_FULL_HEAP = 8,
    NEEDS_HUGE_REQUEST = 16,
    NEEDS_WRITES = 32,
    NEEDS_REALLOC = 64,
    NEEDS_DESTROYING = 128,
} Need;

static bool is_huge(const Script *script, const Call *call) {
    return call->verb != VERB_FREE && script->rules.setup.backend->has_region &&
           call->size > script->rules.setup.memory_size - script->rules.setup.basic_block_size;
}

static bool is_in_request(const Result *result) {
    return result->finding.stage == STAGE_CALLING &&
           result->script.calls[result->finding.call].verb != VERB_FREE;
}

static unsigned needs_of(const Result *result) {
    const Script *const script = &result->script;
    const Finding *const finding = &result->finding;
    if (finding->fault == FAULT_CONTENTS && script->count == 2 &&
        script->calls[1].verb == VERB_REALLOC) /* no other block was there to do the harm */
        return NEEDS_HEAP | NEEDS_MALLOC | NEEDS_REALLOC;
    unsigned needs = NEEDS_HEAP;
    for (const Call *call = script->calls; call < script->calls + script->count; call++)
        needs |= call->verb == VERB_FREE      ? NEEDS_FREE
                 : call->verb == VERB_REALLOC ? NEEDS_REALLOC | NEEDS_FREE
                 : is_huge(script, call)      ? NEEDS_HUGE_REQUEST
                                              : NEEDS_MALLOC;
    const bool may_be_full = finding->has_refused ||
                             (is_in_request(result) && finding->live_room > script->rules.largest);
    if (may_be_full && finding->must_serve == MAY_REFUSE && needs & NEEDS_MALLOC)
        needs |= NEEDS_FULL_HEAP;
    return needs | (script->rules.writes ? NEEDS_WRITES : 0) |
           (finding->stage == STAGE_DESTROYING ? NEEDS_DESTROYING : 0);
}

static bool has_died(const Finding *finding) {
    return finding->fault > FAULT_BAD_ACCESS;
}

/* Whether two processes ended in the same way, at the same instruction. */
static bool end_alike(const Finding *one, const Finding *other) {
    return has_died(one) && one->fault == other->fault && one->amount == other->amount &&
           one->stage == other->stage && strcmp(one->site.words, other->site.words) == 0 &&
           (one->fault == FAULT_HANG || one->site.frames[0] == other->site.frames[0]);
}

/* An allocator that throws when it is full throws in place of any other refusal too. */
static bool is_refusal(const Subject *subject, const Result *result) {
    return result->finding.fault == FAULT_REFUSED ||
           (result->finding.must_serve != MAY_REFUSE &&
            end_alike(&result->finding, &subject->results[CHECK_FULL].finding));
}

/* The one need that a reported fault is blamed on. */
static unsigned culprit_of(CheckId check, const Result *result) {
    unsigned needs = needs_of(result);
    if (check != CHECK_WRITES)
        needs &= ~(unsigned)NEEDS_WRITES;
    if (needs & NEEDS_FREE && check != CHECK_FULL)
        needs &= ~(unsigned)NEEDS_FULL_HEAP;
    while ((needs & (needs - 1)) != 0)
        needs &= needs - 1;
    return needs;
}

static bool explains(const Subject *subject, CheckId check, const Result *met) {
    const Result *const earlier = &subject->results[check];
    if (earlier->finding.fault == FAULT_SPREAD) /* the blocks may then lie in anyone's memory */
        return met->finding.fault != FAULT_REFUSED && met->finding.site.words[0] == '\0';
    if (is_refusal(subject, earlier)) /* memory that is merely lost does no other harm */
        return is_refusal(subject, met);
    if (is_refusal(subject, met) && check == CHECK_FULL)
        return false;
    return end_alike(&earlier->finding, &met->finding) ||
           (culprit_of(check, earlier) & needs_of(met)) != 0;
}

CheckId blame_earlier(const Subject *subject, const Result *met) {
    CheckId check = 0;
    while (check < CHECK_COUNT &&
           (check > CHECK_ODD_SIZES || subject->results[check].finding.fault == FAULT_NONE ||
            !explains(subject, check, met)))
        check++;
    return check;
}

CheckId blame_name(CheckId running, const Result *met) {
    const Finding *const finding = &met->finding;
    const unsigned needs = needs_of(met);
    const bool asks_too_much =
        is_in_request(met) && is_huge(&met->script, &met->script.calls[finding->call]);
    if (finding->stage < STAGE_CALLING || finding->must_serve == MUST_SERVE_AS_FIRST)
        return CHECK_SERVED;
    if (finding->stage == STAGE_DESTROYING)
        return CHECK_DESTROY;
    if (asks_too_much)
        return running == CHECK_OVERFLOW ? running : CHECK_HUGE;
    if (needs & NEEDS_REALLOC)
        return CHECK_REALLOC;
    switch (finding->fault) {
    case FAULT_MISALIGNED: return CHECK_ALIGNED;
    case FAULT_SPREAD: return CHECK_SPAN;
    case FAULT_OVERLAP: return CHECK_APART;
    case FAULT_OVERFULL: return CHECK_FULL;
    case FAULT_REFUSED:
        return finding->must_serve == MUST_SERVE_AS_FREED || running == CHECK_REUSE ? CHECK_REUSE
                                                                                    : CHECK_MERGE;
    case FAULT_BAD_ACCESS: return CHECK_BOUNDS;
    default: break;
    }
    if (needs & NEEDS_WRITES)
        return CHECK_WRITES;
    if (!(needs & NEEDS_FREE))
        return needs & NEEDS_FULL_HEAP ? CHECK_FULL : CHECK_APART;
    return running == CHECK_REUSE || running == CHECK_MERGE || running == CHECK_ACKERMANN
               ? running
               : CHECK_RANDOM;
}
