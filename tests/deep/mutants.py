"""The mutants of a C file: copies of it, each with one operator or constant changed."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

STATUSES = set(re.findall(r"\[(BUDDY_\w+)\]", Path("buddy_allocator.c").read_text()))
CHANGES = {
    "+": "-", "-": "+", "*": "+", "/": "*", "%": "/", "<<": ">>", ">>": "<<",
    "&": "|", "|": "&", "^": "|", "~": "", "!": "", "&&": "||", "||": "&&",
    "<": "<=", "<=": "<", ">": ">=", ">=": ">", "==": "!=", "!=": "==",
    "++": "--", "--": "++", "+=": "-=", "-=": "+=", "&=": "|=", "/=": "*=",
    "true": "false", "false": "true", "NONE": "0", "NEXT": "PREVIOUS", "PREVIOUS": "NEXT",
    "INSIDE": "LIVE", "LIVE": "TAIL", "TAIL": "LIVE", "FREE": "PARKED", "PARKED": "FREE",
    "RESERVED": "FREE", "RUN": "LIVE", "IN_TRANSIT": "INSIDE", "CURRENT_RUN": "INSIDE", "FOR_SHORT": "FOR_LONG", "FOR_LONG": "FOR_SHORT",
    "ORDERS": "(ORDERS - 1)",
}  # fmt: skip
COMMENT = r"/\*.*?\*/|//[^\n]*"
QUOTED = r""""(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'"""
DIRECTIVE = r"^#(?:\\\n|[^\n])*"
FRACTION = r"\d+\.\d+(?:e-?\d+)?|\d+e-?\d+"
# The first three come first, so that nothing inside them is a token.
TOKEN = re.compile(
    "|".join([COMMENT, QUOTED, DIRECTIVE, FRACTION, r"\w+|->|[-+<>&|]{2}=?|\S=?"]), re.S | re.M
)
DEFINITION = re.compile(r"^\w[^(\n]*?(\w+)\(", re.M)


class Mutant(NamedTuple):
    path: Path
    line: int
    name: str  # the function and the line's text, with the change marked as [old => new]
    span: tuple[int, int]
    change: str

    def applied_to(self, source: str) -> str:
        return source[: self.span[0]] + self.change + source[self.span[1] :]


def change_of(token: re.Match[str]) -> str | None:
    if re.fullmatch(FRACTION, token[0]):
        return str(2 * float(token[0]) or 1.0)
    number = re.fullmatch(r"(0x[0-9A-Fa-f]+|0|[1-9]\d*)([UL]*)", token[0])
    if number:
        return f"{int(number[1], 0) + 1}{number[2]}"
    if token[0] in STATUSES:
        return "BUDDY_REFUSED" if token[0] == "BUDDY_OK" else "BUDDY_OK"
    is_unary = token[0] in ("*", "&") and token.string[token.end()] != " "
    return None if is_unary else CHANGES.get(token[0])


def mutants_of(path: Path) -> Iterator[Mutant]:
    source = path.read_text()
    for token in TOKEN.finditer(source):
        change = change_of(token)
        if change is None:
            continue
        before, after = source[: token.start()], source[token.end() :]
        line = before.rpartition("\n")[2] + f"[{token[0]} => {change}]" + after.partition("\n")[0]
        function = ["", *DEFINITION.findall(before)][-1]
        text = " ".join(line.split("/*")[0].split())
        yield Mutant(path, before.count("\n") + 1, f"{function}: {text}", token.span(), change)
