#!/bin/sh
# sweep.sh BUILD_DIRECTORY: runs the sweeps for the write-up. The old data stays until all of the
# new is there.
set -eu
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

# run NAME ARGUMENT...: adds memtest's rows to NAME.csv.
run() {
    file=$scratch/$1.csv
    shift
    echo "memtest $*"
    case $* in *'--allocator system'*) ;; *) set -- -s 512M "$@" ;; esac
    ./memtest --csv "$@" >"$scratch/rows"
    [ -e "$file" ] || head -n 1 "$scratch/rows" >"$file"
    tail -n +2 "$scratch/rows" >>"$file"
}

echo "bench.py full"
python3 bench/bench.py "$1" full >"$scratch/full.md"
grep -q '^|' "$scratch/full.md" || { cat "$scratch/full.md" >&2; exit 1; }
run sweep -n 1:3 -m 1:8 --allocator buddy,textbook,system --touch full --repeat 3
run sweep -n 1:3 -m 1:8 --allocator buddy,textbook,system --touch none --repeat 15
# A shared machine has slow spells. Going round gives each case a calm turn, and its best counts.
for _ in 1 2 3 4 5 6 7; do
    run rounds -n 3 -m 8 --allocator buddy,textbook,system --touch full
    run rounds -n 3 -m 8 --allocator system --touch none --repeat 3
    run rounds -n 3 -m 8 --merge eager --touch none --repeat 3
    for size in 32 128 512 2K 8K 32K; do
        run rounds -n 3 -m 8 -b $size --allocator buddy,textbook --touch none --repeat 3
    done
done
processor=$(sed -n 's/^model name.*: //p' /proc/cpuinfo 2>/dev/null | head -n 1)
echo "${processor:-$(uname -m)}" >"$scratch/processor.txt"

mkdir -p analysis/data
mv "$scratch"/*.csv "$scratch/full.md" "$scratch/processor.txt" analysis/data/
