# shellcheck shell=sh
# Builds firmware for qemu's mps2-an386 board, a Cortex-M4, and runs it. A platform is newlib, nano,
# picolibc or freertos, which is our stand-in on top of newlib.

FIXED='-DBUDDY_FIXED_FIT=BUDDY_FIT_PACKED -DBUDDY_FIXED_MERGE=BUDDY_MERGE_EAGER'
CPU='-Os -mthumb -mcpu=cortex-m4 -ffunction-sections'
NEWLIB_LINK='--specs=rdimon.specs -Wl,--section-start=.vectors=0,--gc-sections,-u,vectors'
PICOLIBC_LINK='--oslib=semihost --crt0=hosted -Wl,--defsym=__flash=0,--defsym=__flash_size=0x100000,--defsym=__ram_size=0x100000'

# What no test changes is compiled once.
BUILT=$(mktemp -d)
trap 'rm -rf "$BUILT"' EXIT
ALLOCATOR=$BUILT/allocator.o
# shellcheck disable=SC2086
arm-none-eabi-gcc $CPU $FIXED -c "$ROOT/buddy_allocator.c" -o "$ALLOCATOR" &&
    arm-none-eabi-gcc $CPU -c "$ROOT/examples/bare_metal/board.c" -o "$BUILT/board.o" || exit 1

# Sets the port's name and source, and the flags, for one platform.
use() {
    port=$1 flags=-DBUDDY_HEAP_SIZE=16384 link_flags="$BUILT/board.o $NEWLIB_LINK"
    case $1 in
    nano) port=newlib flags="$flags --specs=nano.specs" ;;
    picolibc) flags="$flags --specs=picolibc.specs" link_flags=$PICOLIBC_LINK ;;
    freertos) flags=-DON_FREERTOS ;;
    esac
    # shellcheck disable=SC2034
    source=$ROOT/ports/$port.c
}

# shellcheck disable=SC2086
compile() {
    exits 0 arm-none-eabi-gcc $CPU $FIXED $flags -I"$ROOT" -I"$ROOT/ports" -I"$ROOT/tests/ports/freertos" "$@"
}

run_firmware() {
    exits 0 timeout 10 qemu-system-arm -M mps2-an386 -nographic -semihosting -kernel "$1"
    cat out err >printed # picolibc prints both streams on qemu's standard error
}

# shellcheck disable=SC2086
build_and_run() {
    compile "$@" $link_flags -o firmware
    run_firmware firmware
}
