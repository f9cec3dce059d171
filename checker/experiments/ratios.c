#include "checker/experiments/ratios.h"

#include "checker/calls/scripts.h"
#include "checker/child/trial.h"
#include "process/clock.h"

enum { ROUNDS = 5, TIMED_REGION = 16 << 20, FILLED_REGION = 1 << 20 };

static Script script;

/* Both sides get a new process, a region of the same size, and small pages. */
static Finding run_on(const Backend *backend, Judge *judge) {
    script.rules.setup.backend = backend;
    return trial_run(judge, &script, (Limits){clock_seconds() + 0.1, CHECK_PATIENCE});
}

static double time_ratio(Setup setup, uint64_t seed) {
    const Backend *const backends[] = {setup.backend, backend_baseline()};
    double best[2] = {0};
    setup.memory_size = TIMED_REGION;
    script_start(&script, (Rules){.setup = setup});
    write_timed_calls(&script, seed);
    for (size_t turn = 0; turn < (size_t)2 * ROUNDS; turn++) {
        const Finding finding = run_on(backends[turn % 2], judge_time);
        if (finding.fault != FAULT_NONE || !(finding.seconds > 0))
            return 0;
        if (turn < 2 || finding.seconds < best[turn % 2])
            best[turn % 2] = finding.seconds;
    }
    return best[0] / best[1];
}

static double memory_ratio(Setup setup, uint64_t seed) {
    const Backend *const backends[] = {setup.backend, backend_baseline()};
    double served[2] = {0};
    setup.memory_size = FILLED_REGION;
    for (size_t turn = 0; turn < (size_t)2 * ROUNDS; turn++) {
        script_start(&script, (Rules){.setup = setup});
        write_until_full(&script, seed + turn / 2);
        const Finding finding = run_on(backends[turn % 2], judge_script);
        if (finding.fault != FAULT_NONE || finding.is_unfinished || finding.served_bytes == 0)
            return 0;
        served[turn % 2] += (double)finding.served_bytes;
    }
    return served[1] / served[0];
}

Ratios ratios_measure(Setup setup, uint64_t seed) {
    return (Ratios){time_ratio(setup, seed),
                    setup.backend->has_region ? memory_ratio(setup, seed) : 0};
}
