#!/bin/sh
# worst_case.sh PAGE PROVOKE SEARCH SEQUENCES SEED: holds the longest calls that the two programs
# find against the tables of the page. Fails if a call beats its figure, if a figure is missing or
# was not measured, or if a provoked call grows faster than the number of orders, give or take a tenth.
set -eu
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

for orders in 12 24; do
    for mode in eager exact packed-eager; do
        "$2" $mode $orders >>"$scratch/provoked"
    done
    for mode in eager exact packed-eager deferred packed; do
        "$3" $mode $orders "$4" "$5" >>"$scratch/searched"
    done
done

awk -F ' *[|] *' -v page="$1" '
    function fail(message) { failures = failures message "\n" }

    FILENAME == page {
        if ($2 == "Mode" && $3 == "Basic blocks")
            columns = split($0, heading)
        else if (!/^[|]/)
            columns = 0
        else if ($2 != "---")
            for (i = 4; i < columns; i++) {
                gsub(/,/, "", $i)
                figure[cells[++count] = $2 " | " $3 " | " heading[i]] = $i
            }
        next
    }
    { cell = $1 " | " $2 " | " $3 }
    figure[cell] !~ /^[0-9]+$/ { fail(cell ": " page " has no figure") }
    FILENAME ~ /searched$/ { searched[cell] = $4; next }
    { provoked[cell] = $4 }
    $2 == "2^24" && $4 > 2.2 * provoked[$1 " | 2^12 | " $3] { fail(cell ": grows faster than the number of orders") }

    END {
        print "| Mode | Basic blocks | Call | Provoked | Searched | Bound |\n| --- | --- | --- | --- | --- | --- |"
        for (i = 1; i <= count; i++) {
            cell = cells[i]
            print "| " cell " | " provoked[cell] " | " searched[cell] " | " figure[cell] " |"
            if (!searched[cell])
                fail(cell ": the search made no such call")
            if (searched[cell] > figure[cell] + 0 || provoked[cell] > figure[cell] + 0)
                fail(cell ": a call took more than the " figure[cell] " instructions in " page)
        }
        printf "%s", failures
        exit failures != ""
    }' "$1" "$scratch/provoked" "$scratch/searched"
