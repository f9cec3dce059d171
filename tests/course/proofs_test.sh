#!/bin/sh
# A pass proves something: lazy allocators fail, and correct ones of any design do not.
# tests/deep/designs_test.sh tries many more of each.
. tests/course/variants.sh

test_each_lazy_allocator_fails_the_one_check_that_names_what_is_missing() {
    echo "$LAZY_DESIGNS" | while read -r way check; do
        design 1 "LAZY=$way"
        same "$way: $(verdicts FAIL)" "$way: $check,"
    done
}

# says WAY CHECK WORDS
says() {
    design 1 "LAZY=$1"
    same "$(finding "$2")" " A new heap of 512 KiB served $3 "
}

test_a_finding_describes_the_calls_in_words() {
    full='of 4097 bytes, and refused the next.'
    says splits-twice 'the heap is split' \
        "4 requests $full It has room for about 64. The allocator must split its memory into blocks that suit the requests."
    has out '^skip  free neighbours merge: fix "the heap is split" first$'
    says stack 'holes are used again' \
        "127 requests $full After 63 of them were freed, it served only 0 of that size again. A freed block must be reused while other blocks are still live."
    says merges-pairs 'free neighbours merge' \
        "64 requests $full After 32 that lay side by side were freed, it refused 16385 bytes. Free neighbours must merge while other blocks are still live."
    says malloc-large 'every block comes from the region' \
        "64 requests $full Yet it then served 131073 bytes, so that block came from other memory. Take one region when the heap is created, and serve every block from it."
}

test_a_memory_size_that_is_no_power_of_two_lets_no_lazy_allocator_through() {
    design 1 LAZY=splits-twice -s 1000000
    same "$(verdicts FAIL)" 'the heap is split,'
}

test_blocks_that_are_too_large_get_a_warning() {
    design 0 WASTE=4
    same "$(verdicts warn)" 'little memory is wasted,'
    finding 'little memory is wasted' >found
    has found '^ Blocks of 4097 bytes lay at least 32768 bytes apart, where 8192 would do\.'
    design 0 WASTE=2
    same "$(verdicts warn)" 'little memory is wasted,'
}

test_correct_designs_pass_every_proof() {
    for settings in HEADER=0 'HEADER=1000 UPPER=1 ROUND=below' 'HEADER=24 UPPER=2 DEFERRED=1 ROUND=above'; do
        design 0 "$settings"
        has out '^24 ok, 0 warnings, 0 failed, 2 skipped$'
    done
}

test_a_quota_in_a_larger_region_only_warns() {
    design 0 'ROUND=quota UPPER=1'
    same "$(verdicts warn)" 'every block comes from the region,'
}

test_a_limit_on_the_size_of_a_block_is_no_failure() {
    design 0 MOST=32768 -s 4M
    has out '^ok    free neighbours merge'
}

test_a_heap_that_is_too_small_for_the_proofs_says_which_would_do() {
    design 0 HEADER=8 -b 256 -s 16000
    same "$(grep -c '^skip .*: the heap is too small to show it: use -s 16K or more$' out)" 5
    design 0 HEADER=8 -b 256 -s 16K
    has out '^24 ok, 0 warnings, 0 failed, 2 skipped$'
}

test_a_crash_that_only_a_proof_meets_comes_with_its_calls() {
    variant 's/^    return textbook_alloc(heap, size);/static int run; run = size == 4097 ? run + 1 : 0; if (run == 3) abort(); &/'
    exits 1 memtest --allocator ./mine.so --check
    caught 'blocks stay apart' '^ malloc a 4097; malloc b 4097; malloc c 4097 The call .malloc c 4097. crashed'
    same "$(failures)" 1
    repeats
}

run_tests
