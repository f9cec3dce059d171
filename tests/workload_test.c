#include "ackerman.h"
#include "tests/check.h"

typedef struct {
    uint64_t depth, deepest, size_sum;
    bool refuses;
} Probe;

static void *probe_alloc(void *context, size_t size) {
    static unsigned char shared[519045];
    Probe *probe = context;
    CHECK(size >= 4 && size <= sizeof shared);
    probe->size_sum += size;
    if (probe->refuses)
        return NULL;
    if (++probe->depth > probe->deepest)
        probe->deepest = probe->depth;
    return shared;
}

static void probe_free(void *context, void *block, size_t size) {
    CHECK(block && size != 0);
    ((Probe *)context)->depth--;
}

static Tally run(Probe *probe, Touch touch, uint64_t seed, uint32_t n, uint32_t m) {
    Workload workload = {.heap = {.alloc = probe_alloc, .free = probe_free, .context = probe},
                         .touch = touch,
                         .seed = seed};
    Tally tally = ackerman_run(&workload, n, m);
    CHECK_EQUAL(probe->depth, 0);
    return tally;
}

TEST(results_cycles_and_depths_are_the_known_ones) {
    const uint32_t known[][5] = {{2, 3, 9, 44, 10},
                                 {3, 3, 61, 2432, 63},
                                 {3, 6, 509, 172233, 511},
                                 {3, 8, 2045, 2785999, 2047}};
    for (size_t i = 0; i < COUNT(known); i++) {
        Probe probe = {0};
        Tally tally = run(&probe, TOUCH_NONE, 1, known[i][0], known[i][1]);
        CHECK(tally.result == known[i][2] && tally.cycles == known[i][3] &&
              probe.deepest == known[i][4]);
    }
}

TEST(depth_and_cycles_are_worked_out_without_running) {
    for (uint32_t n = 0; n <= 4; n++) {
        for (uint32_t m = 0; m <= (n == 4 ? 0 : 6); m++) {
            Probe probe = {0};
            CHECK_EQUAL(run(&probe, TOUCH_NONE, 1, n, m).cycles, ackerman_cycles(n, m));
            CHECK_EQUAL(probe.deepest, ackerman_depth(n, m));
        }
    }
    CHECK(ackerman_depth(3, 12) <= ACKERMAN_MAX_DEPTH);
    const uint32_t too_deep[][2] = {{3, 13}, {3, 61}, {3, UINT32_MAX}, {4, 1},         {4, 2},
                                    {5, 0},  {9, 0},  {1, UINT32_MAX}, {2, UINT32_MAX}};
    for (size_t i = 0; i < COUNT(too_deep); i++)
        CHECK(ackerman_depth(too_deep[i][0], too_deep[i][1]) > ACKERMAN_MAX_DEPTH);
}

TEST(refusals_are_counted_and_change_neither_result_nor_requests) {
    Probe served = {0};
    Probe refused = {.refuses = true};
    run(&served, TOUCH_NONE, 5, 3, 3);
    Tally tally = run(&refused, TOUCH_FULL, 5, 3, 3);
    CHECK(tally.result == 61 && tally.refused == 2432 && refused.size_sum == served.size_sum);
}

TEST(the_generator_is_splitmix64_and_sizes_span_the_stated_range) {
    uint64_t state = 0;
    CHECK_EQUAL(workload_random(&state), 0xE220A8397B1DCDAFU);
    CHECK_EQUAL(ackerman_request_size(0), 4);
    CHECK_EQUAL(ackerman_request_size(UINT64_MAX), 519045);
    Probe probe = {0};
    Tally tally = run(&probe, TOUCH_NONE, 1, 3, 8);
    uint64_t mean = probe.size_sum / tally.cycles; /* (2^20 - 2) / 19 * 0.495 = 27,318 */
    CHECK(mean > 27100 && mean < 27500);
}

TEST(overlapping_blocks_are_noticed_and_all_are_still_freed) {
    Probe probe = {0};
    CHECK(run(&probe, TOUCH_FULL, 1, 3, 3).damaged && run(&probe, TOUCH_EDGES, 1, 3, 3).damaged);
}

TEST(a_full_check_finds_any_one_wrong_byte) {
    unsigned char block[200];
    for (size_t size = 1; size <= sizeof block; size++) {
        for (size_t wrong = 0; wrong < size; wrong++) {
            workload_fill(TOUCH_FULL, block, size, 7);
            CHECK(workload_is_intact(TOUCH_FULL, block, size, 7) &&
                  !workload_is_intact(TOUCH_FULL, block, size, 8));
            block[wrong] = 8;
            CHECK(!workload_is_intact(TOUCH_FULL, block, size, 7));
            CHECK_EQUAL(workload_is_intact(TOUCH_EDGES, block, size, 7),
                        wrong != 0 && wrong != size - 1);
        }
    }
}
