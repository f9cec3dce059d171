#!/bin/sh
# memtest on traces: replaying, sizing and showing.
. tests/check.sh

counts() { tail -n 1 out | cut -d, -f 7-10,18; }

test_a_stored_recording_of_format_1_replays_whole() {
    exits 0 memtest --trace "$FIXTURES/recording-1.trace" --csv
    same "$(counts)" 6,0,4100,9216,2
    exits 0 memtest --trace - <"$FIXTURES/recording-1.trace"
    has out 'Blocks still live at the end: 2'
    is_empty err
}

test_a_trace_runs_on_every_allocator_and_option() {
    for flags in '--merge eager' '--fit exact' '--fit packed --free-lists --steps --map m.svg' '--touch edges' \
        '--touch none --repeat 3 --free-lists' --find-size; do
        # shellcheck disable=SC2086
        exits 0 memtest --trace "$FIXTURES/recording-1.trace" --csv --allocator buddy,textbook,system $flags
        same "$(column peak_requested_bytes)/$(column refused)" "4100 4100 4100/0 0 0"
    done
}

test_a_rep_file_is_recognised_by_its_content() {
    exits 0 memtest --trace - --csv <"$FIXTURES/sample.rep"
    same "$(counts)" 4,0,868,1280,1
    sed '1,4s/.*/0/' "$FIXTURES/sample.rep" >other-edition
    exits 0 memtest --trace other-edition --csv
    same "$(counts)" 4,0,868,1280,1
    for header in '3\n7' '3 7'; do
        { printf '%b\n' "$header" && sed 1,4d "$FIXTURES/sample.rep"; } >short-header
        exits 0 memtest --trace short-header --csv
        same "$(counts)" 4,0,868,1280,1
    done
}

test_a_trace_takes_sizes_as_the_command_line_does() {
    printf 'malloc a 9K\nmalloc b 1,000\naligned_alloc c 4kb 0x10\nrealloc c 2^5\n' >t
    exits 0 memtest --trace t --csv
    same "$(column peak_requested_bytes)" $((9216 + 1000 + 32))
}

test_every_way_of_saving_gives_the_same_result() {
    for sample in "$ROOT/examples/fragmented.trace" "$FIXTURES/sample.rep"; do
        exits 0 memtest --trace - --csv <"$sample"
        expected=$(counts)
        saved_variants "$sample"
        for variant in variant-*; do
            exits 0 memtest --trace "$variant" --csv
            same "$variant $(counts)" "$variant $expected"
        done
    done
}

test_a_bad_line_gets_file_line_and_cause() {
    while IFS='|' read -r text cause; do
        # shellcheck disable=SC2059
        printf "$text" >t
        exits 2 memtest --trace t
        has err "^memtest: t:$cause"
        is_empty out
    done <<'CASES'
malloc a 1\n\nmalloc A 2\n|3: 'A' is in use
malloc a 1\nfree a\nfree a|3: 'a' is not allocated
realloc a 1|1: 'a' is not allocated
malloc a 1\nmalloc b 1\nrealloc a 2 b|3: 'b' is in use
malloc a 1\nrealloc a 2 b\nfree a|3: 'a' is not allocated
malloc a 1\nrealloc a 2 b c|2: unexpected 'c'
valloc a 1|1: unknown verb 'valloc'
calloc a 1|1: the size is missing
calloc a|1: the count is missing
calloc a 4G 4G|1: bad size '4G': the limit is
malloc a|1: the size is missing
free|1: the name is missing
malloc a -1|1: bad size '-1'
malloc a 1e3|1: bad size '1e3'
malloc a 99999999999999999999|1: bad size .* the limit is
malloc a 1 2|1: unexpected '2'
aligned_alloc a 48 1|1: bad alignment 48
aligned_alloc a 2147483648 1|1: bad alignment .* the limit is
malloc %05000d 1|1: the line is longer
malloc a 1\nfree\000a|2: this is not text
# buddy trace 2\n|1: trace format 2 is newer
1\n|1: a .rep file starts with two numbers or four
1\n2\n3\na 0 1|4: a .rep file starts with two
1\n2\n3\n4\n5\n|5: a .rep file starts with two
1\n2\n3\n4\nf 7|5: '7' is not allocated
CASES
    exits 2 memtest --trace missing
    has err 'cannot open missing'
    exits 1 memtest --trace .
    has err 'Is a directory'
}

