#!/bin/sh
# gather.sh FOLDER WORK: makes the sources in FOLDER, a whole path, ready for the compiler.
#   WORK/files     lists every file that a student could have meant to hand in
#   WORK/names     lists those that are source files or headers
#   WORK/sources   is a link to FOLDER, or a copy of its sources if some had to be converted to UTF-8
set -eu
top=$1 work=$2

# The lists have a name on each line, and later a tab after it, so names with either are left out.
(cd "$top" && find -L . ! -name . \( -name '.*' -o -name __MACOSX -o -name '*[[:cntrl:]]*' \) -prune -o -type f -print) \
    2>/dev/null | sed 's,^\./,,' | sort >"$work/files"
grep -Ei '\.(c|cc|cpp|cxx|h|hh|hpp|hxx|inc|inl|ipp|tpp)$' "$work/files" >"$work/names" || true

# Prints nothing for an encoding that compilers read. The others start with a byte order mark, or
# have zeros between their letters.
wide_encoding() {
    case $(od -An -N4 -tx1 "$1" 2>/dev/null | tr -d ' \n') in
    fffe0000 | 0000feff) echo UTF-32 ;;
    fffe* | feff*) echo UTF-16 ;;
    ??00??00) echo UTF-16LE ;;
    00??00??) echo UTF-16BE ;;
    esac
}

convert() {
    iconv -f "$2" -t UTF-8 <"$top/$1" >"$work/sources/$1" 2>/dev/null && return
    problem="is in $2, which iconv could not convert: save it as UTF-8"
    printf '%s %s\n' "$1" "$problem" >>"$work/unreadable"
    echo "#error this file $problem" >"$work/sources/$1"
}

has_wide_file() {
    while IFS= read -r name; do
        [ -z "$(wide_encoding "$top/$name")" ] || return 0
    done <"$work/names"
    return 1
}

if ! has_wide_file; then
    ln -s "$top" "$work/sources"
    exit
fi
while IFS= read -r name; do
    mkdir -p "$(dirname "$work/sources/$name")"
    encoding=$(wide_encoding "$top/$name")
    if [ -n "$encoding" ]; then convert "$name" "$encoding"; else cp "$top/$name" "$work/sources/$name" || true; fi
done <"$work/names"
