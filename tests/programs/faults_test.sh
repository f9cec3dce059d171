#!/bin/sh
# memtest with faults.c linked in, which breaks the allocator and watches the timed runs.
. tests/check.sh

test_a_faulty_allocator_is_caught_and_released() {
    for case in 'contents|were damaged' 'leak|leaked [0-9]+ bytes' 'links|buddy_check failed'; do
        exits 1 env FAULT="${case%|*}" faulty_memtest -s 16M -n 2 -m 3
        has err "${case#*|}"
        has err '^released'
        is_empty out
    done
}

test_abort_releases_the_allocator() {
    exits 134 on_terminal '' env FAULT=abort faulty_memtest -n 2 -m 3
    has out '^released'
}

test_a_long_run_shows_progress_and_ctrl_c_releases_the_allocator() {
    exits 130 on_terminal '!' faulty_memtest -n 3 -m 12
    has out 'Ackerman\(3, 12\).* [0-9]+%'
    has out 'released'
    exits 130 on_terminal '!' memtest
}

test_damaged_contents_are_caught_in_a_trace_too() {
    printf 'malloc a 10\nmalloc b 10\n' >t
    exits 1 env FAULT=contents faulty_memtest --trace t
    has err 'were damaged'
}

test_no_page_fault_falls_inside_a_timed_run() {
    case ${LDFLAGS-} in *sanitize*) skip "a sanitizer has pages of its own" ;; esac
    awk 'BEGIN { for (i = 0; i < 9000; i++) print "malloc a", i "\nrealloc a", 9 * i "\nfree a" }' >t
    for job in '-n 1:3 -m 1:5' '-n 1 -m 5000' '--trace t' '-n 3 -m 3 --touch edges --repeat 2' \
        '-n 2 -m 3 -s 1M --merge eager' '-n 3 -m 4 --touch none'; do
        # shellcheck disable=SC2086
        exits 0 env FAULT=pages faulty_memtest -s 256M --allocator buddy,textbook $job
        has err '^timed textbook: 0 faults'
        lacks err '^timed.*: [1-9]'
    done
}

test_a_short_run_is_timed_in_laps_and_a_long_one_once() {
    exits 0 env FAULT=pages faulty_memtest -s 64M -n 1 -m 1 --touch none
    has err '^timed buddy.* [0-9]{2,} laps'
    exits 0 env FAULT=pages faulty_memtest -s 64M -n 3 -m 6
    same "$(grep -c '^timed buddy' err) $(grep -c '^timed buddy.* 1 laps' err)" "2 2"
}

run_tests