test_only_a_recording_drops_an_unfinished_last_line() {
    printf 'malloc 1 100\nmalloc 2 10' >typed
    exits 0 memtest --trace typed --csv
    same "$(column cycles)" 2
    { echo '# buddy trace 1' && cat typed; } >recorded
    exits 0 memtest --trace recorded --csv
    same "$(column cycles)" 1
    has err 'recorded:3: warning: .*cut off'
}

test_a_refused_name_can_be_resized_and_freed() {
    printf 'malloc a 9999\nrealloc a 100\nrealloc a 9999\nfree a\nmalloc b 9999\nfree b\n' >t
    exits 0 memtest --trace t -s 1K --csv
    same "$(counts)" 4,3,100,128,0
    has err '3 requests were refused; -s 16K'
    echo 'malloc a 1000000000000000000' >t
    exits 0 memtest --trace t
    has err 'no region that can be had'
    exits 1 memtest --trace t --find-size
}

test_many_names_and_large_alignments_replay() {
    awk 'BEGIN { for (i = 0; i < 50000; i++) print "malloc n" i, i % 100
                 for (i = 0; i < 50000; i += 2) print "free N" i
                 print "aligned_alloc big 8388608 1" }' >t
    exits 0 memtest --trace t -s 16M --csv
    same "$(column cycles) $(column refused) $(column live_at_end)" "50001 0 25001"
}

test_a_live_name_outlasts_thousands_that_come_and_go() {
    awk 'BEGIN { print "malloc kept 1"
                 for (i = 0; i < 6000; i++) print "malloc n" i % 3000, 1 "\nfree n" i % 3000
                 print "free kept" }' >t
    exits 0 memtest --trace t --csv
    same "$(column cycles) $(column peak_requested_bytes) $(column live_at_end)" "6001 2 0"
    echo 'free n0' >>t
    exits 2 memtest --trace t
    has err "t:12003: 'n0' is not allocated"
}

test_a_file_name_is_quoted_in_csv() {
    echo 'malloc a 1' >'a,"b"'
    exits 0 memtest --trace 'a,"b"' --csv
    has out ',"a,""b""",[0-9.]+$'
}

test_find_size_gives_a_size_that_passes_where_a_hundredth_less_fails() {
    for merge in deferred eager; do
        exits 0 memtest -n 3 -m 4 --find-size --csv --merge $merge
        size=$(column memory_size)
        same "$(lines <out) $(column refused)" "2 0"
        exits 0 memtest -n 3 -m 4 --csv --merge $merge -s "$size"
        same "$(column refused)" 0
        exits 0 memtest -n 3 -m 4 --csv --merge $merge -s $((size * 99 / 100))
        holds "$(column refused) > 0"
    done
}

test_find_size_gives_a_region_and_a_buffer_that_are_safe_to_round_up() {
    echo 'malloc a 300; free a; malloc c 1000; free c; malloc e 1000; malloc f 32; malloc g 4000; free g; malloc i 1000' | tr ';' '\n' >t
    awk 'BEGIN { for (i = 0; i < 60; i++) print "malloc n" i, 1 + i * i * 37 % 900 (i > 5 ? "\nfree n" i - 6 : "") }' >u
    for trace in t u; do
        exits 0 memtest --trace $trace -b 16 --fit packed --find-size
        has out 'tried as S, 1.01 S, 1.02 S and so on up to 1.25 S'
        size=$(sed -n 's/^Smallest.*(\([0-9]*\) bytes)/\1/p' out)
        buffer=$(sed -n 's/.*one buffer of \([0-9]*\) bytes.*/\1/p' out)
        refused_below=0
        percent=99
        while [ $((percent += 1)) -le 125 ]; do
            exits 0 replay_in_buffer 16 packed deferred $((buffer * percent / 100)) 0 <$trace
            exits 0 memtest --trace $trace -b 16 --fit packed --csv -s $((size * percent / 100))
            same "$(column refused)" 0
            exits 0 memtest --trace $trace -b 16 --fit packed --csv -s $((size * 98 * percent / 10000))
            refused_below=$((refused_below + $(column refused)))
        done
        holds "$refused_below > 0"
    done
}

