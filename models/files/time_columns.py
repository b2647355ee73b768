"""Which columns hold a request's time, when its parts are spread over several."""

import re
from collections.abc import Sequence

from models.files.moments import DAY_S
from models.files.names import Column, names, names_another
from models.files.numbers import is_number, read_number
from models.files.time_formats import example_of, fault_of, fits
from models.files.time_spellings import (
    CLOCK,
    DATE,
    HAS_ZONE,
    MOMENT,
    REGION,
    SAYS_MINUTES,
    WEEKDAY,
    format_of,
)
from models.files.units import stated_factors, words_of

_START = re.compile(r"\b(?:start|begin)")
_END = re.compile(r"\b(?:end|stop|finish|departure|completion|completed)(?:ed|time|date)?\b")
# Words that leave a heading the name of a part, as in "day number" and "UTC hour".
_FILLERS = re.compile(r"\b(?:of|the|no|nr|num|number|index|id|name|utc|gps|local|start|arrival)\b")
# The headings of each part, with its strptime code and its length in seconds.
_PARTS = {
    r"year|yr|yyyy|yy": ("%Y", 365 * DAY_S),
    r"month|mon": ("%m", 28 * DAY_S),
    r"week|wk": ("%W", 7 * DAY_S),
    r"doy|yday|day ?(?:of)?year|julian day": ("%j", DAY_S),
    r"weekday|dow|wday|day ?(?:of)?week|week day": ("%w", DAY_S),
    r"days?|dd|dom|day month|date|datum|jour|fecha|d[ií]a": ("%d", DAY_S),
    r"hours?(?: day)?|hrs?|hh": ("%H", 3600),
    r"minutes?|mins?": ("%M", 60),
    r"seconds?|secs?|ss": ("%S", 1),
    r"ms|msecs?|millis|milli ?sec(?:ond)?s?": ("%f", 1e-3),
    r"[uµμ]s|usecs?|micros|micro ?sec(?:ond)?s?": ("%f", 1e-6),
    r"ns|nsecs?|nanos|nano ?sec(?:ond)?s?": ("%f", 1e-9),
    r"frac|fraction|subsec(?:ond)?s?": ("%f", 0.1),
}
_MAX_EPOCH_S = 4e9
_PADDING = {1e-3: 3, 1e-6: 6, 1e-9: 9}
_ZONE_HEADING = re.compile(r"(?:time ?)?zone|tz|(?:tz|utc|gmt|zone) ?offset|offset", re.I)
_ZONE = re.compile(rf"[+-]\d\d:?\d\d|(?:UTC|GMT)(?:[+-][\d:]+)?|Z|[A-Z]{{1,3}}T|{REGION}")
_OFFSET, _HALF_DAY = re.compile(r"[+-]\d\d:\d\d|UTC|GMT"), re.compile(r"[ap]m\b", re.I)
_CLOCK_HEADING = re.compile(r"\b(?:clock|time|tod|(?:uhr)?zeit|heure|hora|hhmm(?:ss)?)\b")
_DIGITS_HEADING = re.compile(r"hhmm|mmss|yymm|ddmm|mmdd", re.I)


class TimeError(ValueError):
    """A time that would lose a part. The message has its own fix."""


def joined(cells: list[str], places: dict[int, int]) -> str:
    """A row's time. Padding makes 5 ms the fraction 005."""
    parts = (
        cells[at].zfill(width) for at, width in places.items() if at < len(cells) and cells[at]
    )
    return " ".join(parts)


