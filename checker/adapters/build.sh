#!/bin/sh
# build.sh FOLDER OUTPUT: builds the allocator in FOLDER as a shared object for memtest, and if the
# compiler can, as OUTPUT.sanitized too. Nothing is written into FOLDER. docs/course.md says what
# it may hold.
set -eu
unset CDPATH

say() { printf 'buddy-check: %s\n' "$*" >&2; }
die() { say "$*" && exit 2; }

[ -d "$1" ] || die "$1 is not a folder"
case $1 in /*) top=$1 ;; *) top=./$1 ;; esac
top=$(cd "$top" && pwd)
output=$2
here=$(cd "$(dirname "$0")" && pwd)
# Installed, memtest_heap.h lies beside this file.
if [ -f "$here/memtest_heap.h" ]; then include=$here; else include=$here/../../course; fi
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
trap 'exit 130' INT TERM
rm -f "$output" "$output.sanitized"

# ---- Finding the allocator ----

is_source() {
    [ -f "$1" ] && case $1 in *.c | *.cpp | *.cc | *.cxx) ;; *) false ;; esac
}

# look_in FOLDER: sets the adapter and the file that it needs, or neither for our own functions.
look_in() {
    has_functions='' class_header='' class_source='' functions_source=''
    for file in "$1"/*; do
        if is_source "$file" && grep -q heap_create "$file"; then has_functions=yes; fi
        case $(printf %s "${file##*/}" | tr '[:upper:]' '[:lower:]') in
        buddyallocator.h | buddyallocator.hpp) class_header=$file ;;
        buddyallocator.cpp | buddyallocator.cc) class_source=$file ;;
        my_allocator.c | my_allocator.cpp | my_allocator.cc) functions_source=$file ;;
        esac
    done
    if [ -n "$has_functions" ]; then
        adapter='' student=''
    elif [ -n "$class_header" ]; then
        adapter=$here/class_adapter.cpp student=${class_source:-$class_header}
    else
        adapter=$here/functions_adapter.c student=$functions_source
        [ -n "$student" ]
    fi
}

