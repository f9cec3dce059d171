#!/bin/sh
# Runs test programs and scripts, shows all but their passes, and adds up their verdicts.
set -u
log=$(mktemp) || exit 1
trap 'rm -f "$log"' EXIT
passed=0 failed=0 skipped=0

for suite in "$@"; do
    # RUNNER is a command with its arguments, such as an emulator.
    # shellcheck disable=SC2086
    case $suite in
    *.sh) sh "$suite" ;;
    *) ${RUNNER-} "$suite" ;;
    esac >"$log" 2>&1 </dev/null
    status=$?
    if ! grep -q '^FAIL ' "$log" && { [ $status != 0 ] || ! grep -Eq '^(ok|skip) ' "$log"; }; then
        echo "FAIL $suite ended with status $status, or ran no test" >>"$log"
    fi
    count=$(grep -c '^ok ' "$log")
    echo "$suite: $count ok"
    grep -v '^ok ' "$log"
    passed=$((passed + count))
    failed=$((failed + $(grep -c '^FAIL ' "$log")))
    skipped=$((skipped + $(grep -c '^skip ' "$log")))
done

[ $skipped = 0 ] || echo "$skipped skipped"
echo "$passed passed, $failed failed"
[ $failed = 0 ]
