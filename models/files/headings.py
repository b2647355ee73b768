"""Which cell of a row holds each wanted column, and in what unit."""

from collections.abc import Sequence
from typing import NamedTuple

from models.files.units import BASE_UNITS, Quantity, heading_factor, stated_factors, words_of


class Column(NamedTuple):
    """A wanted column, and the words that mark it in a heading."""

    name: str
    quantity: Quantity
    words: frozenset[str]


class Row(NamedTuple):
    """The cells of one line, which is numbered from 1."""

    line: int
    cells: list[str]


class LineError(ValueError):
    """A fault on one line of a file."""

    def __init__(self, line: int, cause: str) -> None:
        super().__init__(cause)
        self.line = line


def locate_columns(
    above: list[Row], rows: list[Row], wanted: Sequence[Column]
) -> tuple[list[int], list[float]]:
    """The place of each wanted column, and its factor to the base unit."""
    filled = sorted({place for row in rows for place, cell in enumerate(row.cells) if cell})
    header, titles = _header(above, filled, wanted)
    headings = {place: header.cells[place] if header else "" for place in filled}
    line = (header or rows[0]).line
    example = ", ".join(f"{column.name} ({BASE_UNITS[column.quantity]})" for column in wanted)
    try:
        places = _places(headings, wanted)
        if places is None:
            widest = max(rows, key=lambda row: sum(map(bool, row.cells)))
            line = header.line if header else widest.line
            raise ValueError(
                f"cannot tell which of {len(filled)} columns are the {len(wanted)} wanted"
            )
        factors = []
        for column, place in zip(wanted, places, strict=True):
            line = (header or rows[0]).line
            factor = heading_factor(headings[place], column.quantity)
            for title in titles if factor is None else ():
                line = title.line
                if stated_factors(" ".join(title.cells), column.quantity) - {1}:
                    raise ValueError(
                        f"this line names a unit that may be that of the {column.name}"
                    )
            factors.append(factor or 1.0)
    except ValueError as fault:
        raise LineError(line, f"{fault}; head the columns like this: {example}") from None
    return places, factors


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
    return any(column.words & set(words_of(cell)) for cell in row.cells)


def _places(headings: dict[int, str], wanted: Sequence[Column]) -> list[int] | None:
    """Columns that a word or a unit marks, then the others in order. None if that is ambiguous."""
    marked: list[int | None] = []
    for column in wanted:
        by_word = [place for place, text in headings.items() if column.words & set(words_of(text))]
        by_unit = [
            place for place, text in headings.items() if stated_factors(text, column.quantity)
        ]
        if sum(other.quantity == column.quantity for other in wanted) > 1:
            by_unit = []
        marked.append(next((found[0] for found in (by_word, by_unit) if len(found) == 1), None))
    any_headed = any(headings.values())
    spare = [
        place
        for place, text in headings.items()
        if place not in marked and (text or not any_headed)
    ]
    if None in marked and len(spare) != marked.count(None):
        return None
    places = [spare.pop(0) if place is None else place for place in marked]
    return places if len(set(places)) == len(wanted) else None
