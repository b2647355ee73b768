"""A time's spelling as strptime codes: the format that a cell has, and its fields in a format."""

import re
from functools import lru_cache

_MONTHS, _DAYS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec", "mon|tue|wed|thu|fri|sat|sun"
NUMBERS = {name: at for each in (_MONTHS, _DAYS) for at, name in enumerate(each.split("|"), 1)}
_MONTH = rf"(?:{_MONTHS})[a-z]*\.?"
_WEEKDAY = r"(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?"
_OFFSET, _REGION = r"(?:utc|gmt)? ?[+-]\d\d?(?::?\d\d)?", r"[a-z]{2,}/[\w/+-]+"
_ZONE = rf"(?: ?(?P<Z>(?![ap]m)[a-z]{{1,5}}))??(?P<z> ?{_OFFSET})?(?: (?P<region>{_REGION}))?"
DATE_FIELDS = re.compile(
    rf"(?<![\d:])(\d{{1,4}})(?:([-/.])(\d\d?)\2|[-/. ]({_MONTH})[-/. ,]+)(\d{{4}}|\d\d?(?![\d:]))",
    re.I,
)
# What each code matches, and the parts of a time that it gives.
_CODES = {code: (r"\d\d?", code) for code in "mdHMS"} | {
    **dict.fromkeys("bB", (_MONTH, "m")),
    **dict.fromkeys("aAuw", (rf"{_WEEKDAY}|[0-7]", "")),
    **{"Y": (r"\d{4}", "Y"), "y": (r"\d\d", "Y"), "j": (r"\d{1,3}", "md"), "f": (r"\d+", "f")},
    **{"I": (r"\d\d?", "H"), "p": (r"[ap]\.?m\.?", ""), "z": ("", ""), "Z": ("", "")},
}
_PARTS = "YmdHMSf"
# Each spelling is replaced by its codes, in this order.
_SPELLINGS = {
    r"^\d{14}$": "%Y%m%d%H%M%S",
    r"^(?:19|20)\d{10}$": "%Y%m%d%H%M",
    r"^\d{12}$": "%y%m%d%H%M%S",
    r"^\d{17}$": "%Y%m%d%H%M%S%f",
    r"^\d{8}(?=$|[t_ ,-]+\d)": "%Y%m%d",
    r"(^|(?<=%d)[t_-])\d{5,6}(?!\d)": r"\1%H%M%S",
    r"^\d{3,4}$": "%H%M",
    r"^[a-z]{3,6}day\b": "%A",
    rf"^{_WEEKDAY}\b": "%a",
    rf"\b{_MONTH} +\d\d?\b(?!:)": "%b %d",
    rf"(?<![\d:])\d\d? {_MONTH}": "%d %b",
    r"(%b %d,? )\d\d(?![\d:])": r"\1%y",
    r"(%b %d.* )\d{4}(?!\d)": r"\1%Y",
    r"^\d\d?([/.-])(?:0?\d|1[0-2])(?=\.?(?: |$))": r"%d\1%m",
    r"^\d\d?([/.-])\d\d(?=\.?(?: |$))": r"%m\1%d",
    r"^\d+(?= days?,? \d|[ .]\d+:|:\d+:\d+:\d\d\b)": "%d",
    r"(%[dYy][t_ ,]+)\d\d?[.-]\d\d[.-]\d\d": r"\1%H:%M:%S",
    r"^\d+:\d\d(?=[.,]\d+$)": "%M:%S",
    r"\d+:\d\d(?<![+-]\d\d:\d\d)": "%H:%M",
    r"(?<=%M):\d\d": ":%S",
    r"(?<=%S)(?:[.,]\d+|:\d{3}\b)": ".%f",
    r"%H(.*?)[ap]\.?m\b\.?": r"%I\1%p",
    rf"((?<=%[MSfp]) ?)(?:(?:[a-z]{{3,5}} )?{_OFFSET}|z)(?: {_REGION}|\[.*\])?(?=$| %)": r"\1%z",
    rf"((?<=%[MSfp]) ?)(?:(?-i:[A-Z]{{2,5}})|utc|gmt|{_REGION})(?=$| %)": r"\1%Z",
}
_ALL_ONES = str.maketrans("0123456789", "1" * 10)


