#!/bin/sh
# memtest on an allocator in a shared object.
. tests/course/variants.sh

CHATTY='s/return textbook_alloc(heap, size);/puts("hello"); &/'

test_a_plug_in_runs_ackermann_beside_the_others_on_the_same_kind_of_pages() {
    variant "$CHATTY"
    exits 0 memtest -s 16M -n 3 -m 3 --allocator buddy,./mine.so,textbook
    has out '61 +./mine.so +2432 +0 +- '
    lacks out 'huge pages|hello'
    cp mine.so 'a"b.so'
    exits 0 memtest -s 16M -n 3 -m 3 --allocator './mine.so,./a"b.so' --csv
    has out '^./mine.so,128,16777216,3,3,61,2432,0,2680754,,[0-9.]+,[0-9.]+,1,,,full'
    has out '^"./a""b.so",'
    same "$(lines <out)" 3
}

test_a_plug_in_replays_a_trace_with_its_own_realloc_or_without() {
    for flag in -DWITH_REALLOC -DWITHOUT; do
        variant '' $flag
        exits 0 memtest --allocator ./mine.so,buddy --csv --calls 'aligned_alloc a 4096 10; malloc b 0; realloc a 999; realloc b 70; aligned_alloc c 64 1; free c'
        same "$(column refused) $(column live_at_end)" "0 0 2 2"
    done
    exits 0 memtest --allocator ./mine.so -n 2 -m 3 -s 4K
    has err 'mine.so refused [0-9]+ of the requests; a larger -s'
}

test_a_missing_file_or_function_is_named() {
    variant 's/^void heap_free/void heap_release/'
    for task in '-n 1 -m 1' --check; do
        # shellcheck disable=SC2086
        exits 2 memtest --allocator buddy,./absent.so $task
        has err 'cannot load .*absent.so'
        # shellcheck disable=SC2086
        exits 2 memtest --allocator ./mine.so $task
        has err 'mine.so has no function heap_free'
        is_empty out
    done
}

test_a_crash_outside_the_checks_points_to_them() {
    variant 's/textbook_free(heap, block);/abort();/'
    memtest --allocator ./mine.so -n 1 -m 1 >out 2>err && fail "it passed"
    has err 'the allocator crashed; --check'
}

test_source_code_in_place_of_a_plug_in_points_to_buddy_check() {
    mkdir work
    for source in work ./work work/BuddyAllocator.cpp heap.c; do
        exits 2 memtest --allocator $source --check
        has err 'buddy-check FOLDER'
    done
}

run_tests
