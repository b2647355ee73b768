"""Fit a formula and its doc to the width of a page."""

import textwrap
from itertools import accumulate

WIDTH = 100
_DOC_COLUMN = 44
_INDENT, _RUN_ON = " " * 2, " " * 6
_BREAK_BEFORE = ("+ ", "- ", "<= ", ">= ", "= ", "if ", "else ")


def laid_out(formula: str, doc: str) -> list[str]:
    """The doc goes beside the last line of the formula if it fits there, and else above it."""
    lines, rest = [], _INDENT + formula
    while len(rest) > WIDTH:
        at = _best_break(rest)
        lines.append(rest[:at].rstrip())
        rest = _RUN_ON + rest[at:].lstrip()
    if not (doc := " ".join(doc.split())):
        return [*lines, rest]
    for last in (f"{rest:<{_DOC_COLUMN}}  # {doc}", f"{rest}  # {doc}"):
        if len(last) <= WIDTH:
            return [*lines, last]
    mark = f"{_INDENT}# "
    return [*textwrap.wrap(doc, WIDTH, initial_indent=mark, subsequent_indent=mark), *lines, rest]


def _best_break(line: str) -> int:
    """A space inside the fewest brackets, best before an operator, that wastes no line."""
    depths = list(accumulate((letter in "([{") - (letter in ")]}") for letter in line))
    room = WIDTH - len(_RUN_ON)
    spaces = [at for at in range(len(_RUN_ON) + 1, WIDTH + 1) if line[at] == " "]

    def badness(at: int) -> tuple[int, bool, int, bool, int]:
        after = line[at + 1 :]
        is_natural = after.startswith(_BREAK_BEFORE) or line[at - 1] == ","
        starts_range = after.startswith(" for ")
        return (len(after) - 1) // room, not starts_range, depths[at], not is_natural, -at

    return min(spaces, key=badness, default=WIDTH)
