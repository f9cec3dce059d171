#include "checker/checks/proving.h"

#include "checker/judge/proofs.h"
#include "text/size.h"

/* In a heap of this size, a proof asks for about 16 KiB, which any allocator must serve. */
enum { MODEST_MEMORY = 512 << 10 };

static void describe_one_region(Result *result, const char *filling) {
    const Evidence *const evidence = &result->finding.evidence;
    if (evidence->conclusion == DISPROVED_BY_FULL_HEAP) {
        judge_as(
            result, GRADE_FAIL,
            "%s Yet it then served %zu bytes, so that block came from other memory. Take one region when the heap is created, and serve every block from it.",
            filling, evidence->last_size);
        return;
    }
    const bool is_doubt = evidence->conclusion == DOUBTED;
    judge_as(
        result, is_doubt ? GRADE_WARN : GRADE_FAIL,
        "%s After %zu of them were freed, it served %zu bytes at an address where none of those had been. %s",
        filling, evidence->freed, evidence->last_size,
        is_doubt
            ? "That is sound only if the region is larger than the memory size, and the allocator counts what is in use."
            : "So the blocks do not come from one region. Take one when the heap is created, and do not call malloc or new for each block.");
}

static void describe(Result *result) {
    const Evidence *const evidence = &result->finding.evidence;
    const Setup setup = result->script.rules.setup;
    char filling[200];
    snprintf(filling, sizeof filling,
             "A new heap of %s served %s of %zu bytes, and refused the next.",
             size_readable(setup.memory_size).text, counted(evidence->filled, "request").text,
             proof_part(setup) / 2 + 1);
    switch (result->script.rules.proof) {
    case PROOF_SPLITS:
        judge_as(
            result, GRADE_FAIL,
            "%s It has room for about %zu. The allocator must split its memory into blocks that suit the requests.",
            filling, setup.memory_size / proof_part(setup));
        break;
    case PROOF_REUSES:
        judge_as(
            result, GRADE_FAIL,
            "%s After %zu of them were freed, it served only %zu of that size again. A freed block must be reused while other blocks are still live.",
            filling, evidence->freed, evidence->served_again);
        break;
    case PROOF_MERGES:
        judge_as(
            result, GRADE_FAIL,
            "%s After %zu that lay side by side were freed, it refused %zu bytes. Free neighbours must merge while other blocks are still live.",
            filling, evidence->freed, evidence->last_size);
        break;
    case PROOF_ONE_REGION: describe_one_region(result, filling); break;
    default:
        judge_as(
            result, GRADE_WARN,
            "Blocks of %zu bytes lay at least %zu bytes apart, where %zu would do. Unless the header is very large, requests get larger blocks than they need.",
            evidence->last_size, evidence->distance, 2 * (evidence->last_size - 1));
        break;
    }
}

/* Turns the calls that a proof has made into an ordinary script. A wild write may have reached
 * them, so they are not taken on trust. */
static void adopt_calls(Result *result) {
    const Evidence *const evidence = &result->finding.evidence;
    Script *const script = &result->script;
    script->rules.proof = PROOF_NONE;
    for (size_t i = 0; i <= result->finding.call; i++) {
        const Call call = evidence->calls[i];
        if (call.verb == VERB_FREE && call.block < script->block_count)
            script_free(script, call.block);
        else
            script_malloc(script, call.size);
    }
}

/* A buddy system may limit the size of a block, so a large heap is halved until it serves all that
 * a proof asks for. False if the result is settled, because no size will do or time ran out. */
static bool choose_memory_size(const Task *task, Rules *rules, Result *result) {
    size_t *const memory = &rules->setup.memory_size;
    if (!find_largest(task, rules, result))
        return false;
    *memory = power_of_two_within(*memory);
    while (*memory > MODEST_MEMORY && *memory / 2 / LEAST_PARTS >= proof_least_part(rules->setup) &&
           rules->largest <= 2 * proof_part(rules->setup))
        *memory /= 2;
    if (*memory / LEAST_PARTS < proof_least_part(rules->setup))
        judge_as(
            result, GRADE_SKIP, "the heap is too small to show it: use -s %s or more",
            size_argument(power_of_two_within(2 * proof_least_part(rules->setup) - 1) * LEAST_PARTS)
                .text);
    else if (task->subject->has_fixed_size && *memory < task->subject->setup.memory_size)
        judge_as(result, GRADE_SKIP, "its region has a fixed size, and it serves no large block");
    else
        return true;
    return false;
}

void prove_by(const Task *task, Rules rules, Result *result) {
    if (!choose_memory_size(task, &rules, result))
        return;
    script_start(&result->script, rules);
    result->finding =
        trial_run(judge_proof, &result->script, (Limits){task->deadline, CHECK_PATIENCE});
    if (result->finding.fault != FAULT_NONE)
        adopt_calls(result);
    if (!has_passed(&result->finding))
        return;
    if (result->finding.evidence.conclusion == NOT_SHOWN_TOO_FEW_BLOCKS)
        judge_as(result, GRADE_SKIP, "too few blocks fit side by side to show it: use a larger -s");
    else if (result->finding.evidence.conclusion != SHOWN)
        describe(result);
}

/* Whether a failure of that check can make a proof come out wrong. A proof writes to no block, and
 * neither resizes nor destroys. */
static bool may_spoil_a_proof(CheckId id) {
    return (id <= CHECK_MERGE && id != CHECK_HUGE) || checks[id].rules.proof != PROOF_NONE;
}

void run_proof(const Task *task, Result *result) {
    prove_by(task, rules_of(task), result);
    if (!has_passed(&result->finding) || result->finding.evidence.conclusion == SHOWN)
        return;
    for (CheckId id = 0; &checks[id] < task->check; id++)
        if (may_spoil_a_proof(id) && task->subject->results[id].grade == GRADE_FAIL) {
            skip_for(result, id);
            return;
        }
}
