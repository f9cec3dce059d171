#!/bin/sh
# memtest --check on many designs of tests/course/designs_heap.c, correct and lazy, in several sizes.
. tests/course/variants.sh

# nth NUMBER WORD...: counts round and round the words.
nth() {
    shift $(($1 % ($# - 1) + 1))
    echo "$1"
}

# The lists have lengths with no common factor, so that DESIGNS=2310 tries every combination.
test_no_correct_design_fails() {
    turn=0
    while [ $turn -lt "${DESIGNS:-77}" ]; do
        # shellcheck disable=SC2046
        design 0 "DEFERRED=$((turn % 2)) UPPER=$((turn % 3)) HEADER=$(nth $turn 0 8 24 200 1000)
            ROUND=$(nth $turn exact up down below above less quota)" \
            $(nth $turn '-b 8 -s 8K' '-b 128 -s 12000' '-b 32 -s 16K' '-b 16 -s 40000' '-b 512 -s 64K' '-b 100 -s 100000' \
                '-b 64 -s 256K' '-b 128 -s 512K' '-b 4096 -s 524287' '-b 256 -s 1000000' '-b 1024 -s 3M') --seed $turn
        has out '^ok    the heap is split'
        turn=$((turn + 1))
    done
}

test_no_lazy_design_passes_or_fails_more_than_twice() {
    echo "$LAZY_DESIGNS" | while read -r way _; do
        for flags in '-b 32 -s 100000' '-b 128 -s 1000000' '-b 1024 -s 4M'; do
            # shellcheck disable=SC2086
            design 1 "LAZY=$way HEADER=24" $flags
            holds "$(failures) == 1 || $(failures) == 2"
        done
    done
}

test_a_sanitizer_without_address_space_is_skipped_with_the_reason() {
    folder work 's/^    textbook_destroy(heap);/volatile char past = ((Textbook *)heap)->memory[((Textbook *)heap)->memory_size]; &/'
    exits 1 buddy-check work
    same "$(verdicts FAIL)" 'the heap can be destroyed,'
    exits 0 prlimit --as=4000000000 buddy-check work
    has out '^skip  no access is out of bounds: AddressSanitizer could not start, because the address space is limited'
}

run_tests
