"""Which columns hold a request's time, when its parts are spread over several."""

import re
from collections.abc import Iterable, Sequence

from models.arrays import Floats
from models.files.numbers import is_number, read_number
from models.files.tabular.cells import Cells, listed
from models.files.tabular.names import Column, names, names_another
from models.files.tabular.units import stated_factors, words_of
from models.files.times.formats import evident_format, fault_of, format_of, parts_of, pattern_of
from models.files.times.moments import DAY_S, SAYS_MINUTES, Moments

_END = re.compile(r"\b(?:end|stop|finish|departure|completion|completed)(?:ed|time|date)?\b")
# Words that leave a heading the name of a part, as in "day number" and "UTC hour".
_FILLERS = re.compile(r"\b(?:of|the|no|nr|num|number|index|id|name|utc|gps|local|start|arrival)\b")
# The headings of each part, with its code and its length in seconds.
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
_SUFFIXES = "%p", "%z", "%Z"
_START, _DATE_HEADING = re.compile(r"\b(start|begin)"), re.compile(r"^$|dat|day|jour|fecha|d[ií]a")
_ZONE_HEADING = re.compile(r"(?:time ?)?zone|tz|(?:tz|utc|gmt|zone) ?offset|offset")
_CLOCK_HEADING = re.compile(r"\b(?:clock|time|tod|(?:uhr)?zeit|heure|hora|hhmm(?:ss)?)\b")


