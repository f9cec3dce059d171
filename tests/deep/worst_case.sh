#!/bin/sh
# worst_case.sh PROGRAM: prints the most instructions that one call took, with eager merging.
# Fails unless the counts grow no faster than the number of orders, give or take a tenth.
set -eu
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

for mode in eager exact packed-eager; do
    for orders in 12 24; do
        rm -f "$scratch"/count*
        valgrind -q --tool=callgrind --callgrind-out-file="$scratch/count" "$1" $mode $orders
        awk -v row="$mode $orders" '
            /^desc: Trigger/ { call = $NF }
            /^totals:/ && $2 > most[call] { most[call] = $2 }
            END { print row, most["buddy_alloc"], most["buddy_free"], most["buddy_realloc"] }
        ' "$scratch"/count.*
    done
done >"$scratch/rows"

awk 'BEGIN { print "| mode | basic blocks | alloc | free | realloc |\n| --- | --- | --- | --- | --- |" }
    { printf "| %s | 2^%d | %d | %d | %d |\n", $1, $2, $3, $4, $5 }
    NR % 2 { split($0, half) }
    !(NR % 2) { for (i = 3; i <= 5; i++) if (NF != 5 || $i > 2.2 * half[i]) grows = 1 }
    END { if (grows) print "a call grows faster than the number of orders"; exit grows }' "$scratch/rows"
