"""Runs the benchmarks, and prints each as a Markdown table.

    bench.py BUILD_DIRECTORY [SECTION...]

Contenders take turns within each round. A cell is the median over the rounds, and the spread is
half the range as a share of the median. A cell has a third digit only if the spread leaves the
second certain.
"""

import csv
import hashlib
import math
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable

from common import BUILD, PROGRAMS, environment, installed, recordings, table
from firmware import firmware

Samples = dict[str, dict[str, list[float]]]  # contender, then measure, then a value per round
Runner = Callable[[], dict[str, float]]

ROUNDS = int(os.environ.get("ROUNDS", "7"))
MODES = {
    "deferred": ["--merge", "deferred"],
    "eager": ["--merge", "eager"],
    "exact": ["--fit", "exact"],
    "packed": ["--fit", "packed"],
    "packed-eager": ["--fit", "packed", "--merge", "eager"],
}
PEERS = {
    "mimalloc": ("libmimalloc.so.2", "libmimalloc-dev"),
    "jemalloc": ("libjemalloc.so.2", "libjemalloc-dev"),
    "tcmalloc": ("libtcmalloc_minimal.so.4", "libtcmalloc-minimal4"),
}
# Each malloc's own way to ask for huge pages. tcmalloc has none without a mounted hugetlbfs.
HUGE_PAGES = {
    "glibc": "GLIBC_TUNABLES=glibc.malloc.hugetlb=1",
    "mimalloc": "MIMALLOC_LARGE_OS_PAGES=1",
    "jemalloc": "MALLOC_CONF=thp:always",
}
COMMANDS = {
    "Python": [sys.executable, str(PROGRAMS / "objects.py")],
    "Perl": ["perl", str(PROGRAMS / "hashes.pl")],
    "sqlite3": ["sqlite3", ":memory:", f".read '{PROGRAMS / 'tables.sql'}'"],
    "g++": ["g++", "-O1", "-S", "-o", "-", str(PROGRAMS / "templates.cpp")],
}
RECORDED = COMMANDS | {
    "Lua": ["lua5.4", str(PROGRAMS / "queues.lua")],
    "groff": ["groff", "-man", str(PROGRAMS.parent.parent / "docs/man/memtest.1")],
}


def find_mallocs() -> dict[str, str]:
    """Maps each installed malloc to its LD_PRELOAD value."""
    found = {"glibc": ""}
    for name, (library, package) in PEERS.items():
        if subprocess.run(["true"], env=environment(library), capture_output=True).stderr:
            print(f"{name} is skipped: install {package}")
        else:
            found[name] = library
    return found


MALLOCS = find_mallocs()
WITH_DROP_IN = {"buddy": str(BUILD / "libbuddymalloc.so"), **MALLOCS}
if "EARLIER" in os.environ:  # another build of libbuddymalloc.so, to judge a change by
    WITH_DROP_IN["earlier"] = os.path.abspath(os.environ["EARLIER"])


def output(program: str, arguments: Iterable[str], preload: str = "") -> list[str]:
    command = [str(BUILD / program), *arguments]
    run = subprocess.run(command, env=environment(preload), capture_output=True, text=True)
    if run.returncode != 0:
        sys.exit(f"{run.stderr}{' '.join(command)} ended with status {run.returncode}")
    return run.stdout.splitlines()


def instructions(program: str, *arguments: str, inside: str = "", preload: str = "") -> int:
    """Counts those of one function and all that it calls, or else those of the whole process."""
    command = ["valgrind", "--tool=callgrind", "--callgrind-out-file=/dev/null"]
    command += [f"--toggle-collect={inside}"] if inside else []
    command += [str(BUILD / "bench" / program), *arguments]
    log = subprocess.run(command, env=environment(preload), capture_output=True, text=True, check=True).stderr
    return int(log.partition("Collected :")[2].split()[0])


def named_values(program: str, *arguments: str, preload: str = "") -> Runner:
    return lambda: {
        name: float(value)
        for name, value in map(str.split, output(f"bench/{program}", arguments, preload))
    }


def memtest(arguments: list[str], preload: str = "") -> dict[str, str]:
    return next(csv.DictReader(output("memtest", ["--csv", *arguments], preload)))


def interleave(runners: dict[str, Runner]) -> Samples:
    samples: Samples = {name: {} for name in runners}
    for _ in range(ROUNDS):
        for name, runner in runners.items():
            for measure, value in runner().items():
                samples[name].setdefault(measure, []).append(value)
    return samples