class TimeColumns:
    """The columns that may hold a time or a part of one, each with the codes for its cells."""

    def __init__(self, cells: Cells, wanted: Sequence[Column]) -> None:
        self._cells, self._time, time = cells, wanted[0], wanted[0]
        words = {
            at: " ".join(words_of(text))
            for at, text in cells.headings.items()
            if not any(at == each.place or names(text, each) for each in wanted[1:])
            and not (names_another(text, time) and at != time.place)
        }
        # A request arrives at its start, so an end counts only where it is the one time.
        ends = {at for at in words if _END.search(words[at]) and at != time.place}
        starts = {at for at in words if names(words[at], time) or _START.search(words[at])}
        self._ends = ends if starts - ends else set()
        self._words = {at: text for at, text in words.items() if at not in self._ends}
        self._samples: dict[int, str] = {}
        self._codes: dict[int, str] = {}
        self._units_s: dict[int, float] = {}
        for at in self._words:
            # The longest cell shows the parts of a time that others leave out when they are zero.
            self._samples[at] = max(cells.columns[at], key=lambda text: (len(text), text))
            self._codes[at], self._units_s[at] = self._code_and_unit_s(at)

    def headings(self) -> dict[int, str]:
        """The file's headings, less those of columns that only complete the time in another."""
        headings, codes, units_s = self._cells.headings, self._codes, self._units_s
        if self._time.said is not None:
            return headings
        if self._time.time_format and not any(headings.values()):
            return dict.fromkeys([min(headings), *list(headings)[-2:]], "")
        clocks = [at for at in codes if "M" in codes[at] and evident_format(self._samples[at])]
        parts = [at for at in codes if at not in clocks and (units_s[at] or codes[at] in _SUFFIXES)]
        named = [at for at in codes if names(headings[at], self._time)]
        with_unit = [at for at in codes if stated_factors(headings[at], "time")]
        finest = sorted(filter(units_s.get, parts), key=lambda at: (at not in named, units_s[at]))
        main = [at for at in named or with_unit if at not in parts] or clocks or finest[:1]
        left_out = self._ends | set(parts).difference(main)
        kept = {at: text for at, text in headings.items() if at not in left_out}
        return kept | {main[0]: "time"} if len(main) == 1 and any(headings.values()) else kept

    def moments_s(self, main: int) -> Floats | None:
        """Seconds from the earliest, with the columns that complete `main`. None for a count."""
        cells, time_format, codes = self._cells, self._time.time_format, self._codes
        if main not in codes:
            return None
        is_moment = bool(evident_format(cells.first(main)))
        spare = sorted(codes.keys() - cells.used, key=lambda at: abs(at - main + 0.5))
        whole = sorted([main, *spare]) if time_format and not self._words[main] else [main]
        # The nearest date goes with a clock time, and then AM or PM, and an offset or a zone.
        dates = [at for at in spare if parts_of(evident_format(self._samples[at])) == "Ymd"]
        dates = [at for at in dates if abs(at - main) == 1 or _DATE_HEADING.search(self._words[at])]
        for at in dates + [at for code in _SUFFIXES for at in spare if codes[at] == code]:
            if is_moment and at not in whole and self._lacks(whole, at):
                whole.insert(0 if at in dates else len(whole), at)
        lacking = [at for at in sorted(spare) if at not in whole and self._lacks(whole, at)]
        needed = [at for at in lacking if (cells.columns[at] != cells.first(at)).any()]
        if time_format:
            # A part that never changes may be left out, and a date may be put first.
            orders = sorted(whole + lacking), sorted(whole + needed), whole + needed, needed + whole
            whole = next((each for each in orders if self._fits(each, time_format)), orders[1])
        elif needed:
            # Headings leave no doubt about days beside a clock, whereas "ms" may be a latency.
            are_days = all(self._units_s[at] >= DAY_S and len(codes[at]) == 2 for at in lacking)
            if is_moment and are_days and (time_format := self._format(lacking + whole)):
                whole = lacking + whole
            elif self._time.said is None:
                self._refuse_spread(sorted(whole + lacking))
        if not (is_moment or time_format):
            return None
        cells.used |= dict.fromkeys(whole, "date or clock time")
        rows = zip(*(cells.columns[at] for at in whole), strict=True)
        moments = Moments(cells, [self._joined(row, whole) for row in rows])
        if time_format:
            time_s = moments.in_format(time_format, is_implied=not self._time.time_format)
        else:
            said = [*map(cells.label, whole), *cells.titles.values(), self._time.said or ""]
            time_s = moments.as_written(" ".join(said))
        return time_s - time_s.min()

    def _code_and_unit_s(self, at: int) -> tuple[str, float]:
        """A column's codes, and its unit if it can only be a part of a time."""
        sample, words = self._samples[at], self._words[at]
        name = " ".join(_FILLERS.sub("", words).split())
        code, unit_s = next((_PARTS[each] for each in _PARTS if re.fullmatch(each, name)), ("", 0))
        as_zone, own = format_of(f"1:00 {sample}").partition(" ")[2], format_of(sample)
        if as_zone == "%p" or re.fullmatch(r"[+-]\d\d:\d\d|UTC|GMT", sample):
            return as_zone, 0
        if _ZONE_HEADING.fullmatch(words):
            is_zone = re.fullmatch(r"[+-]\d\d:?\d\d|(UTC|GMT).*|Z|[A-Z]{1,3}T|\D+/.+", sample)
            # Two of these headings have other uses. A zone in no known spelling has no code.
            needs = {"zone": r"[+-].*", "offset": r"[+-].*|\d\d?"}.get(words, ".*")
            return as_zone if is_zone else "%?" * bool(re.fullmatch(needs, sample)), 0
        if own in ("%a", "%A") or parts_of(evident_format(sample)) == "Ymd":
            return own, DAY_S
        if code and re.fullmatch(r"\d{1,3}" if code == "%d" else r"[\w.]+", sample):
            short = {"%m": "%b" * sample.isalpha(), "%Y": "%y" * (len(sample) == 2)}
            return short.get(code) or code, unit_s
        if own == "%H:%M" and SAYS_MINUTES.search(self._cells.headings[at]):
            return "%M:%S", 0
        return own if code or evident_format(sample) or _CLOCK_HEADING.search(words) else "", unit_s

    def _lacks(self, whole: list[int], at: int) -> bool:
        """Whether a column has a part that the time in the columns `whole` does not show."""
        main, code, unit_s = whole[0], self._codes[at], self._units_s[at]
        shown, time_format = " ".join(self._codes[each] for each in whole), self._time.time_format
        count = read_number(self._samples[main].replace(",", "."), ".")
        if time_format and self._fits(whole, time_format):
            shown = time_format
        elif count is not None and not (self._units_s[main] or time_format):
            # A count that passes a day has its days in it, and one with decimals has its fraction.
            factor = max(stated_factors(self._cells.headings[main], "time"), default=1.0)
            if unit_s > factor:
                return count * factor < unit_s or (len(code) > 2 and count < 1e6)
            return 0 < unit_s < factor and count % 1 == 0 and count < 4e9
        has = set(parts_of(shown))
        if code in (*_SUFFIXES, "%?"):
            shown += "%z" * bool(re.search(r"\b(utc|gmt)\b", self._words[whole[-1]]))
            return "M" in has and ("%p" if code == "%p" else "%z") not in shown.lower()
        if "Y" in has or re.match(r"(2[4-9]|[3-9]\d|\d{3,}):\d\d:", self._samples[main]):
            has |= set("Ymd")
        if "H" not in has and re.search(r"\d", code):  # a count beside a date
            return True
        gives = set(parts_of(code) or "d" * bool(unit_s))
        return bool(gives) and not gives & has

    def _joined(self, row: Iterable[str], places: list[int]) -> str:
        """A row's time. Padding makes 5 ms the fraction 005."""
        widths = ({1e-3: 3, 1e-6: 6, 1e-9: 9}.get(self._units_s[at], 0) for at in places)
        return " ".join(text.zfill(width) for text, width in zip(row, widths, strict=True) if text)

    def _fits(self, places: list[int], time_format: str) -> bool:
        text = self._joined(map(self._samples.__getitem__, places), places)
        return bool(pattern_of(time_format).fullmatch(text))

    def _format(self, places: list[int]) -> str | None:
        """The format that headings and samples imply, if it reads the samples."""
        codes = " ".join(self._codes[at] for at in places)
        codes = codes.replace("%H", "%I") if "%p" in codes else codes
        is_sound = not re.search(r"\d", codes) and not fault_of(codes)
        return codes if is_sound and self._fits(places, codes) else None

    def _refuse_spread(self, places: list[int]) -> None:
        fix = "put it in one column, or name the one that is all of it as trace_columns.time"
        # Beside a mere count of days, 1005 is more likely seconds than a clock time.
        is_count = any(is_number(self._samples[at]) and not self._units_s[at] for at in places)
        has_date = any(self._units_s[at] and len(self._codes[at]) > 2 for at in places)
        if (has_date or not is_count) and (time_format := self._format(places)):
            fix = f"give --time-format '{time_format}', {fix}"
        shown = listed(map(self._cells.label, places))
        raise self._cells.header_error(f"the time seems spread over the columns {shown}; {fix}")
