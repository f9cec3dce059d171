#!/bin/sh
# What calls cost, in instructions, which unlike time do not depend on what else the machine does.
. tests/check.sh

build() {
    exits 0 gcc -std=c11 -O2 -I"$ROOT" -I"$ROOT/zones" "$ROOT/tests/deep/costs.c" "$ROOT/zones/buddy_zones.c" "$1" -o costs
}

# cost NAME ARGUMENT...: prints the instructions in one round of that pattern.
cost() {
    pattern=$1
    shift
    rm -f count*
    valgrind -q --tool=callgrind --callgrind-out-file=count ./costs "$@" >&2
    awk -v name="$pattern" '/^desc: Trigger/ { call = $NF } /^totals:/ && call == name { print $2 / 1000 }' count.*
}

test_the_fast_paths_are_taken() {
    build "$ROOT/buddy_allocator.c"
    holds "$(cost short deferred 1000) < 80"
    holds "$(cost short packed 1000) < 85"
    holds "$(cost long packed 1000) < 190"
}

test_the_same_count_notices_either_fast_path_turned_off() {
    for limit in fast_count order_limit; do
        sed "s/->$limit = /->$limit = 1 ? 0 : /" "$ROOT/buddy_allocator.c" >slow.c
        build slow.c
        holds "$(cost short deferred 1000) >= 80"
    done
}

test_a_refusal_in_ten_times_the_heap_costs_no_more_than_twice_as_much() {
    build "$ROOT/buddy_allocator.c"
    holds "$(cost refusals packed 20000) <= 2 * $(cost refusals packed 2000)"
}

test_the_peak_costs_no_more_than_three_tenths_and_usage_does_not_grow() {
    build "$ROOT/buddy_allocator.c"
    for mode in deferred packed exact; do
        holds "$(cost tracked $mode 1000) <= 1.3 * $(cost short $mode 1000)"
    done
    holds "$(cost usage packed 10000) == $(cost usage packed 1000)"
}

test_a_free_among_32_zones_costs_what_it_does_in_one() {
    build "$ROOT/buddy_allocator.c"
    holds "$(cost all-zones deferred 1000) <= 1.05 * $(cost one-zone deferred 1000)"
}

test_a_full_cache_and_refusals_in_turn_cost_the_same_in_sixteen_times_the_heap() {
    build "$ROOT/buddy_allocator.c"
    for pattern in cache in-turn; do
        holds "$(cost $pattern packed 32768) <= 1.5 * $(cost $pattern packed 2048)"
    done
}

test_repeated_refusals_in_a_full_region_take_at_most_500_instructions_on_average() {
    build "$ROOT/buddy_allocator.c"
    for mode in deferred eager exact packed packed-eager; do
        holds "$(cost full-short $mode 1000) <= 500 && $(cost full-long $mode 1000) <= 500"
    done
}

build_with_steps() {
    exits 0 gcc -std=c11 -O2 -fsanitize-coverage=trace-pc -c "$ROOT/buddy_allocator.c"
    exits 0 gcc -std=c11 -O2 -I"$ROOT" "$ROOT/tests/deep/steps.c" buddy_allocator.o -o steps
}

test_the_limit_on_parked_memory_makes_no_call_longer_than_60000_steps() {
    build_with_steps
    for mode in deferred packed; do
        holds "$(./steps pause $mode 1024) <= 60000"
    done
}

test_a_repeated_search_costs_the_same_in_sixteen_times_the_heap() {
    build_with_steps
    holds "$(./steps search packed 16) <= 1.5 * $(./steps search packed 1)"
}

test_ackermann_takes_fewer_instructions_than_the_textbook_even_in_a_full_region() {
    exits 0 gcc -std=c11 -O2 -I"$ROOT" "$ROOT/tests/deep/ackermann_costs.c" "$ROOT/buddy_allocator.c" \
        "$ROOT/ackerman.c" "$ROOT/classic/textbook.c" -o costs
    for row in 512:0.75 8192:0.85 131072:0.65; do
        holds "$(cost buddy "${row%:*}") <= ${row#*:} * $(cost textbook "${row%:*}")"
    done
}

run_tests
