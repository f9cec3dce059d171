#!/bin/sh
# memtest on the Ackermann workload, as a user runs it.
. tests/check.sh

test_a_sweep_gives_an_aligned_row_for_each_pair() {
    exits 0 memtest -s 16M -n 1:3 -m 1:3
    has out '^2  3 +9 +44 +0 '
    has out '^3  3 +61 +2432 +0 '
    same "$(grep -c '^[1-3] ' out)" 9
    same "$(awk '/^[n1-3] / { print length }' out | sort -u | lines)" 1
    is_empty err
}

test_three_allocators_and_both_ratios_fit_80_columns() {
    case ${LDFLAGS-} in *sanitize*) skip "a sanitizer's malloc takes minutes for this" ;; esac
    exits 0 memtest -s 128M -n 3 -m 8 --allocator buddy,textbook,system --touch none
    has out '^3  8 +2045 +buddy +2785999 +0 .* 1\.00 +[0-9.]+ +1\.00$'
    same "$(awk '/^[n1-3] / { print length }' out | sort -u | lines)" 1
    same "$(awk 'length > 80' out)" ""
}

test_a_sweep_side_by_side_fits_a_screen_and_concludes_from_its_own_figures() {
    exits 0 memtest -s 128M -n 1:3 -m 1:5 --allocator buddy,textbook,system
    same "$(grep -c '^[1-3] ' out) $(awk 'length > 80' out)" "15 "
    # make run has nine more rows, and a line for its graph. The note on filling takes three.
    holds "$(lines <out) + 9 < 45 + 3"
    same "$(awk '/#$/ { print $(NF - 1) }' out | xargs)" "$(sed -n 's/^3  5 *253 *42438//p' out | tr -d '|' | xargs)"
    for group in '1,3p|With' '4,6p|Without'; do
        awk '/#$/ { print $(NF - 1), $(NF - 2) }' out | sed -n "${group%|*}" | sort -n >ranked
        fastest=$(awk 'NR == 1 { best = $1 } $1 == best { print $2 }' ranked | xargs | tr ' ' '|')
        has out "^${group#*|} filling, ($fastest) was .* took"
    done
    lacks out '\*'
}

test_a_sweep_whose_rows_fill_unequal_blocks_says_so_under_the_table_and_in_the_graph() {
    exits 0 memtest -s 16M -n 1:2 -m 1:3 --plot p.svg
    for file in out p.svg; do
        has $file 'With filling, larger blocks make a cycle slower, whatever the allocator\.'
        has $file 'The mean request is 120 KiB in A\(1, 1\), but 26\.7 KiB in A\(2, 3\)\.'
    done
    for rows in '-s 16M -n 2 -m 3:4' '-s 16M -n 1:2 -m 3 --touch edges' '-s 4K -n 1:2 -m 3'; do
        # shellcheck disable=SC2086
        exits 0 memtest $rows
        has out '^2  3 +9 +44 '
        lacks out 'mean request'
    done
}

test_a_sweep_marks_refusals_and_leaves_them_out_of_its_conclusion() {
    exits 0 memtest -s 2M -n 2:3 -m 1:3 --allocator system,buddy --touch none
    has out '^3  3 +61 +2432 \| +[0-9.]+  +[0-9.]+\*$'
    has out '^\* A run with refusals .* compares with no other'
    has out 'in A\(3, 2\), the longest run without refusals'
    lacks out '[Ww]ith filling'
}

test_the_cycle_without_filling_is_a_run_of_its_own_unless_nothing_is_filled() {
    exits 0 memtest -s 16M -n 3 -m 3 --csv
    holds "$(column alloc_ns_per_cycle) > 0 && $(column alloc_ns_per_cycle) != $(column ns_per_cycle)"
    exits 0 memtest -s 16M -n 3 -m 3 --csv --touch none
    same "$(column alloc_ns_per_cycle)" "$(column ns_per_cycle)"
    echo 1 1 >in
    exits 0 memtest <in
    has out '^Time per cycle without filling, in a separate run: [0-9.]+ ns$'
}

test_csv_has_the_promised_columns_and_nothing_else() {
    exits 0 memtest -n 2 -m 2:3 --csv --free-lists
    same "$(head -n 1 out)" allocator,basic_block_size,memory_size,n,m,result,cycles,refused,peak_requested_bytes,peak_block_bytes,seconds,ns_per_cycle,seed,merge,fit,touch,repeat,live_at_end,trace,alloc_ns_per_cycle
    same "$(awk -F, '{ print NF }' out | xargs)" "20 20 20"
    has out '^buddy,128,524288,2,3,9,44,.*,1,deferred,power-of-two,full,1,0,,[0-9.]+$'
    has err 'Free lists'
}