# The one that is least deep, and of those the first by name.
folder=''
for candidate in "$top" "$top"/* "$top"/*/* "$top"/*/*/*; do
    case $candidate in */__MACOSX | */__MACOSX/*) continue ;; esac
    if [ -d "$candidate" ] && look_in "$candidate"; then
        folder=$candidate
        break
    fi
done
[ -n "$folder" ] || die "$1 has no source file with heap_create, no BuddyAllocator.h and no my_allocator.c"
[ "$folder" = "$top" ] || say "the allocator is taken from the subfolder ${folder#"$top"/}"

# ---- Compiling ----

cc=${CC:-cc} cxx=${CXX:-c++}

# accepted COMPILER LANGUAGE FLAG...: prints those of the flags that the compiler knows.
accepted() {
    compiler=$1 language=$2
    shift 2
    for flag in "$@"; do
        $compiler -Werror "$flag" -fsyntax-only -x "$language" /dev/null 2>/dev/null && printf '%s ' "$flag"
    done
    return 0
}

# A learner's code may lean on what only an optimiser minds, or on what older compilers let pass.
common='-g -fPIC -fno-strict-aliasing -fwrapv -Dmain=unused_main'
# GCC loses the line of a throw that it moves out of its function.
whole=-fno-reorder-blocks-and-partition
c_flags="-x c -std=gnu11 -fcommon -fgnu89-inline $(accepted "$cc" c -Wno-error=implicit-function-declaration \
    -Wno-error=int-conversion -Wno-error=incompatible-pointer-types -Wno-error=implicit-int $whole)"
cpp_flags="-x c++ -fpermissive -include sys/types.h -include iostream $(accepted "$cxx" c++ -fno-strict-return \
    -fno-unreachable-traps $whole)"
forgotten='-include cstring -include cstdlib -include cstdio -include cstdint -include climits -include cmath -include vector'
sanitize='-O0 -fsanitize=address -D_GLIBCXX_ASSERTIONS'
mkdir "$work/plain" "$work/sanitized"

# attempt NAME COMPILER FLAGS ARGUMENT...: makes both objects. The sanitized one may fail.
# shellcheck disable=SC2086
attempt() {
    name=$1 command="$2 $common $3"
    shift 3
    set -- -I"$folder" -I"$include" -c "$@"
    if ! $command -O2 -Werror=return-type "$@" -o "$work/plain/$name.o" 2>"$work/log"; then
        grep -q return-type "$work/log" || return 1
        $command -O0 "$@" -o "$work/plain/$name.o" 2>"$work/log" || return 1
        : >"$work/lacks-return"
    fi
    $command $sanitize "$@" -o "$work/sanitized/$name.o" 2>/dev/null &
}

as_c() {
    name=$1
    shift
    attempt "$name" "$cc" "$c_flags ${CFLAGS-}" "$@"
}

as_cpp() {
    name=$1
    shift
    command -v "${cxx%% *}" >/dev/null || { echo "C++ needs a compiler (package g++)" >"$work/log" && return 1; }
    attempt "$name" "$cxx" "$cpp_flags -std=gnu++17 ${CXXFLAGS-}" "$@" ||
        attempt "$name" "$cxx" "$cpp_flags $forgotten -std=gnu++11 ${CXXFLAGS-}" "$@" ||
        attempt "$name" "$cxx" "$cpp_flags $forgotten -std=gnu++17 ${CXXFLAGS-}" "$@"
}

linker=$cc

# compile NAME SOURCE ARGUMENT...: half of the files that end in .c are C++. The errors that are left
# in the log are those of the language that got further.
compile() {
    object=$1 source=$2
    shift 2
    case $source in
    *.c)
        as_c "$object" "$@" && return
        mv "$work/log" "$work/c-log"
        as_cpp "$object" "$@" && linker=$cxx && return
        grep -Eq '<iostream>|namespace|std::|^class ' "$source" || mv "$work/c-log" "$work/log"
        return 1
        ;;
    *) linker=$cxx && as_cpp "$object" "$@" ;;
    esac
}

is_main_source() {
    if [ -n "$student" ]; then [ "$1" = "$student" ]; else grep -Eq 'heap_(create|destroy|alloc|free|realloc)' "$1"; fi
}

# A file with a main of its own, unless it is the one that defines heap_create.
is_a_test() {
    grep -Eq '(^|[^[:alnum:]_])main[[:space:]]*\(' "$1" &&
        ! grep -Eq '^[^=]*\*[[:space:]]*heap_create[^;]*(\{.*)?$' "$1"
}

give_up() {
    cat "$work/log" >&2
    die "the allocator in $folder does not $1"
}

count=0
if [ -n "$student" ]; then
    # The source includes its header, which may lack a guard.
    compile main-0 "$student" -DHAS_STUDENT_CODE -include "$student" "$adapter" || give_up compile
else
    for file in "$folder"/*; do
        if is_source "$file" && is_main_source "$file" && ! is_a_test "$file"; then
            compile "main-$((count += 1))" "$file" "$file" || give_up compile
        fi
    done
fi

# ---- Linking ----

# link KIND OUTPUT ARGUMENT...: the linker takes from the other files only what is needed.
link() {
    kind=$1 target=$2
    shift 2
    set -- "$@" "$work/$kind"/main-*.o
    if ar rcs "$work/$kind/others.a" "$work/$kind"/other-*.o 2>/dev/null; then set -- "$@" "$work/$kind/others.a"; fi
    $linker "$@" -lm -o "$target" 2>"$work/log"
}

# Only in a program does every linker mind a missing function. Without -Bsymbolic, a function of the
# student's named `remove` would give way to libc's.
link_plain() {
    if [ "${SYSTEM:-$(uname -s)}" = Linux ]; then set -- -Wl,-Bsymbolic; fi
    link plain "$work/program" "$work/program.o" && link plain "$output" -shared "$@"
}

echo 'int main(void) { return 0; }' | $cc -fPIC -x c -c - -o "$work/program.o"

if ! link_plain; then
    : >"$work/helper-log"
    for file in "$folder"/*; do
        if ! is_source "$file" || is_main_source "$file"; then continue; fi
        if ! compile "other-$((count += 1))" "$file" "$file" && ! is_a_test "$file"; then
            cat "$work/log" >>"$work/helper-log"
        fi
        # C++ code may expect either kind of name from a file that ends in .c.
        case $linker:$file in "$cxx":*.c) as_cpp "other-$((count += 1))" "$file" || true ;; esac
    done
    if ! link_plain; then
        [ ! -s "$work/helper-log" ] || { mv "$work/helper-log" "$work/log" && give_up compile; }
        give_up link
    fi
fi
[ ! -e "$work/lacks-return" ] || say "a function can end without its return, so its file is built without optimising"

wait
has_realloc=$(nm "$output" 2>/dev/null | sed -n 's/.* T _*heap_realloc$/-DHAS_REALLOC/p')
# shellcheck disable=SC2086
{
    $cc -g $sanitize $has_realloc -I"$include" -c "$here/make_calls.c" -o "$work/calls.o" &&
        link sanitized "$output.sanitized" -fsanitize=address "$work/calls.o"
} >/dev/null 2>&1 || rm -f "$output.sanitized"
