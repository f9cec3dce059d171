/* explore STATES: visits every state that a small heap can reach, and tries every call in each.
 * In each mode the region grows by one basic block at a time, until one has over STATES states.
 *
 * It includes the allocator's source, so as to save and restore a state in a few bytes. */
#include "core/allocator.c" /* NOLINT(bugprone-suspicious-include) */

#include "tests/allocator/support.h"

enum { BASIC = 16, MOST_BLOCKS = 32, NOBODY = -1 };

/* The tags, each listed block's place in its list, and packed fit's current runs. Stale digits and
 * the memory of the last refusal are left out, since they must not change what a call does. */
typedef struct {
    unsigned char tags[MOST_BLOCKS], place[MOST_BLOCKS], current[2][2];
} Key;

/* The oracle: for each basic block, the start of the live block that holds it. */
typedef struct {
    int owner[MOST_BLOCKS];
} Owners;

static struct {
    _Alignas(BASIC *MOST_BLOCKS) unsigned char region[BASIC * (MOST_BLOCKS + 1)];
    unsigned char metadata[BUDDY_METADATA_SIZE(BASIC, (size_t)BASIC *MOST_BLOCKS)];
} memory, saved;

static BuddyAllocator heap;
static uint32_t blocks;
static Owners before, expected;

/* The states found, in order, and a hash table of their numbers plus one. */
static Key *found;
static uint32_t *table;
static size_t found_count, table_size;
static uint64_t calls;

static Key current_key(void) {
    Key key = {0};
    memcpy(key.tags, heap.state->tags, blocks);
    for (uint32_t i = 0; i < blocks; i++)
        key.tags[i] = key.tags[i] < LIVE ? INSIDE : key.tags[i];
    for (unsigned list = 0; list < 2 * ORDERS; list++) {
        if (list % 2 == 0 ? !has_property(&heap, HAS_STACKS)
                          : is_packed(&heap) && list / 2 >= heap.list_count)
            continue;
        const uint32_t *heads = list % 2 == 0      ? stacks(heap.state)->head
                                : is_packed(&heap) ? run_heads(&heap)
                                                   : free_lists(heap.state)->head;
        unsigned char place = 0;
        for (uint32_t at = heads[list / 2]; at != NONE; at = links_of(&heap, at)[NEXT])
            key.place[at] = ++place;
    }
    for (size_t use = 0; use < 2 && is_packed(&heap); use++) {
        Range current = heap.runs->current[use];
        key.current[use][0] = (unsigned char)(span(current) ? current.from : 0);
        key.current[use][1] = (unsigned char)(span(current) ? current.to : 0);
    }
    return key;
}

static uint32_t *slot_of(const Key *key) {
    uint64_t hash = 0;
    for (uint32_t i = 0; i < blocks; i++)
        hash = (hash + key->tags[i] * UINT64_C(256) + key->place[i]) * UINT64_C(0x9E3779B97F4A7C15);
    size_t slot = (size_t)(hash >> 32) % table_size;
    while (table[slot] != 0 && memcmp(&found[table[slot] - 1], key, sizeof *key) != 0)
        slot = (slot + 1) % table_size;
    return &table[slot];
}

static void note_state(void) {
    if (2 * found_count >= table_size) {
        table_size = 2 * table_size + 1024;
        free(table);
        table = calloc(table_size, sizeof *table);
        Key *grown = realloc(found, table_size / 2 * sizeof *found);
        CHECK(table && grown);
        found = grown;
        for (size_t i = 0; i < found_count; i++)
            *slot_of(&found[i]) = (uint32_t)i + 1;
    }
    Key key = current_key();
    uint32_t *slot = slot_of(&key);
    if (*slot == 0) {
        found[found_count++] = key;
        *slot = (uint32_t)found_count;
    }
}

static Owners current_owners(void) {
    Owners owners = {0};
    BuddyBlock block;
    for (uint64_t at = 0; buddy_block_at(&heap, at, &block) == BUDDY_OK; at += block.size)
        for (uint64_t i = at; i < at + block.size; i += BASIC)
            owners.owner[i / BASIC] = block.state == BUDDY_BLOCK_LIVE ? (int)(at / BASIC) : NOBODY;
    return owners;
}

