#!/bin/sh
# build.sh [FLAG...]: builds main.cpp for a Cortex-M4, and runs it under qemu. With no flag it uses
# the full newlib, and with --specs=nano.specs the small one. MAIN names another main file.
#
# The packages are gcc-arm-none-eabi, libstdc++-arm-none-eabi-newlib and qemu-system-arm.
set -eu
here=$(CDPATH='' cd "$(dirname "$0")" && pwd)
root=$here/../..
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

set -- -Os -mthumb -mcpu=cortex-m4 -ffunction-sections -I"$root" -I"$root/ports" \
    -DBUDDY_FIXED_FIT=BUDDY_FIT_PACKED -DBUDDY_FIXED_MERGE=BUDDY_MERGE_EAGER -DBUDDY_HEAP_SIZE=16384 "$@"
for source in "$root/buddy_allocator.c" "$root/ports/newlib.c" "$here/board.c"; do
    arm-none-eabi-gcc "$@" -c "$source" -o "$scratch/$(basename "$source" .c).o"
done
arm-none-eabi-g++ "$@" -std=c++17 "${MAIN:-$here/main.cpp}" "$scratch"/*.o -o "$scratch/firmware" \
    --specs=rdimon.specs -Wl,--section-start=.vectors=0,--gc-sections,-u,vectors
qemu-system-arm -M mps2-an386 -nographic -semihosting -kernel "$scratch/firmware" </dev/null