def format_of(cell: str, order: str = "dmy") -> str:
    """The codes for a cell. `order` is that of a date's fields, if in doubt."""

    def date_codes(date: re.Match[str]) -> str:
        codes, fields = date[0], (date[1], date[3] or date[4], date[5])
        for field, part in zip(fields, "ymd" if len(date[1]) == 4 else order, strict=True):
            code = part if field.isdigit() else "b" if len(field) == 3 else "B"
            codes = codes.replace(field, "%Y" if code == "y" and len(field) == 4 else f"%{code}", 1)
        return codes

    codes = DATE_FIELDS.sub(date_codes, cell, count=1)
    for spelling, code in _SPELLINGS.items():
        codes = re.sub(spelling, code, codes, count=1, flags=re.I)
    return codes


def evident_format(cell: str, order: str = "dmy") -> str:
    """The codes for a whole date, a clock time or both. Any other cell gives none."""
    return _evident_format(cell.translate(_ALL_ONES), order)


@lru_cache(maxsize=4096)
def _evident_format(shape: str, order: str) -> str:
    codes = format_of(shape, order)
    start = re.match(r"(%[aA].*)?%[YymdbB].*%.*%|%[HIM]:|%d day", codes)
    is_whole = start and not (fault_of(codes) or parts_of(codes)[0] == "m" or shape.isdigit())
    return codes if is_whole and re.fullmatch(r"(%.|days?|[-/.:,_ Tt])*", codes) else ""


@lru_cache(maxsize=4096)
def parts_of(time_format: str) -> str:
    """The parts that a format gives, from the year down: some letters of YmdHMSf."""
    given = "".join(_CODES[code][1] for code in re.findall(r"%(.)", time_format) if code in _CODES)
    return "".join(sorted(given, key=_PARTS.index))


def fault_of(time_format: str) -> str | None:
    """Why a format cannot be used, or would leave a part of the time out."""
    codes, parts = re.findall(r"%(.?)", time_format), parts_of(time_format)
    if unknown := set(codes) - set(_CODES):
        return f"has the unknown code %{min(unknown)}"
    if not parts or parts not in _PARTS or len(set(codes)) < len(codes):
        return "must have each part once, from its largest to its smallest (%m is the month)"
    return "needs %I and %p together, or %H alone" if ("I" in codes) != ("p" in codes) else None


@lru_cache(maxsize=256)
def pattern_of(time_format: str) -> re.Pattern[str]:
    """A group for each code. Unlike strptime, it takes 75:30, and no 1005 for 10:00:05."""
    codes = time_format.replace(",%f", ".%f") + "%z" * ("%z" not in time_format.lower())
    codes = codes if "%f" in codes else codes.replace("%S", "%S.%f")
    pattern, pieces = "", re.findall(r"\.%f| ?%[zZ]|%.|.", codes)
    for before, piece, after in zip(["", *pieces], pieces, [*pieces[1:], ""], strict=False):
        code = piece[-1]
        if piece == ".%f":  # a fraction may be left out
            pattern += r"(?:[.,:](?P<f>\d+))?"
        elif "%" not in piece:
            pattern += {" ": "[ _T]+", ":": "[:.-]"}.get(piece, re.escape(piece))
        elif code in "zZ":
            pattern += _ZONE * ("<z>" not in pattern)
        elif code in "mdHMS" and re.fullmatch("%[YymdHM]", before):
            pattern += rf"(?P<{code}>\d\d)"
        elif code in "dHMS" and code == parts_of(codes)[0] and not re.fullmatch("%[HMS]", after):
            pattern += rf"(?P<{code}>\d+)"
        else:
            pattern += f"(?P<{code}>{_CODES[code][0]})"
    return re.compile(rf"{pattern}(?:\[.*\])?", re.I)
