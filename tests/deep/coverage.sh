#!/bin/sh
# coverage.sh OBJECT: fails unless the tests took every line and branch in core/.
set -eu
gcov --stdout --branch-probabilities --branch-counts "$1" | awk '
    /^ *-: *0:Source:/ { sub(/.*Source:/, ""); file = $0 }
    /^ *(-|[0-9]+\*?|#####): *[0-9]+:/ { line = $0 }
    /^ *[0-9]+\*?: *[0-9]+:/ { lines++ }
    /^branch/ { branches++ }
    /^ *#####:/ || /^branch.*(taken 0|never executed)/ { print "missed: " file line; missed++ }
    END {
        printf "%d lines and %d branches, %d missed\n", lines, branches, missed
        exit missed != 0 || branches == 0
    }'
