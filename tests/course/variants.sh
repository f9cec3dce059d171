# shellcheck shell=sh
# Variants of the textbook allocator, for the tests of plug-ins and of --check.
. tests/check.sh

# variant EDIT [FLAG...]: builds ./mine.so from the textbook, changed by a sed script.
variant() {
    cat "$ROOT/classic/textbook.c" "$ROOT/tests/course/textbook_heap.c" >original.c
    sed "$1" original.c >mine.c
    [ -z "$1" ] || ! cmp -s original.c mine.c || fail "this edit changes nothing: $1"
    shift
    plug_in mine.c "$@"
}

plug_in() {
    # shellcheck disable=SC2086
    exits 0 ${CC:-cc} -O1 -w -shared -fPIC -I"$ROOT" -I"$ROOT/course" "$@" -o mine.so
}

# finding CHECK: the lines that --check has printed under that name, as one.
finding() {
    awk -v name="$1" '/^[^ ]/ { inside = substr($0, 7) == name; next } inside' out | tr -s ' \n' '  '
}

# caught CHECK WORDS: that check has failed with those words, in ten calls or fewer.
caught() {
    has out "^FAIL  $1\$"
    finding "$1" >found
    has found "$2"
    sed -n 's/.* To repeat it: //p' found >repeat
    holds "$(tr -cd ';' <repeat | wc -c) < 10"
}

# The command that was given for the last finding fails too.
repeats() {
    status=0
    sh repeat >out 2>err || status=$?
    [ $status != 0 ] || fail "this passes: $(cat repeat)"
    [ $status != 2 ] || fail "this is bad usage: $(cat repeat)"
}
