/* An allocator's speed and space, as ratios to the textbook's. Above 1 is worse. */
#ifndef CLI_CHECK_RATIOS_H
#define CLI_CHECK_RATIOS_H

#include "cli/backends/contender.h"

/* 0 where nothing could be measured. */
typedef struct {
    double time;   /* for the calls of Ackermann(3, 3) */
    double memory; /* that it needs for the same requests, of 16 bytes to 4 KiB */
} Ratios;

Ratios ratios_measure(Setup setup, uint64_t seed);

#endif
