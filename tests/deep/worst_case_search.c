/* worst_case_search MODE ORDERS SEQUENCES SEED: searches for the longest calls in regions of up to
 * 2^ORDERS basic blocks, and prints the most instructions for each kind; see worst_case.sh.
 *
 * The search starts with a random sequence of calls. For each kind of call, it keeps the sequence
 * that made the longest one, and tries small changes to that sequence. */
#include "tests/deep/worst_case.h"

enum { STEPS = 40, SLOTS = 8, REGIONS = 4 };

typedef enum {
    DO_ALLOC,
    DO_FREE,
    DO_REALLOC,
    DO_RESIZE,
    DO_WRONG_POINTER,
    DO_CROWD,
    DO_PLACE, /* this one and those below only prepare the heap, and are not counted */
    DO_FILL,
    DO_MERGE,
    ACTIONS
} Action;

typedef enum { PLAIN, ALIGNED, BY_OFFSET, FORMS } Form;

typedef struct {
    Action action;
    Form form;
    size_t slot; /* of the block. If a new block takes its slot, the old one stays live. */
    size_t size;
    size_t alignment;
    size_t offset; /* of a wrong pointer or a placed block */
} Step;

typedef struct {
    Step steps[STEPS];
} Sequence;

static uint64_t random_state;
static size_t orders;
static bool is_deferred;
static BuddyAllocator *heap;
static char *region;
static char *blocks[SLOTS];
static Longest in_sequence;

/* ---- Running a sequence ---- */

/* With deferred merging, only a refusal has a bound, and only if it merges and searches nothing. */
static void note_call(Column column) {
    if (!is_deferred)
        note(&in_sequence, column, instructions);
}

static bool needed_a_search(size_t size) {
    return heap->fit == BUDDY_FIT_PACKED && buddy_stats(heap).largest_request > size / 5 * 4;
}

static char *call_alloc(const Step *step) {
    uint64_t offset;
    if (step->form == PLAIN)
        return buddy_alloc(heap, step->size);
    if (step->form == ALIGNED)
        return buddy_aligned_alloc(heap, step->alignment, step->size);
    BuddyStatus status = buddy_alloc_offset(heap, step->alignment, step->size, &offset);
    return status == BUDDY_OK ? region + offset : NULL;
}

static char *call_realloc(const Step *step, char *block) {
    uint64_t offset = (uint64_t)(block - region);
    if (step->form == PLAIN)
        return buddy_realloc(heap, block, step->size);
    if (step->form == ALIGNED)
        return buddy_aligned_realloc(heap, block, step->alignment, step->size);
    BuddyStatus status = buddy_realloc_offset(heap, step->alignment, step->size, &offset);
    return status == BUDDY_OK ? region + offset : NULL;
}

static BuddyStatus call_free(const Step *step, char *block) {
    return step->form == BY_OFFSET ? buddy_free_offset(heap, (uint64_t)(block - region))
                                   : buddy_free(heap, block);
}

static char *allocate(const Step *step) {
    const bool has_parked = buddy_merge(heap, 0) != 0;
    instructions = 0;
    char *block = call_alloc(step);
    const uint64_t count = instructions;
    note_call(ALLOC);
    if (is_deferred && !block && !has_parked && !needed_a_search(step->size))
        note(&in_sequence, REFUSAL, count);
    return block;
}

static void release(const Step *step, char *block) {
    instructions = 0;
    CHECK_OK(call_free(step, block));
    note_call(FREE);
}

static char *reallocate(const Step *step, char *block) {
    instructions = 0;
    char *moved = call_realloc(step, block);
    note_call(REALLOC);
    return moved ? moved : block;
}

static void resize(const Step *step, char *block) {
    instructions = 0;
    BuddyStatus status = buddy_resize(heap, block, step->size);
    note_call(RESIZE);
    CHECK(status == BUDDY_OK || status == BUDDY_REFUSED);
}

static void pass_wrong_pointer(const Step *step) {
    char *wrong = region + step->offset;
    if (buddy_usable_size(heap, wrong) != 0)
        wrong++;
    instructions = 0;
    CHECK(step->slot % 3 == 0   ? call_free(step, wrong) != BUDDY_OK
          : step->slot % 3 == 1 ? !call_realloc(step, wrong)
                                : buddy_resize(heap, wrong, step->size) != BUDDY_OK);
    note_call(WRONG_POINTER);
}

/* Leaves a free block of each order up to the step's size. Single calls would seldom get there. */
static void crowd_the_lists(const Step *step) {
    char *to_free[32];
    size_t count = 0;
    for (Step each = {.size = BASIC}; each.size <= step->size; each.size *= 2)
        if ((to_free[count] = allocate(&each)) && allocate(&each))
            count++;
    while (count != 0)
        release(step, to_free[--count]);
}