class TimeColumns:
    """A trace's columns, by their headings, a sample of each, and which have several values."""

    def __init__(
        self,
        headings: dict[int, str],
        samples: dict[int, str],
        varying: set[int],
        wanted: Sequence[Column],
    ) -> None:
        self._samples, self._varying, self._time = samples, varying, wanted[0]
        self._words = {at: " ".join(words_of(text)) for at, text in headings.items()}
        others = {
            at: self._words[at]
            for at, text in headings.items()
            if not any(names(text, column) for column in wanted[1:])
        }
        ends = {at for at in others if _END.search(others[at])}
        starts = {at for at in others if self._is_named(headings[at]) or _START.search(others[at])}
        # A request arrives at its start, so an end counts only where it is the one time.
        self._headings = {at: headings[at] for at in headings if at not in ends or starts <= ends}
        self._is_headed = any(headings.values())
        self._free = [
            at
            for at in others
            if at in self._headings and not names_another(headings[at], self._time)
        ]
        self._parts = {at: part for at in self._free if (part := self._part(at))}
        self._date_of = self._paired()

    def without_parts(self) -> dict[int, str]:
        """The headings, less those of columns that only complete the time in another."""
        if self._time.time_format and not self._is_headed:
            first, *others = self._headings
            return dict.fromkeys([first, *others[-2:]], "")
        rest, main = set(self._date_of.values()), self._main()
        if main is not None:
            rest |= {*self._parts, *filter(self._is_suffix, self._free)} - {main}
        return {
            at: "time" if at == main and self._is_headed else text
            for at, text in self._headings.items()
            if at not in rest
        }

    def moment_places(self, places: list[int]) -> tuple[dict[int, int], str | None]:
        """The columns to join for the time at `places[0]`, none if it is a count, and a format."""
        main, time_format = places[0], self._time.time_format
        sample, heading = self._samples[main], self._headings[main]
        is_moment = bool(MOMENT.fullmatch(sample))
        if (is_moment or time_format) and names_another(heading, self._time):
            raise ValueError(f"the heading '{heading}' does not name the time")
        whole = [self._date_of[main], main] if main in self._date_of else [main]
        if time_format and not self._is_headed:
            whole = [at for at in self._headings if at not in places[1:]]
        spare = [at for at in self._free if at not in places and at not in whole]
        if ":" in sample:
            whole += self._suffixes(spare, main)
        lacking = [at for at in spare if at not in whole and self._lacks(whole, at)]
        needed = [at for at in lacking if at in self._varying]
        if time_format:
            # A part that never changes may be left out, and a date may be put first.
            choices = (
                sorted(whole + lacking),
                sorted(whole + needed),
                whole + needed,
                needed + whole,
            )
            fitting = (each for each in choices if self._fit(each, time_format))
            return self._padded(next(fitting, choices[1])), time_format
        if needed:
            # Headings leave no doubt about days beside a clock, whereas "ms" may be a latency.
            are_days = all(at in self._parts and self._parts[at][1] >= DAY_S for at in lacking)
            implied = self._format(lacking + whole) if are_days and is_moment else None
            if implied and all(self._code(at).count("%") == 1 for at in lacking):
                return self._padded(lacking + whole), implied
            raise self._spread(sorted(whole + lacking))
        if not is_moment and self._is_digits(main):
            raise TimeError(
                f"'{sample}' under '{heading}' is no count of seconds; "
                f"give its spelling, as in --time-format '{format_of(sample)}'"
            )
        return self._padded(whole if is_moment else []), None

    def _is_named(self, heading: str) -> bool:
        return names(heading, self._time)

    def _main(self) -> int | None:
        """The column that the parts complete, or None if the headings must choose among others."""
        free = [at for at in self._free if at not in self._date_of.values()]
        parts = [at for at in free if at in self._parts]
        moments = [at for at in free if MOMENT.fullmatch(self._samples[at])]
        named = [at for at in free if self._is_named(self._headings[at])]
        with_unit = [at for at in free if stated_factors(self._headings[at], "time")]
        rivals = [at for at in named or with_unit if at not in parts]
        if len(moments) == 1 and set(rivals) <= set(moments):
            is_alone = all(at in parts or at in moments or self._is_suffix(at) for at in free)
            return moments[0] if is_alone or moments[0] in (*named, *self._date_of) else None
        if self._time.time_format and len(rivals) == 1:
            return rivals[0]
        if len(named) == 2 and len(rivals) == 1:  # a date beside a time that is no clock
            raise self._spread(named)
        if len(parts) > 1 and not (named or moments or rivals):
            return min(parts, key=lambda at: self._parts[at][1])
        return None

    def _part(self, at: int) -> tuple[str, float] | None:
        if WEEKDAY.fullmatch(self._samples[at]):
            return "%a" if len(self._samples[at]) == 3 else "%A", DAY_S
        name = " ".join(_FILLERS.sub("", self._words[at]).split())
        return next((part for words, part in _PARTS.items() if re.fullmatch(words, name)), None)

    def _padded(self, places: list[int]) -> dict[int, int]:
        return {
            at: _PADDING.get(self._parts[at][1], 0) if at in self._parts else 0 for at in places
        }

    def _fit(self, places: list[int], time_format: str) -> bool:
        row = [self._samples.get(at, "") for at in range(max(places) + 1)]
        return fits(joined(row, self._padded(places)), time_format)

    def _paired(self) -> dict[int, int]:
        """The column of dates that goes with each column of clock times."""
        dates = [at for at in self._free if DATE.fullmatch(self._samples[at])]
        clocks = [
            at
            for at in self._free
            if CLOCK.fullmatch(self._samples[at]) and not self._is_suffix(at)
        ]
        if len(dates) == len(clocks) == 1:
            date, clock = dates[0], clocks[0]
            is_named = date in self._parts or self._is_named(self._headings[date])
            if is_named or abs(date - clock) == 1 or not self._is_headed:
                return {clock: date}
        return {at: at - 1 for at in clocks if at - 1 in dates}

    def _is_suffix(self, at: int) -> bool:
        """Whether a column holds AM and PM, or a zone."""
        sample = self._samples[at]
        is_zone = _ZONE_HEADING.fullmatch(self._words[at]) and _ZONE.fullmatch(sample)
        return bool(is_zone or _HALF_DAY.fullmatch(sample) or _OFFSET.fullmatch(sample))

    def _suffixes(self, spare: list[int], main: int) -> list[int]:
        """The columns of AM or PM and of a zone that the time at `main` is in need of."""
        found = {at: self._samples[at] for at in spare if self._is_suffix(at)}
        halves = [at for at in found if _HALF_DAY.fullmatch(found[at])]
        # An offset comes first, as it settles the hour that a region's clocks repeat.
        zones = sorted(found.keys() - halves, key=lambda at: found[at][0] not in "+-")
        if _HALF_DAY.search(self._samples[main]):
            halves = []
        if self._has_zone(main):
            zones = []
        return halves[:1] + [at for at in zones[:1] if at in self._varying or "/" in found[at]]

    def _has_zone(self, at: int) -> bool:
        return bool(
            HAS_ZONE.search(self._samples[at]) or {"utc", "gmt"} & {*self._words[at].split()}
        )

    def _lacks(self, whole: list[int], at: int) -> bool:
        """Whether a column has a part that the time in the columns `whole` does not show."""
        main, text = whole[0], " ".join(self._samples[each] for each in whole)
        unit_s = self._parts[at][1] if at in self._parts else None
        is_clock, is_date = (bool(kind.fullmatch(self._samples[at])) for kind in (CLOCK, DATE))
        time_format = self._time.time_format
        if time_format and self._fit(whole, time_format):
            text = example_of(time_format)
            if unit_s == 3600 and not re.search("%[HI]", time_format):
                return True
        elif (main in self._parts or time_format) and not MOMENT.fullmatch(self._samples[main]):
            return unit_s is not None or is_clock or is_date or self._is_suffix(at)
        if is_number(text):
            return unit_s is not None and self._count_lacks(main, unit_s)
        if not re.search(r":|\d[Tt]\d", text):  # a date alone
            units_s = [unit_s] if unit_s else stated_factors(self._headings[at], "time")
            is_clock |= bool(_CLOCK_HEADING.search(self._words[at]))
            return is_clock or min(units_s, default=DAY_S) < DAY_S
        if CLOCK.fullmatch(text) and (is_date or (unit_s or 0) >= DAY_S):
            return int(text.partition(":")[0]) < 24
        if unit_s is None:
            has_zone = any(self._has_zone(each) or self._is_suffix(each) for each in whole)
            return self._is_unread_zone(at) and not has_zone
        if self._is_minutes(main):
            return unit_s == 3600 or (unit_s < 1 and text[-3] == ":")
        has_fraction = re.search(r":\d\d[.,]\d", text)
        has_seconds = re.search(r"\d:\d\d:\d\d|[Tt]\d{6}", text)
        return not has_fraction and (unit_s < 1 or (unit_s == 1 and not has_seconds))

    def _is_unread_zone(self, at: int) -> bool:
        """Whether a column is a zone in no known spelling. Two of its headings have other uses."""
        needs = {"zone": r"[+-].*", "offset": r"[+-].*|\d\d?"}.get(self._words[at], ".*")
        return bool(
            _ZONE_HEADING.fullmatch(self._words[at]) and re.fullmatch(needs, self._samples[at])
        )

    def _is_minutes(self, at: int) -> bool:
        short = re.fullmatch(r"\d+:\d\d([.,]\d+)?", self._samples[at])
        return bool(short and (short[1] or SAYS_MINUTES.search(self._headings[at])))

    def _count_lacks(self, main: int, unit_s: float) -> bool:
        """A count that passes a day has its days in it, and one with decimals has its fraction."""
        factor = max(stated_factors(self._headings[main], "time"), default=1.0)
        count = read_number(self._samples[main], ".") or read_number(self._samples[main], ",") or 0
        if unit_s > factor:
            return count * factor < unit_s
        return unit_s < factor and count % 1 == 0 and count < _MAX_EPOCH_S

    def _is_digits(self, at: int) -> bool:
        """Whether a number is a date or a clock time with nothing between its parts."""
        is_date = self._words[at] == "date" and re.fullmatch(r"(?:19|20)\d{6}", self._samples[at])
        return bool(is_date or _DIGITS_HEADING.search(self._headings[at]))

    def _code(self, at: int) -> str:
        sample, code = self._samples[at], self._parts[at][0] if at in self._parts else None
        if code == "%m" and sample.isalpha():
            return "%b"
        if code == "%Y" and len(sample) == 2:
            return "%y"
        if code and re.fullmatch(r"\d{1,3}" if code == "%d" else r"[\w.]+", sample):
            return code
        return "%M:%S" if self._is_minutes(at) else format_of(sample)

    def _format(self, places: list[int]) -> str | None:
        """The format that headings and samples imply, if it reads the samples."""
        time_format = " ".join(map(self._code, places))
        if "%p" in time_format:
            time_format = time_format.replace("%H", "%I")
        is_sound = not re.search(r"\d", time_format) and not fault_of(time_format)
        return time_format if is_sound and self._fit(places, time_format) else None

    def _spread(self, places: list[int]) -> TimeError:
        """The refusal of a time in several columns, with the format that reads it if one does."""
        shown = ", ".join(f"'{self._headings[at]}'" for at in places)
        fix = "put it in one column, or delete a column that is no part of it"
        # Beside a mere count of days, 1005 is more likely seconds than a clock time.
        is_count = any(at not in self._parts and is_number(self._samples[at]) for at in places)
        has_date = any(self._code(at).count("%") > 1 for at in places if at in self._parts)
        if (has_date or not is_count) and (time_format := self._format(places)):
            fix = f"give --time-format '{time_format}', {fix}"
        return TimeError(f"the time seems to be spread over the columns {shown}; {fix}")
