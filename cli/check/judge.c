#include "cli/check/judge.h"

#include "cli/job.h"

/* Blocks are watched after every call only in a short script, and only at their ends if long. */
enum { SHORT_SCRIPT = 64, LONGEST_FILLED = 1 << 20, END_FILLED = 1 << 16 };

typedef struct {
    unsigned char *start; /* NULL unless it is live */
    size_t size;
    unsigned char fill;
} Block;

static struct {
    const Script *script;
    Finding *finding;
    Contender contender;
    Block blocks[MOST_CALLS];
    uint32_t live[MOST_CALLS]; /* their numbers */
    size_t live_count;
    uint64_t live_bytes;
    bool has_refused;
} run;

static void enter(Stage stage) {
    run.finding->stage = stage;
    run.finding->progress = (run.finding->progress + 1) % MOST_CALLS;
}

/* Each of the functions below returns false once it has found a fault. */
static bool found(Fault fault, uint64_t amount) {
    run.finding->fault = fault;
    run.finding->amount = amount;
    return false;
}

/* The bytes between the two ends that are left alone. */
static size_t gap_in(size_t size) {
    return size > LONGEST_FILLED ? size - 2 * (size_t)END_FILLED : 0;
}

static void fill(uint32_t number) {
    Block *const block = &run.blocks[number];
    const size_t head = gap_in(block->size) ? END_FILLED : block->size;
    const size_t rest = head + gap_in(block->size);
    block->fill = (unsigned char)(0x81 | (block->size * 37 & 0x7E));
    run.finding->other = number;
    enter(STAGE_TOUCHING);
    memset(block->start, block->fill, head);
    memset(block->start + rest, block->fill, block->size - rest);
}

static bool is_intact_between(const Block *block, size_t from, size_t to) {
    if (from >= to || workload_is_intact(TOUCH_FULL, block->start + from, to - from, block->fill))
        return true;
    while (block->start[from] == block->fill)
        from++;
    return found(FAULT_CONTENTS, from);
}

/* Looks at no more than the first `most` bytes. */
static bool is_intact(uint32_t number, size_t most) {
    const Block *const block = &run.blocks[number];
    const size_t head = gap_in(block->size) ? END_FILLED : block->size;
    const size_t end = most < block->size ? most : block->size;
    run.finding->other = number;
    enter(STAGE_TOUCHING);
    return !run.script->rules.writes || (is_intact_between(block, 0, head < end ? head : end) &&
                                         is_intact_between(block, head + gap_in(block->size), end));
}

static bool all_are_intact(void) {
    for (size_t i = 0; i < run.live_count; i++)
        if (!is_intact(run.live[i], SIZE_MAX))
            return false;
    return true;
}

static void forget(uint32_t number) {
    size_t place = run.live_count - 1;
    while (run.live[place] != number)
        place--;
    run.live[place] = run.live[--run.live_count];
    run.live_bytes -= run.blocks[number].size;
    run.blocks[number].start = NULL;
}

static bool may_be_handed_out(const unsigned char *start, size_t size) {
    const Rules *const rules = &run.script->rules;
    const uint64_t room = 2 * (uint64_t)rules->setup.memory_size - run.live_bytes;
    if (rules->setup.backend->has_region && size > room)
        return found(FAULT_OVERFULL, run.live_bytes + size);
    for (size_t i = 0; i < run.live_count; i++) {
        const Block *const other = &run.blocks[run.live[i]];
        if ((uintptr_t)start - (uintptr_t)other->start < other->size ||
            (uintptr_t)other->start - (uintptr_t)start < size) {
            run.finding->other = run.live[i];
            return found(FAULT_OVERLAP, 0);
        }
    }
    run.finding->is_misaligned |= (uintptr_t)start % 8 != 0;
    return !rules->wants_alignment || !run.finding->is_misaligned || found(FAULT_MISALIGNED, 0);
}

static bool request(Call call) {
    const Heap *const heap = &run.contender.heap;
    const Block old = run.blocks[call.block];
    enter(STAGE_CALLING);
    unsigned char *const start = old.start
                                     ? heap->realloc(heap->context, old.start, old.size, call.size)
                                     : heap->alloc(heap->context, call.size);
    run.finding->last_was_served = start != NULL;
    run.has_refused |= !start;
    if (!start) {
        const bool is_owed = run.live_count == 0 && (call.size <= run.script->rules.largest ||
                                                     (call.size == 1 && run.finding->call == 0));
        return !is_owed || found(FAULT_REFUSED, 0);
    }
    if (old.start)
        forget(call.block);
    if (!may_be_handed_out(start, call.size))
        return false;
    run.blocks[call.block] = (Block){start, old.size, old.fill};
    if (old.start && !is_intact(call.block, call.size))
        return false;
    run.blocks[call.block].size = call.size;
    run.live[run.live_count++] = call.block;
    run.live_bytes += call.size;
    run.finding->served_bytes += run.has_refused ? 0 : call.size;
    if (run.script->rules.writes)
        fill(call.block);
    return true;
}

/* A call on a block that was refused is left out. */
static bool make(Call call) {
    const Block block = run.blocks[call.block];
    if (call.verb != VERB_MALLOC && !block.start)
        return true;
    if (block.start && !is_intact(call.block, SIZE_MAX))
        return false;
    if (call.verb != VERB_FREE)
        return request(call);
    forget(call.block);
    enter(STAGE_CALLING);
    run.contender.heap.free(run.contender.heap.context, block.start, block.size);
    return true;
}

static bool open_heap(const Script *script, Finding *finding) {
    run.script = script;
    run.finding = finding;
    const char *const problem = backend_load(script->rules.setup.backend);
    if (problem) {
        snprintf(finding->problem, sizeof finding->problem, "%s", problem);
        return found(FAULT_UNLOADABLE, 0);
    }
    finding->has_realloc = script->rules.setup.backend->has_realloc;
    enter(STAGE_CREATING);
    return contender_try_open(&run.contender, script->rules.setup) == BUDDY_OK ||
           found(FAULT_NO_HEAP, 0);
}

void judge_script(const Script *script, Finding *finding) {
    if (!open_heap(script, finding))
        return;
    for (size_t i = 0; i < script->count && !finding->is_unfinished; i++) {
        finding->call = i;
        if (!make(script->calls[i]) || (script->count <= SHORT_SCRIPT && !all_are_intact()))
            return;
        finding->is_unfinished = finding->must_stop && i + 1 < script->count;
    }
    if (!all_are_intact())
        return;
    if (script->rules.destroys && !finding->is_unfinished) {
        enter(STAGE_DESTROYING);
        contender_close(&run.contender);
    }
    enter(STAGE_DONE);
}

void judge_time(const Script *script, Finding *finding) {
    enum { RUNS = 15 };
    if (!open_heap(script, finding))
        return;
    const Heap heap = run.contender.heap;
    for (size_t lap = 0; lap < RUNS && !finding->must_stop; lap++) {
        const double start = job_clock();
        size_t done = 0;
        for (; done < script->count && !finding->must_stop; done++) {
            const Call *const call = &script->calls[done];
            unsigned char **const block = &run.blocks[call->block].start;
            finding->progress = (sig_atomic_t)done;
            if (call->verb == VERB_MALLOC)
                *block = heap.alloc(heap.context, call->size);
            else if (*block)
                heap.free(heap.context, *block, 0);
        }
        const double seconds = (job_clock() - start) * (double)script->count / (double)done;
        if (lap == 0 || (done == script->count && seconds < finding->seconds))
            finding->seconds = seconds;
    }
    enter(STAGE_DONE);
}
