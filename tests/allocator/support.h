/* What the allocator's tests share. */
#ifndef TESTS_ALLOCATOR_SUPPORT_H
#define TESTS_ALLOCATOR_SUPPORT_H

#include "ackerman.h"
#include "buddy_allocator.h"
#include "tests/check.h"

static const BuddyOptions modes[] = {{.merge = BUDDY_MERGE_DEFERRED},
                                     {.merge = BUDDY_MERGE_EAGER},
                                     {.fit = BUDDY_FIT_EXACT},
                                     {.fit = BUDDY_FIT_PACKED},
                                     {.fit = BUDDY_FIT_PACKED, .merge = BUDDY_MERGE_EAGER}};
static const char *const mode_names[] = {"deferred", "eager", "exact", "packed", "packed-eager"};
#define DEFERRED (&modes[0])
#define EAGER (&modes[1])
#define EXACT (&modes[2])
#define PACKED (&modes[3])
#define PACKED_EAGER (&modes[4])

/* Whether the options name a mode that this build has, if it has only one. */
static inline bool is_built(const BuddyOptions *mode) {
#if defined(BUDDY_FIXED_FIT) && defined(BUDDY_FIXED_MERGE)
    bool is_eager = mode->merge == BUDDY_MERGE_EAGER || mode->fit == BUDDY_FIT_EXACT;
    return mode->fit == BUDDY_FIXED_FIT && is_eager == (BUDDY_FIXED_MERGE == BUDDY_MERGE_EAGER);
#else
    return mode != NULL;
#endif
}

/* A test that runs with `mode` set to each of the modes from `first` to `last`. */
#define TEST_IN_MODES(name, first, last)                                                           \
    static void name##_in(const BuddyOptions *mode);                                               \
    TEST(name) {                                                                                   \
        for (const BuddyOptions *mode = (first); mode <= (last); mode++)                           \
            if (is_built(mode))                                                                    \
                name##_in(mode);                                                                   \
    }                                                                                              \
    static void name##_in(const BuddyOptions *mode)
#define TEST_BOTH_MERGES(name) TEST_IN_MODES(name, DEFERRED, EAGER)
#define TEST_BUDDY_FITS(name) TEST_IN_MODES(name, DEFERRED, EXACT)
#define TEST_PACKED(name) TEST_IN_MODES(name, PACKED, PACKED_EAGER)
#define TEST_DEFERRED(name)                                                                        \
    static void name##_in(const BuddyOptions *mode);                                               \
    TEST(name) {                                                                                   \
        if (is_built(DEFERRED))                                                                    \
            name##_in(DEFERRED);                                                                   \
        if (is_built(PACKED))                                                                      \
            name##_in(PACKED);                                                                     \
    }                                                                                              \
    static void name##_in(const BuddyOptions *mode)
#define TEST_ALL_MODES(name) TEST_IN_MODES(name, DEFERRED, PACKED_EAGER)

#define CHECK_OK(call) CHECK_EQUAL(call, BUDDY_OK)

static inline BuddyAllocator *create(size_t basic_block_size, uint64_t size,
                                     const BuddyOptions *mode) {
    BuddyStatus status = BUDDY_REFUSED;
    BuddyAllocator *allocator = buddy_create_with(basic_block_size, size, mode, &status);
    CHECK_OK(status);
    CHECK(allocator);
    return allocator;
}

static inline void finish(BuddyAllocator *allocator) {
    CHECK_OK(buddy_check(allocator));
    buddy_destroy(allocator);
}

static inline BuddyStatus why_not(size_t basic_block_size, uint64_t size, BuddyOptions options) {
    BuddyStatus status = BUDDY_OK;
    CHECK(!buddy_create_with(basic_block_size, size, &options, &status));
    return status;
}

static inline void hand_out_every_byte(BuddyAllocator *allocator) {
    for (size_t size; (size = (size_t)buddy_stats(allocator).largest_request) != 0;) {
        char *block = buddy_alloc(allocator, size);
        CHECK(block);
        block[0] = block[size - 1] = 1;
    }
    CHECK_EQUAL(buddy_stats(allocator).used_bytes, buddy_stats(allocator).region_size);
    CHECK(!buddy_alloc(allocator, 1));
}

/* The blocks in address order, as in "L64 P64 F128 R256": live, parked, free and reserved. */
static inline const char *layout(const BuddyAllocator *allocator) {
    static char text[4096];
    size_t length = 0;
    BuddyBlock block;
    for (uint64_t at = 0; buddy_block_at(allocator, at, &block) == BUDDY_OK; at += block.size) {
        CHECK(block.offset == at && block.size != 0 && length < sizeof text - 32);
        length += (size_t)snprintf(text + length, 32, "%s%c%llu", at ? " " : "",
                                   "LFPR"[block.state], (unsigned long long)block.size);
    }
    return text;
}

#define CHECK_LAYOUT(allocator, expected)                                                          \
    (strcmp(layout(allocator), expected) == 0                                                      \
         ? (void)0                                                                                 \
         : check_failed(__FILE__, __LINE__, layout(allocator)))

/* The handle points at the statistics, which the tags follow. */
static inline unsigned char *tags_of(const BuddyAllocator *allocator) {
    return (unsigned char *)allocator->state + 32;
}

typedef struct {
    size_t count;
    BuddyEvent last;
} Heard;

static inline void hear(void *context, const BuddyEvent *event) {
    Heard *heard = context;
    heard->count++;
    heard->last = *event;
}

static inline BuddyOptions listening(const BuddyOptions *mode, Heard *heard) {
    BuddyOptions options = *mode;
    options.callback = hear;
    options.callback_context = heard;
    return options;
}

#endif
