#!/bin/sh
# buddy-check on a whole class: the table, the CSV and the findings that are handed back.
. tests/course/variants.sh

NO_MERGING='s/^    while (buddy && buddy->free/    while (0 \&\& buddy->free/'

# stand_in STATUS LINE...: `marking` will use a memtest that prints these lines, and notes its arguments.
stand_in() {
    printf '%s\n' '#!/bin/sh' "echo \"\$*\" >>'$PWD/arguments'" "cat '$PWD/verdicts'" "exit $1" >stand-in
    chmod +x stand-in
    shift
    printf '%s\n' "$@" >verdicts
    mkdir -p ann
    echo 'void *heap_create(void) { return 0; }' >ann/heap.c
}

marking() { MEMTEST=$PWD/stand-in sh "$ROOT/checker/buddy-check" "$@"; }

row() { sed -n "$(($1 + 1))p" out; }

test_a_class_gets_a_row_each_and_findings_to_hand_back() {
    folder good ''
    folder '=1+2' "$NO_MERGING"
    folder 'a, "b"' 's/^#include <stdint.h>/#error not yet/'
    exits 1 buddy-check --csv --save marks good/ '=1+2' 'a, "b"'
    same "$(row 0)" folder,result,passed,failed,warnings,skipped,first_failure,subfolder,reason,warning_names,findings_file,not_run
    has out "^good,pass,$(grep -c '^ok ' marks/good.txt),0,0,[12],,,,,marks/good.txt,"
    has out "^\"'=1\\+2\",fail,[0-9]+,1,0,[0-9]+,buddies merge,,,,marks/1_2.txt,"
    has out '^"a, ""b""",did not build,,,,,,,"heap.c does not compile: heap.c:[0-9:]+ error: .*not yet",,marks/a___b_.txt,$'
    has err 'checking 3 of 3'
    has marks/a___b_.txt 'does not compile'
    sed -n 's/.*To repeat it: //p' marks/1_2.txt >repeat
    lacks repeat "$PWD"
    cd '=1+2'
    exits 1 sh ../repeat
    has out 'b was refused'
}

test_the_table_tells_a_pass_from_code_that_did_not_build() {
    stand_in 0 'ok    one' 'ok    two' 'skip  realloc keeps contents: it has no realloc'
    mkdir Zoë
    exits 1 marking ann Zoë
    same "$(row 0)" 'folder passed failed warnings skipped  first failure                 notes'
    same "$(row 1)" 'ann         2      0        0       1  -'
    same "$(row 2)" 'Zoë                                    did not build                 the folder is empty'
    exits 2 buddy-check -s 1 ann Zoë
    is_empty out
}

test_the_sizes_and_the_seed_reach_every_student() {
    stand_in 0 'ok    one'
    exits 0 marking -b 64 ann -s 1M --seed 7 ann
    same "$(grep -c -x -e '--allocator ./allocator.so --check -b 64 -s 1M --seed 7' arguments)" 2
}

test_warnings_are_counted_and_named() {
    stand_in 0 'ok    one' 'warn  blocks are aligned' '      warn  of nothing' 'warn  only buddies join'
    exits 0 marking --csv --save marks ann
    same "$(row 1)" 'ann,pass,1,0,2,0,,,,"blocks are aligned; only buddies join",marks/ann.txt,'
    exits 0 marking --save marks ann
    has out '^ann +1 +0 +2 +0  - +warnings: blocks are aligned; only buddies join \| saved in marks/ann.txt$'
}

test_a_check_that_could_not_do_its_work_is_named() {
    stand_in 1 'FAIL  one' 'skip  two: fix "one" first' 'skip  three: AddressSanitizer cannot start' 'incomplete four'
    exits 1 marking --csv ann ann
    same "$(row 1)" 'ann,fail,0,1,0,3,one,,,,,"three: AddressSanitizer cannot start; four: it ran out of time"'
    exits 1 marking ann ann
    has out '^ann .* one +not run: three: AddressSanitizer cannot start; four: it ran out of time$'
}

test_a_check_that_ran_out_of_time_is_no_pass() {
    stand_in 1 'ok    one' 'incomplete two'
    exits 1 marking --csv --save marks ann
    same "$(row 1)" 'ann,incomplete,1,0,0,1,,,,,marks/ann.txt,"two: it ran out of time"'
    exits 1 marking --save marks ann
    has out '^ann +1 +0 +0 +1  incomplete +not run: two'
}

test_a_memtest_that_gives_no_verdict_is_no_pass() {
    stand_in 0 ''
    exits 1 marking --csv --save marks ann
    has out '^ann,was not checked,.*memtest gave no verdict'
}

test_the_row_says_which_version_was_checked_or_asks() {
    stand_in 0 'ok    one'
    mkdir -p bo/old cy
    cp -R ann bo/v2
    echo 'void *heap_create(void) { nonsense }' >bo/old/heap.c
    cp -R ann cy/a
    cp -R ann cy/b
    exits 1 marking --csv bo cy
    same "$(row 1)" 'bo,pass,1,0,0,0,,v2,"checked v2/heap.c, since old/heap.c does not compile",,,'
    has out '^cy,was not checked,,,,,,,"both a/heap.c and b/heap.c build, so neither was checked'
}

test_students_with_similar_names_keep_their_own_findings() {
    stand_in 0 'ok    one'
    mkdir 'Lee, A' 'lee; a' Lee__A_
    for name in 'Lee, A/1' 'lee; a/2' Lee__A_/3; do : >"$name.zip"; done
    exits 1 marking --save marks 'Lee, A' 'lee; a' Lee__A_
    same "$(sed -n 's/.*saved in //p' out | xargs)" 'marks/Lee__A.txt marks/lee__a_.txt marks/Lee__A__.txt'
    has marks/Lee__A.txt 1.zip
    has marks/lee__a_.txt 2.zip
    has marks/Lee__A__.txt 3.zip
}

test_saved_findings_have_none_of_the_teachers_paths() {
    class="$PWD/secret (2024)"
    folder "$class/asserts" 's/^    return textbook_alloc(heap, size);/puts("in " __FILE__); assert(size == 0); &/; s/^#include <unistd.h>/#include <assert.h>/'
    folder "$class/unlinked" 's/^    textbook_destroy(heap);/missing();/'
    mkdir "$class/empty" "$class/unfit"
    echo 'int my_free; void *my_malloc(int size) { return 0; }' >"$class/unfit/mine.c"
    exits 1 buddy-check --save marks "$class"/*/ "$class/absent"
    exits 1 buddy-check --save kept --keep "$class/mine.so" --calls 'malloc a 1' "$class/asserts"
    [ -s "$class/mine.so" ] || fail "the allocator was not kept"
    cat marks/* kept/* >saved
    for words in 'size == 0' '^in heap.c$' 'To repeat it: buddy-check \. ' missing '^functions_adapter.c:' 'is empty' 'absent is not a folder'; do
        has saved "$words"
    done
    lacks saved "secret|$ROOT|$(dirname "$PWD")/"
}

run_tests
