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

test_the_default_writer_goes_on_after_a_short_write_and_retries_after_a_failed_one() {
    cat >main.c <<END
#include <stdlib.h>
int is_ready, __real_write(int file, const char *text, size_t length);
int __wrap_write(int file, const char *text, size_t length) {
    return is_ready ? __real_write(file, text, length < 3 ? length : 3) : -1;
}
int main(void) {
    malloc(100000);
    is_ready = 1;
    malloc(200000);
}
END
    use newlib
    build_and_run -fno-builtin main.c "$source" "$ALLOCATOR" -DBUDDY_HEAP_LOG -Wl,--wrap=write
    same "$(cat err)" "$(printf '@heap # refused: malloc 0x0 %s\n' '100000 #1' '200000 #2')"
}

test_tasks_that_share_one_reent_are_told_apart_by_a_function_of_the_program() {
    use newlib
    run_program hook -DSHARED_REENT
    same "$(cat printed)" 'done'
}

test_valloc_and_pvalloc_give_pages_in_a_heap_that_is_aligned_to_them() {
    cat >main.c <<END
#include <malloc.h>
#include <stdio.h>
#include <stdlib.h>
int main(void) {
    void *const blocks[] = {valloc(1), pvalloc(4096), pvalloc(4097)};
    for (int i = 0; i < 3; i++)
        printf("%u+%u ", (unsigned)blocks[i] % 4096, (unsigned)malloc_usable_size(blocks[i]));
    puts(pvalloc(-1) ? "served" : "refused");
}
END
    for platform in newlib picolibc; do
        use $platform
        build_and_run -fno-builtin main.c "$source" "$ALLOCATOR" -UBUDDY_HEAP_SIZE -DBUDDY_HEAP_SIZE=65536 -DBUDDY_HEAP_ALIGNMENT=4096
        same "$(cat printed)" '0+16 0+4096 0+8192 refused'
    done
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
