"""Which cell of a row holds each wanted column, and in what unit."""

from collections.abc import Sequence
from typing import NamedTuple

from models.files.header import find_header
from models.files.names import Choice, Column, check_name, names, names_another
from models.files.numbers import is_number
from models.files.rows import LineError, Rows
from models.files.time_columns import TimeColumns, TimeError
from models.files.time_spellings import MOMENT
from models.files.units import BASE_UNITS, heading_factor, stated_factors


class Layout(NamedTuple):
    """Where the wanted columns are, and their factors to the base units, or None with no unit.

    A time that is no plain number is joined from the `moment_places`, each padded to its width.
    `time_heading` is its heading and the titles, which may say how it is written.
    `time_format` is the user's, or the one that the headings of its parts imply.
    """

    wanted: Sequence[Column]
    headings: dict[int, str]
    places: list[int]
    factors: list[float | None]
    is_headed: bool
    has_commas: bool
    first_line: int
    moment_places: dict[int, int]
    time_heading: str
    time_format: str | None
    is_format_implied: bool


def locate_columns(rows: Rows, wanted: Sequence[Column], choose: Choice | None) -> Layout:
    """Find the wanted columns under their headings, in one pass over the `rows`."""
    first = widest = next(iter(rows))
    firsts: dict[int, str] = {}
    longest: dict[int, str] = {}
    varying: set[int] = set()
    with_commas: set[int] = set()
    for row in rows:
        for at, cell in enumerate(row.cells):
            if not cell:
                continue
            if at not in firsts:
                firsts[at], longest[at], widest = cell, cell, row
            elif cell != firsts[at]:
                varying.add(at)
                if (len(cell), cell) > (len(longest[at]), longest[at]):
                    longest[at] = cell
            if "," in cell:
                with_commas.add(at)
    filled = sorted(firsts)
    header, titles = find_header(rows.above, filled, wanted)
    headings = {place: header.cells[place] if header else "" for place in filled}
    line = (header or widest).line
    moment_places: dict[int, int] = {}
    time_format = None
    try:
        wanted = choose(headings) if choose else wanted
        if wanted[0].quantity == "time":
            # The longest cell shows the parts of a time that others leave out when they are zero.
            samples = {
                at: cell if _alike(cell, firsts[at]) else firsts[at] for at, cell in longest.items()
            }
            times = TimeColumns(headings, samples, varying, wanted)
            places = _places(times.without_parts(), wanted)
            moment_places, time_format = times.moment_places(places)
        else:
            places = _places(headings, wanted)
        is_dated = bool(moment_places)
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
    except TimeError as fault:
        raise LineError(line, str(fault)) from None
    except ValueError as fault:
        example = ", ".join(
            each.example or f"{each.name} ({BASE_UNITS[each.quantity]})" for each in wanted
        )
        raise LineError(line, f"{fault}; head the columns like this: {example}") from None
    has_commas = bool(with_commas & set(places[is_dated:]))
    said = [headings[place] for place in moment_places] + [title.text for title in titles]
    return Layout(
        wanted,
        headings,
        places,
        factors,
        header is not None,
        has_commas,
        first.line,
        moment_places,
        " ".join(said),
        time_format,
        time_format != wanted[0].time_format,
    )


def _alike(cell: str, other: str) -> bool:
    return any(kind(cell) and kind(other) for kind in (MOMENT.fullmatch, is_number))


def _places(headings: dict[int, str], wanted: Sequence[Column]) -> list[int]:
    """Columns that a word or a unit marks, then the others in order."""
    marked: list[int | None] = []
    for column in wanted:
        possible = {at: text for at, text in headings.items() if not names_another(text, column)}
        by_word = [at for at, text in possible.items() if names(text, column)]
        by_unit = [at for at, text in possible.items() if stated_factors(text, column.quantity)]
        if sum(other.quantity == column.quantity for other in wanted) > 1:
            by_unit = []
        known = [] if column.place is None else [column.place]
        marked.append(next((each[0] for each in (known, by_word, by_unit) if len(each) == 1), None))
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
