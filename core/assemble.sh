#!/bin/sh
# Puts buddy_allocator.c together from core/. With --check, it only says whether that is needed.
#
# The file's last line has a checksum of the rest. That tells an edit by hand, which must not be
# lost, from a file that is merely out of date.
set -eu
LC_ALL=C
export LC_ALL
target=buddy_allocator.c

# Each part takes the place of the first line that includes it, without its include guard. It comes
# after the parts that it includes itself.
text=$(awk '
    function part(path,    folder, line, name, lines, count, i) {
        if (seen[path]++)
            return
        folder = path
        sub("[^/]*$", "", folder)
        while ((getline line <path) > 0) {
            if (line !~ /^#include "/) {
                lines[++count] = line
                continue
            }
            split(line, name, "\"")
            name[2] = folder name[2]
            while (sub("[^/.]+/[.][.]/", "", name[2]))
                continue
            if (name[2] !~ /^core/) {
                lines[++count] = "#include \"" name[2] "\""
                continue
            }
            for (i = 1; path == root && i <= count; i++)
                put(lines[i])
            count = path == root ? 0 : count
            part(name[2])
        }
        close(path)
        if (count == 0 && path != root) {
            print "cannot read " path | "cat >&2"
            exit 1
        }
        if (path != root)
            put("\n/* ======== " path " ======== */\n")
        for (i = 1; i <= count; i++)
            if (path == root || (lines[i] !~ /^#(ifndef|define) CORE_.*_H$/ && i < count))
                put(lines[i])
    }
    function put(line) {
        if (line != "" || !was_blank)
            print (was_blank && line ~ /^\n/ ? substr(line, 2) : line)
        was_blank = line ~ /(^|\n)$/
    }
    BEGIN {
        put("/* Generated from core/ in the source of buddy. To change it, edit there and run make. */\n")
        part(root = "core/allocator.c")
    }')

sealed() { printf '%s\n/* cksum of the lines above: %s */\n' "$1" "$(printf '%s\n' "$1" | cksum | awk '{ print $1 }')"; }

if [ -f $target ]; then
    old=$(cat $target)
    [ "$old" != "$(sealed "$text")" ] || exit 0
    if [ "$old" != "$(sealed "$(sed '$d' $target)")" ]; then
        echo "$target is generated, and has been edited by hand. Make your change in core/ instead:" >&2
        echo "git diff $target shows it. Then delete $target, and make writes it afresh." >&2
        exit 1
    fi
fi
if [ "${1-}" = --check ]; then
    echo "$target is out of date: run make, and commit it" >&2
    exit 1
fi
sealed "$text" >$target.$$ && mv $target.$$ $target
