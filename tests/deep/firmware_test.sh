#!/bin/sh
# What firmware uses: builds for one mode, the bare-metal example, and the bounds on a Cortex-M4.
. tests/check.sh

test_the_bare_metal_example_runs_on_full_newlib_and_on_nano() {
    cat >expected <<END
before main: 1008 bytes
aligned new: 128 bytes, 0 past a multiple of 32
too large: ENOMEM, no block fits
the lock was used
END
    for libc in -Wall --specs=nano.specs; do
        exits 0 timeout 60 sh "$ROOT/examples/bare_metal/build.sh" $libc
        same_files out expected
        is_empty err
        exits 0 env MAIN="$ROOT/tests/deep/newlib_calls.cpp" timeout 60 sh "$ROOT/examples/bare_metal/build.sh" $libc -fno-builtin
    done
}

test_the_port_takes_its_memory_from_the_linker_too() {
    exits 0 timeout 60 sh "$ROOT/examples/bare_metal/build.sh" -UBUDDY_HEAP_SIZE -DBUDDY_HEAP_START=first \
        -DBUDDY_HEAP_END=last -Wl,--defsym=first=0x20000000,--defsym=last=0x20004000
    has out '^before main: 1008 bytes'
}

test_packed_fit_keeps_its_bounds_on_instructions_code_and_stack() {
    exits 0 python3 -B "$ROOT/bench/firmware.py" "$BUILD"
    has out '^\| packed, eager \|'
}

# fixed FIT MERGE OPTIMISATION TARGET...
fixed() {
    flags="-DBUDDY_FIXED_FIT=BUDDY_FIT_$1 -DBUDDY_FIXED_MERGE=BUDDY_MERGE_$2" optimisation=$3
    shift 3
    rm -rf build
    exits 0 make -s -C "$ROOT" BUILD="$PWD/build" CPPFLAGS="$flags" CFLAGS="$optimisation" "$@"
    for name in 'options agrees with the model' 'writes after free' 'damaged link' 'same places' 'recovered whole'; do
        exits 0 sh -c "cd '$ROOT' && DAMAGE_RUNS=200 '$PWD/build/tests/allocator_test' '$name'"
    done
}

test_the_firmware_build_agrees_with_the_model_and_survives_a_kill() {
    fixed PACKED EAGER -Os "$PWD/build/tests/allocator_test" kill KILLED_CALLS=100
}

test_the_other_builds_for_one_mode_agree_with_the_model() {
    for mode in PACKED:DEFERRED POWER_OF_TWO:DEFERRED POWER_OF_TWO:EAGER EXACT:EAGER; do
        fixed "${mode%:*}" "${mode#*:}" -O1 "$PWD/build/tests/allocator_test"
    done
}

test_the_handle_keeps_the_size_that_it_had_in_release_1_1() {
    git -C "$ROOT" show 79c01bc:buddy_allocator.h >buddy_allocator.h || skip "the history is not here"
    printf '#include <buddy_allocator.h>\nchar size[sizeof(BuddyAllocator)] = {1};\n' >size.c
    for compiler in arm-none-eabi-gcc avr-gcc i686-linux-gnu-gcc x86_64-w64-mingw32-gcc; do
        exits 0 $compiler -I. -S size.c -o old.s
        exits 0 $compiler -I"$ROOT" -S size.c -o new.s
        same_files old.s new.s
    done
}

test_allocating_and_freeing_without_packed_fit_take_under_5000_bytes() {
    exits 0 arm-none-eabi-gcc -std=c11 -ffreestanding -Os -mthumb -mcpu=cortex-m4 -DBUDDY_NO_PACKED_FIT -ffunction-sections \
        -r -nostdlib -Wl,--gc-sections,-u,buddy_init,-u,buddy_alloc,-u,buddy_free -fdata-sections "$ROOT/buddy_allocator.c" -o kept.o
    holds "$(arm-none-eabi-size kept.o | awk 'NR == 2 { print $4 }') < 5000"
}

run_tests
