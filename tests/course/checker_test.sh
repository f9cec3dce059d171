#!/bin/sh
# memtest --check accuses no correct allocator. tests/deep/mistakes_test.sh has the faulty ones.
. tests/course/variants.sh

test_our_own_allocators_pass_in_every_mode() {
    exits 0 memtest --check --allocator buddy,textbook,system
    has out '^skip  buddies merge: it has no region'
    same "$(grep -c '^Time, as a ratio' out) $(grep -c '^Memory for the same' out)" "3 2"
    for flags in '--merge eager -b 16' '--fit exact -s 100000' '--fit packed' '--fit packed --merge eager -s 4K'; do
        # shellcheck disable=SC2086
        exits 0 memtest --check $flags
    done
}

test_a_correct_allocator_of_another_design_gets_only_warnings() {
    plug_in "$ROOT/tests/course/first_fit_heap.c"
    exits 0 memtest --allocator ./mine.so --check
    has out '^warn  blocks are aligned'
    has out '^warn  only buddies join'
}

test_any_header_and_any_rounding_of_the_memory_size_is_right() {
    up='s/^    memory_size = .*/size_t up = basic; while (up < memory_size) up *= 2; memory_size = up;/'
    down='s/^    memory_size = .*/while (memory_size \& (memory_size - 1)) memory_size \&= memory_size - 1;/'
    wide='s/textbook_alloc(heap, size);/size > 1 << 30 ? NULL : textbook_alloc(heap, size + 968);/'
    for edit in "$up" "$down" "$wide"; do
        variant "$edit" -DWITH_REALLOC
        exits 0 memtest --allocator ./mine.so --check -s 400000
        same "$(grep '^skip' out)" 'skip  no access is out of bounds: it has no build with AddressSanitizer'
    done
}

test_a_basic_block_smaller_than_the_header_only_warns() {
    variant 's/^    size_t basic = 1;/if (basic_block_size < 32) abort(); &/'
    exits 0 memtest --allocator ./mine.so --check
    has out '^warn  tiny basic blocks work'
    exits 0 memtest --allocator ./mine.so --check -b 16
    has out '^warn  a new heap serves a request'
    same "$(verdicts skip)" 'realloc keeps contents,no access is out of bounds,'
}

test_a_warning_about_the_basic_block_hides_no_failure() {
    variant 's/^    size_t basic = 1;/if (basic_block_size < 32) abort(); &/; s/^    while (buddy && buddy->free/    while (0 \&\& buddy->free/'
    exits 1 memtest --allocator ./mine.so --check -b 16
    has out '^warn  a new heap serves a request'
    same "$(verdicts FAIL)" 'buddies merge,'
}

test_a_check_that_meets_a_fault_which_no_other_finds_is_skipped() {
    variant 's/^    return textbook_create(/if (memory_size > 1 << 20) return NULL; &/'
    exits 0 memtest --allocator ./mine.so --check
    has out '^skip  the memory size is used: it went wrong'
    has out '^Its speed could not be measured'
}

# sanitized_build COMMANDS: a script stands in for the build with AddressSanitizer.
sanitized_build() {
    printf '#!/bin/sh\n%s\n' "$1" >mine.so.sanitized
    chmod +x mine.so.sanitized
}

test_a_sanitizer_that_does_not_get_through_has_passed_nothing() {
    variant ''
    sanitized_build 'exit 1'
    exits 0 memtest --allocator ./mine.so --check --csv
    has out '^./mine.so,no access is out of bounds,skip,.*,AddressSanitizer could not start,$'
    exits 0 memtest --allocator ./mine.so --check --calls 'malloc a 1'
    has out '^skip  no access is out of bounds: AddressSanitizer could not start$'
    sanitized_build 'echo "make_calls: 0 0 0 0" >&2'
    exits 0 memtest --allocator ./mine.so --check
    has out '^skip  no access is out of bounds: its build with AddressSanitizer ended before the last call$'
    sanitized_build 'echo "make_calls: 5 0 1 0" >&2'
    exits 0 memtest --allocator ./mine.so --check
    has out '^skip  no access is out of bounds: no request was served'
}

test_a_region_of_a_fixed_size_gets_one_finding() {
    for size in 64K:65536 8M:8388608; do
        variant "s/return textbook_create(.*/return textbook_create(basic_block_size, ${size#*:});/"
        exits 0 memtest --allocator ./mine.so --check
        finding 'the memory size is used' >found
        has found "fixed size.* Use -s ${size%:*},"
        has out ' 1 warning, 0 failed'
    done
}

test_a_region_that_is_not_given_back_warns() {
    variant 's/^        free(allocator->memory);/;/'
    exits 0 memtest --allocator ./mine.so --check
    has out '^warn  the region is given back'
    has out ' 1 warning, 0 failed'
}

test_an_allocator_that_crashes_can_leave_no_core_file() {
    variant 's/^#include <unistd.h>/#include <sys\/resource.h>/
        s/^    return textbook_create(/struct rlimit core; getrlimit(RLIMIT_CORE, \&core); if (core.rlim_max != 0) return NULL; &/'
    exits 0 memtest --allocator ./mine.so --check
}

test_each_round_of_the_memory_ratio_has_requests_of_its_own() {
    variant 's/^#include <unistd.h>/static FILE *firsts;/
        s/^    return textbook_create(/if (memory_size == 1 << 20) firsts = fopen("firsts", "a"); &/
        s/^    return textbook_alloc(heap, size);/if (firsts) fprintf(firsts, "%zu\\n", size), fclose(firsts), firsts = NULL; &/'
    exits 0 memtest --allocator ./mine.so --check
    same "$(lines <firsts) $(sort -u firsts | lines)" '5 5'
    has out '^Memory for the same requests.*: 1.00$'
}

test_an_idle_option_is_noted_once() {
    exits 0 memtest --check --allocator textbook --fit packed --calls 'malloc a 1'
    same "$(lines <err)" 1
}

test_csv_has_a_row_for_each_check() {
    variant 's/^    while (buddy && buddy->free/    while (0 \&\& buddy->free/'
    exits 1 memtest --allocator ./mine.so,textbook --check --csv
    same "$(head -n 1 out)" allocator,check,result,time_ratio,memory_ratio,calls,explanation,command
    same "$(lines <out)" 53
    has out '^./mine.so,buddies merge,fail,,,malloc a 100; free a; malloc b 262144,"b was refused, .*",memtest --allocator'
    has out '^textbook,buddies merge,ok,[0-9.]+,1.00,,,$'
}

test_calls_that_show_no_fault_pass_and_the_allocator_may_print() {
    variant 's/return textbook_alloc(heap, size);/puts("hello"); &/'
    exits 0 memtest --allocator ./mine.so --check --calls 'malloc first 100; free first'
    same "$(xargs <out)" "hello ok the calls"
    exits 2 memtest --check --calls 'aligned_alloc a 64 1'
}

run_tests