test_a_seed_gives_the_same_requests_to_every_allocator_and_mode() {
    for flags in '--merge eager' '--fit exact' '--fit packed' '--touch edges' '--touch none --repeat 3'; do
        # shellcheck disable=SC2086
        exits 0 memtest -s 16M -n 3 -m 3 --csv --allocator buddy,textbook,system $flags
        same "$(column allocator)" "buddy textbook system"
        same "$(column peak_requested_bytes | tr ' ' '\n' | sort -u)" 2680754
    done
    exits 0 memtest -s 16M -n 3 -m 3 --csv --seed 2
    holds "$(column peak_requested_bytes) != 2680754 && $(column seed) == 2 && $(column seconds) > 0"
}

test_each_row_starts_from_an_empty_allocator() {
    exits 0 memtest -n 3 -m 3 --csv
    alone=$(tail -n 1 out | cut -d, -f 1-10)
    exits 0 memtest -n 1:3 -m 1:3 --csv --repeat 2
    same "$(tail -n 1 out | cut -d, -f 1-10)" "$alone"
}

test_allocators_side_by_side_get_a_ratio_unless_one_refused() {
    exits 0 memtest -s 8M -n 2 -m 3 --allocator textbook,buddy
    has out 'textbook +44 .* 1\.00$'
    has out 'buddy +44 .* [0-9.]+$'
    exits 0 memtest -s 4K -n 2 -m 3 --allocator system,buddy
    has out 'buddy +44 .* -$'
}

test_refusals_keep_the_result_right_and_the_advice_works() {
    exits 0 memtest -n 2:3 -m 3:4 --csv --allocator buddy,textbook
    same "$(column result)" "9 9 11 11 61 61 125 125"
    has err "^memtest: $(($(column refused | tr ' ' +))) requests were refused.*--find-size"
    exits 0 memtest -n 2:3 -m 3:4 --csv --allocator buddy,textbook -s "$(sed -n 's/.* -s \([^ ]*\) .*/\1/p' err)"
    same "$(column refused)" "0 0 0 0 0 0 0 0"
    is_empty err
}

test_sizes_take_binary_suffixes_in_any_case() {
    for size in 64M 64mb 64MiB 65536kB 65536KIB 67108864 67108864b 67,108,864 65,536K 0x4000000 0X40m 2^26 2^6M; do
        exits 0 memtest -s $size -n 1 -m 1 --csv
        same "$(column memory_size)" 67108864
        is_empty err
    done
    exits 0 memtest -b 1k -s 1G -n 1 -m 1 --csv
    has out '^buddy,1024,1073741824,'
}

test_rounding_is_announced() {
    exits 0 memtest -b 100 -s 1000000 -n 1 -m 1 --csv
    has err 'basic block size 100 rounded up to 128'
    has err 'memory size 1000000 rounded up to 1000064'
    has out '^buddy,128,1000064,'
}

test_pairs_come_from_standard_input_in_any_layout() {
    for input in '2 3\n1 1\n' '2\n3\n1\n1\n0\n' '2,3\r\n\r\n1, 1' ' 2 3 1 1 2 0 junk' '2 3 1\n1\nq\n3 3' '2 3\n1 1 QUIT' '2 3\n1 1\n2\nquit' '\357\273\2772\t3\n1 1\n0'; do
        # shellcheck disable=SC2059
        printf "$input" >in
        exits 0 memtest -s 8M <in
        same "$(grep -Ev '^Time (taken|per cycle with.*): [0-9]' out | xargs)" "Ackerman(2, 3): 9 Number of allocate/free cycles: 44 Ackerman(1, 1): 3 Number of allocate/free cycles: 4"
        same "$(grep -c '^Time taken' out) $(grep -c '^Time per cycle' out)" "2 4"
        is_empty err
    done
}

test_empty_input_runs_a_short_sweep_and_a_zero_runs_nothing() {
    exits 0 memtest --csv
    same "$(column result)" "3 4 5 6 5 7 9 11 13 29 61 125"
    echo 0 >in
    exits 0 memtest <in
    is_empty out
}

test_bad_piped_input_names_its_line() {
    printf '1 1\n2 x\n' >in
    exits 2 memtest <in
    has err "line 2: 'x' is not a whole number"
    has out 'Ackerman\(1, 1\): 3'
    echo 2 >in
    exits 2 memtest <in
    has err 'no m'
    echo 4 2 >in
    exits 2 memtest <in
    has err 'too deep'
}

test_a_terminal_prompts_and_asks_again_after_a_bad_entry() {
    exits 0 on_terminal "$(printf '\nabc 1 1\n4 2\n%s\n2\n3\n0\n ' 99999999999)" memtest -s 8M
    has out 'n \(.*quits'
    has out "'abc' is not a whole number"
    has out 'too deep'
    has out "'99999999999' is too large"
    has out 'Ackerman\(2, 3\): 9'
    same "$(grep -c Ackerman out)" 1
}