test_find_size_gives_each_pair_of_a_sweep_its_own_size() {
    exits 0 memtest -n 2 -m 4 --find-size --csv
    alone=$(column memory_size)
    exits 0 memtest -n 2 -m 3:4 --find-size --csv
    same "$(column memory_size | cut -d ' ' -f 2) $(column refused)" "$alone 0 0"
}

test_find_size_recommends_a_setup_that_works_unless_b_was_given() {
    exits 0 memtest -n 3 -m 3 --find-size
    has out 'no guarantee'
    same "$(grep -Ec 'B +(power-of-two|exact|packed) +(deferred|eager) ' out)" 5
    # shellcheck disable=SC2046
    exits 0 memtest -n 3 -m 3 --csv $(sed -n 's/^Recommended.*: //p' out)
    same "$(column refused) $(column fit)" "0 packed"
    exits 0 memtest -n 3 -m 3 --find-size -b 64
    has out '^Smallest region'
    lacks out Recommended
}

test_the_map_says_why_a_request_failed() {
    for case in '64K|fragmented' '8K|too full' '4K|too small'; do
        exits 0 memtest --trace "$ROOT/examples/fragmented.trace" -s "${case%|*}" --map m.svg
        has m.svg "because the region is ${case#*|}"
    done
    exits 0 memtest --trace "$FIXTURES/recording-1.trace" --map m.svg
    has m.svg 'Peak use: 9 KiB in 3 blocks'
    has m.svg 'rounding waste 5.00 KiB'
    lacks m.svg 'href|nan|inf'
}

test_names_stay_text_in_the_map() {
    printf 'malloc <script>&\001\377 40000\n' >'<b>.trace'
    exits 0 memtest --trace '<b>.trace' -s 64K --map m.svg
    has m.svg '&#60;script&#62;&#38;&#xFFFD;&#xFFFD;'
    lacks m.svg '<script|<b>'
}

test_a_map_that_cannot_be_written_leaves_the_old_file() {
    echo old >m.svg
    exits 1 sh -c 'ulimit -f 2 && memtest -n 2 -m 3 --map m.svg'
    has err 'cannot write m.svg'
    same "$(cat m.svg) $(echo m.svg*)" "old m.svg"
    exits 1 memtest -n 1 -m 1 --map nowhere/m.svg
    exits 2 memtest --trace m.svg --map ./m.svg
}

test_steps_tell_what_split_and_merged() {
    printf 'malloc a 100\nmalloc b 200\nfree a\nfree b\nmalloc c 999\n' >t
    exits 0 memtest --trace t -s 512 --merge eager --steps
    has out 'split 512 B into 128 B \+ 128 B \+ 256 B'
    has out 'merged 256 B \+ 256 B into 512 B'
    has out '^ +0 +128 +256 +512$'
    has out '\| a +\| free +\| b +\|$'
    has out 'free lists: 128 B at 128; 256 B at 256$'
    has out 'malloc c, 999 bytes: REFUSED'
    lacks out 'parked|header'
    exits 0 memtest --trace t -s 512 --steps
    has out '\| parked +\| free +\| b +\|$'
    has out 'parked: +128 B at 0; 256 B at 256$'
    same "$(grep -c 'A parked block is' out)" 1
}

test_steps_label_each_allocator_and_show_what_a_header_costs() {
    exits 0 memtest -s 1K --steps --allocator buddy,textbook,system --calls 'malloc a 100; malloc b 96'
    same "$(sed -n 's/^Steps of \([a-z]*\):.*/\1/p' out | xargs)" "buddy textbook"
    same "$(grep -c 'header takes .* bytes more' out)" 1
    has err 'leave out system: memtest cannot see inside'
}

