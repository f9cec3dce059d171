#!/bin/sh
# With -DBUDDY_ANNOTATE, AddressSanitizer and Valgrind see inside the region.
. tests/check.sh

FAULTS='slack free-neighbour shrunk trimmed moved freed-link freed'

compile() {
    exits 0 "$@" -std=c11 -D_GNU_SOURCE -g -I"$ROOT" "$ROOT/tests/deep/misuse.c" "$ROOT/buddy_allocator.c" -o misuse
}

test_address_sanitizer_shows_each_fault_and_allows_right_use() {
    for compiler in gcc clang; do
        compile $compiler -DBUDDY_ANNOTATE -fsanitize=address
        for mode in 0 1 2 3 4; do
            exits 0 ./misuse none $mode
            for fault in $FAULTS; do
                exits 1 env ASAN_OPTIONS=symbolize=0 ./misuse "$fault" $mode
                has err 'use-after-poison'
            done
        done
    done
}

test_valgrind_shows_each_fault_and_allows_right_use() {
    compile gcc -DBUDDY_ANNOTATE
    for mode in 0 1 2 3 4; do
        exits 0 valgrind -q --error-exitcode=9 ./misuse none $mode
    done
    mode=0
    for fault in $FAULTS; do
        exits 9 valgrind -q --error-exitcode=9 --exit-on-first-error=yes ./misuse "$fault" $((mode % 5))
        has err 'Invalid (read|write) of size 1'
        mode=$((mode + 1))
    done
}

test_without_the_macro_they_see_nothing() {
    compile gcc -fsanitize=address
    exits 0 ./misuse freed 0
}

run_tests
