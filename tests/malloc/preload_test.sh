#!/bin/sh
# The drop-in malloc under LD_PRELOAD, and its recorder.
. tests/check.sh

preloaded() { env LD_PRELOAD="$BUILD/libbuddymalloc.so" "$@"; }

test_it_works_before_constructors_and_when_libc_calls_back() {
    for task in children threads; do
        exits 0 preloaded subject $task
        has out '^done'
        is_empty err
    done
    same "$(echo *)" "err out"
}

test_it_works_under_a_256_mib_address_space_limit() {
    exits 0 preloaded sh -c 'ulimit -v 262144 && subject threads && memtest --allocator system -n 3 -m 5 --csv'
    has out ',253,42438,0,'
}

test_it_exports_the_malloc_family_and_nothing_else() {
    command -v nm >/dev/null || skip "there is no nm"
    same "$(nm -D --defined-only "$BUILD/libbuddymalloc.so" | awk '{ print $3 }' | LC_ALL=C sort | xargs)" \
        "__libc_calloc __libc_cfree __libc_free __libc_malloc __libc_memalign __libc_pvalloc __libc_realloc __libc_valloc \
__posix_memalign aligned_alloc calloc cfree free free_aligned_sized free_sized mallinfo mallinfo2 malloc malloc_info malloc_stats \
malloc_trim malloc_usable_size mallopt memalign posix_memalign pvalloc realloc reallocarray valloc"
}

test_a_recording_has_every_call_and_replaces_an_old_file() {
    awk 'BEGIN { for (i = 0; i < 999; i++) print "old junk" }' >t
    exits 0 preloaded BUDDY_TRACE=t subject
    same "$(head -n 1 t)" "# buddy trace 1"
    name=$(awk '$3 == 1111 { print $2 }' t)
    same "$(grep -A 6 " 1111\$" t | xargs)" \
        "malloc $name 1111 realloc $name 500000 free $name aligned_alloc $((name + 1)) 256 512 free $((name + 1)) malloc $((name + 2)) 333 free $((name + 2))"
    has t '^malloc [0-9]+ 4242$'
    exits 0 memtest --trace t -s 8M
    is_empty err
}

test_a_recording_of_threads_is_in_a_valid_order() {
    exits 0 preloaded BUDDY_TRACE=t subject threads
    exits 0 memtest --trace t -s 8M --csv
    holds "$(column cycles) >= 160000 && $(column live_at_end) < 50"
}

test_children_record_to_files_of_their_own() {
    exits 0 preloaded BUDDY_TRACE=t subject children
    same "$(grep -c ' 1111$' t)" 1
    lacks t ' (2222|3333)$'
    same "$(cat t.* | grep -E ' (1111|2222|3333)$' | cut -d ' ' -f 3 | sort | xargs)" "2222 3333"
    for file in t t.*; do
        exits 0 memtest --trace "$file" -s 8M
    done
}

test_a_child_that_outlives_its_parent_leaves_its_file_alone() {
    exits 0 preloaded BUDDY_TRACE=t sh -c '{ sleep 1; subject child; } & exec subject' </dev/null
    tries=0
    until [ "$(grep -c 'done' out)" = 2 ] || [ $((tries += 1)) -gt 60 ]; do sleep 1; done
    has t ' 1111$'
    lacks t ' 3333$'
}

test_a_recording_keeps_its_file_though_the_program_opens_and_closes_it() {
    # shellcheck disable=SC2016
    exits 0 preloaded BUDDY_TRACE=t sh -c 'exec 7<t; exec 7<&-; BUDDY_TRACE=./t subject; :'
    lacks t ' 1111$'
    same "$(cat t.* | grep -c ' 1111$')" 1
}

test_a_trace_that_cannot_be_written_is_reported_once_and_the_program_runs() {
    for command in 'BUDDY_TRACE=nowhere/t subject children' 'BUDDY_TRACE=/dev/full subject children' \
        'ulimit -f 8; BUDDY_TRACE=t subject threads' 'BUDDY_TRACE=t subject closes'; do
        exits 0 preloaded sh -c "$command"
        same "$(grep -c 'cannot write the trace' err) $(sort -u out)" "1 done"
    done
}

run_tests
