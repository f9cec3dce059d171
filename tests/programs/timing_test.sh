#!/bin/sh
# The figures that memtest prints, with the clock of metered.c. By that clock, a cycle of "textbook"
# takes 5,000 ns with filling and 200 without. A cycle of "system" takes 7,500 and 600.
. tests/check.sh

metered() { exits 0 metered_memtest -s 64M "$@"; }

# rows PATTERN: the lines of out that match, with single spaces, and a semicolon after each.
rows() { grep -E -- "$1" out | awk '{ $1 = $1; printf "%s;", $0 }'; }

# A(2, 3) runs in laps, A(3, 4) in batches of one lap, and A(3, 6) once.
test_the_csv_has_the_time_of_one_whole_run_however_it_was_repeated() {
    for case in '2 3 44 0.000220000' '3 4 10307 0.051535000' '3 6 172233 0.861165000'; do
        # shellcheck disable=SC2086
        set -- $case
        metered --allocator textbook -n "$1" -m "$2" --csv
        same "$(column cycles) $(column seconds)" "$3 $4"
        same "$(column ns_per_cycle) $(column alloc_ns_per_cycle)" "5000.00 200.00"
    done
}

test_each_allocator_gets_its_own_times_in_the_csv() {
    metered --allocator system,textbook -n 2 -m 3 --csv
    same "$(column seconds)" "0.000330000 0.000220000"
    same "$(column ns_per_cycle) $(column alloc_ns_per_cycle)" "7500.00 5000.00 600.00 200.00"
}

test_a_trace_is_timed_for_each_request() {
    metered --allocator textbook --calls 'malloc a 99; malloc b 9; free a; malloc c 50; free b; free c' --csv
    same "$(column seconds) $(column ns_per_cycle) $(column alloc_ns_per_cycle)" "0.000015000 5000.00 200.00"
}

test_the_table_gives_each_time_in_the_right_unit() {
    metered --allocator textbook -n 1 -m 1 --touch none
    has out ' 800 ns +200 +200$'
    metered --allocator textbook -n 2:3 -m 3
    has out '^2  3 .* 220 us +5000 +200$'
    has out '^3  3 .* 12\.2 ms +5000 +200$'
    metered --allocator system -s 256M -n 3 -m 6
    has out ' 1\.29 s +7500 +600$'
}

test_a_ratio_in_the_table_is_the_time_of_its_row_over_that_of_the_first() {
    metered --allocator textbook,system -n 2 -m 3
    same "$(rows '^2 ')" "2 3 9 textbook 44 0 - 220 us 5000 1.00 200 1.00;2 3 9 system 44 0 - 330 us 7500 1.50 600 3.00;"
}

test_a_sweep_puts_each_time_under_its_allocator_and_its_kind_of_run() {
    metered --allocator textbook,system -n 2 -m 2:3
    same "$(rows '^n')" "ns per cycle | with filling | without filling;n m result cycles | textbook system | textbook system;"
    same "$(rows '^2 ')" "2 2 7 27 | 5000 7500 | 200 600;2 3 9 44 | 5000 7500 | 200 600;"
}

test_the_verdict_names_the_fastest_and_draws_the_bars_to_scale() {
    metered --allocator system,textbook -n 2 -m 2:3
    has out '^Nanoseconds per cycle in A\(2, 3\), the longest run:$'
    has out '^with filling +system +7500 #{40}$'
    has out '^ +textbook +5000 #{27}$'
    has out '^without filling +system +600 #{40}$'
    has out '^ +textbook +200 #{14}$'
    has out '^With filling, textbook was the fastest: system took 1\.50 times as long\.$'
    has out '^Without filling, textbook was the fastest: system took 3\.00 times as long\.$'
}

# Each allocator first makes an untimed run, so request 450,000 is in the first timed one.
test_the_verdict_calls_a_lead_of_under_a_twentieth_a_tie() {
    export PAUSES='450000 66' # textbook's 34.4 ms become 100.4, against system's 103.3
    metered --allocator textbook,system -s 256M -n 3 -m 6 --touch none
    has out '^Without filling, textbook was ahead by under 5%, which is a tie: system took'
    has out '(^| )1\.03 times as long'
}

test_the_dialogue_gives_each_figure_a_line_and_a_label() {
    echo 2 3 >in
    metered --allocator textbook <in
    same "$(rows .)" "Ackerman(2, 3): 9;Time taken: 220 us;Time per cycle with filling: 5000 ns;\
Time per cycle without filling, in a separate run: 200 ns;Number of allocate/free cycles: 44;"
    metered --allocator textbook --touch none <in
    same "$(rows ^Time)" "Time taken: 8.80 us;Time per cycle without filling: 200 ns;"
}

test_the_dialogue_says_whose_figure_each_is_and_which_way_a_ratio_goes() {
    echo 2 3 >in
    metered --allocator textbook,system <in
    cat >expected <<'TEXT'
Ackerman(2, 3): 9
Time taken (textbook): 220 us
Time per cycle with filling (textbook): 5000 ns
Time per cycle without filling, in a separate run (textbook): 200 ns
Time taken (system): 330 us
Time per cycle with filling (system): 7500 ns
Time per cycle without filling, in a separate run (system): 600 ns
Time ratio with filling (system / textbook): 1.50
Time ratio without filling (system / textbook): 3.00
Number of allocate/free cycles: 44

TEXT
    same_files out expected
}

# A run takes 34.4466 ms, and one pause falls into each timed run. The median of three or four is
# neither the mean, nor the first, the last, the fastest or the slowest.
test_repeats_give_the_median() {
    export PAUSES='250000 90 450000 20 650000 10 800000 50'
    for case in '1 0.124446600' '3 0.054446600' '4 0.069446600'; do
        metered --allocator textbook -n 3 -m 6 --touch none --csv --repeat "${case% *}"
        same "$(column seconds)" "${case#* }"
    done
}

test_interruptions_do_not_show_in_the_time_of_a_short_run() {
    for period in 3000 3700 5000; do
        PAUSES=$(awk -v period=$period 'BEGIN { for (i = 1; i < 200; i++) printf "%d 2 ", i * period }')
        export PAUSES
        metered --allocator textbook -n 2 -m 1:8 --csv
        same "$(column ns_per_cycle | tr ' ' '\n' | uniq -c | xargs)" "8 5000.00"
        same "$(column alloc_ns_per_cycle | tr ' ' '\n' | uniq -c | xargs)" "8 200.00"
    done
}

# Twice the size does not always take a block twice as large, so the ratio of memory is just under 2.
test_check_gives_ratios_above_1_to_an_allocator_that_is_slower_and_needs_more_memory() {
    exits 0 metered_memtest --allocator system --check
    has out "^Time, as a ratio to the textbook's: 3\.0$"
    has out "^Memory for the same requests, as a ratio to the textbook's: 1\.93$"
    exits 0 metered_memtest --allocator system --check --csv
    has out '^system,[^,]*,ok,3\.00,1\.93,'
}

run_tests
