"""What dates and clock times look like."""

import re
from collections.abc import Callable

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_NUMERIC_DATE = r"\d{1,4}([-/.])\d{1,2}\1\d{1,4}"
_WORDED_DATE = rf"(?:[a-z]{{3,9}},? )?(?:\d{{1,4}}[-/ ]{_MONTH}[-/ ,]+|{_MONTH} +\d\d?,? )\d{{2,4}}"
_DATE = rf"(?:{_NUMERIC_DATE}|{_WORDED_DATE})"
# A zone such as Europe/Paris.
REGION = r"[A-Z][A-Za-z]+/[\w/+-]+"
_ZONE = rf"(?: ?[a-z]{{1,5}})?(?: ?[+-]\d\d?(?::?\d\d)?)?(?: {REGION})?"
_CLOCK = rf"\d+:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]m)?{_ZONE}"
_COMPACT, _CTIME = r"\d{8}t\d{6}\S*", rf"[a-z]{{3}} {_MONTH} +\d\d? {_CLOCK} \d{{4}}"
_MINUTES = r"\d+:\d\d[.,]\d+"
DATE, CLOCK = re.compile(_DATE, re.I), re.compile(rf"{_CLOCK}|{_MINUTES}", re.I)
MOMENT = re.compile(rf"{_DATE}(?:[t ,_]+{_CLOCK})?|{CLOCK.pattern}|{_COMPACT}|{_CTIME}", re.I)
DATE_FIELDS = re.compile(
    rf"(?<![\d:])(\d{{1,4}})[-/. ](\d\d?(?=[-/.])|{_MONTH})[-/. ,]+(\d{{1,4}})(?![\d:])", re.I
)
HAS_ZONE = re.compile(r":\d\d[.\d]*(?: ?[ap]m)? ?(?:z|utc|gmt|[+-]\d)|t\d{6}[.\d]*[z+-]", re.I)
SAYS_MINUTES = re.compile(
    r"(?<![a-z:])(?<!hh.)m(?:m|in\w*?)?[:_]?s(?<!ms)(?:s|ec\w*)?(?![a-z])", re.I
)
WEEKDAY = re.compile(r"(?:mon|tues?|wed(?:nes)?|thu(?:rs)?|fri|sat(?:ur)?|sun)(?:day)?", re.I)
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
_CODES = {
    r"^\d{14}$": "%Y%m%d%H%M%S",
    r"^(?:19|20)\d{10}$": "%Y%m%d%H%M",
    r"^\d{12}$": "%y%m%d%H%M%S",
    r"^\d{17}$": "%Y%m%d%H%M%S%f",
    r"^\d{8}$": "%Y%m%d",
    r"^\d{5,6}$": "%H%M%S",
    r"^\d{3,4}$": "%H%M",
    r"^[a-z]{3,6}day\b": "%A",
    r"^(?:mon|tue|wed|thu|fri|sat|sun)\b": "%a",
    rf"\b{_MONTH} +\d\d?\b": "%b %d",
    rf"\b\d\d? {_MONTH}": "%d %b",
    r"^\d\d?([/.-])(?:0?\d|1[0-2])(?=\.?(?: |$))": r"%d\1%m",
    r"^\d\d?([/.-])\d\d(?=\.?(?: |$))": r"%m\1%d",
    r"^\d+(?=[ .]\d+:|:\d+:\d+:)": "%d",
    r"\d+:\d\d(?=.*[ap]m\b)": "%I:%M",
    r"\d+:\d\d(?<![+-]\d\d:\d\d)": "%H:%M",
    r"(?<=%M):\d\d": ":%S",
    r"(?<=%S)[.,]\d+": ".%f",
    r"[ap]m\b": "%p",
    r"(?:utc|gmt)?[+-]\d\d?(?::?\d\d)?$|(?<=%[MSf])z$": "%z",
    rf" (?:UTC|GMT|{REGION})$": " %Z",
}


def respelled(text: str) -> str:
    """A file's text, with its dates and times in spellings that `MOMENT` knows."""
    for spelling, known in _RESPELLINGS.items():
        if re.search(spelling, text[:_SNIFFED_LETTERS], re.I):
            text = re.sub(spelling, known, text, flags=re.I)
    return text


def format_of(cell: str, order: str = "dmy") -> str:
    """The strptime codes to suggest for a cell. `order` is that of a date's fields, if in doubt."""

    def date_codes(date: re.Match[str]) -> str:
        codes = date[0]
        for field, part in zip(
            date.group(1, 2, 3), "ymd" if len(date[1]) == 4 else order, strict=True
        ):
            code = ("b" if len(field) == 3 else "B") if field.isalpha() else part
            codes = codes.replace(field, "%Y" if code == "y" and len(field) == 4 else f"%{code}", 1)
        return codes

    codes = DATE_FIELDS.sub(date_codes, cell, count=1)
    for spelling, code in _CODES.items():
        codes = re.sub(spelling, code, codes, count=1, flags=re.I)
    return codes