test_bad_usage_exits_2_and_names_the_cause() {
    while IFS='|' read -r arguments cause; do
        # shellcheck disable=SC2086
        exits 2 memtest $arguments </dev/null
        has err "$cause"
        is_empty out
    done <<'CASES'
-b 0|-b '0': must not be zero
-b -5|-b '-5': expected a positive
-s 12x|-s '12x': unknown unit
-s 1.5G|whole number
-s 99999999999999999999|too large
-s 17179869184G|too large
-b 2G|limit is 1G
-b 16 -s 33G|2\^31 basic blocks
-b|-b needs a value
--seed|--seed needs a value
--csv=1|--csv takes no value
-x|unknown option -x
--nope|unknown option --nope
-steps|did you mean --steps
-merge eager|did you mean --merge
--s 1M|did you mean -s
csv|did you mean --csv
--f|unknown option --f
-s 1,5M|whole number
-s 10,00|whole number
-s 0x|whole number
-s 3^4|whole number
-s 2^64|too large
-s 0x10000000000000000|too large
stray|unexpected argument 'stray'
-n 1 -m 1 -- x|unexpected argument 'x'
--CSV|did you mean --csv
-B 16|did you mean -b
-n 3|go together
-n 3:1 -m 1|backwards
-n 1: -m 1|expected a number
-n 1 -m 99999999999|too large
-n 4 -m 2|too deep.*32768
-n 1 -m 2000000000|too deep
-n 1:3 -m 1:13|too deep
--repeat 0|1 to 1000
--seed -1|whole number
--merge lazy|deferred or eager
--touch all|full, edges or none
--allocator buddy,|expected buddy
--allocator buddy,buddy|twice
--fit exact --merge deferred|excludes
--trace t -n 1 -m 1|one or the other
--map x.svg -n 1:2 -m 1|one run
--steps -n 3 -m 3|at most 1000
--allocator system --find-size|need a region
--allocator ./a.so --steps -n 1 -m 1|can see inside
--allocator mine.so|a path with a slash
--calls x --trace t|one or the other
--check -n 1 -m 1|makes its own calls
--check -s 1G|4K to 256M
--check -s 4K -b 1K|16 basic blocks
--check --csv --calls x|repeats one run
CASES
}

test_the_deepest_recursion_allowed_fits_the_stack() {
    exits 0 memtest -n 1 -m 32766 --touch edges --csv --free-lists
    same "$(column result)" 32768
    exits 2 memtest -n 1 -m 32767
}

test_help_and_version_answer() {
    exits 0 memtest --help
    has out '^Examples'
    has out 'run buddy-check FOLDER'
    grep -Eo -- '--[a-z-]+' out | sort -u >options
    sed 's/\\-/-/g' "$ROOT/docs/man/memtest.1" | grep -Eo -- '--[a-z-]+' | sort -u >documented
    same_files options documented
    exits 0 memtest --version
    has out '^memtest \(buddy\) [0-9]+\.[0-9]+\.[0-9]+$'
}

test_free_lists_show_peak_and_end() {
    exits 0 memtest -s 4M -n 1 -m 1 --merge eager --free-lists
    has out '^ +15 +4 MiB +0 +0 +1 +0$'
    has out '^ +14 +2 MiB +1 +0 +0 +0$'
}

test_output_that_cannot_be_written_exits_1() {
    [ -w /dev/full ] || skip "there is no /dev/full"
    exits 1 sh -c 'memtest -n 1 -m 1 >/dev/full'
    has err 'cannot write the output: No space'
    exits 1 sh -c 'memtest --help >/dev/full'
}

test_memory_that_cannot_be_had_exits_1() {
    exits 1 memtest -b 1G -s 1000000T -n 1 -m 1
    has err 'cannot create a region.*out of memory'
}

test_exact_fit_uses_nine_tenths_of_its_smallest_region() {
    exits 0 memtest -n 3 -m 8 --touch none --fit exact --find-size --csv
    holds "$(column peak_requested_bytes) >= 0.9 * $(column memory_size)"
}

test_deferred_merging_needs_at_most_a_twentieth_more_than_eager() {
    exits 0 memtest -n 3 -m 8 --touch none --merge eager --find-size --csv
    eager=$(column memory_size)
    exits 0 memtest -n 3 -m 8 --touch none --find-size --csv
    holds "$(column memory_size) <= 1.05 * $eager"
}