/* Each basic block is filled with its own index, so that any write or move shows. */
static void enter(Key key) {
    for (uint32_t i = 0; i < blocks; i++)
        memset(address_of(&heap, i), (int)i, BASIC);
    memcpy(heap.state->tags, key.tags, blocks);
    empty_all_lists(&heap);
    for (size_t use = 0; use < 2 && is_packed(&heap); use++)
        heap.runs->current[use] = (Range){key.current[use][0], key.current[use][1]};
    for (uint32_t at = 0; at < blocks && is_packed(&heap); at++) {
        if (key.tags[at] == LIVE + LONG - 1) {
            tag_packed(&heap, at, next_tag(&heap, at, LIVE) - at, LIVE);
            forbid_parking(&heap, at);
        }
    }
    for (uint32_t place = blocks; place > 0; place--) {
        for (uint32_t at = 0; at < blocks; at++) {
            if (key.place[at] != place)
                continue;
            if (kind_at(&heap, at) == PARKED)
                push_parked(heap.state, at, number_at(&heap, at), links_of(&heap, at));
            else if (is_packed(&heap))
                push_run(&heap, at, next_tag(&heap, at, LIVE) - at);
            else
                push(&heap, free_list(&heap, order_at(&heap, at)), at);
        }
    }
    Key entered = current_key();
    CHECK(memcmp(&entered, &key, sizeof key) == 0);
    saved = memory;
    expected = before = current_owners();
}

/* Judges the state after a call, which may have changed the block at `subject`, and goes back. */
static void leave(int subject) {
    Owners after = current_owners();
    CHECK(buddy_check(&heap) == BUDDY_OK && heap.state->repairs == 0);
    CHECK(memcmp(&after, &expected, sizeof after) == 0);
    for (uint32_t i = 0; i < blocks; i++)
        if (before.owner[i] != NOBODY && before.owner[i] != subject)
            CHECK(is_filled(address_of(&heap, i), (int)i, BASIC));
    note_state();
    calls++;
    memory = saved;
    expected = before;
}

static uint32_t power_above(uint32_t length) {
    uint32_t power = 1;
    while (power < length)
        power *= 2;
    return power;
}

static bool is_available(uint32_t from, uint32_t to, int also) {
    for (uint32_t i = from; i < to; i++)
        if (i >= blocks || (before.owner[i] != NOBODY && before.owner[i] != also))
            return false;
    return true;
}

/* The multiple at which a block of this length starts. */
static uint32_t step_for(uint32_t length) {
    return is_packed(&heap) ? 1 : power_above(length);
}

static bool has_space(uint32_t length, uint32_t step) {
    for (uint32_t start = 0; start < blocks; start += step)
        if (is_available(start, start + (is_packed(&heap) ? length : step), NOBODY))
            return true;
    return false;
}

/* Packed fit with eager merging may overlook a run that is not much longer than the request. */
static bool may_refuse(uint32_t length, uint32_t step) {
    if (!is_packed(&heap) || heap.merge == BUDDY_MERGE_DEFERRED)
        return !has_space(length, step);
    return !has_space((length + step - 1) * 5 / 4 + 1, 1) &&
           (step > 1 || !has_space(length, 1) || length >= 8);
}

static void expect_gone(int start) {
    for (uint32_t i = 0; i < blocks; i++)
        if (expected.owner[i] == start)
            expected.owner[i] = NOBODY;
}

static void expect_live(const unsigned char *block, uint32_t length, uint32_t step) {
    size_t offset = (size_t)(block - memory.region);
    CHECK(offset % ((size_t)step * BASIC) == 0 && offset / BASIC + length <= blocks);
    for (size_t i = offset / BASIC; i < offset / BASIC + length; i++) {
        CHECK(expected.owner[i] == NOBODY);
        expected.owner[i] = (int)(offset / BASIC);
    }
}

