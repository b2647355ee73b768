"""Numbers with a decimal point or comma and perhaps grouped digits, angles, and WKT."""

import re


def _pattern(mark: str, grouping: str) -> re.Pattern[str]:
    whole = rf"(?:[1-9]\d{{0,2}}(?:[{grouping} ']\d{{3}})+|\d+)"
    return re.compile(rf"[+-]?(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eEdD][+-]?\d+)?", re.ASCII)


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_TO_PYTHON = {
    ".": str.maketrans("dD", "ee", ", '"),
    ",": str.maketrans(",dD", ".ee", ". '"),
}
_PART = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"([NSEW]?)\s*([-+]?){_PART}(?:[°ºd: ]+{_PART}(?:['′m: ]+{_PART})?)?[°º'′\"″ ]*"
    r"([NSEW]?)(?:orth|outh|ast|est)?",
    re.I,
)
_ANGLE_MARK = re.compile(r"[°º]|\d[.,]\d.*[NSEW]|^[NSEW].*\.|\d[ :]\d+[ :]\d")
# Well-known text, the way that a GIS writes a shape in one cell, and its EPSG code if it has one.
WKT = re.compile(
    r"(?:SRID=(\d+);)?((?:multi)?(?:point|linestring|polygon)[ zm]*\([-+\de., ()]+)", re.I
)


def read_number(text: str, decimal_mark: str) -> float | None:
    """The value of `text` if `decimal_mark` is the decimal mark, or None if it has none."""
    if not _PATTERNS[decimal_mark].fullmatch(text):
        return None
    return float(text.translate(_TO_PYTHON[decimal_mark]))


def read_angle(text: str, hemispheres: str | None = None) -> float | None:
    """The degrees in 46.2N, W 7° 24.2' or -46 12 13. With no `hemispheres`, it must show a mark."""
    angle = _ANGLE.fullmatch(text.strip())
    if not angle or not (hemispheres or _ANGLE_MARK.search(text)):
        return None
    before, sign, *parts, after = angle.groups()
    letter, values = (before + after).upper(), [float(p.replace(",", ".")) for p in parts if p]
    is_sound = max(values[1:], default=0) <= 60 and not any(each % 1 for each in values[:-1])
    is_its_letter = letter in ("", *(hemispheres or "NSEW")) and sign + letter not in ("-N", "-E")
    if not (is_sound and is_its_letter):
        return None
    degrees = sum(value / 60**at for at, value in enumerate(values))
    return -degrees if sign == "-" or letter in ("S", "W") else degrees


def has_unit(text: str) -> bool:
    """Whether `text` is a number and then a word, such as 23.5 Mbits/sec."""
    found = re.fullmatch(r"(.*\d) ?[^\W\d_]+(/[a-z]+)?", text, re.I)
    return bool(found and is_number(found[1]))


def is_number(text: str) -> bool:
    """Whether `text` is a number with either decimal mark."""
    return any(pattern.fullmatch(text) for pattern in _PATTERNS.values())