test_steps_draw_the_part_of_a_large_region_that_changes() {
    exits 0 memtest -n 2 -m 2 -s 1G --steps
    same "$(sed '1d;/^buddy:/,$d' out | awk 'length > 80')" ""
    has out '^ +[0-9]+  free a, 1597 bytes'
    awk '$2 == "malloc" { name = $3; sub(/,/, "", name); wanted++ }
         name != "" && index($0, "| " name " ") { drawn++; name = "" }
         END { exit wanted != 27 || drawn != wanted }' out || fail "a new block is not drawn"
}

test_the_example_of_steps_in_the_help_splits_and_merges() {
    exits 0 sh -c "$(memtest --help | sed -n '/--steps \\/,/^$/p')"
    has out 'split 1 KiB'
    has out 'merged .* into 1 KiB'
}

test_calls_are_a_trace_on_the_command_line() {
    exits 0 memtest --calls 'malloc a 1K; realloc a 2K;free a' --c
    same "$(counts)" 2,0,2048,2048,0
    exits 2 memtest --calls 'malloc a 1; free b'
    has err "calls:2: 'b' is not allocated"
}

test_steps_use_colour_only_on_a_terminal_that_wants_it() {
    escape=$(printf '\033')
    exits 0 on_terminal '' env NO_COLOR= memtest -n 1 -m 1 --steps
    has out "$escape"
    exits 0 on_terminal '' env NO_COLOR=1 memtest -n 1 -m 1 --steps
    lacks out "$escape"
    exits 0 memtest -n 1 -m 1 --steps
    lacks out "$escape"
}

test_the_map_the_steps_and_the_advice_name_the_same_true_cause() {
    while IFS='|' read -r text flags cause; do
        # shellcheck disable=SC2059
        printf "$text" >t
        # shellcheck disable=SC2086
        exits 0 memtest --trace t $flags --steps --map m.svg
        for file in m.svg out err; do has $file "because $cause"; done
    done <<'CASES'
malloc a 512\nmalloc b 256\nmalloc c 300|-s 1K|the region is too full
malloc a 1\nmalloc b 600|-s 1K|it rounds up to more than is free
malloc a 1\nmalloc b 512|-s 1K --allocator textbook|it rounds up to more than is free
malloc a 256\nmalloc b 256\nmalloc c 256\nfree b\nmalloc d 512|-s 1K|the region is fragmented
malloc a 256\nmalloc b 256\nmalloc c 256\nrealloc a 512|-s 1K|the region is fragmented
malloc a 600\nmalloc b 500|-s 1K -b 16 --fit packed|the region is too full
malloc a 1025|-s 1K --fit packed|the region is too small for it
malloc a 1\nmalloc b 1\nmalloc c 1\nfree b\nmalloc d 256|-s 512 --fit packed|the region is fragmented
malloc a 1\naligned_alloc b 512 600|-s 1K --fit packed|no free piece has room at its alignment
malloc a 1100|-s 1536|the region is too small for it
malloc a 1K|-s 1K --allocator textbook|the region is too small for it
CASES
    exits 0 memtest -n 1 -m 1 --map m.svg
    has m.svg 'because it rounds up'
}

test_the_buffer_that_find_size_names_serves_the_trace() {
    for trace in "$ROOT/examples/fragmented.trace" "$FIXTURES/recording-1.trace"; do
        exits 0 memtest --trace "$trace" --find-size
        alignment=$(sed -n 's/.*alignment = \([0-9]*\).*/\1/p' out | head -n 1)
        awk '$4 ~ /^(deferred|eager)$/ { print $1 * ($2 == "B" ? 1 : 1024), $3, $4, $NF }' out >rows
        echo "128 power-of-two deferred $(sed -n 's/.*one buffer of \([0-9]*\) bytes.*/\1/p' out | head -n 1)" >>rows
        same "$(lines <rows)" 6
        while read -r basic fit merge size; do
            exits 0 replay_in_buffer "$basic" "$fit" "$merge" "$size" "${alignment:-0}" <"$trace"
        done <rows
        exits 1 replay_in_buffer 128 power-of-two deferred $(($(awk 'END { print $4 }' rows) - 1024)) "${alignment:-0}" <"$trace"
    done
}

