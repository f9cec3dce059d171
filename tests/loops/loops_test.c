/* Deferred against eager merging, on generated loops. LOOPS in the environment sets their number.
 */
#include "tests/allocator/support.h"
#include "tests/loops/loops.h"

#include <math.h>

static uint64_t loop_count(void) {
    const char *count = getenv("LOOPS");
    return count ? strtoul(count, NULL, 10) : 500;
}

TEST(deferred_packed_fit_keeps_nearly_all_that_eager_merging_does) {
    double logs = 0;
    double eager_logs = 0;
    unsigned below_half = 0;
    for (uint64_t seed = 0; seed < loop_count(); seed++) {
        double eager = (double)run_loop(PACKED_EAGER, seed, KEEPS_RECORDS).kept;
        double ratio = (double)run_loop(PACKED, seed, KEEPS_RECORDS).kept / eager;
        logs += log(ratio) / (double)loop_count();
        eager_logs += log(eager / (4 * MIB)) / (double)loop_count();
        below_half += ratio < 0.5;
    }
    fprintf(stderr, "    deferred / eager %.3f, with %u below half; eager fills %.1f%%\n",
            exp(logs), below_half, 100 * exp(eager_logs));
    CHECK(exp(logs) >= 0.95 && below_half <= loop_count() / 50 && exp(eager_logs) >= 0.8);
}

/* With power-of-two fit, a block that varies in size leaves one parked for each of its orders. */
TEST(a_loop_that_keeps_nothing_touches_about_twice_what_eager_merging_does) {
    unsigned beyond = 0;
    for (uint64_t seed = 0; seed < loop_count(); seed++) {
        uint64_t eager = run_loop(EAGER, seed, KEEPS_NOTHING).touched;
        uint64_t deferred = run_loop(DEFERRED, seed, KEEPS_NOTHING).touched;
        beyond += deferred > 2 * eager + 64 * KIB;
        CHECK(deferred <= 4 * eager + 64 * KIB);
        CHECK(run_loop(PACKED, seed, KEEPS_NOTHING).touched <=
              2 * run_loop(PACKED_EAGER, seed, KEEPS_NOTHING).touched + 64 * KIB);
    }
    CHECK(beyond <= loop_count() / 50);
}
