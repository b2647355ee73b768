"""Dates and clock times as seconds. pandas reads them, and this settles what is ambiguous."""

import re
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from models.arrays import Floats

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_NUMERIC_DATE = r"(\d{1,4})([-/.])(\d{1,2})\2(\d{1,4})"
_WORDED_DATE = rf"(?:[a-z]{{3,9}},? )?(?:\d\d?[- ]{_MONTH}[- ,]+|{_MONTH} +\d\d?,? )\d{{2,4}}"
_DATE = rf"(?:{_NUMERIC_DATE}|{_WORDED_DATE})"
_ZONE = r"(?: ?[a-z]{1,5})?(?: ?[+-]\d\d?(?::?\d\d)?)?"
_CLOCK = rf"\d+:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]m)?{_ZONE}"
_COMPACT, _CTIME = r"\d{8}t\d{6}\S*", rf"[a-z]{{3}} {_MONTH} +\d\d? {_CLOCK} \d{{4}}"
DATE, CLOCK = re.compile(_DATE, re.I), re.compile(_CLOCK, re.I)
MOMENT = re.compile(rf"{_DATE}(?:[t ,_]+{_CLOCK})?|{_CLOCK}|{_COMPACT}|{_CTIME}", re.I)
_ZONE_NAME = re.compile(r"(?<=[\dM]) (?![AP]M\b|UTC|GMT|Z\b)([A-Z]{2,5})\b")
_HAS_ZONE = re.compile(r":\d\d[.\d]*(?: ?[ap]m)? ?(?:z|utc|gmt|[+-]\d)|t\d{6}[.\d]*[z+-]", re.I)
_DAY_S = 86_400
_FULL_DATE = r"\b(?:\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4})"
# What loggers write and pandas does not read, each under an example.
_RESPELLINGS: dict[str, str | Callable[[re.Match[str]], str]] = {
    # 2024.05.01_10.00.00
    rf"({_FULL_DATE}[t_ ,;\t]+\d\d?)[.-](\d\d)[.-](\d\d)(?!\d)": r"\1:\2:\3",
    # 20240501_100000 and 20240501 10:00
    r"\b((?:19|20)\d{6})[_-](\d{6})\b": r"\1T\2",
    r"\b((?:19|20)\d\d)(\d\d)(\d\d)(?=[t_ ,;\t]\d\d?:\d\d)": r"\1-\2-\3",
    # 01/May/2024:10:00:00
    rf"\b(\d\d?)/({_MONTH})/(\d{{4}})[: ]": r"\1-\2-\3 ",
    # 10:00:00:250
    r"(\d:\d\d:\d\d):(\d{3})\b": r"\1.\2",
    # 10:00 a.m.
    r"(:\d\d ?[ap])\.m\.": r"\1m",
    # 10:00+02:00[Europe/Paris]
    r"([+-]\d\d:\d\d|\dz)\[[\w/+-]+\]": r"\1",
    # 1 days 10:00:00
    r"\b(\d+) days? (\d\d?):": lambda match: f"{24 * int(match[1]) + int(match[2])}:",
}
_SNIFFED_LETTERS = 100_000


class MomentError(ValueError):
    """A fault in one of the cells."""

    def __init__(self, row: int | np.intp, cause: str) -> None:
        super().__init__(cause)
        self.row = int(row)


def respelled(text: str) -> str:
    """A file's text, with its dates and times in spellings that `MOMENT` knows."""
    for spelling, known in _RESPELLINGS.items():
        if re.search(spelling, text[:_SNIFFED_LETTERS], re.I):
            text = re.sub(spelling, known, text, flags=re.I)
    return text


def read_moments(cells: list[str], note: Callable[[str], None]) -> Floats:
    """Seconds since the earliest of `cells`. `note` is told of anything that had to be assumed."""
    _check_alike(cells, lambda cell: bool(MOMENT.fullmatch(cell)), "is not a date or a clock time")
    _check_alike(
        cells,
        lambda cell: bool(CLOCK.fullmatch(cell)),
        "differs from the first row in having a date",
    )
    _check_alike(
        cells,
        lambda cell: (named := _ZONE_NAME.search(cell)) and named[1],
        "names another zone than the first row, and such names are ambiguous",
    )
    cells = [_ZONE_NAME.sub("", re.sub(r"(?<=:\d\d),", ".", cell)) for cell in cells]
    _check_alike(
        cells,
        lambda cell: bool(_HAS_ZONE.search(cell)),
        "differs from the first row in having a zone",
    )
    time_s = _clock_times_s(cells, note) if CLOCK.fullmatch(cells[0]) else _dated_s(cells)
    return time_s - time_s.min()