static void take_step(const Step *step) {
    char **block = &blocks[step->slot];
    if (!*block &&
        (step->action == DO_FREE || step->action == DO_REALLOC || step->action == DO_RESIZE))
        return;
    switch (step->action) {
    case DO_ALLOC: *block = allocate(step); break;
    case DO_FREE:
        release(step, *block);
        *block = NULL;
        break;
    case DO_REALLOC: *block = reallocate(step, *block); break;
    case DO_RESIZE: resize(step, *block); break;
    case DO_WRONG_POINTER: pass_wrong_pointer(step); break;
    case DO_CROWD: crowd_the_lists(step); break;
    case DO_PLACE:
        if (buddy_alloc_at(heap, step->offset, step->size) == BUDDY_OK)
            *block = region + step->offset;
        break;
    case DO_FILL: *block = buddy_alloc(heap, (size_t)buddy_stats(heap).largest_request); break;
    default: buddy_merge(heap, SIZE_MAX);
    }
}

static void run(const Sequence *sequence) {
    in_sequence = (Longest){{0}};
    memset(blocks, 0, sizeof blocks);
    for (size_t i = 0; i < STEPS; i++)
        take_step(&sequence->steps[i]);
    buddy_reset(heap);
}

/* ---- Making and changing sequences ---- */

static size_t below(size_t limit) {
    return (size_t)(workload_random(&random_state) % limit);
}

static size_t random_power(void) {
    return (size_t)BASIC << below(orders);
}

/* The longest calls need sizes with many bits set, or few, so most sizes are of those kinds. */
static size_t random_size(void) {
    const size_t power = random_power();
    switch (below(6)) {
    case 0: return 1 + below(500);
    case 1: return power;
    case 2: return power + BASIC;
    case 3: return 2 * power - BASIC;
    case 4: return power / 3 * 4;
    default: return power + below(power);
    }
}

static size_t within_region(size_t bytes) {
    return bytes % ((size_t)heap->block_count * BASIC);
}

static Step random_step(void) {
    Step step;
    step.action = (Action)below(below(2) ? ACTIONS : DO_RESIZE);
    step.form = (Form)below(FORMS);
    step.slot = below(SLOTS);
    step.size = random_size();
    step.alignment = (size_t)BASIC << below(1 + below(orders));
    step.offset = within_region(random_size() / BASIC * BASIC);
    return step;
}

static void mutate(Sequence *sequence) {
    const size_t at = below(STEPS);
    Step *step = &sequence->steps[at];
    const size_t bytes_after = (STEPS - 1 - at) * sizeof *step;
    const Step other = random_step();
    switch (below(10)) {
    case 0: step->form = other.form; break;
    case 1: step->slot = other.slot; break;
    case 2: step->size = other.size; break;
    case 3: step->size ^= random_power(); break;
    case 4: step->alignment = other.alignment; break;
    case 5: step->offset = within_region(step->offset ^ random_power()); break;
    case 6: memmove(step, step + 1, bytes_after); break;
    case 7: memmove(step + 1, step, bytes_after); break;
    case 8:
        memmove(step + 1, step, bytes_after);
        *step = other;
        break;
    default: *step = other;
    }
}

/* A change that does as well is kept too, so that the search can drift across level ground. */
static void climb(Longest *longest, size_t sequences) {
    static Sequence best[COLUMNS];
    Longest in_region = {{0}};
    Sequence sequence;
    for (size_t i = 0; i < STEPS; i++)
        sequence.steps[i] = random_step();
    for (size_t i = 0; i < sequences; i++) {
        run(&sequence);
        for (Column column = ALLOC; column < COLUMNS; column++) {
            if (in_sequence.of[column] >= in_region.of[column])
                best[column] = sequence;
            note(&in_region, column, in_sequence.of[column]);
            note(longest, column, in_sequence.of[column]);
        }
        sequence = best[is_deferred ? REFUSAL : below(REFUSAL)];
        for (size_t changes = 1 + below(4); changes != 0; changes--)
            mutate(&sequence);
    }
}

int main(int argc, char **argv) {
    CHECK(argc == 5);
    const BuddyOptions *mode = mode_named(argv[1]);
    is_deferred = mode == DEFERRED || mode == PACKED;
    orders = strtoul(argv[2], NULL, 10);
    random_state = strtoull(argv[4], NULL, 10);
    const size_t most = (size_t)1 << orders;
    Longest longest = {{0}};
    /* With and without a tracked peak, in the largest region and in one that is no power of two. */
    for (size_t i = 0; i < REGIONS; i++) {
        Heard heard = {0};
        BuddyOptions options = listening(mode, &heard);
        options.peak = i % 2 ? BUDDY_PEAK_TRACKED : BUDDY_PEAK_UNTRACKED;
        heap = create(BASIC, BASIC * (i < 2 ? most : most - 1 - below(most / 2 - 1)), &options);
        region = buddy_region(heap);
        climb(&longest, strtoul(argv[3], NULL, 10) / REGIONS);
        finish(heap);
    }
    print_longest(&longest, argv[1], argv[2]);
    return 0;
}
