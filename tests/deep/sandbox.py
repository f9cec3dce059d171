"""A scratch copy of the project, in which code can be changed, built and tested.

A mutant of `kill(-child, SIGKILL)` or `unlink(draft)` may hit anything, so bubblewrap confines the
tests. They see no process but their own, and can write only to a /tmp and a /dev of their own.
"""

import contextlib
import hashlib
import os
import select
import shutil
import subprocess
import sys
import threading
import time
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

# Without -g, a change that makes no difference to the code makes none to the object file either.
CFLAGS = "-O1 -Werror=div-by-zero"
CONFINED = [
    *"bwrap --unshare-all --die-with-parent --new-session --cap-drop ALL".split(),
    *"--ro-bind / / --proc /proc --dev /dev --setenv TMPDIR /tmp".split(),
    *f"--size {2 << 30} --tmpfs /tmp".split(),  # a mutant may write without end
]
# If a mutant uses up the memory, the kernel must choose it to end, and not another program.
FIRST_TO_GO = ["choom", "-n", "1000", "--"]
MOST_OUTPUT = 16 << 20
INTERRUPTED = threading.Event()


class Run(NamedTuple):
    verdict: str  # passed, failed or hung
    output: str
    seconds: float
    longest_silence: float  # about the time of the slowest test, since each test prints a line


def require_confinement() -> None:
    if not shutil.which("bwrap"):
        sys.exit("mutate: bwrap is needed to confine the mutants: install the package bubblewrap")
    trial = subprocess.run([*FIRST_TO_GO, *CONFINED, "true"], capture_output=True, text=True)
    if trial.returncode != 0:
        sys.exit(f"{trial.stderr}mutate: this system cannot confine the mutants, so none was run")


def watch(suite: subprocess.Popen[bytes], silence_allowed: float) -> Run:
    """Reads a suite's output until its first failure, or its end."""
    assert suite.stdout
    start = last_heard = time.monotonic()
    output, longest_silence, verdict = b"\n", 0.0, ""
    while not verdict:
        if INTERRUPTED.is_set():
            raise KeyboardInterrupt
        has_ended = suite.poll() is not None
        is_readable = select.select([suite.stdout], [], [], 0.05)[0]
        more = os.read(suite.stdout.fileno(), 1 << 16) if is_readable else b""
        silence = time.monotonic() - last_heard
        longest_silence = max(longest_silence, silence)
        output += more
        if b"\nFAIL " in output or len(output) > MOST_OUTPUT:
            verdict = "failed"
        elif more:
            last_heard = time.monotonic()
        elif has_ended:
            verdict = "passed" if suite.returncode == 0 and b"\nok " in output else "failed"
        elif silence > silence_allowed:
            verdict = "hung"
    return Run(verdict, output.decode(errors="replace"), time.monotonic() - start, longest_silence)


class Sandbox:
    def __init__(self, original: Path, root: Path, left_out: Iterable[str] = ()) -> None:
        self.root = root
        shutil.copytree(original, self.root, symlinks=True, ignore=shutil.ignore_patterns(*left_out))
        inherited = {name: value for name, value in os.environ.items() if not name.startswith("MAKE")}
        self.environment = inherited | {"BUILD": "build", "DAMAGE_RUNS": "300"}

    def build(self, suites: Iterable[str], jobs: int = 1) -> subprocess.CompletedProcess[str]:
        command = ["make", "-s", f"-j{jobs}", f"CFLAGS={CFLAGS}", f"SUITES={' '.join(suites)}", "suites"]
        return subprocess.run(command, cwd=self.root, env=self.environment, capture_output=True, text=True)

    def code(self) -> bytes:
        """A digest of all that has been compiled."""
        return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(self.root.rglob("*.o")))).digest()

    def run(self, suite: str, silence_allowed: float) -> Run:
        """A failure must happen twice, or a test upset by a busy machine would count as noticing."""
        first = self.run_once(suite, silence_allowed)
        return self.run_once(suite, silence_allowed) if first.verdict == "failed" else first

    def run_once(self, suite: str, silence_allowed: float) -> Run:
        # The copy is read-only too, or one mutant's damage would fail the tests of the next.
        in_copy = ["--ro-bind", str(self.root), str(self.root), "--chdir", str(self.root)]
        with subprocess.Popen(
            [*FIRST_TO_GO, *CONFINED, *in_copy, *(["sh", suite] if suite.endswith(".sh") else [suite])],
            env=self.environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        ) as process:
            try:
                return watch(process, silence_allowed)
            finally:
                process.kill()  # every process inside ends with bwrap

    @contextlib.contextmanager
    def changed(self, path: Path, text: str) -> Iterator[None]:
        original = (self.root / path).read_text()
        (self.root / path).write_text(text)
        try:
            yield
        finally:
            (self.root / path).write_text(original)
