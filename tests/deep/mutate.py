"""Changes buddy_allocator.c one operator or constant at a time, and sees if the tests notice.

    mutate.py all|COUNT TEST_OBJECT...

A mutant that does not compile, or compiles to the same code, is dropped. One that survives is
printed, unless equivalent_mutants.txt explains why it behaves as the original does.
"""

import os
import random
import re
import signal
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

SOURCE = Path("buddy_allocator.c").read_text()
STATUSES = set(re.findall(r"\[(BUDDY_\w+)\]", SOURCE))
EQUIVALENTS = Path(__file__).with_name("equivalent_mutants.txt")
SEED = 2
SECONDS_ALLOWED = 20
LEAST_KILLED = 0.95
CHANGES = {
    "+": "-", "-": "+", "*": "+", "/": "*", "%": "/", "<<": ">>", ">>": "<<",
    "&": "|", "|": "&", "^": "|", "~": "", "!": "", "&&": "||", "||": "&&",
    "<": "<=", "<=": "<", ">": ">=", ">=": ">", "==": "!=", "!=": "==",
    "++": "--", "--": "++", "+=": "-=", "-=": "+=", "&=": "|=", "/=": "*=",
    "true": "false", "false": "true", "NONE": "0", "NEXT": "PREVIOUS", "PREVIOUS": "NEXT",
    "INSIDE": "LIVE", "LIVE": "TAIL", "TAIL": "LIVE", "FREE": "PARKED", "PARKED": "FREE",
    "RESERVED": "FREE", "RUN": "LIVE", "LOOSE": "INSIDE", "FOR_SHORT": "FOR_LONG", "FOR_LONG": "FOR_SHORT",
    "ORDERS": "(ORDERS - 1)",
}  # fmt: skip
# Comments, strings and preprocessor lines come first, so that nothing inside them is a token.
TOKEN = re.compile(r'/\*.*?\*/|"[^"]*"|^#(?:\\\n|[^\n])*|\w+|->|[-+<>&|]{2}=?|\S=?', re.S | re.M)
DEFINITION = re.compile(r"^\w[^(\n]*?(\w+)\(", re.M)


class Mutant(NamedTuple):
    name: str  # the function and the line, with the change marked as [old => new]
    source: str


def change_of(token: re.Match[str]) -> str | None:
    number = re.fullmatch(r"(0x[0-9A-F]+|\d+)(U?)", token[0])
    if number:
        return f"{int(number[1], 0) + 1}{number[2]}"
    if token[0] in STATUSES:
        return "BUDDY_REFUSED" if token[0] == "BUDDY_OK" else "BUDDY_OK"
    is_unary = token[0] in ("*", "&") and SOURCE[token.end()] != " "
    return None if is_unary else CHANGES.get(token[0])


def mutants() -> Iterator[Mutant]:
    for token in TOKEN.finditer(SOURCE):
        change = change_of(token)
        if change is not None:
            before, after = SOURCE[: token.start()], SOURCE[token.end() :]
            marked = f"[{token[0]} => {change}]"
            line = before.rpartition("\n")[2] + marked + after.partition("\n")[0]
            function = ["", *DEFINITION.findall(before)][-1]
            text = " ".join(line.split("/*")[0].split())
            yield Mutant(f"{function}: {text}", before + change + after)


def assembly_of(source: str) -> bytes | None:
    command = ["gcc", "-std=c11", "-O1", "-I.", "-Werror=div-by-zero", "-S", "-xc", "-", "-o", "-"]
    result = subprocess.run(command, input=source.encode(), capture_output=True)
    return result.stdout if result.returncode == 0 else None


def passes_tests(assembly: bytes) -> bool:
    with tempfile.TemporaryDirectory() as scratch:
        program = f"{scratch}/tests"
        link = ["gcc", *sys.argv[2:], "-xassembler", "-", "-Wl,--wrap=calloc,--wrap=free"]
        subprocess.run([*link, "-o", program], input=assembly, check=True)
        with subprocess.Popen(
            [program],
            env={**os.environ, "STOP_AT_FAILURE": "1", "DAMAGE_RUNS": "300"},
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        ) as tests:
            try:
                return tests.wait(SECONDS_ALLOWED) == 0
            except subprocess.TimeoutExpired:
                os.killpg(tests.pid, signal.SIGKILL)
                return False


def main() -> None:
    original = assembly_of(SOURCE)
    if not original or not passes_tests(original):
        sys.exit("the tests fail without any mutation")
    chosen = list(mutants())
    equivalent = {line for line in EQUIVALENTS.read_text().splitlines() if line[:1] not in "#"}
    for stale in equivalent - {mutant.name for mutant in chosen}:
        sys.exit(f"{EQUIVALENTS.name} names a mutant that does not exist: {stale}")
    if sys.argv[1] != "all":
        chosen = random.Random(SEED).sample(chosen, int(sys.argv[1]))

    def fate(mutant: Mutant) -> str:
        assembly = assembly_of(mutant.source)
        if not assembly or assembly == original:
            return "dropped"
        if not passes_tests(assembly):
            return "killed"
        if mutant.name in equivalent:
            return "equivalent"
        print(f"survived: {mutant.name}", flush=True)
        return "survived"

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        fates = Counter(pool.map(fate, chosen))
    share = fates["killed"] / (fates["killed"] + fates["survived"])
    counts = ", ".join(f"{count} {name}" for name, count in fates.most_common())
    print(f"{len(chosen)} mutants: {counts}; {share:.1%} of those that change behaviour killed")
    sys.exit(share < LEAST_KILLED)


main()
