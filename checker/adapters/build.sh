#!/bin/sh
# build.sh FOLDER OUTPUT NAME: builds the allocator in FOLDER as a shared object for memtest, and if
# the compiler can, as OUTPUT.sanitized too. Messages call the folder NAME. Nothing is written into
# FOLDER. docs/marking.md says what it may hold, and how one of several versions is chosen.
# The exit status is 2 if no version builds, and 3 if more than one does. The last line says why.
set -eu
unset CDPATH
# Names and sources come in any encoding, so the tools must read bytes.
LC_ALL=C
export LC_ALL

say() { printf 'buddy-check: %s\n' "$*" >&2; }
die() { say "$*" && exit 2; }

output=$2 name=${3%/}
if [ "$name" = . ]; then name='the folder' shown='' given=${1##*/}; else shown=$name/ given=$name; fi
case $1 in *.[zZ][iI][pP]) [ ! -f "$1" ] || die "$given is a zip file: unzip it first" ;; esac
[ -d "$1" ] || die "$given is not a folder"
case $1 in /*) top=$1 ;; *) top=./$1 ;; esac
top=$(cd "$top" 2>/dev/null && pwd) || die "$name cannot be opened"
here=$(cd "$(dirname "$0")" && pwd)
# Installed, memtest_heap.h lies beside this file.
if [ -f "$here/memtest_heap.h" ]; then include=$here; else include=$(cd "$here/../../course" && pwd); fi
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
trap 'exit 130' INT TERM
rm -f "$output" "$output.sanitized"
sources=$work/sources versions=$work/versions tab=$(printf '\t')
export here include shown sources top versions

explain_absence() {
    [ ! -s "$work/unreadable" ] || die "$(head -n 1 "$work/unreadable")"
    [ -s "$work/files" ] || die "$name is empty"
    zip=$(grep -i '\.zip$' "$work/files" | head -n 1)
    [ -z "$zip" ] || die "$name has no allocator, but it has the zip file $zip: unzip it first"
    archive=$(grep -Ei '\.(tar|tgz|gz|bz2|xz|7z|rar)$' "$work/files" | head -n 1)
    [ -z "$archive" ] || die "$name has no allocator, but it has the archive $archive: unpack it first"
    [ -s "$work/names" ] || die "$name has no C or C++ source, only files such as $(head -n 1 "$work/files")"
    die "$name has no allocator: no source file defines heap_create, my_malloc," \
        'or a class with "Alloc" in its name and a method such as alloc or Malloc'
}

# Builds the version that was read last, in a new folder, $place.
build_version() {
    place=$work/$((number += 1))
    mkdir "$place"
    (export file kind && awk -f "$here/facts.awk" -f "$here/ingredients.awk" "$work/facts") >"$place/ingredients"
    step=$(sh "$here/compile.sh" "$kind" "$class" "$file" "$place" </dev/null) && return
    failures="${failures:+$failures, and }$file does not ${step:-build}"
    (export place && awk -f "$here/hide_paths.awk" "$place/log") >>"$work/errors"
    return 1
}

# A version gives way to one that has built in a folder above it, or beside it with a lower rank.
gives_way() {
    [ -n "$built" ] || return 1
    [ "$folder" != "$built_folder" ] || { [ "$rank" -gt "$built_rank" ] && return; } || return 1
    case $folder in "$built_folder"*) ;; *) false ;; esac
}

class_command="buddy-check ${shown:+\"$shown\"}*/"

# It stops at the second version, since this may be the folder of a whole class.
refuse_to_choose() {
    others=$(cut -f 5 "$versions" | grep -Fvx -e "$built_file" -e "$file" | sed 's/^/    /')
    [ -z "$others" ] || { say 'these are further versions:' && printf '%s\n' "$others" >&2; }
    say "to mark a class, give each student a subfolder, and run: $class_command"
    say "both $built_file and $file build, so neither was checked." \
        'Which is meant? Name its folder, or remove the other.'
    exit 3
}

# Moodle's names show that these are students, even if the work of only one of them builds.
refuse_a_class() {
    students=$(sed -n 's,_assignsubmission_[^/]*/.*,,p' "$work/files" | sort -u | grep -c '') || true
    [ "$students" -gt 1 ] || return 0
    say "$name holds the folders of $students students, so none was checked. To mark them, run: $class_command"
    exit 3
}

sh "$here/gather.sh" "$top" "$work"
refuse_a_class
awk -f "$here/declarations.awk" "$work/names" >"$work/facts"
awk -f "$here/facts.awk" -f "$here/versions.awk" "$work/facts" | sort -t "$tab" -k1,1n -k2,2n -k5 >"$versions"
[ -s "$versions" ] || explain_absence

number=0 built='' failures='' unchecked=''
while IFS=$tab read -r _ rank kind class file; do
    folder=${file%"${file##*/}"}
    if gives_way; then
        # Code of another kind may well be a part of the version that has built.
        [ "$kind" != "$built_kind" ] && [ "$folder" = "$built_folder" ] || unchecked="$unchecked, $file"
    elif build_version; then
        [ -z "$built" ] || refuse_to_choose
        built=$place built_file=$file built_folder=$folder built_rank=$rank built_kind=$kind
    fi
done <"$versions"

if [ -z "$built" ]; then
    cat "$work/errors" >&2
    die "${shown:+in $name, }$failures"
fi
# A zip file in another subfolder may be another version, or another student's work.
zips=$(prefix=${built_folder%%/*}/ awk 'tolower($0) ~ /\/.*\.zip$/ && index($0, ENVIRON["prefix"]) != 1 { printf ", %s", $0 }' "$work/files")
unchecked=$unchecked$zips
[ -z "$built_folder" ] || say "the allocator is taken from the subfolder ${built_folder%/}"
[ -z "$failures" ] || say "checked $built_file, since $failures"
[ -z "$unchecked" ] || say "checked $built_file, and not ${unchecked#, }"
[ ! -e "$built/lacks-return" ] || say "a function can end without its return, so its file is built without optimising"
mv "$built/allocator.so" "$output" || exit 2
[ ! -e "$built/allocator.so.sanitized" ] || mv "$built/allocator.so.sanitized" "$output.sanitized"
