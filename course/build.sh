#!/bin/sh
# build.sh FOLDER OUTPUT: builds the allocator in FOLDER as a shared object for memtest. It is either
# the functions of memtest_heap.h or a C++ class BuddyAllocator. Nothing is written into FOLDER.
set -eu

die() {
    echo "check-mine: $*" >&2
    exit 2
}

{ [ $# = 2 ] && [ -n "$1" ]; } || die "say where your allocator is: make check-mine DIR=path"
# shellcheck disable=SC2088
case $1 in '~' | '~/'*) folder=$HOME${1#?} ;; *) folder=$1 ;; esac
[ -d "$folder" ] || die "$folder is not a folder"
folder=$(cd -- "$folder" && pwd)
output=$2
here=$(cd "$(dirname "$0")" && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
rm -f "$output"

linker=${CC:-cc}
optimise='-O2 -Werror=return-type'
count=0

# compile KIND SOURCE [FLAG...]: a learner's code may lean on what only an optimiser minds.
compile() {
    kind=$1 source=$2
    shift 2
    count=$((count + 1))
    case $source in *.c) compiler=${CC:-cc} ;; *) compiler="${CXX:-c++} -fpermissive" ;; esac
    # shellcheck disable=SC2086
    $compiler -g $optimise -fPIC -fno-strict-aliasing -fwrapv -I"$folder" -I"$here" "$@" \
        -c "$source" -o "$work/$kind-$count.o"
}

needs_cpp() {
    linker=${CXX:-c++}
    command -v "${linker%% *}" >/dev/null || die "$1 needs a C++ compiler (package g++)"
}

is_source() {
    [ -f "$1" ] && case $1 in *.c | *.cpp | *.cc | *.cxx) ;; *) false ;; esac
}

is_main_source() {
    if [ -n "$class_header" ]; then
        [ "$1" = "$class_source" ]
    else
        grep -Eq 'heap_(create|destroy|alloc|free|realloc)' "$1"
    fi
}

has_functions='' class_header='' class_source=''
for file in "$folder"/*; do
    if is_source "$file" && grep -q heap_create "$file"; then has_functions=yes; fi
    case $(basename "$file" | tr '[:upper:]' '[:lower:]') in
    buddyallocator.h | buddyallocator.hpp) class_header=$file ;;
    buddyallocator.cpp | buddyallocator.cc) class_source=$file ;;
    esac
done
[ -z "$has_functions" ] || class_header=
[ -n "$has_functions$class_header" ] ||
    die "$folder has neither a source file with heap_create nor BuddyAllocator.h"

compile_main_sources() {
    rm -f "$work"/main-*.o
    if [ -n "$class_header" ]; then
        needs_cpp BuddyAllocator.h
        # The class's source includes its header, which may lack a guard, or count on these two.
        compile main "$here/class_adapter.cpp" -DHAS_STUDENT_CLASS -include sys/types.h \
            -include iostream -include "${class_source:-$class_header}"
        return
    fi
    for file in "$folder"/*; do
        if is_source "$file" && is_main_source "$file" && ! is_a_test "$file"; then
            case $file in *.c) ;; *) needs_cpp "$file" ;; esac
            compile main "$file" || return
        fi
    done
}

# A file with a main of its own, unless it is the one that defines heap_create.
is_a_test() {
    grep -Eq '(^|[^[:alnum:]_])main[[:space:]]*\(' "$1" &&
        ! grep -Eq '^[^=]*\*[[:space:]]*heap_create[^;]*(\{.*)?$' "$1"
}

[ -z "$class_header" ] || needs_cpp BuddyAllocator.h
if ! compile_main_sources 2>"$work/log"; then
    optimise=-O0
    if ! compile_main_sources 2>"$work/log"; then
        cat "$work/log" >&2
        die "the allocator in $folder does not compile"
    fi
    echo "check-mine: a function can end without its return, so this is built without optimising" >&2
fi

# The other files go into a library, from which the linker takes only what is needed.
for file in "$folder"/*; do
    if is_source "$file" && ! is_main_source "$file"; then
        compile other "$file" 2>/dev/null || true
    fi
done
set -- "$work"/main-*.o
if ar rcs "$work/others.a" "$work"/other-*.o 2>/dev/null; then set -- "$@" "$work/others.a"; fi

# Without this, a function of the student's named `remove` would give way to libc's.
[ "${SYSTEM:-$(uname -s)}" != Linux ] || set -- "$@" -Wl,-Bsymbolic
$linker -shared "$@" -lm -o "$output" || die "the allocator in $folder does not link"
