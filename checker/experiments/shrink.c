#include "checker/experiments/shrink.h"

#include "process/clock.h"

typedef struct {
    Script *best;
    Finding *finding;
    Limits limits;
} Shrinker;

/* Leaving out a block leaves out all its calls, so that a heap which was emptied still is. */
typedef enum { BLOCKS, CALLS } Unit;

static size_t count_of(const Script *script, Unit unit) {
    return unit == BLOCKS ? script->block_count : script->count;
}

/* Nothing after the call that failed matters. */
static void cut_at_fault(Script *script, const Finding *finding) {
    if (finding->stage < STAGE_CALLING)
        script->count = 0;
    else if (finding->stage < STAGE_DESTROYING && script->count != 0)
        script->count = finding->call + 1;
    script_tidy(script);
}

/* Leaves out the units from `from` up to `to`, for good if the script still fails. */
static bool try_without(Shrinker *shrinker, Unit unit, size_t from, size_t to) {
    static Script candidate;
    script_copy(&candidate, shrinker->best);
    candidate.count = 0;
    for (size_t i = 0; i < shrinker->best->count; i++) {
        const size_t position = unit == BLOCKS ? shrinker->best->calls[i].block : i;
        if (position < from || position >= to)
            candidate.calls[candidate.count++] = shrinker->best->calls[i];
    }
    script_tidy(&candidate);
    const Finding finding = trial_run(judge_script, &candidate, shrinker->limits);
    if (finding.fault == FAULT_NONE)
        return false;
    cut_at_fault(&candidate, &finding);
    script_copy(shrinker->best, &candidate);
    *shrinker->finding = finding;
    return true;
}

/* Tries without each half, then each quarter, and so on. True if anything could be left out. */
static bool sweep(Shrinker *shrinker, Unit unit) {
    const size_t before = shrinker->best->count;
    for (size_t step = count_of(shrinker->best, unit); step > 0;
         step = step == 1 ? 0 : (step + 1) / 2)
        for (size_t from = 0;
             from < count_of(shrinker->best, unit) && clock_seconds() < shrinker->limits.deadline;)
            if (!try_without(shrinker, unit, from, from + step))
                from += step;
    return shrinker->best->count < before;
}

void shrink(Script *script, Finding *finding, Limits limits) {
    static Script original;
    const Finding first = *finding;
    cut_at_fault(script, finding);
    script_copy(&original, script);
    /* Waiting in full for each endless loop would take too long, so only the result is held to
     * that. */
    Shrinker shrinker = {script, finding, {limits.deadline, limits.patience / 25}};
    if (script->count > 1 && clock_seconds() < limits.deadline)
        try_without(&shrinker, CALLS, 0, script->count - 1);
    while (sweep(&shrinker, BLOCKS) || sweep(&shrinker, CALLS))
        continue;
    if (finding->fault != FAULT_HANG || script->count == original.count)
        return;
    *finding = trial_run(judge_script, script,
                         (Limits){clock_seconds() + limits.patience, limits.patience});
    if (finding->fault == FAULT_NONE) {
        script_copy(script, &original);
        *finding = first;
    }
}
