/* Deferred against eager merging, on generated loops. */
#include "tests/allocator/support.h"
#include "tests/loops/loops.h"

#include <math.h>

enum { LOOPS = 500 };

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
    CHECK(beyond <= LOOPS / 50);
}
