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

# Each case is the flags, and then the mode that each of the five sets of options gives, or "-".
test_a_fixed_build_makes_and_opens_only_its_own_modes() {
    build
    exits 0 ./modes save
    fit=-DBUDDY_FIXED_FIT=BUDDY_FIT merge=-DBUDDY_FIXED_MERGE=BUDDY_MERGE
    while IFS='|' read -r flags made opened; do
        # shellcheck disable=SC2086
        build $flags
        exits 0 ./modes
        sed 's/this build lacks that mode/-/g; s/^[^:]*: \(ok, \)*//' out >cells
        same "$flags: $(cut -d ';' -f 1 cells | xargs)" "$flags: $made"
        same "$flags: $(cut -d ';' -f 2 cells | xargs)" "$flags: $opened"
        same "$(cut -d ';' -f 3 cells)" "$(cut -d ';' -f 2 cells)"
    done <<END
${fit}_PACKED ${merge}_EAGER|- packed-eager - packed-eager packed-eager|- - - - ok
${fit}_PACKED|packed packed-eager - packed packed-eager|- - - ok ok
${fit}_POWER_OF_TWO|deferred eager - - -|ok ok - - -
${fit}_EXACT|- exact exact - -|- - ok - -
${merge}_EAGER|- eager exact packed-eager packed-eager|- ok ok - ok
${merge}_DEFERRED|deferred - - packed -|ok - - ok -
END
    # shellcheck disable=SC2086
    exits 1 ${CC:-cc} -std=c11 ${fit}_EXACT ${merge}_DEFERRED -c "$ROOT/buddy_allocator.c"
    has err 'no mode to build'
}

test_a_failed_assertion_says_which_it_was() {
    printf '#include "buddy_allocator.c"\nint main(void) { return (int)order_between(1, 1); }\n' >main.c
    # shellcheck disable=SC2086
    exits 0 ${CC:-cc} -std=c11 -DBUDDY_DEBUG -I"$ROOT" main.c -o program
    exits 134 sh -c './program; exit'
    has err 'from < to'
}

test_a_failed_assertion_calls_the_function_that_the_user_names_even_without_libc() {
    cat >main.c <<'END'
#include "buddy_allocator.c"
int printf(const char *, ...);
void exit(int);
void on_failure(const char *condition, const char *file, unsigned long line) {
    printf("%s:%lu: %s\n", file, line, condition);
    exit(7);
}
int main(void) { return (int)order_between(1, 1); }
END
    # shellcheck disable=SC2086
    exits 0 ${CC:-cc} -std=c11 -ffreestanding -DBUDDY_DEBUG -DBUDDY_ASSERT_FAILED=on_failure -I"$ROOT" main.c -o program
    exits 7 ./program
    line=$(grep -n 'ASSERT(from < to);' "$ROOT/buddy_allocator.c" | cut -d : -f 1)
    same "$(cat out)" "$ROOT/buddy_allocator.c:$line: from < to"
}

run_tests