def cell(values: list[float]) -> str:
    middle = statistics.median(values)
    spread = (max(values) - min(values)) / 2 / middle
    first = math.floor(math.log10(middle))
    has_third = spread * middle < 10 ** (first - 1)
    places = 1 + has_third - first
    return f"{round(middle, places):,.{max(places, 0)}f} ±{spread:.0%}"


def ratios(ours: list[float], theirs: list[float]) -> list[float]:
    return [one / other for one, other in zip(ours, theirs)]


def show(title: str, samples: Samples, extra: Samples | None = None) -> None:
    samples = samples | (extra or {})
    measures = list(next(iter(samples.values())))
    rows = [[name, *(cell(row[each]) for each in measures)] for name, row in samples.items()]
    table(title, ["", *measures], rows)


def against(samples: Samples, ours: str, peers: Iterable[str]) -> dict[str, list[float]]:
    """For each measure, the ratio in each round to the peer whose median is best."""
    present = [samples[peer] for peer in peers]
    return {
        measure: ratios(values, min((peer[measure] for peer in present), key=statistics.median))
        for measure, values in samples[ours].items()
    }


def patterns() -> None:
    runners = {f"buddy, {mode}": named_values("patterns-buddy", mode) for mode in MODES}
    runners["buddy, packed, 128 B"] = named_values("patterns-buddy", "packed:128")
    runners["textbook"] = named_values("patterns-textbook", "eager")
    for name, library in MALLOCS.items():
        runners[name] = named_values("patterns-malloc", name, preload=library)
    samples = interleave(runners)
    best = {
        f"**{mode} / fastest malloc**": against(samples, f"buddy, {mode}", MALLOCS)
        for mode in ("deferred", "packed, 128 B")
    }
    show("ns per allocate/free pair", samples, best)


def add_geometric_mean(samples: Samples) -> None:
    for row in samples.values():
        row["geometric mean"] = [statistics.geometric_mean(each) for each in zip(*row.values())]


def whole() -> None:
    def run(allocator: str, m: str, preload: str = "") -> Runner:
        arguments = ["-s", "128M"] * (allocator != "system") + ["-n", "3", "-m", m]
        arguments += ["--allocator", allocator]
        return lambda: {f"A(3,{m})": float(memtest(arguments, preload)["ns_per_cycle"])}

    huge = {
        f"{name}, huge pages": f"{library} {HUGE_PAGES[name]}"
        for name, library in MALLOCS.items()
        if name in HUGE_PAGES
    }
    ours, textbook, limit = (f"{name}, huge pages" for name in ("buddy", "textbook", "stack pointer"))
    samples: Samples = {}
    for m in "678":
        runners = {ours: run("buddy", m), textbook: run("textbook", m)}
        runners[limit] = named_values("stack_pointer", m)
        runners |= {name: run("system", m, preload) for name, preload in (MALLOCS | huge).items()}
        for name, row in interleave(runners).items():
            samples.setdefault(name, {}).update(row)
    add_geometric_mean(samples)
    peers: dict[str, Iterable[str]] = {
        "textbook": [textbook],
        "stack pointer": [limit],
        "fastest malloc": MALLOCS,
        "fastest malloc, huge pages allowed": MALLOCS | huge,
    }
    extra = {f"**buddy / {name}**": against(samples, ours, each) for name, each in peers.items()}
    show("ns per cycle, with every block filled", samples, extra)


def timing() -> None:
    def run() -> dict[str, float]:
        def figure(column: str, arguments: str) -> float:
            return float(memtest(["-s", "128M", "-n", "3", *arguments.split()])[column])

        return {
            "A(3,3): first run / median of nine": figure("ns_per_cycle", "-m 3")
            / figure("ns_per_cycle", "-m 3 --repeat 9"),
            "A(3,7), no filling: buddy / textbook": figure("alloc_ns_per_cycle", "-m 7")
            / figure("alloc_ns_per_cycle", "-m 7 --allocator textbook"),
        }

    show("memtest with default options", interleave({"ratio": run}))


def full_region_row(mode: str, size: int) -> list[str]:
    counts, refused = [], []
    for command in (("one_run-buddy", mode, str(size)), ("one_run-textbook", "eager", str(size))):
        tally = named_values(*command)()
        counts.append(instructions(*command, inside="ackerman_run") / tally["cycles"])
        refused.append(f"{tally['refused'] / tally['cycles']:.0%}")

    def timed(flags: list[str]) -> Runner:
        arguments = f"-b 128 -s {size} -n 3 -m 6 --touch none --repeat 9".split() + flags
        return lambda: {"ns": float(memtest(arguments)["ns_per_cycle"])}

    samples = interleave({"buddy": timed(MODES[mode]), "textbook": timed(["--allocator", "textbook"])})
    return [" / ".join(refused), *compared(counts, against(samples, "buddy", ["textbook"])["ns"])]


