# shellcheck shell=sh
# The harness for test scripts. A script defines functions named test_*, and ends with run_tests.
# Each runs under set -e in an empty directory of its own. An argument picks the tests whose names
# contain it.

FILTER=$(printf %s "${1-}" | tr ' ' _)
ROOT=$(pwd)
BUILD=$(cd "${BUILD:-build}" && pwd) || exit 1
# shellcheck disable=SC2034
FIXTURES=$ROOT/tests/fixtures
PATH=$BUILD:$BUILD/tests:$PATH
LC_ALL=C
export LC_ALL
unset MAKEFLAGS MAKELEVEL # a test that runs make runs it as a user would

fail() {
    echo "    $*"
    for file in out err; do
        [ ! -s $file ] || head -n 8 $file | cut -c 1-200 | sed "s/^/    $file: /"
    done
    exit 1
}

skip() {
    echo "    $*"
    exit 77
}

needs_linux() { [ "${SYSTEM:-Linux}" = Linux ] || skip "this needs Linux"; }

# exits STATUS COMMAND...: runs it, with its output in the files out and err.
exits() {
    wanted=$1 status=0
    shift
    "$@" >out 2>err || status=$?
    [ "$status" = "$wanted" ] || fail "$* exited with $status, not $wanted"
}

has() { grep -Eq -- "$2" "$1" || fail "$1 has no match for: $2"; }
lacks() { if grep -Eq -- "$2" "$1"; then fail "$1 has a match for: $2"; fi; }
same() { [ "$1" = "$2" ] || fail "got '$1', expected '$2'"; }
lines() { awk 'END { print NR }'; } # unlike wc, which pads on macOS
same_files() { cmp -s "$1" "$2" || fail "$1 differs from $2"; }
is_empty() { [ ! -s "$1" ] || fail "$1 is not empty"; }
holds() { awk "BEGIN { exit !($1) }" || fail "not true: $1"; }

# column NAME: that column of the CSV in out, on one line.
column() {
    awk -F, -v name="$1" 'NR == 1 { for (i = 1; i <= NF; i++) if ($i == name) wanted = i; next }
        { printf "%s%s", (NR > 2 ? " " : ""), $wanted }' out
}

readme_example() { awk '/^```$/ { inside = 0 } inside; /^```c$/ { inside = 1 }' "$ROOT/README.md"; }

# saved_variants FILE: writes variant-* files, each FILE as someone might have saved it.
saved_variants() {
    awk '{ printf "%s\r\n", $0 }' "$1" >variant-crlf
    tr '\n' '\r' <"$1" >variant-cr
    { printf '\357\273\277' && cat "$1"; } >variant-bom
    tr ' ' '\t' <"$1" >variant-tabs
    tr '[:lower:]' '[:upper:]' <"$1" >variant-upper
    awk '{ gsub(/ /, "  "); printf "\n  %s \n# note\n", $0 }' "$1" >variant-spaced
    awk '{ gsub(/ /, "\302\240"); print $0 " # why" }' "$1" >variant-pasted
    printf '%s' "$(cat "$1")" >variant-unfinished
    awk '{ gsub(/./, "&~"); printf "%s\r~\n~", $0 }' "$1" | tr '~' '\000' >variant-utf16-bare
    { printf '\377\376' && cat variant-utf16-bare; } >variant-utf16-le
    { printf '\376\377' && awk '{ gsub(/./, "~&"); print $0 "~" }' "$1" | tr '~' '\000'; } >variant-utf16-be
}

run_tests() {
    names=$(sed -n 's/^\(test_[a-z0-9_]*\)().*/\1/p' "$0" | grep -F -- "$FILTER") ||
        { echo "no test has such a name" >&2 && return 1; }
    result=0
    for name in $names; do
        scratch=$(mktemp -d) || exit 1
        (
            set -e
            cd "$scratch"
            "$name"
        ) </dev/null
        case $? in
        0) verdict=ok ;;
        77) verdict=skip ;;
        *) verdict=FAIL result=1 ;;
        esac
        rm -rf "$scratch"
        echo "$verdict ${name#test_}" | tr _ ' '
    done
    return $result
}
