"""Dates and clock times as seconds. pandas reads them, and this settles what is ambiguous."""

import re
import warnings
from collections.abc import Callable
from datetime import datetime
from functools import lru_cache
from typing import Any

import numpy as np

from models.arrays import Floats
from models.files.time_spellings import (
    CLOCK,
    DATE,
    DATE_FIELDS,
    HAS_ZONE,
    MOMENT,
    REGION,
    SAYS_MINUTES,
    format_of,
)
from models.files.units import stated_factors

DAY_S = 86_400
Note = Callable[[str], None]
_ZONE_NAME = re.compile(r"(?<=[\dM]) (?![AP]M\b|UTC|GMT|Z\b)([A-Z]{2,5})\b(?!/)")
_SAYS_ORDER = re.compile(r"\b(dd|mm|yy)y*[-/.](dd|mm)m?[-/.](dd|yy)y*\b", re.I)


class MomentError(ValueError):
    """A fault in one of the cells."""

    def __init__(self, row: int | np.intp, cause: str) -> None:
        super().__init__(cause)
        self.row = int(row)


def read_moments(cells: list[str], heading: str, note: Note) -> Floats:
    """Seconds since the earliest of `cells`. `note` is told of anything that had to be assumed."""
    _check_alike(cells, lambda cell: bool(MOMENT.fullmatch(cell)), "is not a date or a clock time")
    _check_alike(
        cells,
        lambda cell: bool(CLOCK.fullmatch(cell)),
        "differs from the first row in having a date",
    )
    cells = without_zone_name([re.sub(r"(?<=:\d\d),", ".", cell) for cell in cells])
    _check_alike(
        cells,
        lambda cell: bool(HAS_ZONE.search(cell)) or "/" in cell.partition(":")[2],
        "differs from the first row in having a zone",
    )
    if CLOCK.fullmatch(cells[0]):
        time_s = _clock_times_s(cells, heading, note)
    else:
        time_s = _dated_s(cells, heading)
        if all(map(DATE.fullmatch, cells)):
            note("the dates have no clock times, and are read as midnights")
    return time_s - time_s.min()


def without_zone_name(cells: list[str]) -> list[str]:
    """A name such as CST has several meanings, but changes no gap if all rows have it."""
    _check_alike(
        cells,
        lambda cell: (named := _ZONE_NAME.search(cell)) and named[1],
        "names another zone than the first row, and such names are ambiguous",
    )
    return [_ZONE_NAME.sub("", cell) for cell in cells]


def _check_alike(cells: list[str], kind: Callable[[str], Any], fault: str) -> None:
    first = kind(cells[0])
    for row, cell in enumerate(cells):
        if kind(cell) != first:
            raise MomentError(row, f"'{cell[:40]}' {fault}; write all as 2024-05-01T10:00:00+02:00")


