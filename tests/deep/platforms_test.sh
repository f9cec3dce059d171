#!/bin/sh
# The allocator's tests on other machines, and the two files on their own.
. tests/check.sh

STRICT='-std=c11 -Wall -Wextra -Wpedantic -Wconversion -Werror'

# passes RUNNER MAKE_ARGUMENT...
passes() {
    runner=$1
    shift
    exits 0 env DAMAGE_RUNS=200 RUNNER="$runner" make -s -C "$ROOT" BUILD="$PWD/build" "$@" test-allocator
    has out '^[1-9][0-9]+ passed, 0 failed'
}

test_32_bit_x86() { passes qemu-i386 CC=i686-linux-gnu-gcc LDFLAGS=-static; }
test_aarch64() { passes qemu-aarch64 CC=aarch64-linux-gnu-gcc LDFLAGS=-static; }
test_big_endian_s390x() { passes qemu-s390x CC=s390x-linux-gnu-gcc LDFLAGS=-static; }
test_musl() { passes '' CC=musl-gcc LDFLAGS=-static; }
test_plain_c_in_place_of_each_builtin() { passes '' CPPFLAGS=-DBUDDY_PLAIN_C; }

test_make_succeeds_on_musl_and_names_what_it_leaves_out() {
    git clone -q "$ROOT" clone
    exits 0 make -s -C clone CC=musl-gcc CFLAGS=-O0 BUILD=build
    has out "^Left out, since they need glibc's sbrk: vmm mymalloc"
    exits 0 env LD_PRELOAD="$PWD/clone/build/libbuddymalloc.so" clone/memtest -n 2 -m 3 --allocator system
    is_empty err
}

test_the_drop_in_malloc_records_on_32_bit_x86() {
    exits 0 make -s -C "$ROOT" BUILD="$PWD/build" CC=i686-linux-gnu-gcc CFLAGS=-O1 \
        "$PWD/build/libbuddymalloc.so" "$PWD/build/tests/subject"
    exits 0 timeout 60 qemu-i386 -L /usr/i686-linux-gnu -E LD_PRELOAD="$PWD/build/libbuddymalloc.so" \
        -E BUDDY_TRACE=t build/tests/subject many
    exits 0 memtest --trace t -s 64M --csv
    holds "$(column cycles) >= 40000 && $(column live_at_end) < 50"
}

test_a_16_bit_avr_agrees_with_the_model() {
    avr="avr-gcc -mmcu=atmega1284p -Os -I$ROOT -I$ROOT/zones"
    # shellcheck disable=SC2086
    exits 0 $avr $STRICT -c "$ROOT/buddy_allocator.c" "$ROOT/zones/buddy_zones.c"
    # shellcheck disable=SC2086
    exits 0 $avr -std=c11 -DMODEL_BLOCKS=256 "$ROOT/tests/deep/avr_model.c" "$ROOT/tests/allocator/model.c" \
        "$ROOT/classic/textbook.c" buddy_allocator.o buddy_zones.o -o model.elf
    timeout 120 simavr -m atmega1284p -f 16000000 model.elf >out 2>&1
    has out 'the model agrees'
}

test_the_two_files_compile_cleanly_with_mingw_and_for_32_bits() {
    for compiler in x86_64-w64-mingw32-gcc i686-linux-gnu-gcc; do
        # shellcheck disable=SC2086
        exits 0 $compiler $STRICT -O2 -c "$ROOT/buddy_allocator.c"
    done
}

test_freestanding_they_need_only_memcpy_memmove_and_memset() {
    cp "$ROOT/buddy_allocator.c" "$ROOT/buddy_allocator.h" "$ROOT"/zones/* .
    for compiler in gcc clang arm-none-eabi-gcc 'arm-none-eabi-gcc -Os -mthumb -mcpu=cortex-m4'; do
        # shellcheck disable=SC2086
        exits 0 $compiler $STRICT -ffreestanding -c buddy_allocator.c buddy_zones.c
        llvm-nm buddy_allocator.o buddy_zones.o >symbols
        same "$compiler:$(awk '$1 == "U" && $2 !~ /^(mem(cpy|move|set)|buddy_.*)$/ { print $2 }' symbols)" "$compiler:"
        has symbols 'T buddy_init'
        lacks symbols 'buddy_create| [bBC] '
    done
}

# What can be tried of a Mac here: POSIX names and getopt_long alone, and a linker that takes no GNU options.
test_another_system_leaves_out_by_name_what_needs_linux() {
    mkdir include
    echo '#error not on a Mac' >include/malloc.h
    cat >posix-cc <<END
#!/bin/sh
case "\$*" in *-Wl,* | *_GNU_SOURCE* | *-fno-semantic-interposition*) exit 1 ;; esac
exec gcc -I"$PWD/include" -U__linux__ -Werror=implicit-function-declaration "\$@"
END
    chmod +x posix-cc
    git -c core.autocrlf=true clone -q "$ROOT" clone
    exits 0 env DAMAGE_RUNS=20 make -s -C clone SYSTEM=Darwin CC="$PWD/posix-cc" CFLAGS=-O1 BUILD=build test
    has out '^Left out, since they need Linux: vmm .*libbuddymalloc.so'
    has out '^Left out, since they need Linux: .*preload_test.sh'
    has out '^[1-9][0-9]+ passed, 0 failed'
    same "$(git -C clone ls-files --eol | grep -c w/crlf)" 0
}

run_tests
