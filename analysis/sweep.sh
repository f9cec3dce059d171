#!/bin/sh
# Runs the sweeps for the write-up. The old data stays until all of the new is there.
set -eu
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

# run NAME ARGUMENT...: adds memtest's rows to NAME.csv.
run() {
    file=$scratch/$1.csv
    shift
    echo "memtest $*"
    ./memtest --csv -s 512M "$@" >"$scratch/rows"
    [ -e "$file" ] || head -n 1 "$scratch/rows" >"$file"
    tail -n +2 "$scratch/rows" >>"$file"
}

run sweep -n 1:3 -m 1:8 --allocator buddy,textbook,system --touch full --repeat 3
run sweep -n 1:3 -m 1:8 --allocator buddy,textbook,system --touch none --repeat 15
run eager -n 3 -m 8 --merge eager --touch none --repeat 15
for size in 16 64 256 1K 4K 16K 64K; do
    run block_size -n 3 -m 8 -b $size --allocator buddy,textbook --touch none --repeat 9
done
processor=$(sed -n 's/^model name.*: //p' /proc/cpuinfo 2>/dev/null | head -n 1)
echo "${processor:-$(uname -m)}" >"$scratch/processor.txt"

mv "$scratch"/*.csv "$scratch/processor.txt" analysis/data/
