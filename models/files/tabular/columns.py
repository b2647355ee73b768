"""Which column holds each wanted quantity, and in what unit: as the user says, or by heading."""

import re
import shlex
from collections.abc import Sequence

from models.files.numbers import is_number
from models.files.tabular.cells import Cells, listed
from models.files.tabular.names import Column, check_name, names, names_another
from models.files.tabular.units import BASE_UNITS, heading_factor, stated_factors

_UNITS = BASE_UNITS | {"size": "Mbit"}


def as_named(cells: Cells, column: Column) -> Column:
    """The column where a setting puts it: by its heading or number, and then perhaps a unit."""
    if not (given := cells.named.get(column.name)):
        return column
    with_unit = re.fullmatch(r"(.*?)\s*(\([^()]*\))", given)
    for name, unit in [(given, ""), *([with_unit.groups()] if with_unit else [])]:
        places = [at for at, text in cells.headings.items() if text.lower() == name.lower()]
        places = places or [at for at in cells.headings if str(at + 1) == name]
        if not places and cells.row_word == "feature":  # GDAL shows KML's "a b" as a_b
            laundered = {
                at: re.sub(rb"\W", b"_", text.encode()) for at, text in cells.headings.items()
            }
            places = [at for at, text in laundered.items() if text.decode().lower() == name.lower()]
        if len(places) == 1:
            return column._replace(place=places[0], said=unit or cells.headings[places[0]])
    cause = f"{cells.section}.{column.name} is '{given}', which does not head one column of values"
    known = listed(map(cells.label, cells.headings))
    raise cells.header_error(f"{cause}; give one of {known}, a column's number from 1, or none")


def setting(cells: Cells, name: str, place: int, unit: str = "") -> str:
    """The flag that names a column, ready to paste."""
    heading = cells.headings[place]
    is_unique = heading and list(cells.headings.values()).count(heading) == 1
    value = f"{heading if is_unique else place + 1} {unit}".strip()
    return f"--set {cells.section}.{name}={shlex.quote(value)}"


def locate(
    cells: Cells, wanted: Sequence[Column], headings: dict[int, str] | None = None
) -> list[Column]:
    """Give a place to the columns that a word or a unit marks, then to the others in order."""
    headings = cells.headings if headings is None else headings
    candidates, known = [], {column.place for column in wanted}
    for column in wanted:
        possible = [at for at in headings.keys() - known if not names_another(headings[at], column)]
        by_word = [at for at in possible if names(headings[at], column)]
        try:
            by_unit = [at for at in possible if stated_factors(headings[at], column.quantity)]
        except ValueError as fault:
            raise cells.header_error(f"{fault}{_fix(cells, wanted)}") from None
        if sum(other.quantity == column.quantity for other in wanted) > 1:
            by_unit = []
        found = by_unit if len(by_unit) == 1 != len(by_word) else by_word
        candidates.append(sorted(found) if column.place is None else [column.place])
    identified = [each[0] if len(each) == 1 else None for each in candidates]
    is_headed = any(headings.values())
    spare = [
        at for at, text in headings.items() if at not in identified and (text or not is_headed)
    ]
    is_sure = identified.count(None) in (0, len(spare))
    if not is_sure:  # then they only serve as an example, and counters make the worst
        spare.sort(key=lambda at: (not is_number(cells.first(at)), cells.first(at).isdigit()))
    rest = iter(at for at in spare if is_sure or all(at not in each for each in candidates))
    places = [
        each[0] if len(each) == 1 or (each and not is_sure) else next(rest, None)
        for each in candidates
    ]
    is_whole = len(set(places) - {None}) == len(wanted)
    if is_sure and is_whole:
        cells.used |= {at: "" for at in places if at is not None}
        return [column._replace(place=at) for column, at in zip(wanted, places, strict=True)]
    unsure = [each for each, at in zip(wanted, identified, strict=True) if at is None and is_whole]
    flags = " ".join(setting(cells, each.name, places[wanted.index(each)] or 0) for each in unsure)
    shown = listed(filter(None, headings.values())) or "with no headings"
    cause = f"cannot tell which of {len(headings)} columns ({shown}) are the {len(wanted)} wanted"
    raise cells.header_error(cause + _fix(cells, wanted, flags))


def factor_of(cells: Cells, column: Column) -> float | None:
    """The factor to the base unit, or None if no unit is stated. A doubtful heading is refused."""
    at, line, unit = column.at, 0, f"({_UNITS.get(column.quantity, 'deg')})"
    heading = cells.headings[at] if column.said is None else column.said
    try:
        factor = heading_factor(heading, column.quantity)
        for title_line, title in cells.titles.items() if factor is None else ():
            if stated_factors(title, column.quantity) - {1}:
                line = title_line
                raise ValueError(f"this line names a unit that may be that of the {column.name}")
        if column.said is None:
            unit = ""
            check_name(heading, column, has_unit=factor is not None)
    except ValueError as fault:
        flag = setting(cells, column.name, at, unit)
        raise cells.header_error(f"{fault}{_fix(cells, [column], flag)}", line) from None
    return factor


def _fix(cells: Cells, wanted: Sequence[Column], flags: str = "") -> str:
    examples = (each.example or f"{each.name} ({BASE_UNITS[each.quantity]})" for each in wanted)
    offer = f". Or say which is which; if this is right, add {flags}"
    return f"; head them like this: {listed(examples)}" + offer * bool(cells.section and flags)
