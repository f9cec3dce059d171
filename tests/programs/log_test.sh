#!/bin/sh
# memtest on a device's log.
. tests/check.sh

# Requests, the peak of the requested bytes, and the blocks live at the end.
counts() { echo "$(column cycles) $(column peak_requested_bytes) $(column live_at_end)"; }

# write FORMAT: writes the file log, with "@heap " for each @.
write() {
    # shellcheck disable=SC2059
    printf "$(printf %s "$1" | sed 's/@/@heap /g')" >log
}

# Each line of the input has the text of a log, and its counts.
each_loads() {
    while IFS='|' read -r text expected; do
        write "$text"
        exits 0 memtest --trace log --csv
        same "$text $(counts)" "$text $expected"
    done
}

test_a_log_loads_as_it_was_saved_and_says_what_was_read() {
    exits 0 memtest --trace "$FIXTURES/device.log" --csv --find-size
    same "$(counts)" '4 900 1'
    has err 'read 5 calls in 2 runs, and passed over 5 lines$'
    has err 'log:7: warning: a run was cut off.*\(2 lines in all'
    has err 'log:5: warning: 1 request failed on the device'
    exits 0 memtest --trace "$FIXTURES/unnumbered.log" --csv
    same "$(counts)" '3 900 1'
    same "$(sed 's/.*log: //' err)" 'read 4 calls in 1 run, and passed over 1 line'
}

