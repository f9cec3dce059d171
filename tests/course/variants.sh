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
    exits 0 ${CC:-cc} -O1 -g -w -shared -fPIC -I"$ROOT" -I"$ROOT/course" "$@" -o mine.so
}

# finding CHECK: the lines that --check has printed under that name, as one.
finding() {
    awk -v name="$1" '/^[^ ]/ { inside = substr($0, 7) ~ "^" name "$"; next } inside' out | tr -s ' \n' '  '
}

# caught CHECK WORDS: that check has failed with those words, in ten calls or fewer.
caught() {
    has out "^FAIL  $1\$"
    finding "$1" >found
    has found "$2"
    sed -n 's/.* To repeat it: //p' found >repeat
    holds "$(tr -cd ';' <repeat | wc -c) < 10"
}

# The command that was given for the last finding fails too, in the same words. A loop may be stopped
# at any of its lines.
repeats() {
    sed 's/ To repeat it: .*//; s/ It passes .*//' found >first
    exits 1 sh repeat
    finding 'the calls' | sed 's/^ //; s/ $//; s/\(it was stopped at [^:]*\):.*/\1/' >again
    { [ -s again ] && grep -Fq -f again first; } || fail "it was first: $(cat first)"
}

failures() { grep -c '^FAIL' out || true; }

# folder NAME EDIT: the same variant as source, for buddy-check.
folder() {
    mkdir -p "$1/classic"
    cp "$ROOT/classic/textbook.h" "$1/classic"
    cat "$ROOT/classic/textbook.c" "$ROOT/tests/course/textbook_heap.c" >original.c
    sed "$2" original.c >"$1/heap.c"
    [ -z "$2" ] || ! cmp -s original.c "$1/heap.c" || fail "this edit changes nothing: $2"
}

# line_of FILE TEXT: the number of the first line with that text.
line_of() { grep -nF -- "$2" "$1" | sed 's/:.*//; q'; }

needs_cpp() { command -v "${CXX:-c++}" >/dev/null || skip "there is no C++ compiler"; }

# design STATUS SETTINGS [FLAG...]: checks the allocator that those settings of designs_heap.c pick.
design() {
    [ -e mine.so ] || plug_in "$ROOT/tests/course/designs_heap.c"
    expected=$1 settings=$2
    shift 2
    # shellcheck disable=SC2086
    exits "$expected" env $settings memtest --allocator ./mine.so --check "$@"
}

# verdicts WORD: the checks that got that verdict, with a comma after each.
verdicts() { sed -n "s/^$1  *//p" out | sed 's/:.*//' | tr '\n' ,; }

# Each lazy allocator of designs_heap.c, and the one check that it fails.
# shellcheck disable=SC2034
LAZY_DESIGNS='never-splits the heap is split
splits-once the heap is split
splits-twice the heap is split
small-only the heap is split
bump holes are used again
stack holes are used again
merges-when-empty free neighbours merge
merges-pairs free neighbours merge
malloc every block comes from the region
malloc-exact every block comes from the region
malloc-large every block comes from the region'