def _check_alike(cells: list[str], kind: Callable[[str], Any], fault: str) -> None:
    first = kind(cells[0])
    for row, cell in enumerate(cells):
        if kind(cell) != first:
            raise MomentError(row, f"'{cell[:40]}' {fault}; write all as 2024-05-01T10:00:00+02:00")


def _clock_times_s(cells: list[str], note: Callable[[str], None]) -> Floats:
    if cells[0].count(":") == 1:
        note(f"times such as {cells[0]} are read as hours and minutes")
    # Elapsed times may pass 24 hours, which no clock does.
    days = np.array([int(cell.partition(":")[0]) // 24 for cell in cells])
    on_a_day = [
        f"2000-01-01 {int(hours) % 24:02}:{rest}"
        for hours, _, rest in (cell.partition(":") for cell in cells)
    ]
    time_s = _checked(_parsed_s(on_a_day), cells) + _DAY_S * days
    steps_s = np.diff(time_s, prepend=time_s[0])
    midnights = (steps_s < -_DAY_S / 2) & (not days.any())
    if midnights.any():
        for row in np.flatnonzero((steps_s < 0) & ~midnights):
            raise MomentError(
                row, "the times are out of order and may pass midnight; add their dates"
            )
        note("the clock goes back by over 12 hours, which is read as the next day")
    return time_s + _DAY_S * midnights.cumsum()


def _dated_s(cells: list[str]) -> Floats:
    """A date of numbers is read in each order that it could have. All must give the same gaps."""
    first = re.match(_NUMERIC_DATE, cells[0])
    if first is None:
        return _checked(_parsed_s(cells), cells)
    year_first, day_first, month_first = (1, 3, 4), (4, 3, 1), (4, 1, 3)
    orders = [day_first] if first[2] == "." else [day_first, month_first]
    if len(first[1]) == 4:
        orders = [year_first]
    elif len(first[4]) <= 2 and first[2] != ".":
        orders.append(year_first)
    readings = [_parsed_s([_as_iso(cell, order) for cell in cells]) for order in orders]
    whole = [reading for reading in readings if not np.isnan(reading).any()]
    for other in whole[1:]:
        for row in np.flatnonzero(other != whole[0]):
            raise MomentError(
                row, f"'{cells[row]}' does not say which is the day; write dates as 2024-05-31"
            )
    return _checked(min(readings, key=lambda reading: np.isnan(reading).sum()), cells)


def _as_iso(cell: str, order: tuple[int, int, int]) -> str:
    if not (date := re.match(_NUMERIC_DATE, cell)):
        return ""
    year, month, day = (int(date[group]) for group in order)
    if not (1 <= month <= 12 and 1 <= day <= 31):
        return ""
    clock = cell[date.end() :].lstrip("Tt ,_")
    return f"{year + 2000 * (year < 100)}-{month:02}-{day:02} {clock}".strip()


def _parsed_s(cells: list[str]) -> Floats:
    """Seconds after the earliest, with NaN for what is no date."""
    import pandas as pd

    texts = pd.Series(cells, dtype=object)
    with warnings.catch_warnings(action="ignore"):
        moments = pd.to_datetime(texts, format="ISO8601", utc=True, errors="coerce")
        if moments.isna().any():
            # dateutil takes GMT+2 as POSIX does, for two hours behind.
            texts = texts.str.replace(r"(?i)(?:UTC|GMT)(?=[+-])", "", regex=True)
            moments = pd.to_datetime(texts, format="mixed", utc=True, errors="coerce")
    return (moments - moments.min()).dt.total_seconds().to_numpy(dtype=float)


def _checked(time_s: Floats, cells: list[str]) -> Floats:
    for row in np.flatnonzero(np.isnan(time_s)):
        raise MomentError(
            row, f"'{cells[row][:40]}' is no valid date or time; correct or delete the row"
        )
    return time_s
