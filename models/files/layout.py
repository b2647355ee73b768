"""Which cell of a row holds each wanted column, and in what unit."""

from collections.abc import Sequence
from typing import NamedTuple

from models.files.header import find_header
from models.files.moments import MOMENT
from models.files.names import Column, check_name, names, names_another
from models.files.rows import LineError, Rows
from models.files.units import BASE_UNITS, heading_factor, stated_factors


class Layout(NamedTuple):
    """Where the wanted columns are, and their factors to the base units, or None with no unit."""

    places: list[int]
    factors: list[float | None]
    is_headed: bool
    is_dated: bool
    has_commas: bool


def locate_columns(rows: Rows, wanted: Sequence[Column]) -> Layout:
    """Find the wanted columns under their headings, in one pass over the `rows`."""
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
    header, titles = find_header(rows.above, filled, wanted)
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
            check_name(headings[place], column, has_unit=factors[-1] is not None)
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


def _places(headings: dict[int, str], wanted: Sequence[Column]) -> list[int]:
    """Columns that a word or a unit marks, then the others in order."""
    marked: list[int | None] = []
    for column in wanted:
        possible = {at: text for at, text in headings.items() if not names_another(text, column)}
        by_word = [at for at, text in possible.items() if names(text, column)]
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
