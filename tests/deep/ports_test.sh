#!/bin/sh
# What the ports do, on an emulated Cortex-M4. port_builds_test.sh has the ways to link them.
. tests/check.sh
. tests/ports/board.sh

# run_program NAME FLAG...: runs a program of tests/ports with the port and the counting lock.
run_program() {
    program=$ROOT/tests/ports/$1.c
    shift
    [ "$port" != picolibc ] ||
        set -- "$@" -Wl,--wrap=__retarget_lock_acquire_recursive,--wrap=__retarget_lock_release_recursive
    build_and_run -fno-builtin "$program" "$ROOT/tests/ports/platform.c" "$source" "$ALLOCATOR" "$@"
}

# on_each_port OUTPUT NAME FLAG...
on_each_port() {
    expected=$1
    shift
    for platform in newlib picolibc freertos; do
        use $platform
        run_program "$@"
        same "$(cat printed)" "$expected"
    done
}

test_each_call_does_its_work_with_the_lock_held_and_calloc_clears_afterwards() {
    on_each_port 'done' calls
}

test_the_hook_runs_unlocked_once_for_each_task_and_never_inside_itself() {
    on_each_port 'done' hook
}

test_the_log_has_a_numbered_line_for_each_call_whatever_its_writer_does() {
    on_each_port 'done' log -DBUDDY_HEAP_LOG
}

test_the_hook_hears_of_a_heap_that_is_too_small_to_set_up() {
    on_each_port 'done, with no heap' hook -UBUDDY_HEAP_SIZE -DBUDDY_HEAP_SIZE=64
}

test_the_freertos_port_follows_the_settings_of_heap_4() {
    use freertos
    run_program calls -DconfigAPPLICATION_ALLOCATED_HEAP=1 -DconfigHEAP_CLEAR_MEMORY_ON_FREE=1 -DportBYTE_ALIGNMENT=32
    same "$(cat printed)" 'done'
}

test_sbrk_hands_out_nothing_of_a_heap_between_two_linker_symbols() {
    cat >main.c <<END
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>
int main(void) {
    void *volatile block = malloc(100);
    puts(!block ? "no heap" : sbrk(1000) != (void *)-1 ? "served" : errno == ENOMEM ? "ENOMEM" : "?");
}
END
    for case in newlib:end:ENOMEM picolibc:__heap_start:ENOMEM newlib:end+999:ENOMEM newlib:end+1000:served; do
        use "${case%%:*}"
        start=${case#*:}
        build_and_run main.c "$source" "$ALLOCATOR" -UBUDDY_HEAP_SIZE -DBUDDY_HEAP_START=first -DBUDDY_HEAP_END=last \
            "-Wl,--defsym=first=${start%:*},--defsym=last=first+16384"
        same "$(cat printed)" "${case##*:}"
    done
}

run_tests
