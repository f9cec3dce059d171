/* Seeded whole programs. Each runs in phases, which have sizes and habits of their own, and a few
 * blocks survive each phase. Parked blocks of one phase are then of no use to the next. */
#ifndef TESTS_LOOPS_PROGRAMS_H
#define TESTS_LOOPS_PROGRAMS_H

#include "buddy_allocator.h"

/* The smallest region, to 2%, in which program number `seed` has no failed request. Basic blocks
 * are 16 bytes. */
uint64_t smallest_region(const BuddyOptions *mode, uint64_t seed);

#endif
