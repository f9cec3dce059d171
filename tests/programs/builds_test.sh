#!/bin/sh
# The allocator with its build macros.
. tests/check.sh

# build FLAG...: makes ./modes, which prints what becomes of each mode and of an image in it.
build() {
    # shellcheck disable=SC2086
    exits 0 ${CC:-cc} -std=c11 -I"$ROOT" "$@" "$ROOT/tests/programs/modes.c" "$ROOT/buddy_allocator.c" -o modes
}

test_a_build_without_packed_fit_does_not_call_a_packed_image_damaged() {
    build
    exits 0 ./modes save
    build -DBUDDY_NO_PACKED_FIT
    exits 0 ./modes
    has out '^exact: ok, exact; ok; ok$'
    has out '^packed: invalid options; this build lacks that mode; this build lacks that mode$'
}

test_a_failed_assertion_says_which_it_was() {
    printf '#include "buddy_allocator.c"\nint main(void) { return (int)order_between(1, 1); }\n' >main.c
    # shellcheck disable=SC2086
    exits 0 ${CC:-cc} -std=c11 -DBUDDY_DEBUG -I"$ROOT" main.c -o program
    exits 134 sh -c './program; exit'
    has err 'from < to'
}

run_tests
