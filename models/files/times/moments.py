"""Dates and clock times as seconds. What is ambiguous is refused with the formats it could have."""

import re
from collections.abc import Callable
from datetime import datetime, timedelta
from functools import partial
from zoneinfo import ZoneInfo

import numpy as np

from models.arrays import Floats
from models.files.tabular.cells import Cells
from models.files.tabular.units import stated_factors
from models.files.times import formats as time_formats
from models.files.times.formats import evident_format, format_of, parts_of, pattern_of

DAY_S = 86_400
SAYS_MINUTES = re.compile(r"(?i)(?<![a-z:])(?<!hh.)m(m|in\w*?)?[:_]?s(?<!ms)(s|ec\w*)?(?![a-z])")
_SAYS_ORDER = re.compile(r"\b(d|m|y)\1+[-/.](d|m)\2+[-/.](d|y)\3+\b")
_LIMITS = {"H": 23, "M": 59, "S": 60}


class Moments:
    """The `texts` of the times in a file's rows."""

    def __init__(self, cells: Cells, texts: list[str]) -> None:
        self._cells, self._texts = cells, texts

    def as_written(self, heading: str) -> Floats:
        """Seconds, where each text shows its own format. The `heading` may settle a doubt."""
        formats = [evident_format(text) for text in self._texts]
        kinds = np.array([each and parts_of(each)[0] == "Y" for each in formats], object)
        alike = "write all as 2024-05-01T10:00:00+02:00"
        self._refuse(kinds == "", f"is not a date or a clock time; {alike}")
        self._refuse(kinds != kinds[0], f"differs from the first row in having a date; {alike}")
        if not kinds[0]:
            return self._clock_s(formats, heading)
        if all(parts_of(each) == "Ymd" for each in formats):
            self._cells.notes.append("the dates have no clock times, and are read as midnights")
        return self._dated_s(heading)

    def in_format(self, time_format: str, is_implied: bool) -> Floats:
        """Seconds, in the user's format or in one that the headings imply."""
        fix = f"--time-format '{time_format}'"
        misfits = np.array([not pattern_of(time_format).fullmatch(text) for text in self._texts])
        self._refuse(misfits, f"does not fit {fix}; correct the row, the format, or give none")
        time_s, largest = self._read(lambda _: time_format), parts_of(time_format)[0]
        if largest == "m" and np.isnan(time_s).any():
            time_s = self._valid(self._read(lambda _: time_format, year=2000))
            return self._unwrapped(time_s, 366 * DAY_S, "year")
        time_s = self._valid(time_s)
        if largest == "m":
            self._cells.notes.append("the dates have no year, and are read as in no leap year")
            return self._unwrapped(time_s, 365 * DAY_S, "year")
        if largest == "H" and re.search("%[aAuw]", time_format):
            time_s = self._unwrapped(time_s, 7 * DAY_S, "week")
            self._refuse(_falls(time_s, DAY_S / 2), "may be in the next week; add the dates")
        elif largest == "H" and np.ptp(time_s) < DAY_S:
            return self._unwrapped(time_s, DAY_S, "day")
        elif largest == "d":
            self._refuse(_falls(time_s, 15 * DAY_S), "may be in the next month; add the months")
            cause = f"may be in the next week; add the dates, or give {fix} if only out of order"
            self._refuse(_falls(time_s, DAY_S) & is_implied, cause)
        return time_s

    def _clock_s(self, formats: list[str], heading: str) -> Floats:
        """Times of day, or elapsed times that may pass 24 hours."""
        is_short = np.array([not re.search("%[HI]:%M:|%d", each) for each in formats])
        has_fraction = "%M:%S.%f" in formats
        is_minutes = SAYS_MINUTES.search(heading) or (has_fraction and "hh" not in heading.lower())
        if is_short.any() and is_minutes:
            time_s = self._valid(self._read(lambda text: "%H:" * (text.count(":") > 1) + "%M:%S"))
            # A spreadsheet shows a date with a fraction of a second as mm:ss.0, and saves it so.
            cause = "may be in the next hour; add hours, or if it is not give --time-format '%M:%S'"
            self._refuse(_falls(time_s, 1800) & (time_s.max() < 3600), cause)
            return time_s
        time_s = self._valid(self._read(evident_format))
        # A stopwatch goes from 59:30 to 1:00:30.
        runs_back = not is_short.all() and np.ptp(time_s) > DAY_S / 2 and _falls(time_s, 0).any()
        is_fine = max(stated_factors(heading, "time"), default=3600) < 3600
        fix = "give --time-format '%H:%M' or --time-format '%M:%S'"
        is_doubtful = is_short & (has_fraction or runs_back or is_fine)
        self._refuse(is_doubtful, f"may start with hours or with minutes; write 0:05:30, or {fix}")
        if is_short.any():
            self._cells.notes.append(f"times are read as hours and minutes; to be sure, {fix}")
        is_elapsed = time_s.max() >= DAY_S and "%z" not in formats[0]
        return time_s if is_elapsed else self._unwrapped(time_s, DAY_S, "day")

    def _dated_s(self, heading: str) -> Floats:
        """A date is read in each order that its fields could have. All must give the same gaps."""
        first, orders = time_formats.DATE_FIELDS.search(self._texts[0]), ["dmy"]
        if first and len(first[1]) < 4:
            orders += ["mdy"] * bool(first[3]) + ["ymd"] * (len(first[5]) <= 2)
        if (said := _SAYS_ORDER.search(heading.lower())) and "".join(said.groups()) in orders:
            orders = ["".join(said.groups())]
        readings = {order: self._read(partial(evident_format, order=order)) for order in orders}
        if first and len(orders) > 1 and (first[2] == "." or first[4]):
            # These are day first by custom. Only an order that brings the dates closer casts doubt.
            limit_s = np.fmin(np.ptp(readings["dmy"]), 365 * DAY_S)
            orders = [each for each in orders if each == "dmy" or np.ptp(readings[each]) < limit_s]
        best = min((readings[each] for each in orders), key=lambda time_s: np.isnan(time_s).sum())
        orders = [each for each in orders if not np.isnan(readings[each]).any()]
        fix = " or ".join(f"--time-format '{format_of(self._texts[0], each)}'" for each in orders)
        for order in orders:
            self._refuse(readings[order] != best, f"does not say which is the day; give {fix}")
        return self._valid(best)

    def _read(self, format_for: Callable[[str], str], year: int = 2001) -> Floats:
        """Seconds since the first date, or since midnight with none, and NaN for no valid time."""
        time_s, zones, origin = np.full(len(self._texts), np.nan), [], None
        for row, text in enumerate(self._texts):
            moment, zone = _moment(text, codes := format_for(text), year)
            zones.append(zone)
            if moment:
                origin = origin or (moment if parts_of(codes)[0] in "Ym" else datetime(year, 1, 1))
                time_s[row] = (moment - origin).total_seconds()
        kinds, fix = np.array(zones, object), "write each zone as +02:00"
        self._refuse(kinds == "?", f"has no known zone, or falls in a clock change; {fix}")
        # A name such as CST has several meanings, but changes no gap if all rows have it.
        is_other = (kinds != kinds[0]) & ~np.isnan(time_s + time_s[0])
        self._refuse(is_other, f"differs from the first row in its zone; {fix}")
        return time_s

    def _unwrapped(self, time_s: Floats, period_s: float, period: str) -> Floats:
        """Times within a day, week or year, where a fall of over half of it starts the next."""
        if (wraps := _falls(time_s, period_s / 2)).any():
            cause = f"is out of order and may be past midnight in the next {period}; add full dates"
            self._refuse(_falls(time_s, 0) & ~wraps, cause)
            self._cells.notes.append(f"a fall of over half a {period} is read as the next {period}")
        return time_s + period_s * wraps.cumsum()

    def _valid(self, time_s: Floats) -> Floats:
        self._refuse(np.isnan(time_s), "is no valid date or time; correct or delete the row")
        return time_s

    def _refuse(self, is_faulty: np.ndarray, cause: str) -> None:
        for row in np.flatnonzero(is_faulty):
            raise self._cells.error(row, f"'{self._texts[row][:40]}' {cause}")


