"""Write the members of an indexed component once, with a symbol wherever they differ."""

from collections.abc import Iterator, Sequence
from itertools import chain, count
from typing import NamedTuple

from runs.reports.formulas import Formula, Slot

_MOST_LISTED = 4
_SYMBOLS = {"tau": ["τ"], "index": ["i", "j", "k", "l"], "block": ["arc"], "number": ["c"]}
_Column = tuple[Slot, ...]


class Member(NamedTuple):
    """One formula of a component, and its index there."""

    indices: list[Slot]
    formula: Formula


def general_forms(members: Sequence[Member], taus: Sequence[float]) -> Iterator[str]:
    """A text for each shape of formula. A τ that runs over all of `taus` needs no range."""
    shapes: dict[tuple[str, ...], list[Member]] = {}
    for member in members:
        shape = tuple(each.kind if isinstance(each, Slot) else each for each in member.formula)
        shapes.setdefault(shape, []).append(member)
    for alike in shapes.values():
        yield _general_form(alike, taus)


def _listed(names: Sequence[str]) -> str:
    """All of a few names, or the ends of many."""
    return ", ".join(names if len(names) <= _MOST_LISTED else [*names[:2], "...", names[-1]])


def _general_form(members: list[Member], taus: Sequence[float]) -> str:
    indices: list[_Column] = list(zip(*(member.indices for member in members), strict=True))
    columns = list(zip(*(member.formula for member in members), strict=True))
    # Keyed by their texts, so that a number that follows an index gets the symbol of that index.
    varying: dict[tuple[str, ...], _Column] = {}
    for column in [*indices, *columns]:
        if len(set(texts := tuple(map(str, column)))) > 1:
            varying.setdefault(texts, column)

    symbols, ranges = dict[tuple[str, ...], str](), []
    clock: list[float] = []
    for texts, column in varying.items():
        kind, values = column[0].kind, [slot.value for slot in column]
        if kind == "tau" and (neighbour := _neighbour(values, clock, taus)):
            symbols[texts] = neighbour
            continue
        names = chain(_SYMBOLS[kind], (f"{_SYMBOLS[kind][0]}{n}" for n in count(2)))
        symbols[texts] = symbol = next(name for name in names if name not in symbols.values())
        if symbol == "τ":
            clock = values
        if kind == "number":
            ranges.append(f"{symbol} = {_listed(texts)} in turn")
        elif kind == "tau" and not taus:
            ranges.append(f"{symbol} at the ends of elements")
        elif kind == "tau":
            ranges += _tau_range(symbol, sorted(set(values)), list(taus))
        else:
            ranges.append(f"{symbol} in {{{_listed(list(dict.fromkeys(texts)))}}}")
    text = "".join(symbols.get(tuple(map(str, column)), str(column[0])) for column in columns)
    return f"{text}  for {', '.join(ranges)}" if ranges else text


def _neighbour(values: list[float], clock: list[float], taus: Sequence[float]) -> str | None:
    """The symbol for points that each lie one element before τ, or one after."""
    for symbol, pairs in (("τ_prev", (taus[1:], taus)), ("τ_next", (taus, taus[1:]))):
        if list(map(dict(zip(*pairs, strict=False)).get, clock)) == values:
            return symbol
    return None


def _tau_range(symbol: str, used: list[float], taus: list[float]) -> list[str]:
    if used == taus:
        return []
    for points, text in ((taus[1:], "{} > 0"), (taus[:-1], "{} < 1"), (taus[1:-1], "0 < {} < 1")):
        if used == points:
            return [text.format(symbol)]
    return [f"{symbol} in {{{', '.join(f'{tau:g}' for tau in used)}}}"]
