#!/bin/sh
# compile.sh KIND CLASS FILE PLACE: builds one version of an allocator, as PLACE/allocator.so, and if
# the compiler can, as PLACE/allocator.so.sanitized too. PLACE/ingredients lists its files. If it does
# not build, the errors are in PLACE/log, and the output is the step that failed: compile or link.
set -eu
: "${here:?}" "${include:?}" "${sources:?}" "${top:?}" # build.sh sets these folders

kind=$1 class=$2 student=$sources/$3 work=$4
folder=${student%/*} output=$work/allocator.so aliases=$work/renamed/headers
tab=$(printf '\t')
trap wait EXIT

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
maps_paths=$(accepted "$cc" c -fmacro-prefix-map=a=b)
mkdir "$work/plain" "$work/sanitized"

# attempt NAME COMPILER FLAGS ARGUMENT...: makes both objects. The sanitized one may fail.
# shellcheck disable=SC2086
attempt() {
    name=$1 command="$2 $common $3"
    shift 3
    set -- -I"$folder" -I"$include" -I"$aliases" -c "$@"
    # A debugger needs the real path, and what the code prints with __FILE__ must not have it.
    [ -z "$maps_paths" ] || set -- -fdebug-prefix-map="$sources=$top" -fmacro-prefix-map="$sources/=" "$@"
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

give_up() { echo "$1" && exit 2; }

# for_each ROLE COMMAND: runs the command on each of the files that have this role.
for_each() {
    while IFS=$tab read -r role file included <&3; do
        [ "$role" != "$1" ] || "$2" "$sources/$file" "$included"
    done 3<"$work/ingredients"
}

# add_alias FILE NAME: lets `#include "NAME"` find a header that was renamed, or lies elsewhere.
add_alias() {
    [ ! -e "$folder/$2" ] || return 0
    case ${2#../} in /* | *..*) return 0 ;; esac # it would be written outside our folder
    mkdir -p "$(dirname "$aliases/$2")"
    case $1 in *\"*) printf '#include <%s>\n' "$1" ;; *) printf '#include "%s"\n' "$1" ;; esac >"$aliases/$2"
}

# shellcheck disable=SC2086
add_guess() {
    [ -e "$folder/$2" ] || printf '#include <%s>\n' "$2" |
        $cc ${CFLAGS-} ${CXXFLAGS-} -I"$include" -M -x c - >/dev/null 2>&1 || add_alias "$@"
}

# With an adapter, the source comes in front of it, and includes its own header, which may lack a guard.
compile_main() {
    case $kind in
    heap) set -- "$1" "$1" ;;
    class) set -- "$1" -DSTUDENT_CLASS="$class" -include "$1" "$here/class_adapter.cpp" ;;
    functions) set -- "$1" -DHAS_STUDENT_CODE -include "$1" "$here/functions_adapter.c" ;;
    esac
    compile "main-$((count += 1))" "$@" || give_up compile
}

# C++ code may expect either kind of name from a file that ends in .c.
compile_other() {
    compile "other-$((count += 1))" "$1" "$1" || cat "$work/log" >>"$work/$role-log"
    case $linker:$1 in "$cxx":*.c) as_cpp "other-$((count += 1))" "$1" || true ;; esac
}

count=0
mkdir -p "$aliases"
for_each header add_alias
for_each guess add_guess
for_each main compile_main

# ---- Linking ----

# link BUILD OUTPUT ARGUMENT...: the linker takes from the other files only what is needed.
link() {
    build=$1 target=$2
    shift 2
    set -- "$@" "$work/$build"/main-*.o
    if ar rcs "$work/$build/others.a" "$work/$build"/other-*.o 2>/dev/null; then set -- "$@" "$work/$build/others.a"; fi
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
    for_each helper compile_other
    for_each test compile_other
    link_plain || for_each distant compile_other
    if ! link_plain; then
        [ ! -s "$work/helper-log" ] || { mv "$work/helper-log" "$work/log" && give_up compile; }
        [ ! -s "$work/distant-log" ] || cat "$work/distant-log" >>"$work/log"
        give_up link
    fi
fi

wait
has_realloc=$(nm "$output" 2>/dev/null | sed -n 's/.* T _*heap_realloc$/-DHAS_REALLOC/p')
# shellcheck disable=SC2086
{
    $cc -g $sanitize $has_realloc -I"$include" -c "$here/make_calls.c" -o "$work/calls.o" &&
        link sanitized "$output.sanitized" -fsanitize=address "$work/calls.o"
} >/dev/null 2>&1 || rm -f "$output.sanitized"