test_what_surrounds_the_calls_makes_no_difference() {
    each_loads <<'CASES'
\000x\n@malloc a 10 #1\n@malloc b 5 #2\n|2 15 2
\376\377\033[@malloc a 10 #1\n\r@malloc b 5 #2\r\r\n|2 15 2
%09000d@malloc a 10 #1\r\000@malloc b 5 #2%09000s\r|2 15 2
@\033[1;32mmalloc a 10\033(B\033[m\n@malloc b \0337\033[1m5\033[0m\n|2 15 2
@malloc a 10 #1@malloc b 5 #2hello\n|2 15 2
[task #4] @malloc a 10 # not #9 but #1\n[task #4] @malloc b 5 #2|2 15 2
free 5\n@malloc a 10 #1\n@# a note\n@\nmalloc z 99\n@malloc b 5 #2\n|2 15 2
#m:0x1;0x2-10\n@malloc a 10 #1\n#f:0x0;@malloc b 5 #2\n|2 15 2
# buddy trace 1\n@calloc a 5 2\n@CALLOC b 0 7\n|2 10 2
CASES
}

test_every_way_of_saving_a_log_gives_the_same_result() {
    write 'boot\n@malloc a 10 #1\n@calloc b 2 3 #2\n@free a #3\n'
    saved_variants log
    rm variant-tabs variant-upper variant-pasted # which change the marker itself
    for variant in variant-*; do
        exits 0 memtest --trace "$variant" --csv
        same "$variant $(counts)" "$variant 2 16 1"
    done
}

test_a_long_log_loads_from_a_pipe() {
    awk 'BEGIN { for (i = 0; i < 20000; i++) print "# a comment"
                 for (i = 1; i <= 20000; i++) print "12:00 @heap malloc n" i, 2, "#" i }' >log
    exits 0 sh -c 'cat log | memtest --trace - -s 4M --csv'
    same "$(counts)" '20000 40000 20000'
    has err 'read 20000 calls in 1 run, and passed over 20000 lines'
}

test_a_lost_or_damaged_line_is_an_error_that_says_where() {
    while IFS='|' read -r text cause; do
        write "$text"
        exits 2 memtest --trace log
        has err "^memtest: log:$cause"
        is_empty out
    done <<'CASES'
x\n@malloc a 1 #2\n|2: a gap: the log begins at #2
@malloc a 1 #1\r\r\n@malloc b 1 #3\r\r\n|2: a gap: #3 follows #1, so lines were lost
@malloc a 1 #1\r@malloc b 1 #3|2: a gap: #3 follows #1
@malloc a 1 #1\n@free a #2\n@free a #2\n|3: #2 comes twice
@malloc a 1 #1\n@free a #2\n@malloc a 1 #3\n@free a #2\n|4: a gap: #2 follows #3, .* restart
@malloc a 1 #1\n@malloc b 1\n@malloc c 1 #3\n|2: a gap: this line should end in #2
@malloc a 1 #1\n@malloc b 1@malloc c 1 #3\n|2: a gap: this line should end in #2
@malloc a 1 #1\n@malloc b 1\r00 #2\n@malloc c 1 #3\n|2: a gap
@malloc a 1 #1\n@# refused: mal\n@malloc c 1 #3\n|3: a gap: #3 follows #1
@malloc a 1\n@malloc b 1 #2\n|2: a gap: the log begins at #2
@malloc a 1@malloc b 1\n|1: a gap: this line is cut short
@malloc a %04096d\n@free a\n|1: a gap: this line is cut short, or too long
@malloc a 1\0000 #1\n|1: the call is damaged
@malloc a\377 1 #1\n|1: the call is damaged
@malloc a 1 #1\n@free b #2\n|2: 'b' is not allocated
@malloc a 1\n@mallo b 1\n|2: unknown verb
CASES
}

test_a_line_that_is_cut_at_the_end_of_a_run_is_dropped() {
    each_loads <<'CASES'
@malloc a 10\n@malloc b 5|1 10 1
@malloc a 10 #1\n@malloc b 5\n|1 10 1
@malloc a 10 #1\n@malloc b 5@malloc a 12 #1\n|2 12 1
@malloc a 10 #1\n@mal\377boot\n@malloc a 12 #1\n|2 12 1
CASES
}

test_the_remains_of_a_number_are_no_restart() {
    awk 'BEGIN { for (i = 1; i <= 11; i++) print "@heap malloc n" i, 1, "#" i }' >start
    for end in 'malloc z 1 #1' 'free n1 #1\n' 'realloc n1 5 #1\n'; do
        { cat start && printf '@heap %b' "$end"; } >log
        exits 0 memtest --trace log --csv
        same "$(counts)" '11 11 11'
        has err 'log:12: warning: a run was cut off'
    done
    { cat start && echo '@heap malloc z 1 #1'; } >log
    exits 0 memtest --trace log --csv
    same "$(counts)" '12 11 1'
}

# With deferred merging, blocks that were merely freed would stay parked, and move the next run's.
test_after_a_restart_blocks_lie_where_they_would_in_a_new_heap() {
    write '@malloc a 16 #1\n@malloc b 100 #2\n@malloc c 16 #3\n@malloc d 100 #1\n'
    exits 0 memtest --trace log -s 1K -b 16 --fit packed --steps
    grep 'malloc d' out | sed 's/^ *[0-9]*//' >restarted
    exits 0 memtest --calls 'malloc d 100' -s 1K -b 16 --fit packed --steps
    same "$(grep 'malloc d' out | sed 's/^ *[0-9]*//')" "$(cat restarted)"
    has restarted ' at '
}

test_a_trace_keeps_its_meaning_whatever_its_comments_hold() {
    each_loads <<'CASES'
# @malloc z 999 #1\nmalloc a 10 # @free a #7\n|1 10 1
malloc @10\n|1 10 1
# @malloc z 999 #1\n|0 0 0
CASES
    write '# @malloc z 999 #1\nmalloc a\n'
    exits 2 memtest --trace log
    has err 'log:2: the size is missing'
}

test_find_size_rejects_a_file_with_no_call_and_shows_its_first_line() {
    while IFS='|' read -r text message; do
        write "$text"
        exits 2 memtest --trace log --find-size
        has err "$message"
        is_empty out
    done <<'CASES'
#m:0x2000;0x8001-20000\r\n#f:0x0;0x8001-0x2000\r\n|no call was recognised.* is: #m:0x2000;0x8001-20000$
\n  Booting \377v1\n#m:0x2000;0x8001-20000\n|no call was recognised.* is: Booting \?v1$
@# refused: malloc 9 #1\n|no call was recognised.* is: @heap # refused
#%0100d\n|is: #0{71}$
\n|the file is empty
CASES
}

test_endless_junk_gets_its_error() {
    exits 2 memtest --trace /dev/zero
    has err 'zero:1: this is not text'
}

run_tests
