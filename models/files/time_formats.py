"""Times in a format that the user gives. strptime reads them, and this adds what it would drop."""

import re
import time
from datetime import datetime, timedelta

import numpy as np

from models.arrays import Floats
from models.files.moments import (
    DAY_S,
    MomentError,
    Note,
    checked,
    parsed_s,
    unwrapped,
    without_zone_name,
)
from models.files.time_spellings import REGION, respelled

# The parts of a time that each code gives, as letters of _PARTS.
_PARTS = "YmdHMSf"
_GIVES = {part: part for part in _PARTS} | {"y": "Y", "b": "m", "B": "m", "j": "md", "I": "H"}
_WEEKDAYS = set("aAuw")
_UNITS_S = {"d": DAY_S, "H": 3600, "M": 60, "S": 1}


def fault_of(time_format: str) -> str | None:
    """Why strptime would fail with a format, or would leave a part of the time out."""
    codes, parts = re.findall(r"%(.?)", time_format), _parts(time_format)
    if unknown := set(codes) - {*_GIVES, *_WEEKDAYS, *"pzZ"}:
        return f"has the unknown code %{min(unknown)}"
    if not parts or parts not in _PARTS or len(set(codes)) < len(codes):
        return "must have each part once, from its largest to its smallest (%m is the month)"
    if ("I" in codes) != ("p" in codes):
        return "needs %I and %p together, or %H alone"
    return None


def fits(cell: str, time_format: str) -> bool:
    """Whether one cell can be read in the format."""
    try:
        read_formatted([cell], time_format, lambda _: None)
    except MomentError:
        return False
    return True


def example_of(time_format: str) -> str:
    """A time in ISO 8601 that has the same parts as the format."""
    pieces = {"d": "2001-01-01 ", "HM": "10:00", "S": ":00", "f": ".5"}
    parts = set(_parts(time_format))
    return "".join(piece for of, piece in pieces.items() if parts & set(of)).strip()


def read_formatted(
    cells: list[str], time_format: str, note: Note, is_implied: bool = False
) -> Floats:
    """Seconds since the earliest of `cells`, which may be elapsed or lack a year or a date.

    A format `is_implied` if it comes from the headings, and not from the user.
    """
    largest = _parts(time_format)[0]
    codes = re.sub(r" ?%Z", "", time_format)
    zone = rf" (?:{REGION}|UTC|GMT|Z)$" if "%z" not in codes else "$"
    weekdays = largest == "H" and _WEEKDAYS.intersection(re.findall(r"%(.)", codes))
    cells = without_zone_name(cells)

    def read(year: str) -> Floats:
        moments = []
        for row, cell in enumerate(cells):
            text = re.sub(zone, "", cell)
            moment = _moment(text, codes, year, largest) or _moment(
                _plain(text), codes.replace(",", "."), year, largest
            )
            if moment is None:
                raise MomentError(
                    row,
                    f"'{cell[:40]}' does not fit --time-format '{time_format}'; "
                    "correct the row, or give another format or none",
                )
            region = cell[len(text) :] if "/" in cell[len(text) :] else ""
            moments.append(moment.isoformat() + region)
        return checked(parsed_s(moments), cells)

    if largest == "m":
        try:
            time_s, days = read("2001"), 365
            note("the dates have no year, and are read as in one that is no leap year")
        except MomentError:
            time_s, days = read("2000"), 366
        time_s = unwrapped(time_s, days * DAY_S, "year", note)
    else:
        time_s = read("" if largest == "Y" else "2001")
    if weekdays:
        time_s = unwrapped(time_s, 7 * DAY_S, "week", note)
        for row in np.flatnonzero(np.diff(time_s) < -DAY_S / 2) + 1:
            raise MomentError(row, f"'{cells[row]}' may be in the next week; add the dates")
    elif largest == "H" and time_s.max() < DAY_S:
        time_s = unwrapped(time_s, DAY_S, "day", note)
    elif largest == "d":
        for row in np.flatnonzero(np.diff(time_s) < -15 * DAY_S) + 1:
            raise MomentError(row, f"'{cells[row]}' may be in the next month; add the months")
        for row in np.flatnonzero(is_implied & (np.diff(time_s) < -DAY_S)) + 1:
            raise MomentError(
                row,
                f"'{cells[row]}' may be in the next week; add the dates, "
                f"or give --time-format '{time_format}' if the rows are only out of order",
            )
    return time_s - time_s.min()


def _parts(time_format: str) -> str:
    given = "".join(_GIVES.get(code, "") for code in re.findall(r"%(.)", time_format))
    return "".join(sorted(given, key=_PARTS.index))


def _plain(text: str) -> str:
    """The spelling that suggested formats describe, with offsets as strptime takes them."""
    text = re.sub(r"(?:UTC|GMT)(?=[+-])", "", respelled(text).replace(",", "."))
    return re.sub(r"(:\d\d[^+-]*[+-])(\d\d?)$", lambda end: f"{end[1]}{end[2]:0>2}00", text)


def _moment(text: str, codes: str, year: str, largest: str) -> datetime | None:
    elapsed_s = 0
    # The largest part of an elapsed time has no upper limit, as in 75:30.
    is_elapsed = largest in _UNITS_S and re.match(rf"%{largest}(?!%)", codes)
    if is_elapsed and (count := re.match(r"\d{1,4}(?!\d)", text)):
        elapsed_s, text, codes = int(count[0]) * _UNITS_S[largest], text[count.end() :], codes[2:]
    if year:
        text, codes = f"{text}|{year}", f"{codes}|%Y"
    # Programs leave out a fraction of a second that is zero.
    other = codes.replace(".%f", "") if "%f" in codes else codes.replace("%S", "%S.%f")
    for each in (codes, other, codes.replace("%b", "%B")):
        try:
            moment = datetime.strptime(text, each)
        except ValueError:
            continue
        # strptime takes single digits even where nothing separates them: 1005 for 10:00:05.
        runs = re.findall(r"(?:%[YymdHMS]){2,}", each)
        if all(moment.strftime(run).lstrip("0") in text for run in runs):
            if largest == "H" and re.search("%[aAuw]", each):
                elapsed_s += DAY_S * time.strptime(text, each).tm_wday
            return moment + timedelta(seconds=elapsed_s)
    return None
