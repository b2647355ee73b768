"""Which cell of a row holds each wanted column, and in what unit."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from models.files.moments import MOMENT
from models.files.units import BASE_UNITS, Quantity, heading_factor, stated_factors, words_of

# Words that name no quantity: what programs call a column that has no name, and qualifiers.
_NAMELESS = re.compile(
    r"\d+|[abc]|(col|column|var|v|field|unnamed|data|value|val)\d*"
    r"|in|per|of|the|mean|avg|average|median|measured|ground|horizontal|position|pos|coord|gn"
)
# Quantities that can share a unit or a word with one that is wanted.
_OTHER_QUANTITIES = re.compile(
    r"inter|interarrivals?|iat|gap|interval|delta|dt|diff|duration|delay|latency|rtt|service|jitter"
    r"|snr|sinr|rssi|rsrp|rsrq|loss|error|ber|bler|std|stdev|sd|variance|efficiency"
    r"|height|altitude|alt|elevation|z|theta|phi|azimuth|bearing|speed|velocity|accuracy"
)


class Column(NamedTuple):
    """A wanted column. `words` mark it in a heading, and `symbols` may head it in its own place."""

    name: str
    quantity: Quantity
    words: tuple[str, ...]
    symbols: tuple[str, ...] = ()
    never: tuple[str, ...] = ()


class Layout(NamedTuple):
    """Where the wanted columns are, and their factors to the base units, or None with no unit."""

    places: list[int]
    factors: list[float | None]
    is_headed: bool
    is_dated: bool
    has_commas: bool


class Row(NamedTuple):
    """The cells of one line, which is numbered from 1."""

    line: int
    cells: list[str]


class LineError(ValueError):
    """A fault on one line of a file."""

    def __init__(self, line: int, cause: str) -> None:
        super().__init__(cause)
        self.line = line


def locate_columns(above: list[Row], rows: Iterable[Row], wanted: Sequence[Column]) -> Layout:
    """Find the wanted columns under the headings `above`, in one pass over the `rows`."""
    first = widest = next(iter(rows))
    used: set[int] = set()
    with_commas: set[int] = set()
    for row in rows:
        for at, cell in enumerate(row.cells):
            if cell and at not in used:
                used, widest = used | {at}, row
            if "," in cell:
                with_commas.add(at)
    filled = sorted(used)
    header, titles = _header(above, filled, wanted)
    headings = {place: header.cells[place] if header else "" for place in filled}
    line = (header or widest).line
    try:
        places = _places(headings, wanted)
        is_dated = wanted[0].quantity == "time" and any(
            map(MOMENT.fullmatch, first.cells[places[0] :][:1])
        )
        factors: list[float | None] = [1.0] * is_dated
        for column, place in list(zip(wanted, places, strict=True))[is_dated:]:
            line = (header or first).line
            factors.append(heading_factor(headings[place], column.quantity))
            _check_names(headings[place], column, has_unit=factors[-1] is not None)
            for title in titles if factors[-1] is None else ():
                line = title.line
                if stated_factors(" ".join(title.cells), column.quantity) - {1}:
                    raise ValueError(
                        f"this line names a unit that may be that of the {column.name}"
                    )
    except ValueError as fault:
        example = ", ".join(f"{column.name} ({BASE_UNITS[column.quantity]})" for column in wanted)
        raise LineError(line, f"{fault}; head the columns like this: {example}") from None
    return Layout(
        places, factors, header is not None, is_dated, bool(with_commas & set(places[is_dated:]))
    )


def _names_another(heading: str, column: Column) -> bool:
    words = words_of(heading)
    return any(map(_OTHER_QUANTITIES.fullmatch, words)) or bool(set(words) & set(column.never))


def _check_names(heading: str, column: Column, has_unit: bool) -> None:
    """Refuse a heading that gives no sign of being the column's, or a sign of being another's."""
    words = words_of(heading)
    is_unspecific = all(word in column.symbols or _NAMELESS.fullmatch(word) for word in words)
    if _names_another(heading, column) or not (
        has_unit or is_unspecific or set(words) & set(column.words)
    ):
        raise ValueError(
            f"the heading '{heading}' does not name the {column.name}, "
            f"which may be headed {', '.join(column.words + column.symbols)}"
        )


def _header(
    above: list[Row], filled: list[int], wanted: Sequence[Column]
) -> tuple[Row | None, list[Row]]:
    """The row of headings, joined with a row of units under it, and the remaining titles."""

    def spans_columns(row: Row) -> bool:
        headed = {place for place, cell in enumerate(row.cells) if cell}
        # A data frame's index column has no heading.
        return (
            len(row.cells) > filled[-1]
            and len(headed & set(filled)) >= len(wanted)
            and (len(headed) <= len(filled) or _names_a_column(row, wanted[0]))
        )

    candidates = [row for row in above if spans_columns(row) and any(map(words_of, row.cells))]
    named = [row for row in candidates if any(_names_a_column(row, column) for column in wanted)]
    if not candidates:
        return None, above
    used = [(named or candidates)[-1]]
    below = [row for row in candidates if row.line > used[0].line]
    used += [row for row in below if all(len(cell.split()) <= 2 for cell in row.cells)]
    cells = [" ".join(parts).strip() for parts in zip(*(row.cells for row in used), strict=False)]
    return Row(used[-1].line, cells), [row for row in above if row not in used]


def _names_a_column(row: Row, column: Column) -> bool:
    return any(set(column.words) & set(words_of(cell)) for cell in row.cells)


def _places(headings: dict[int, str], wanted: Sequence[Column]) -> list[int]:
    """Columns that a word or a unit marks, then the others in order."""
    marked: list[int | None] = []
    for column in wanted:
        possible = {at: text for at, text in headings.items() if not _names_another(text, column)}
        by_word = [at for at, text in possible.items() if set(column.words) & set(words_of(text))]
        by_unit = [at for at, text in possible.items() if stated_factors(text, column.quantity)]
        if sum(other.quantity == column.quantity for other in wanted) > 1:
            by_unit = []
        marked.append(next((found[0] for found in (by_word, by_unit) if len(found) == 1), None))
    any_headed = any(headings.values())
    spare = [
        place
        for place, text in headings.items()
        if place not in marked and (text or not any_headed)
    ]
    if None not in marked or len(spare) == marked.count(None):
        places = [spare.pop(0) if place is None else place for place in marked]
        if len(set(places)) == len(wanted):
            return places
    shown = f" ({', '.join(filter(None, headings.values()))})" if any_headed else ""
    raise ValueError(
        f"cannot tell which of {len(headings)} columns{shown} are the {len(wanted)} wanted"
    )
