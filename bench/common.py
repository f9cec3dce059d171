"""What the benchmark scripts share: running programs, recording them, and printing tables."""

import itertools
import os
import shutil
import subprocess
import sys
from pathlib import Path

BUILD = Path(sys.argv[1] if len(sys.argv) > 1 else "build").resolve()
PROGRAMS = Path(__file__).parent / "programs"
MOST_RECORDED = 500_000  # calls, since the search for a smallest buffer replays them many times


def installed(commands: dict[str, list[str]]) -> dict[str, list[str]]:
    for name, command in commands.items():
        if not shutil.which(command[0]):
            print(f"{name} is skipped: install {command[0]}")
    return {name: command for name, command in commands.items() if shutil.which(command[0])}


def environment(preload: str) -> dict[str, str]:
    """`preload` is a library, and may be followed by settings: "libx.so NAME=VALUE"."""
    library, *settings = preload.split(" ")
    extra = dict(setting.split("=", 1) for setting in settings)
    return {**os.environ, "LD_PRELOAD": library, "PYTHONMALLOC": "malloc", **extra}


def table(title: str, header: list[str], rows: list[list[str]]) -> None:
    print(f"\n{title}\n")
    for row in [header, ["---"] * len(header), *rows]:
        print("| " + " | ".join(row) + " |", flush=True)


def record(name: str, command: list[str], folder: str) -> Path:
    """Records a program, and keeps the longest recording of any of its processes."""
    target = Path(folder) / name
    target.mkdir()
    preload = f"{BUILD / 'libbuddymalloc.so'} BUDDY_TRACE={target / 'calls'} PYTHONHASHSEED=0 PERL_HASH_SEED=0"
    subprocess.run(command, env=environment(preload), stdout=subprocess.DEVNULL, check=True)
    longest = max(target.iterdir(), key=lambda path: path.stat().st_size)
    with longest.open() as lines:
        kept = "".join(itertools.islice(lines, MOST_RECORDED))
    longest.write_text(kept)
    return longest


def recordings(commands: dict[str, list[str]], folder: str) -> dict[str, Path]:
    """Those that TRACES names, or else fresh ones."""
    if "TRACES" in os.environ:
        return {Path(path).stem: Path(path) for path in os.environ["TRACES"].split()}
    return {name: record(name, command, folder) for name, command in installed(commands).items()}