test_one_of_a_thing_is_singular() {
    echo 'malloc a 1' >t
    exits 0 memtest --trace t --steps --map m.svg
    has out '1 byte[:,]'
    has m.svg ' 1 block,'
    has m.svg '>1 operation<'
}

test_a_run_that_eager_merging_overlooks_is_named_as_the_cause() {
    awk 'BEGIN { for (i = 0; i < 5; i++) print "malloc run" i, (i ? 1024 : 1264) "\nmalloc pin" i, 512
                 for (i = 0; i < 5; i++) print "free run" i
                 print "malloc last 1264" }' >t
    exits 0 memtest --trace t -b 16 -s 7920 --fit packed --merge eager
    has err 'because eager merging tries only a few'
    exits 0 memtest --trace t -b 16 -s 7920 --fit packed
    is_empty err
}

test_the_graph_of_a_trace_marks_the_peak_and_each_refusal() {
    printf 'malloc a 100\nmalloc b 9K\nmalloc c 300\nfree a\nmalloc d 9K\n' >'<b>&.trace'
    exits 0 memtest --trace '<b>&.trace' -s 1K --plot p.svg
    for text in 'peak: 640 B, at call 3' '>2 refusals<' '&#60;b&#62;&#38;.trace' '1 KiB region, 128 B basic'; do
        has p.svg "$text"
    done
    same "$(grep -c "class='refusal'" p.svg)" 3 # one is the legend's
    exits 2 memtest --trace p.svg --plot ./p.svg
    exits 0 memtest --trace /dev/null --plot p.svg
    lacks p.svg 'nan|inf|peak'
}

test_the_graph_of_a_long_trace_stays_small() {
    awk 'BEGIN { for (i = 0; i < 100000; i++) print "malloc a", i % 3000 "\nfree a" }' >t
    exits 0 memtest --trace t -s 1K --plot p.svg
    holds "$(wc -c <p.svg) < 65536"
}

test_a_log_by_addresses_is_a_trace() {
    exits 0 memtest --csv --calls 'malloc 0x10 100; realloc 0x10 200 0x10; realloc 0x10 300 0xA0; malloc 0x10 50; free 0xa0'
    same "$(counts)" 4,0,350,640,1
}

test_find_size_recommends_the_least_of_all_modes_and_basic_blocks() {
    awk 'BEGIN { for (i = 0; i < 400; i++) print "malloc n" i, 1024 * (1 + i * i % 37) (i > 19 ? "\nfree n" i - 20 : "") }' >t
    exits 0 memtest --trace t --find-size
    has out '^Recommended.* -b 512 '
    best=$(sed -n 's/.*one buffer of \([0-9]*\) bytes.*/\1/p' out | tail -n 1)
    for basic in 16 512 1K 2K; do
        for mode in '--merge eager' '--fit exact' '--fit packed' '--fit packed --merge eager'; do
            # shellcheck disable=SC2086
            exits 0 memtest --trace t --find-size -b $basic $mode
            sed -n 's/.*one buffer of \([0-9]*\) bytes.*/\1/p' out >>sizes
        done
    done
    same "$(sort -n sizes | head -n 1)" "$best"
    exits 0 memtest --trace t --find-size --merge eager
    lacks out deferred
}

test_find_size_sizes_a_heap_that_no_machine_has_and_skips_the_timing() {
    awk 'BEGIN { for (i = 0; i < 500; i++) print "malloc n" i, 300 + i * i % 301 "G\nrealloc n" i, 300 + i % 301 "G" (i > 98 ? "\nfree n" i - 99 : "") }' >t
    exits 0 memtest --trace t --find-size -b 1G --fit packed
    has err 'too large for this machine, so the timed run is skipped'
    has out '^With BUDDY_ACCESS_OFFSETS.* [0-9]{6} bytes'
    exits 0 memtest --trace t --find-size -b 1G --fit packed --csv
    same "$(column refused),$(column seconds),$(column ns_per_cycle),$(column alloc_ns_per_cycle)" 0,,,
    holds "$(column memory_size) >= $(column peak_requested_bytes) && $(column peak_requested_bytes) > 2 ^ 45"
}

run_tests
