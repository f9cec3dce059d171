"""Changes the source one operator or constant at a time, and sees if the tests notice.

`make mutate` runs this script, and gives it the table from folders to tests in tests/deep.mk.
A mutant that does not compile, or compiles to the same code, is dropped and does not count. One
that survives is printed, unless equivalent_mutants.txt explains why it behaves as the original does.
"""

import argparse
import hashlib
import os
import signal
import sys
import tempfile
from collections import Counter
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from queue import SimpleQueue

from mutants import Mutant, mutants_of
from sandbox import INTERRUPTED, Run, Sandbox, require_confinement

Table = dict[Path, list[str]]  # from a folder or file to its suites

EQUIVALENTS = Path(__file__).with_name("equivalent_mutants.txt")
LEAST_NOTICED = 0.95
LONGEST_TEST_SECONDS = 600


def sources_in(path: Path) -> list[Path]:
    return [each for each in [path, *sorted(path.rglob("*"))] if each.suffix in (".c", ".h") and each.is_file()]


def suites_of(path: Path, table: Table) -> list[str]:
    """Those of the nearest folder that the table names."""
    for place in [path, *path.parents]:
        if place in table:
            return table[place]
    known = ", ".join(sorted(str(place) for place in table if place.exists()))
    sys.exit(f"mutate: no tests are known for {path}: FOLDER must be, or be inside, one of {known}")


def sources_named(names: Iterable[str], table: Table) -> list[Path]:
    sources: set[Path] = set()
    for name in names:
        path = Path(os.path.relpath(name))
        suites_of(path, table)
        if not sources_in(path):
            sys.exit(f"mutate: {path} " + ("has no C source" if path.exists() else "does not exist"))
        sources.update(sources_in(path))
    return sorted(sources)


def names_in(sources: Iterable[Path]) -> set[str]:
    return {mutant.name for path in sources for mutant in mutants_of(path)}


def function_of(name: str) -> str:
    return name.partition(":")[0]


def equivalent_names(table: Table, sources: list[Path]) -> set[str]:
    """A stale line is an error, unless it is about a function that this run leaves alone."""
    names = {line for line in EQUIVALENTS.read_text().splitlines() if line[:1] not in "#"}
    ours, existing = names_in(sources), names_in({path for place in table for path in sources_in(place)})
    left_alone = set(map(function_of, existing)) - set(map(function_of, ours))
    stale = sorted(name for name in names - existing if function_of(name) not in left_alone)
    if stale:
        sys.exit("\n    ".join([f"mutate: {EQUIVALENTS.name} names mutants that do not exist:", *stale]))
    return names


def shuffled(mutants: Iterable[Mutant], seed: int) -> list[Mutant]:
    """A mutant's place depends on its name alone, so an edit elsewhere hardly changes a sample."""
    return sorted(mutants, key=lambda mutant: hashlib.sha256(f"{seed} {mutant.name}".encode()).digest())


def run_unmutated(sandbox: Sandbox, suites: list[str], jobs: int) -> dict[str, Run]:
    build = sandbox.build(suites, jobs)
    if build.returncode != 0:
        sys.exit(f"{build.stderr}mutate: the build fails without any mutation")
    runs = {}
    for suite in suites:
        runs[suite] = sandbox.run(suite, LONGEST_TEST_SECONDS)
        if runs[suite].verdict != "passed":
            sys.exit(f"{runs[suite].output}mutate: {suite} {runs[suite].verdict} without any mutation")
    return runs


