#!/bin/sh
# memtest --check on allocators that use up time, memory or output. Each test takes seconds.
. tests/course/variants.sh

test_an_endless_loop_that_prints_is_a_finding_and_the_other_checks_run() {
    variant 's/^    if (order == TEXTBOOK_ORDERS)/    while (order == TEXTBOOK_ORDERS) puts("looking"); if (0)/'
    exits 1 timeout 60 memtest --allocator ./mine.so --check
    caught 'a full heap refuses' 'endless loop or recursion. This time it was stopped at mine.c:[0-9]+'
    has out '^ok    freed memory is used again'
    has out '^ok    the heap can be destroyed'
}

test_an_allocator_that_waits_for_ever_in_each_free_is_through_in_time() {
    variant 's/^    textbook_free(heap, block);/    for (;;) pause();/'
    exits 1 timeout 60 memtest --allocator ./mine.so --check
    caught 'freed memory is used again' 'free a. did not return'
}

test_an_allocator_that_takes_all_memory_is_stopped() {
    variant 's/^    textbook_destroy(heap);/    for (;;) *(volatile char *)malloc(1 << 20) = 1;/'
    exits 1 timeout 60 memtest --allocator ./mine.so --check
    caught 'the heap can be destroyed' 'crashed'
}

test_a_slow_allocator_that_advances_is_incomplete() {
    variant 's/^    return textbook_alloc(heap, size);/usleep(2000); &/'
    exits 1 timeout 60 memtest --allocator ./mine.so --check
    has out '^incomplete buddies merge$'
    has out ' 0 warnings, 0 failed, 2 skipped, [0-9]+ incomplete$'
    has out '^The result is incomplete'
    lacks out 'as a ratio'
}

# The checks learn from a new heap what an empty one must serve. Here that takes too long.
test_a_probe_that_runs_out_of_time_leaves_its_checks_incomplete() {
    variant 's/^    return textbook_alloc(heap, size);/if (size > 200) { for (int i = 0; i < 40; i++) usleep(5000); return NULL; } &/'
    exits 1 timeout 60 memtest --allocator ./mine.so --check --csv
    for check in 'the memory size is used' 'buddies merge' 'the heap is split' 'large requests are served' 'only buddies join'; do
        has out "^./mine.so,$check,incomplete,,,,\"It is slow"
    done
    lacks out ',(fail|warn),'
}

run_tests
