/* Deferred against eager merging, on generated loops and whole programs. */
#include "tests/allocator/support.h"
#include "tests/loops/loops.h"
#include "tests/loops/programs.h"

#include <math.h>

enum { LOOPS = 500, PROGRAMS = 48 };

TEST(deferred_packed_fit_keeps_nearly_all_that_eager_merging_does) {
    double logs = 0;
    double eager_logs = 0;
    unsigned below_half = 0;
    for (uint64_t seed = 0; seed < LOOPS; seed++) {
        double eager = (double)run_loop(PACKED_EAGER, seed, KEEPS_RECORDS).kept;
        double ratio = (double)run_loop(PACKED, seed, KEEPS_RECORDS).kept / eager;
        logs += log(ratio) / (double)LOOPS;
        eager_logs += log(eager / (4 * MIB)) / (double)LOOPS;
        below_half += ratio < 0.5;
    }
    fprintf(stderr, "    deferred / eager %.3f, with %u below half; eager fills %.1f%%\n",
            exp(logs), below_half, 100 * exp(eager_logs));
    CHECK(exp(logs) >= 0.95 && below_half <= LOOPS / 50 && exp(eager_logs) >= 0.8);
}

/* With power-of-two fit, a block that varies in size leaves one parked for each of its orders. */
TEST(a_loop_that_keeps_nothing_touches_about_twice_what_eager_merging_does) {
    unsigned beyond = 0;
    for (uint64_t seed = 0; seed < LOOPS; seed++) {
        uint64_t eager = run_loop(EAGER, seed, KEEPS_NOTHING).touched;
        uint64_t deferred = run_loop(DEFERRED, seed, KEEPS_NOTHING).touched;
        beyond += deferred > 2 * eager + 64 * KIB;
        CHECK(deferred <= 4 * eager + 64 * KIB);
        CHECK(run_loop(PACKED, seed, KEEPS_NOTHING).touched <=
              2 * run_loop(PACKED_EAGER, seed, KEEPS_NOTHING).touched + 64 * KIB);
    }
    fprintf(stderr, "    %u loops touch more than twice as much\n", beyond);
    CHECK(beyond <= LOOPS / 50);
}

TEST_DEFERRED(a_whole_program_needs_little_more_memory_than_with_eager_merging) {
    double logs = 0;
    double worst = 0;
    for (uint64_t seed = 0; seed < PROGRAMS; seed++) {
        double ratio = (double)smallest_region(mode, seed) /
                       (double)smallest_region(mode == PACKED ? PACKED_EAGER : EAGER, seed);
        logs += log(ratio) / (double)PROGRAMS;
        worst = fmax(worst, ratio);
    }
    fprintf(stderr, "    %s / eager %.3f, and %.2f at worst\n", mode_names[mode - modes], exp(logs),
            worst);
    CHECK(exp(logs) <= 1.08 && worst <= 1.35);
}
