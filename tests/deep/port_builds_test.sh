#!/bin/sh
# The ways in which firmware links a port, and the way from its log to a heap size.
. tests/check.sh
. tests/ports/board.sh

# write_program CALL: only buddy's 16 KiB heap refuses the call.
write_program() {
    cat >main.c <<END
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
char text[20000];
void *volatile block;
int main(void) {
    memset(text, 'x', sizeof text - 1);
    block = $1;
    puts(block ? "libc" : "buddy");
    return 0;
}
END
}

# archive FLAG...: puts the port and the allocator in libheap.a.
archive() {
    compile -c "$source" -o port.o "$@"
    rm -f libheap.a
    arm-none-eabi-gcc-ar rcs libheap.a port.o "$ALLOCATOR"
}

# The check in docs/firmware.md must agree with what the program found.
malloc_is() {
    same "$(cat printed)" "$1"
    same "$(arm-none-eabi-nm "${2:-firmware}" | grep -q 'buddy_.*_heap$' && echo buddy || echo libc)" "$1"
}

test_a_program_that_calls_malloc_gets_ours_from_a_static_library() {
    write_program 'malloc(20000)'
    for platform in newlib nano picolibc; do
        use $platform
        archive
        build_and_run main.c libheap.a
        malloc_is buddy
    done
}

test_the_linker_flag_serves_a_program_that_only_calls_strdup_and_an_archive_built_with_lto() {
    write_program 'strdup(text)'
    for platform in newlib nano picolibc; do
        use $platform
        archive
        build_and_run -fno-builtin main.c libheap.a
        malloc_is libc
        for lto in -fno-lto -flto; do
            archive $lto
            build_and_run $lto -fno-builtin main.c libheap.a "-Wl,-u,buddy_${port}_heap"
            malloc_is buddy
        done
    done
}

test_the_link_fails_if_the_linker_flag_is_given_and_libc_still_comes_first() {
    write_program 'malloc(20000)'
    for platform in newlib nano picolibc; do
        use $platform
        archive
        # shellcheck disable=SC2086
        exits 1 arm-none-eabi-gcc $CPU $flags main.c -lc libheap.a "-Wl,-u,buddy_${port}_heap" $link_flags
        has err 'multiple definition of .*malloc'
    done
}

test_link_time_optimisation_keeps_what_libc_calls() {
    write_program 'malloc(20000)'
    for platform in newlib nano picolibc; do
        use $platform
        build_and_run -flto main.c "$source" "$ROOT/buddy_allocator.c"
        malloc_is buddy
    done
}

test_a_hook_in_its_own_archive_can_print_when_the_heap_is_full_or_damaged() {
    cat >hook.c <<END
#include "buddy_newlib.h"
#include <stdio.h>
void buddy_newlib_event(void *context, const BuddyEvent *event) {
    printf("status %d\n", event->status);
}
END
    cat >main.c <<END
#include <stdio.h>
#include <stdlib.h>
int main(void) {
    volatile int *const block = malloc(1024);
    if (malloc(16) && DAMAGE) {
        free((void *)block);
        *block = 0x12345678;
        malloc(1024);
    }
    while (!DAMAGE && malloc(16)) {}
    puts("went on");
}
END
    for platform in newlib nano; do
        use $platform
        compile -c hook.c
        arm-none-eabi-ar rcs libhook.a hook.o
        for case in 0:6 1:15; do
            build_and_run -fno-builtin -DDAMAGE=${case%:*} main.c "$source" "$ALLOCATOR" libhook.a -Wl,-u,buddy_newlib_event
            same "$(cat printed)" "$(printf 'status %s\nwent on' ${case#*:})"
        done
    done
}

test_the_newlib_port_needs_only_its_header_and_lets_a_program_define_malloc() {
    use newlib
    cp "$source" "$ROOT/ports/buddy_newlib.h" "$ROOT/buddy_allocator.h" .
    write_program 'malloc(20000)'
    echo 'void *malloc(size_t size) { return _malloc_r(_REENT, size); }' >>main.c
    # shellcheck disable=SC2086
    exits 0 arm-none-eabi-gcc $CPU $flags main.c newlib.c "$ALLOCATOR" $link_flags -o firmware
    run_firmware firmware
    malloc_is buddy
}

test_the_cmake_target_wins_after_libc_and_behind_a_static_library() {
    write_program 'strdup(text)'
    echo 'int board;' >board.c
    for platform in nano picolibc; do
        use $platform
        cat >CMakeLists.txt <<END
cmake_minimum_required(VERSION 3.14)
project(firmware C)
add_subdirectory("$ROOT" buddy)
target_compile_definitions(buddy PUBLIC $FIXED)
target_compile_definitions(buddy_$port PRIVATE BUDDY_HEAP_SIZE=16384)
add_link_options($link_flags)
add_executable(direct main.c)
target_link_libraries(direct c buddy::$port)
add_library(board STATIC board.c)
target_link_libraries(board PRIVATE buddy::$port)
add_executable(indirect main.c)
target_link_libraries(indirect board)
END
        exits 0 cmake -B $platform -DCMAKE_SYSTEM_NAME=Generic -DCMAKE_C_COMPILER=arm-none-eabi-gcc \
            -DCMAKE_TRY_COMPILE_TARGET_TYPE=STATIC_LIBRARY -DCMAKE_C_FLAGS="$CPU -fno-builtin ${flags#* }"
        exits 0 cmake --build $platform
        for program in direct indirect; do
            run_firmware $platform/$program
            malloc_is buddy $platform/$program
        done
    done
}

test_the_size_from_a_log_serves_the_program_and_a_tenth_less_does_not() {
    cat >main.c <<END
#include "platform.h"
int main(void) {
    void *blocks[20] = {0};
    free(malloc(1000000));
    for (unsigned i = 0; i < 200; i++) {
        free(blocks[i * 7 % 20]);
        if (!(blocks[i * 7 % 20] = calloc(i * 37 % 100 + 1, 8))) return puts("refused"), 0;
#ifndef ON_FREERTOS
        if (i % 9 == 0 && !(blocks[i * 7 % 20] = realloc(blocks[i * 7 % 20], 900))) return puts("refused"), 0;
        free(malloc(0));
#endif
    }
    puts("served");
}
END
    for platform in newlib nano picolibc freertos; do
        use $platform
        set -- -fno-builtin -I"$ROOT/tests/ports" main.c "$source" "$ALLOCATOR" -DBUDDY_HEAP_ALIGNMENT=16 -UBUDDY_HEAP_SIZE
        [ $platform != freertos ] || set -- "$@" "$ROOT/tests/ports/platform.c"
        build_and_run "$@" -DBUDDY_HEAP_SIZE=65536 -DBUDDY_HEAP_LOG
        has printed '^served$'
        exits 0 memtest --trace printed --find-size -b 16 --fit packed --merge eager
        size=$(sed -n 's/.*buffer of \([0-9,]*\) bytes.*/\1/p' out | tr -d ,)
        build_and_run "$@" -DBUDDY_HEAP_SIZE=$((size + 16))
        same "$(cat printed)" served
        build_and_run "$@" -DBUDDY_HEAP_SIZE=$((size * 9 / 10))
        same "$(cat printed)" refused
    done
}

run_tests
