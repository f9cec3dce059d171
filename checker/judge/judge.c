#include "checker/judge/judge.h"

#include "process/clock.h"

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
    AllocatorUnderTest allocator;
    Block blocks[MOST_CALLS];
    uint32_t live[MOST_CALLS]; /* their numbers */
    size_t live_count;
    uint64_t live_bytes;
    uintptr_t lowest, highest;   /* of all the blocks so far */
    size_t most_live, only_size; /* the second is SIZE_MAX once two sizes have been asked for */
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

/* The bytes of a block that are filled: two stretches, of which the second may be empty. */
typedef struct {
    size_t from[2], to[2];
} Filled;

static Filled filled_part(size_t size) {
    const Rules *const rules = &run.script->rules;
    const size_t from = rules->spared_head;
    if (!rules->writes || size <= from + rules->spared_tail)
        return (Filled){{0}, {0}};
    const size_t to = size - rules->spared_tail;
    return size > LONGEST_FILLED ? (Filled){{from, size - END_FILLED}, {END_FILLED, to}}
                                 : (Filled){{from, to}, {to, to}};
}

static void fill(uint32_t number) {
    Block *const block = &run.blocks[number];
    const Filled part = filled_part(block->size);
    block->fill = (unsigned char)(0x81 | (block->size * 37 & 0x7E));
    run.finding->other = number;
    enter(STAGE_TOUCHING);
    for (size_t i = 0; i < 2; i++)
        memset(block->start + part.from[i], block->fill, part.to[i] - part.from[i]);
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
    const Filled part = filled_part(block->size);
    run.finding->other = number;
    enter(STAGE_TOUCHING);
    return is_intact_between(block, part.from[0], part.to[0] < most ? part.to[0] : most) &&
           is_intact_between(block, part.from[1], part.to[1] < most ? part.to[1] : most);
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

/* A heap of another size may be made of several pieces, and blocks that lie still further apart
 * come from several calls of malloc. Neither is wrong. */
static bool lies_with_the_others(uintptr_t start) {
    const uint64_t memory = run.script->rules.setup.memory_size;
    run.lowest = run.lowest != 0 && run.lowest < start ? run.lowest : start;
    run.highest = run.highest > start ? run.highest : start;
    const uint64_t span = run.highest - run.lowest;
    return (memory & (memory - 1)) != 0 || span <= 4 * memory || span > 64 * memory ||
           found(FAULT_SPREAD, span);
}

static bool may_be_handed_out(const unsigned char *start, size_t size) {
    const Rules *const rules = &run.script->rules;
    const uint64_t room = 2 * (uint64_t)rules->setup.memory_size - run.live_bytes;
    const bool is_bounded = rules->setup.backend->has_region && !rules->has_any_size;
    if (is_bounded && size > room)
        return found(FAULT_OVERFULL, run.live_bytes + size);
    for (size_t i = 0; i < run.live_count; i++) {
        const Block *const other = &run.blocks[run.live[i]];
        if ((uintptr_t)start - (uintptr_t)other->start < other->size ||
            (uintptr_t)other->start - (uintptr_t)start < size) {
            run.finding->other = run.live[i];
            return found(FAULT_OVERLAP, 0);
        }
    }
    if (is_bounded && !lies_with_the_others((uintptr_t)start))
        return false;
    run.finding->is_misaligned |= (uintptr_t)start % 8 != 0;
    return !rules->wants_alignment || !run.finding->is_misaligned || found(FAULT_MISALIGNED, 0);
}

static WhyItMustServe why_it_must_serve(Call call) {
    const Rules *const rules = &run.script->rules;
    if (rules->proof != PROOF_NONE) /* which judges the refusals itself */
        return MAY_REFUSE;
    run.only_size = run.only_size == 0 || run.only_size == call.size ? call.size : SIZE_MAX;
    if (run.most_live == 0)
        return run.finding->call == 0 && call.size == rules->setup.basic_block_size
                   ? MUST_SERVE_AS_FIRST
                   : MAY_REFUSE;
    if (run.live_count == 0 && call.size <= rules->largest)
        return MUST_SERVE_AS_EMPTY;
    return call.verb == VERB_MALLOC && run.only_size == call.size && run.live_count < run.most_live
               ? MUST_SERVE_AS_FREED
               : MAY_REFUSE;
}

static bool request(Call call) {
    const Heap *const heap = &run.allocator.heap;
    const Block old = run.blocks[call.block];
    run.finding->must_serve = why_it_must_serve(call);
    run.finding->live_room =
        2 * (run.live_bytes + call.size +
             (run.live_count + 1) * (uint64_t)run.script->rules.setup.basic_block_size);
    enter(STAGE_CALLING);
    unsigned char *const start = old.start
                                     ? heap->realloc(heap->context, old.start, old.size, call.size)
                                     : heap->alloc(heap->context, call.size);
    run.finding->last_was_served = start != NULL;
    run.finding->has_refused |= !start;
    if (!start)
        return run.finding->must_serve == MAY_REFUSE || found(FAULT_REFUSED, 0);
    if (old.start)
        forget(call.block);
    if (!may_be_handed_out(start, call.size))
        return false;
    run.blocks[call.block] = (Block){start, old.size, old.fill};
    if (old.start && !is_intact(call.block, call.size))
        return false;
    run.blocks[call.block].size = call.size;
    run.live[run.live_count++] = call.block;
    run.most_live = run.live_count > run.most_live ? run.live_count : run.most_live;
    run.live_bytes += call.size;
    run.finding->all_served_bytes += call.size;
    run.finding->served_bytes += run.finding->has_refused ? 0 : call.size;
    fill(call.block);
    return true;
}

/* A call on a block that was refused is left out. */
bool judge_call(Call call) {
    const Block block = run.blocks[call.block];
    run.finding->must_serve = MAY_REFUSE;
    if (call.verb != VERB_MALLOC && !block.start)
        return true;
    if (block.start && !is_intact(call.block, SIZE_MAX))
        return false;
    if (call.verb != VERB_FREE)
        return request(call);
    forget(call.block);
    enter(STAGE_CALLING);
    run.allocator.heap.free(run.allocator.heap.context, block.start, block.size);
    return true;
}

uintptr_t judge_address_of(uint32_t block) {
    return (uintptr_t)run.blocks[block].start;
}

bool judge_open(const Script *script, Finding *finding) {
    run.script = script;
    run.finding = finding;
    const char *const problem = backend_load(script->rules.setup.backend);
    if (problem) {
        snprintf(finding->problem, sizeof finding->problem, "%s", problem);
        return found(FAULT_UNLOADABLE, 0);
    }
    finding->has_realloc = script->rules.setup.backend->has_realloc;
    enter(STAGE_CREATING);
    return allocator_try_open(&run.allocator, script->rules.setup) == BUDDY_OK ||
           found(FAULT_NO_HEAP, 0);
}

void judge_script(const Script *script, Finding *finding) {
    if (!judge_open(script, finding))
        return;
    for (size_t i = 0; i < script->count && !finding->is_unfinished; i++) {
        finding->call = i;
        if (!judge_call(script->calls[i]) || (script->count <= SHORT_SCRIPT && !all_are_intact()))
            return;
        finding->is_unfinished = finding->must_stop && i + 1 < script->count;
    }
    if (!all_are_intact())
        return;
    if (script->rules.destroys && !finding->is_unfinished) {
        enter(STAGE_DESTROYING);
        allocator_close(&run.allocator);
    }
    enter(STAGE_DONE);
}

void judge_regions(const Script *script, Finding *finding) {
    enum { HEAPS = 8 };
    uintptr_t starts[HEAPS];
    const uintptr_t half = script->rules.setup.memory_size / 2;
    finding->keeps_regions = true;
    for (size_t i = 0; i < HEAPS && finding->keeps_regions; i++) {
        if (!judge_open(script, finding))
            return;
        const Heap heap = run.allocator.heap;
        void *const block = heap.alloc(heap.context, script->rules.setup.basic_block_size);
        starts[i] = (uintptr_t)block;
        if (block)
            heap.free(heap.context, block, script->rules.setup.basic_block_size);
        enter(STAGE_DESTROYING);
        allocator_close(&run.allocator);
        for (size_t earlier = 0; earlier < i; earlier++)
            finding->keeps_regions &= starts[i] - starts[earlier] + half > 2 * half;
    }
    enter(STAGE_DONE);
}

void judge_time(const Script *script, Finding *finding) {
    enum { RUNS = 15 };
    if (!judge_open(script, finding))
        return;
    const Heap heap = run.allocator.heap;
    for (size_t lap = 0; lap < RUNS && !finding->must_stop; lap++) {
        const double start = clock_seconds();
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
        const double seconds = (clock_seconds() - start) * (double)script->count / (double)done;
        if (lap == 0 || (done == script->count && seconds < finding->seconds))
            finding->seconds = seconds;
    }
    enter(STAGE_DONE);
}