def full_cache_row(deferred: str, eager: str) -> list[str]:
    samples = interleave({mode: named_values("full_cache", mode) for mode in (deferred, eager)})
    entries = [f"{row['entries'][0]:,.0f}" for row in samples.values()]
    counts = [
        instructions("full_cache", mode, inside="measured_insertions") / row["insertions"][0]
        for mode, row in samples.items()
    ]
    return [" / ".join(entries), *compared(counts, against(samples, deferred, [eager])["ns"])]


def compared(counts: list[float], time_ratios: list[float]) -> list[str]:
    ours, theirs = counts
    return [f"{ours:,.0f} / {theirs:,.0f}", f"{ours / theirs:.2f}", cell(time_ratios)]


def full() -> None:
    if not installed({"The section on a full region": ["valgrind"]}):
        return
    ratio_columns = ["ratio of instructions", "ratio of times"]
    regions = {"512 KiB": 512 << 10, "8 MiB": 8 << 20, "128 MiB": 128 << 20}
    table(
        "A(3,6) without filling: buddy / textbook",
        ["mode", "region", "requests refused", "instructions per cycle", *ratio_columns],
        [
            [mode, name, *full_region_row(mode, size)]
            for mode in ("deferred", "packed")
            for name, size in regions.items()
        ],
    )
    fits = {"power of two": ("deferred", "eager"), "packed": ("packed", "packed-eager")}
    table(
        "A cache that stays full: deferred / eager",
        ["fit", "entries held", "instructions per insertion", *ratio_columns],
        [[name, *full_cache_row(*modes)] for name, modes in fits.items()],
    )


def space() -> None:
    rows = []
    for seed in map(str, range(1, 4)):
        common = ["-n", "3", "-m", "8", "--touch", "none", "--find-size", "--seed", seed]
        runs = [memtest(common + flags) for flags in MODES.values()]
        sizes = [int(run["memory_size"]) for run in runs]
        peak = int(runs[0]["peak_requested_bytes"])
        rows.append([seed, *(f"{peak / size:.0%}" for size in sizes)])
    table("Ackermann(3,8): peak requested / smallest region", ["seed", *MODES], rows)


def latency() -> None:
    samples = interleave({mode: named_values("latency-buddy", mode) for mode in MODES})
    names = [measure.removesuffix(":max") for measure in samples["eager"] if ":max" in measure]
    rows = [
        [mode] + [
            f"{statistics.median(row[name + ':p99.9']):,.0f} / {min(row[name + ':max']):,.0f}"
            for name in names
        ]
        for mode, row in samples.items()
    ]
    table("ns per call, clock included: p99.9 / maximum (of the calmest round)", ["", *names], rows)
    slowest = interleave({mode: named_values("slowest_call", mode) for mode in MODES})
    show("One request, after half of 256 MiB of 32-byte blocks were freed at random", slowest)


def scaling() -> None:
    scales = {"as above": ("1", "1"), "10x region": ("1", "10"), "10x both": ("10", "10")}
    runners = {
        f"{mode}, {name}": named_values("patterns-buddy", mode, *scale)
        for mode in ("deferred", "eager")
        for name, scale in scales.items()
    }
    if "tcmalloc" in MALLOCS:
        for name, live in (("as above", "1"), ("10x live", "10")):
            runners[f"tcmalloc, {name}"] = named_values(
                "patterns-malloc", "tcmalloc", live, "1", preload=MALLOCS["tcmalloc"]
            )
    samples = interleave(runners)
    scaled = {name: {key: row[key] for key in ("churn", "batch")} for name, row in samples.items()}
    show("ns per pair with ten times the region, and the live blocks too", scaled)


def run_program(command: list[str], preload: str) -> tuple[float, float, str]:
    """Returns seconds, peak resident MiB, and a digest of the output."""
    start = time.monotonic()
    with subprocess.Popen(command, env=environment(preload), stdout=subprocess.PIPE) as process:
        assert process.stdout
        digest = hashlib.sha256(process.stdout.read()).hexdigest()
        _, status, usage = os.wait4(process.pid, 0)
    if status != 0:
        sys.exit(f"{command[0]} failed with LD_PRELOAD={preload}")
    return time.monotonic() - start, usage.ru_maxrss / 1024, digest


