/* An allocator's speed and space, as ratios to the textbook's. Above 1 is worse. */
#ifndef CHECKER_EXPERIMENTS_RATIOS_H
#define CHECKER_EXPERIMENTS_RATIOS_H

#include "backends/under_test.h"

/* 0 where nothing could be measured. */
typedef struct {
    double time;   /* for the calls of Ackermann(3, 3) */
    double memory; /* that it needs for the same requests, of 16 bytes to 4 KiB */
} Ratios;

Ratios ratios_measure(Setup setup, uint64_t seed);

#endif
