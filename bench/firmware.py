"""Replays small recordings on an emulated Cortex-M4, and counts instructions, bytes and stack.

    firmware.py BUILD_DIRECTORY

Run by itself, it measures only packed fit, and fails if that passes its bounds.
"""

import statistics
import struct
import subprocess
import sys
import tempfile
from pathlib import Path

from common import PROGRAMS, installed, recordings, table

ROOT = PROGRAMS.parent.parent
SMALL = {
    "Lua": ["lua5.4", str(PROGRAMS / "messages.lua")],
    "awk": ["mawk", "-f", str(PROGRAMS / "words.awk")],
    "dash": ["dash", str(PROGRAMS / "settings.sh")],
}
COMPILER = "arm-none-eabi-gcc -std=c11 -Os -mthumb -mcpu=cortex-m4 --specs=nano.specs -ffunction-sections -fdata-sections".split()
QEMU = "qemu-system-arm -M mps2-an386 -nographic -semihosting -icount shift=8,sleep=off".split()
TICKS_PER_INSTRUCTION = 6.4
EAGER = "-DBUDDY_FIXED_MERGE=BUDDY_MERGE_EAGER"
CONTENDERS = {
    "packed, eager": [EAGER, "-DBUDDY_FIXED_FIT=BUDDY_FIT_PACKED"],
    "power of two, eager": [EAGER, "-DBUDDY_FIXED_FIT=BUDDY_FIT_POWER_OF_TWO"],
    "newlib-nano": ["-DCANDIDATE_malloc"],
}
BOUNDS = {"mean": 200, "most": 650, "code": 4773, "stack": 256}
MOST_CALLS, MOST_SLOTS = 500_000, 1 << 16

Figures = dict[str, float]


def convert(trace: Path, target: Path) -> int:
    """Writes a recording as firmware.c reads it, and returns its peak. Alignment is left out."""
    live: dict[str, tuple[int, int]] = {}
    idle = list(range(MOST_SLOTS))
    calls: list[bytes] = []
    used = peak = 0
    for line in trace.read_text().splitlines():
        words = line.partition("#")[0].split()
        if not words:
            continue
        if len(calls) == MOST_CALLS or not idle:
            sys.exit(f"{trace}: the limits are {MOST_CALLS} calls and {MOST_SLOTS} live blocks")
        verb, name, *rest = words
        slot, old_size = live.pop(name) if verb in ("free", "realloc") else (idle.pop(), 0)
        size = 0 if verb == "free" else max(1, int(rest[verb == "aligned_alloc"]))
        if size:
            live[rest[1] if verb == "realloc" and rest[1:] else name] = (slot, size)
        else:
            idle.append(slot)
        used += size - old_size
        peak = max(peak, used)
        calls.append(struct.pack("<II", size, slot))
    target.write_bytes(struct.pack("<II", len(calls), peak) + b"".join(calls))
    return peak


def build(flags: list[str], folder: Path) -> int:
    """Makes folder/replay, and returns the bytes of code for setting up and the three calls."""
    allocator = folder / "allocator.o"
    source = ROOT / "buddy_allocator.c"
    subprocess.run([*COMPILER, *flags, "-ffreestanding", "-c", source, "-o", allocator], check=True)
    sources = [ROOT / "bench/firmware.c", ROOT / "examples/bare_metal/board.c", allocator]
    link = ["--specs=rdimon.specs", "-Wl,--section-start=.vectors=0,--wrap=memcpy,--wrap=memmove"]
    subprocess.run([*COMPILER, *flags, f"-I{ROOT}", *sources, *link, "-o", folder / "replay"], check=True)

    is_libc = "-DCANDIDATE_malloc" in flags
    calls = "malloc free realloc" if is_libc else "buddy_init buddy_alloc buddy_free buddy_realloc"
    keep = "-Wl,--gc-sections" + "".join(f",-u,{call}" for call in calls.split())
    # libc's copying and its own state are not counted for either.
    others = [f"-Wl,--defsym={name}=0" for name in ("memcpy", "_impure_ptr", "_sbrk_r")] * is_libc
    kept = folder / "kept.o"
    subprocess.run([*COMPILER, "-r", "-nostdlib", keep, *others, "-lc_nano" if is_libc else allocator, "-o", kept], check=True)
    return int(subprocess.check_output(["arm-none-eabi-size", kept], text=True).split()[6])


def replay(program: Path, calls: Path, peak: int) -> Figures:
    command = [*QEMU, "-kernel", str(program), "-device", f"loader,file={calls},addr=0x20000000"]
    result = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=600)
    if result.returncode != 0:
        sys.exit(f"{calls.stem} does not run in the board's 3 MiB: {result.stdout}{result.stderr}")
    found = {name: int(value) for name, value in map(str.split, result.stdout.splitlines())}
    return {
        "buffer": found["buffer"],
        "share": found["buffer"] / peak,
        "mean": found["ticks"] / TICKS_PER_INSTRUCTION,
        "most": found["most"] / TICKS_PER_INSTRUCTION,
        "stack": found["stack"],
    }


def measure(contenders: dict[str, list[str]]) -> dict[str, Figures]:
    totals: dict[str, Figures] = {}
    rows = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        peaks = {name: convert(path, folder / f"{name}.calls") for name, path in recordings(SMALL, name).items()}
        for contender, flags in contenders.items():
            code = build(flags, folder)
            runs = [replay(folder / "replay", folder / f"{name}.calls", peak) for name, peak in peaks.items()]
            total: dict[str, float] = {
                "code": code,
                **{key: statistics.geometric_mean(run[key] for run in runs) for key in ("share", "mean")},
                **{key: max(run[key] for run in runs) for key in ("most", "stack")},
            }
            totals[contender] = total
            rows.append([contender, *(f"{run['buffer']:,.0f}" for run in runs), f"{total['share']:.2f}"])
            rows[-1] += [f"{total[key]:,.0f}" for key in BOUNDS]
    header = ["", *(f"{name}, peak {peak:,}" for name, peak in peaks.items()), "buffer / peak"]
    table("Cortex-M4: smallest buffers; instructions; bytes", header + list(BOUNDS), rows)
    return totals


def firmware() -> None:
    tools = {"The firmware section": [QEMU[0]], "Building firmware": [COMPILER[0]]}
    if installed(tools) == tools:
        measure(CONTENDERS)


if __name__ == "__main__":
    figures = measure({"packed, eager": CONTENDERS["packed, eager"]})["packed, eager"]
    for key, bound in BOUNDS.items():
        if figures[key] > bound:
            sys.exit(f"{key} is {figures[key]:.0f}, and its bound is {bound}")