class Experiment:
    """Checks that the unmutated tests pass, and then judges mutants, each in an idle sandbox."""

    def __init__(self, table: Table, sources: list[Path], scratch: Path, jobs: int) -> None:
        self.table = table
        self.equivalent = equivalent_names(table, sources)
        self.suites = sorted({suite for path in sources for suite in suites_of(path, table)})
        first = Sandbox(Path.cwd(), scratch / "0", left_out=(".git", "build", "memtest"))
        self.unmutated = run_unmutated(first, self.suites, jobs)
        self.original_code = first.code()
        self.idle: SimpleQueue[Sandbox] = SimpleQueue()
        self.idle.put(first)
        for number in range(1, jobs):
            self.idle.put(Sandbox(first.root, scratch / str(number)))

    def fate(self, mutant: Mutant, sandbox: Sandbox) -> str:
        if sandbox.build(self.suites).returncode != 0 or sandbox.code() == self.original_code:
            return "dropped"
        for suite in sorted(suites_of(mutant.path, self.table), key=lambda suite: self.unmutated[suite].seconds):
            # The margin is wide, so that a busy machine does not make a survivor look like a hang.
            verdict = sandbox.run(suite, 10 + 4 * self.unmutated[suite].longest_silence).verdict
            if verdict != "passed":
                return verdict
        if mutant.name in self.equivalent:
            return "equivalent"
        print(f"survived: {mutant.path}:{mutant.line}: {mutant.name}", flush=True)
        return "survived"

    def judge_next(self, mutants: Iterator[Mutant]) -> str:
        """Returns the fate of the next mutant that is not dropped, if there is one."""
        sandbox = self.idle.get()
        try:
            for mutant in mutants:
                with sandbox.changed(mutant.path, mutant.applied_to((sandbox.root / mutant.path).read_text())):
                    fate = self.fate(mutant, sandbox)
                if fate != "dropped" or INTERRUPTED.is_set():
                    return fate
            return "dropped"
        finally:
            self.idle.put(sandbox)


def judge(experiment: Experiment, mutants: list[Mutant], count: int, jobs: int) -> Counter[str]:
    with ThreadPoolExecutor(jobs) as pool:
        try:
            return Counter(pool.map(experiment.judge_next, [iter(mutants)] * count))
        finally:
            INTERRUPTED.set()  # ends the other threads' tests, if we are leaving early


def report(fates: Counter[str]) -> None:
    noticed = fates["failed"] + fates["hung"]
    that_matter = noticed + fates["survived"]
    print(f"{fates['failed']} failed a test, {fates['hung']} hung, {fates['survived']} survived, "
          f"and {fates['equivalent']} are known to change nothing")
    if that_matter == 0:
        sys.exit("mutate: no mutant changed what the code does, so the tests were not tried")
    print(f"The tests noticed {noticed} of {that_matter} mutants: {noticed / that_matter:.1%}", flush=True)
    if noticed / that_matter < LEAST_NOTICED:
        sys.exit(f"mutate: the tests must notice {LEAST_NOTICED:.0%}")


def whole_number(name: str, text: str, least: int) -> int:
    if not text.isdecimal() or int(text) < least:
        sys.exit(f"mutate: {name} must be a whole number, {least} or more, and not '{text}'")
    return int(text)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for option in ("--folder", "--mutants", "--seed", "--jobs"):
        parser.add_argument(option, required=True)
    parser.add_argument("rows", nargs="+", metavar="FOLDER=SUITES")
    options = parser.parse_args()
    table = {Path(place): suites.split() for place, suites in (row.split("=") for row in options.rows)}
    seed = whole_number("SEED", options.seed, 0)
    jobs = whole_number("JOBS", options.jobs, 1)
    sources = sources_named(options.folder.split(), table)
    mutants = shuffled((mutant for path in sources for mutant in mutants_of(path)), seed)
    if not mutants:
        sys.exit(f"mutate: FOLDER='{options.folder}' has no operator or constant to change")
    count = len(mutants) if options.mutants == "all" else min(len(mutants), whole_number("MUTANTS", options.mutants, 1))
    require_confinement()
    print(f"{options.folder}: trying {options.mutants} of {len(mutants)} mutants, with SEED={seed}", flush=True)
    with tempfile.TemporaryDirectory(prefix="mutate-") as scratch:
        report(judge(Experiment(table, sources, Path(scratch), jobs), mutants, count, jobs))


signal.signal(signal.SIGTERM, signal.default_int_handler)
try:
    main()
except KeyboardInterrupt:
    sys.exit("mutate: interrupted")