def _falls(time_s: Floats, by_s: float) -> np.ndarray:
    return np.diff(time_s, prepend=time_s[0]) < -by_s


def _moment(text: str, time_format: str, year: int) -> tuple[datetime | None, str]:
    """The time if it is valid, and its zone. A time in a known zone is put in UTC."""
    if not (match := pattern_of(time_format).fullmatch(text)):
        return None, ""
    field = {code: each.lower() for code, each in match.groupdict().items() if each}
    n = {code: int(each) for code, each in field.items() if each.isdigit()}
    largest, zone = parts_of(time_format)[0], field.get("Z", "")
    hours = n["I"] % 12 + 12 * (field.get("p", "a")[0] == "p") if "I" in n else n.get("H", 0)
    month = time_formats.NUMBERS.get(field.get("b", field.get("B", ""))[:3], n.get("m", 1))
    weekday = time_formats.NUMBERS.get(field.get("a", field.get("A", ""))[:3], n.get("w", 1))
    day, days = 1, n.get("d", (n.get("u", weekday) - 1) % 7)
    if largest in "Ym":
        day, days = n.get("d", 1), n.get("j", 1) - 1
        year = n.get("Y") or (1969 + (n["y"] - 69) % 100 if "y" in n else year)
    seconds = 3600 * hours + 60 * n.get("M", 0) + n.get("S", 0) + float(f"0.{field.get('f', 0)}")
    try:
        moment = datetime(year, month, day) + timedelta(days, seconds)
    except (ValueError, OverflowError):
        return None, ""
    if any(n.get(code, 0) > limit for code, limit in _LIMITS.items() if code != largest):
        return None, ""
    if offset := re.search(r"([+-])(\d\d?):?(\d\d)?$", field.get("z", "")):
        ahead = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return moment - ahead * int(f"{offset[1]}1"), "utc"
    if region := match["region"]:
        try:
            (ahead,) = {ZoneInfo(region).utcoffset(moment.replace(fold=fold)) for fold in (0, 1)}  # type: ignore[assignment]
        except (KeyError, ValueError, OSError):
            return None, "?"
        return moment - ahead, "utc"
    return moment, "utc" if zone in ("z", "gmt") else zone
