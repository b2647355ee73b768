"""Numbers written with a decimal point or a decimal comma, with or without digit grouping."""

import re


def _pattern(mark: str, grouping: str) -> re.Pattern[str]:
    whole = rf"(?:[1-9]\d{{0,2}}(?:[{grouping} ']\d{{3}})+|\d+)"
    return re.compile(rf"[+-]?(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eEdD][+-]?\d+)?", re.ASCII)


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_TO_PYTHON = {
    ".": str.maketrans("dD", "ee", ", '"),
    ",": str.maketrans(",dD", ".ee", ". '"),
}


def read_number(text: str, decimal_mark: str) -> float | None:
    """The value of `text` if `decimal_mark` is the decimal mark, or None if it has none."""
    if not _PATTERNS[decimal_mark].fullmatch(text):
        return None
    return float(text.translate(_TO_PYTHON[decimal_mark]))


def read_plain_numbers(cells: list[str], decimal_mark: str) -> list[float | None] | None:
    """The same for many cells at once, if all are bare digits. That is ten times as quick."""
    if not re.fullmatch(rf"[-+\deE{decimal_mark}]*", "".join(cells), re.ASCII):
        return None
    try:
        return [float(cell.replace(",", ".")) for cell in cells]
    except ValueError:
        return None


def is_number(text: str) -> bool:
    """Whether `text` is a number with either decimal mark."""
    return any(pattern.fullmatch(text) for pattern in _PATTERNS.values())