def programs() -> None:
    seconds: Samples = {name: {} for name in WITH_DROP_IN}
    memory: Samples = {name: {} for name in WITH_DROP_IN}
    for program, command in installed(COMMANDS).items():
        expected = run_program(command, "")[2]
        for name, library in list(WITH_DROP_IN.items()) * ROUNDS:
            took, resident, digest = run_program(command, library)
            if digest != expected:
                sys.exit(f"{program} printed something else on {name} than on glibc")
            seconds[name].setdefault(program, []).append(took)
            memory[name].setdefault(program, []).append(resident)
    for title, samples in (("seconds", seconds), ("peak resident MiB", memory)):
        add_geometric_mean(samples)
        show(f"Real programs: {title}", samples, drop_in_ratios(samples))


def traces() -> None:
    shares: dict[str, list[float]] = {mode: [] for mode in MODES}
    times: Samples = {mode: {} for mode in [*MODES, "packed, tight / roomy"]}
    peer = "mimalloc" if "mimalloc" in MALLOCS else "glibc"
    with tempfile.TemporaryDirectory() as folder:
        found = recordings(RECORDED, folder)
        for name, path in found.items():
            sizes = {mode: named_values("replay-buddy", mode, str(path))() for mode in MODES}
            for mode, size in sizes.items():
                shares[mode].append(size["peak"] / size["buffer"])
            least = int(sizes["packed"]["buffer"])
            roomy = str(max(2 * least, *(int(1.1 * size["buffer"]) for size in sizes.values())))
            runners = {mode: named_values("replay-buddy", mode, str(path), roomy) for mode in MODES}
            runners["tight"] = named_values("replay-buddy", "packed", str(path), str(least * 11 // 10))
            runners[peer] = named_values("replay-malloc", peer, str(path), roomy, preload=MALLOCS[peer])
            samples = interleave(runners)
            for mode in MODES:
                times[mode][name] = against(samples, mode, [peer])["ns"]
            times["packed, tight / roomy"][name] = against(samples, "tight", ["packed"])["ns"]
    rows = [
        [mode, *(f"{share:.0%}" for share in [*row, statistics.geometric_mean(row)])]
        for mode, row in shares.items()
    ]
    table("Recordings: peak requested / smallest buffer", ["", *found, "geometric mean"], rows)
    add_geometric_mean(times)
    show(f"Recordings: time per call / {peer}", times)


def drop_in_ratios(samples: Samples) -> Samples:
    peers = [peer for peer in ("glibc", "mimalloc", "earlier") if peer in samples]
    return {f"**buddy / {peer}**": against(samples, "buddy", [peer]) for peer in peers}


def threads() -> None:
    samples = interleave(
        {name: named_values("threads", preload=library) for name, library in WITH_DROP_IN.items()}
    )
    show("Two threads: ns per allocate/free pair", samples, drop_in_ratios(samples))


def instructions_per_large_pair(live_mebibytes: int) -> float:
    """The difference between two runs leaves out the cost of starting."""
    pairs = 100_000
    longer, shorter = (
        instructions("cliffs", str(live_mebibytes), str(count), preload=WITH_DROP_IN["buddy"])
        for count in (2 * pairs, pairs)
    )
    return (longer - shorter) / pairs


def cliffs() -> None:
    samples = interleave(
        {name: named_values("cliffs", preload=library) for name, library in WITH_DROP_IN.items()}
    )
    show("Cliffs: ns per allocate/free pair", samples, drop_in_ratios(samples))
    if installed({"The count of instructions": ["valgrind"]}):
        counts = [instructions_per_large_pair(live) for live in (200, 2048)]
        row = [*(f"{count:.0f}" for count in counts), f"{counts[1] / counts[0]:.2f}"]
        table("Instructions per pair of 64 KB to 1 MB", ["200 MiB live", "2 GiB live", "ratio"], [row])


def resident() -> None:
    names = [name for name in ("buddy", "glibc", "earlier") if name in WITH_DROP_IN]
    sizes = {name: named_values("resident", preload=WITH_DROP_IN[name])() for name in names}
    cases = [case for case in sizes["buddy"] if ":" not in case]
    rows = [
        [name, *(" / ".join(f"{row[case + when]:.0f}" for when in (":peak", ":untrimmed", "")) for case in cases)]
        + [f"{row['thousand:ms']:.1f}"]
        for name, row in sizes.items()
    ]
    table("Resident MiB: peak / before / after malloc_trim(0)", ["", *cases, "ms to trim and fail"], rows)


def main() -> None:
    library = (traces, patterns, timing, whole, full, space, latency, scaling, firmware)
    drop_in = (programs, threads, cliffs, resident)
    sections = {section.__name__: section for section in library + drop_in}
    for name in sys.argv[2:]:
        if name not in sections:
            sys.exit(f"unknown section {name}: expected one of {', '.join(sections)}")
    for name in sys.argv[2:] or sections:
        sections[name]()


main()
