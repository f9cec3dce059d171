#!/bin/sh
# Valgrind finds nothing still reachable, on any of memtest's ways out.
. tests/check.sh

VALGRIND='valgrind --log-file=log --leak-check=full --show-leak-kinds=all'

is_clean() {
    has log 'in use at exit: 0 bytes in 0 blocks'
    has log 'ERROR SUMMARY: 0 errors'
}

# clean STATUS COMMAND...
clean() {
    code=$1
    shift
    # shellcheck disable=SC2086
    exits "$code" $VALGRIND "$@"
    is_clean
}

test_after_a_run() {
    clean 0 memtest -n 2 -m 1:3 --allocator buddy,textbook,system --repeat 2 --free-lists
    clean 0 memtest --trace "$ROOT/examples/fragmented.trace" -s 64K --map m.svg --steps
    clean 0 memtest -n 2 -m 2 --find-size
}

test_after_an_error() {
    clean 2 memtest -b 0
    printf 'malloc a 1\nfree b\n' >t
    clean 2 memtest --trace t
    printf '1 1\nx\n' >in
    clean 2 memtest <in
    clean 1 memtest -n 1 -m 1 --map nowhere/m.svg
}

test_after_a_damaged_block() {
    export FAULT=contents
    clean 1 faulty_memtest -s 16M -n 2 -m 3
}

test_after_abort() {
    # shellcheck disable=SC2086
    exits 134 on_terminal '' env FAULT=abort $VALGRIND faulty_memtest -n 2 -m 3
    is_clean
}

test_after_ctrl_c_in_a_run_and_at_the_prompt() {
    for arguments in '-n 3 -m 10 --touch none' ''; do
        # shellcheck disable=SC2086
        exits 130 on_terminal '!' $VALGRIND memtest $arguments
        is_clean
    done
}

run_tests