test_a_line_that_could_be_meant_in_two_ways_is_refused_before_it_runs() {
    for case in '2\n3 1\n2 2\n|line 2: expected only the m' '2 1,000\n|line 1: .,000. could be' \
        '\n1 1 2,100|line 2: .,100.'; do
        # shellcheck disable=SC2059
        printf "${case%|*}" >in
        exits 2 memtest <in
        has err "${case#*|}"
        is_empty out
    done
    printf '1, 100 # 1,000\n1,10\n' >in
    exits 0 memtest --csv -s 64M <in
    same "$(column m)" "100 10"
}

test_options_may_be_joined_to_their_values_and_cut_short() {
    exits 0 memtest -s1M -n1 -m 2 --see=7 --rep 3 --cs --
    has out '^buddy,128,1048576,1,2,.*,7,deferred,power-of-two,full,3,'
}

test_an_option_with_no_effect_gets_a_note() {
    echo 'malloc a 1' >t
    while IFS='|' read -r arguments text; do
        # shellcheck disable=SC2086
        exits 0 memtest --trace t $arguments
        has err "^memtest: $text"
    done <<'CASES'
--trace ./t|--trace t has no effect
-s 1M -s 2M|-s 1M has no effect
--allocator textbook --fit exact|--fit has no effect
--allocator textbook,system --merge eager|--merge has no effect
--allocator system -b 64|-b has no effect
--find-size -s 1M|-s has no effect
--seed 2|--seed has no effect
--map x.png|the ending .png has no effect
--map x.svg --allocator buddy,textbook|--map draws only the first
CASES
    exits 0 memtest --trace t --allocator textbook,buddy --fit exact
    is_empty err
}

test_the_shortest_form_of_each_option_keeps_its_meaning() {
    echo 'malloc a 1' >t
    exits 0 memtest --c --tr t --a textbook,buddy --me eager --fit exact --to none --r 2 --ma m.svg --fr --fin --st
    has out '^buddy,128,128,.*,eager,exact,none,2,1,t,'
    has err 'Free lists'
    has err 'Steps of buddy'
    has m.svg '<svg'
    exits 0 memtest --se 5 --c -n 1 -m 1
    same "$(column seed)" 5
    for flag in --h -h -help; do
        exits 0 memtest $flag
        has out '^Usage'
    done
    exits 0 memtest --v
    has out '^memtest'
}

test_a_reader_that_leaves_early_ends_the_run_quietly() {
    for arguments in --check '-n 1 -m 1:9999 --csv'; do
        # shellcheck disable=SC2086
        memtest $arguments 2>err | head -n 1 >out
        has out '^(buddy|allocator)'
        is_empty err
    done
}

test_a_result_with_refusals_says_so_itself() {
    exits 0 memtest -n 3 -m 4 --csv
    refused=$(column refused)
    echo 3 4 >in
    exits 0 memtest -b 128 -s 524288 <in
    has out "^Refused: $refused of them, so this time compares with no other"
    exits 0 memtest --allocator system,buddy <in
    same "$(grep ^Refused out | cut -d : -f 1)" "Refused by buddy"
}

test_on_a_terminal_advice_is_short_and_the_cause_is_told_once() {
    exits 0 on_terminal "$(printf '\n3 3\n3 4\nexit\n ')" memtest
    same "$(grep -c 'requests were refused' out) $(grep -c 'the first was for' out)" "2 1"
    same "$(tr -d '\r' <out | sed 's/.*explains): //' | awk 'length > 80')" ""
    has out '0 quits'
}

test_help_explains_the_dialogue_and_exit_ends_it() {
    printf 'HELP\n1 1\nExit\n2 2\n' >in
    exits 0 memtest -s 8M --csv <in
    same "$(column result)" 3
    has err 'To end, type 0, q, quit or exit'
}

test_the_graph_of_a_sweep_has_a_mark_for_each_run_and_a_cross_for_each_with_refusals() {
    exits 0 memtest -s 2M -n 3 -m 1:3 --allocator buddy,system --plot p.svg
    has out '^The graph is in p.svg'
    same "$(grep -c '<circle' p.svg) $(grep -c "class='refusal'" p.svg)" "10 3" # one is the legend's
    for text in 'buddy: 2 MiB region, 128 B basic blocks' 'time per cycle \(ns' '>with filling' '>without filling'; do
        has p.svg "$text"
    done
    exits 0 memtest -s 8M -n 1 -m 1 --touch none --csv --plot p.svg
    same "$(grep -c '<circle' p.svg) $(lines <out)" "1 2"
    lacks p.svg 'nan|inf|refusal|>with filling'
}

test_a_graph_that_cannot_be_written_is_refused_before_the_run() {
    for path in nowhere/p.svg .; do
        exits 1 memtest -n 1 -m 1 --plot $path
        has err "cannot write $path"
        is_empty out
    done
    exits 2 memtest -n 1 -m 1 --plot p.svg --map p.svg
}

run_tests
