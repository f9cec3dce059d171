#!/bin/sh
# buddy_allocator.c, as make puts it together from core/.
. tests/check.sh

copy_the_source() {
    cp -R "$ROOT/core" "$ROOT/Makefile" "$ROOT"/buddy_allocator.[ch] .
    mkdir tests
    cp "$ROOT"/tests/*.mk tests
}

test_make_leaves_a_current_file_alone_whatever_the_dates() {
    copy_the_source
    touch -t 200001010000 buddy_allocator.c stamp
    exits 0 make -s buddy_allocator.c
    same "$(find buddy_allocator.c -newer stamp)" ""
    exits 0 sh core/assemble.sh --check
}

test_a_changed_part_makes_the_file_stale_and_make_renews_it() {
    copy_the_source
    echo '/* a change */' >>core/allocator.c
    exits 1 sh core/assemble.sh --check
    has err 'out of date'
    exits 0 make -s buddy_allocator.c
    has buddy_allocator.c 'a change'
    exits 0 sh core/assemble.sh --check
}

test_an_edit_by_hand_stops_make_and_is_kept() {
    copy_the_source
    sed 's/three rules/THREE rules/' "$ROOT/buddy_allocator.c" >edited
    cp edited buddy_allocator.c
    for change in '' '/* a change */'; do
        printf %s "$change" >>core/allocator.c
        exits 2 make -s BUILD=build build/objects/core/allocator.o
        has err 'edited by hand.* core/'
        same_files edited buddy_allocator.c
    done
}

run_tests