def _clock_times_s(cells: list[str], heading: str, note: Note) -> Floats:
    short = [row for row, cell in enumerate(cells) if re.match(r"\d+:\d\d(?![\d:])", cell)]
    has_fraction = any("." in cells[row] for row in short)
    if short and (SAYS_MINUTES.search(heading) or (has_fraction and "hh" not in heading.lower())):
        return _minutes_s(cells)
    # Elapsed times may pass 24 hours, which no clock does.
    days = np.array([int(cell.partition(":")[0]) // 24 for cell in cells])
    on_a_day = [
        f"2000-01-01 {int(hours) % 24:02}:{rest}"
        for hours, _, rest in (cell.partition(":") for cell in cells)
    ]
    time_s = checked(parsed_s(on_a_day), cells) + DAY_S * days
    if short:
        example, units_s = cells[short[0]], stated_factors(heading, "time")
        # A stopwatch goes from 59:30 to 1:00:30.
        runs_back = (
            len(short) < len(cells) and np.ptp(time_s) > DAY_S / 2 and np.diff(time_s).min() < 0
        )
        if has_fraction or runs_back or (units_s and max(units_s) < 3600):
            raise MomentError(
                short[0],
                f"'{example}' may start with hours or with minutes; write all as 0:05:30, "
                "or give --time-format '%H:%M' or --time-format '%M:%S'",
            )
        note(
            f"times such as {example} are read as hours and minutes, without --time-format '%M:%S'"
        )
    return time_s if days.any() else unwrapped(time_s, DAY_S, "day", note)


def _minutes_s(cells: list[str]) -> Floats:
    """Elapsed minutes and seconds, which gain a field of hours or count on past 59."""
    time_s = np.full(len(cells), np.nan)
    for row, cell in enumerate(cells):
        if fields := re.fullmatch(r"(?:(\d+):)?(\d+):([0-5]\d(?:\.\d+)?)", cell):
            time_s[row] = 3600 * int(fields[1] or 0) + 60 * int(fields[2]) + float(fields[3])
    if checked(time_s, cells).max() < 3600:
        # A spreadsheet shows a date with a fraction of a second as mm:ss.0, and saves it so.
        for row in (np.flatnonzero(np.diff(time_s) < -1800) + 1).tolist():
            raise MomentError(
                row,
                f"'{cells[row]}' may be in the next hour; add the hours, "
                "or give --time-format '%M:%S' if the rows are only out of order",
            )
    return time_s


def unwrapped(time_s: Floats, period_s: float, period: str, note: Note) -> Floats:
    """Times within a day, week or year, where a fall of over half of it starts the next."""
    steps_s = np.diff(time_s, prepend=time_s[0])
    wraps = steps_s < -period_s / 2
    if wraps.any():
        for row in np.flatnonzero((steps_s < 0) & ~wraps):
            raise MomentError(
                row,
                f"the times are out of order and may pass midnight into the next {period}; "
                "add their full dates",
            )
        note(f"the time goes back by over half a {period}, which is read as the next {period}")
    return time_s + period_s * wraps.cumsum()


def _dated_s(cells: list[str], heading: str) -> Floats:
    """A date is read in each order that its fields could have. All must give the same gaps."""
    first = DATE_FIELDS.search(cells[0])
    if first is None or (first[2].isalpha() and 4 in (len(first[1]), len(first[3]))):
        return checked(parsed_s(cells), cells)
    orders = ["dmy"] + ["mdy"] * first[2].isdigit() + ["ymd"] * (len(first[3]) <= 2)
    if len(first[1]) == 4:
        orders = ["ymd"]
    elif said := _SAYS_ORDER.search(heading):
        orders = [
            order for order in orders if order == "".join(said.groups()).lower()[::2]
        ] or orders
    readings = {order: parsed_s([_as_iso(cell, order) for cell in cells]) for order in orders}
    if len(orders) > 1 and orders[0] == "dmy" and ("." in first[0] or first[2].isalpha()):
        # These are day first by custom. Only an order that brings the dates closer casts doubt.
        limit_s = np.fmin(readings["dmy"].max(), 365 * DAY_S)
        readings = {
            order: time_s
            for order, time_s in readings.items()
            if order == "dmy" or time_s.max() < limit_s
        }
    whole = {order: time_s for order, time_s in readings.items() if not np.isnan(time_s).any()}
    best = min(readings.values(), key=lambda time_s: np.isnan(time_s).sum())
    for other in whole.values():
        for row in np.flatnonzero(other != best):
            formats = (f"--time-format '{format_of(cells[0], order)}'" for order in whole)
            raise MomentError(
                row, f"'{cells[row]}' does not say which is the day; give {' or '.join(formats)}"
            )
    return checked(best, cells)


def _as_iso(cell: str, order: str) -> str:
    date = DATE_FIELDS.search(cell)
    if not date or not (day := _iso_date(date.groups(), order)):
        return ""
    return f"{day} {cell[date.end() :].lstrip('Tt ,_')}".strip()


@lru_cache(maxsize=1024)
def _iso_date(fields: tuple[str, ...], order: str) -> str | None:
    year, month, day = (fields[order.index(part)] for part in "ymd")
    codes = f"{'%Y' if len(year) == 4 else '%y'} {'%m' if month.isdigit() else '%b'} %d"
    try:
        return datetime.strptime(f"{year} {month[:3]} {day}", codes).date().isoformat()
    except ValueError:
        return None


def parsed_s(cells: list[str]) -> Floats:
    """Seconds after the earliest, with NaN for what is no date."""
    import pandas as pd

    texts, regions = pd.Series(cells, dtype=object), pd.Series(dtype=object)
    if re.search(rf" {REGION}$", cells[0]):
        texts, _, regions = (part for _, part in texts.str.rpartition(" ").items())
    with warnings.catch_warnings(action="ignore"):
        moments = pd.to_datetime(texts, format="ISO8601", utc=True, errors="coerce")
        if moments.isna().any():
            # dateutil takes GMT+2 as POSIX does, for two hours behind.
            texts = texts.str.replace(r"(?i)(?:UTC|GMT)(?=[+-])", "", regex=True).str.upper()
            moments = pd.to_datetime(texts, format="mixed", utc=True, errors="coerce")
    for region, rows in regions.groupby(regions).groups.items():
        try:
            local = moments[rows].dt.tz_localize(None).dt.tz_localize(region, "NaT", "NaT")
        except (KeyError, ValueError, OSError):
            raise MomentError(rows[0], f"'{region}' is no known zone; write it as +02:00") from None
        for row in rows[local.isna() & moments[rows].notna()]:
            raise MomentError(row, f"'{cells[row]}' falls in a clock change; write zones as +02:00")
        moments[rows] = local.dt.tz_convert("UTC")
    return (moments - moments.min()).dt.total_seconds().to_numpy(dtype=float)


def checked(time_s: Floats, cells: list[str]) -> Floats:
    """The times, if each cell gave one."""
    for row in np.flatnonzero(np.isnan(time_s)):
        raise MomentError(
            row, f"'{cells[row][:40]}' is no valid date or time; correct or delete the row"
        )
    return time_s
