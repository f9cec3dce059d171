/* The workload: Ackermann's function, where each call holds a block while it recurses. */
#ifndef ACKERMAN_H
#define ACKERMAN_H

#include "workload/workload.h"

#ifdef __cplusplus
extern "C" {
#endif

/* A(3,12) is 32,767 calls deep. This many frames fit well within the usual 8 MiB stack. */
#define ACKERMAN_MAX_DEPTH 32768U

/* The request that a random number stands for: max(4, 2^e * p / 100), e in 1..19, p in 0..99. */
size_t ackerman_request_size(uint64_t random);

/* The depth of A(n, m), worked out without running it. UINT64_MAX stands for anything deeper. */
uint64_t ackerman_depth(uint32_t n, uint32_t m);

/* The number of cycles of A(n, m), likewise. Here and below, the depth must be within the limit. */
uint64_t ackerman_cycles(uint32_t n, uint32_t m);

/* A refusal is counted and the recursion goes on, so the result is right in any region. */
Tally ackerman_run(const Workload *workload, uint32_t n, uint32_t m);

#ifdef __cplusplus
}
#endif
#endif