static void try_alloc(uint32_t length, uint32_t step) {
    size_t size = (size_t)length * BASIC;
    void *block = step == step_for(length) ? buddy_alloc(&heap, size)
                                           : buddy_aligned_alloc(&heap, (size_t)step * BASIC, size);
    CHECK(block ? has_space(length, step) : may_refuse(length, step));
    if (block)
        expect_live(block, length, step);
    leave(NOBODY);
}

static void try_realloc(uint32_t start, uint32_t length) {
    uint32_t step = step_for(length);
    uint32_t base = start / step * step;
    while (is_packed(&heap) && base > 0 && before.owner[base - 1] == NOBODY)
        base--;
    bool neighbours_suffice =
        is_available(base, start, NOBODY) && is_available(base, base + length, (int)start);
    unsigned char *block = buddy_realloc(&heap, address_of(&heap, start), (size_t)length * BASIC);
    CHECK(block ? neighbours_suffice || has_space(length, step)
                : !neighbours_suffice && may_refuse(length, step));
    if (block) {
        expect_gone((int)start);
        expect_live(block, length, step);
        for (size_t i = 0;
             i < length && start + i < blocks && before.owner[start + i] == (int)start; i++)
            CHECK(is_filled(block + i * BASIC, (int)(start + i), BASIC));
    }
    leave(block ? (int)start : NOBODY);
}

static void try_free(size_t offset) {
    int owner = offset / BASIC < blocks ? before.owner[offset / BASIC] : NOBODY;
    BuddyStatus status = buddy_free(&heap, memory.region + offset);
    if (owner != NOBODY && offset == (size_t)owner * BASIC) {
        CHECK_EQUAL(status, BUDDY_OK);
        expect_gone(owner);
        leave(owner);
        return;
    }
    CHECK_EQUAL(status, offset / BASIC >= blocks ? BUDDY_FOREIGN_POINTER
                        : owner == NOBODY        ? BUDDY_ALREADY_FREE
                                                 : BUDDY_INTERIOR_POINTER);
    CHECK(!buddy_realloc(&heap, memory.region + offset, 1));
    CHECK(memcmp(memory.region, saved.region, sizeof memory.region) == 0);
    CHECK(memcmp(memory.metadata, saved.metadata, sizeof memory.metadata) == 0);
    calls += 2;
}

static void try_every_call(void) {
    bool any_length = heap.fit != BUDDY_FIT_POWER_OF_TWO;
    for (uint32_t length = 1; length < 2 * blocks + 1;
         length = any_length && length < blocks ? length + 1 : power_above(length + 1)) {
        try_alloc(length, step_for(length));
        for (uint32_t step = 2 * step_for(length); any_length && step <= blocks; step *= 2)
            try_alloc(length, step);
        for (uint32_t start = 0; start < blocks; start++)
            if (before.owner[start] == (int)start)
                try_realloc(start, length);
    }
    for (size_t offset = 0; offset <= (size_t)blocks * BASIC; offset += BASIC / 2)
        try_free(offset);
}

static void explore(BuddyOptions options) {
    options.memory = memory.region;
    options.metadata = memory.metadata;
    options.metadata_size = sizeof memory.metadata;
    CHECK(buddy_init(&heap, BASIC, (uint64_t)blocks * BASIC, &options) == BUDDY_OK);
    heap.credit = SIZE_MAX; /* so small a region never reaches the limit on parked memory */
    found_count = table_size = 0;
    note_state();
    for (size_t next = 0; next < found_count; next++) {
        enter(found[next]);
        try_every_call();
    }
}

int main(int argc, char **argv) {
    CHECK(argc == 2);
    for (size_t mode = 0; mode < COUNT(modes); mode++) {
        size_t states = 0;
        calls = blocks = 0;
        do {
            blocks++;
            explore(modes[mode]);
            states += found_count;
        } while (blocks < MOST_BLOCKS && found_count <= strtoul(argv[1], NULL, 10));
        printf("%s: regions of 1 to %u basic blocks, %zu states, %llu calls\n", mode_names[mode],
               (unsigned)blocks, states, (unsigned long long)calls);
        fflush(stdout);
    }
    return 0;
}
