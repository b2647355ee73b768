"""The unit that a column heading states, as a factor to metres, seconds or Mbit/s."""

import re
from typing import Literal

Quantity = Literal["length", "time", "throughput"]
BASE_UNITS: dict[Quantity, str] = {"length": "m", "time": "s", "throughput": "Mbit/s"}


def _spellings(factors: dict[str, float]) -> dict[str, float]:
    return {name: factor for names, factor in factors.items() for name in names.split()}


_FACTORS: dict[Quantity, dict[str, float]] = {
    "length": _spellings(
        {
            "m meter meters metre metres": 1,
            "km kms kilometer kilometers kilometre kilometres": 1e3,
            "cm": 1e-2,
            "mm": 1e-3,
            "ft foot feet": 0.3048,
            "yd yard yards": 0.9144,
            "mi mile miles": 1609.344,
        }
    ),
    "time": _spellings(
        {
            "s sec secs second seconds": 1,
            "ms msec millis millisecond milliseconds": 1e-3,
            "us µs μs microsecond microseconds": 1e-6,
            "ns nanosecond nanoseconds": 1e-9,
            "min mins minute minutes": 60,
            "h hr hrs hour hours": 3600,
            "day days": 86400,
        }
    ),
}
_PREFIXES_TO_MEGA = _spellings({"k kilo": 1e-3, "m mega": 1, "g giga": 1e3, "t tera": 1e6}) | {
    "": 1e-6
}
_THROUGHPUT = re.compile(
    r"(?<![a-z])(kilo|mega|giga|tera|[kmgt]?)[ _]?"
    r"(?:(bits?|bytes?)(?:[ _]*(?:/|per|p)?[ _]*s(?:ec(?:ond)?)?)?|(b)(?:/|p|_)s(?:ec)?)(?![a-z])",
    re.I,
)
_FOREIGN_UNITS = re.compile(
    r"[kmg]?hz|dbm?|deg|degrees?|rad|radians?|lat|lon|latitude|longitude|angle|nmi?|inch|inches"
    r"|[kmgt]i?b|[kmgt]i(?:b|bit)(?:ps|s)?|baud|log\d*|percent|[%°]|x?10+|x?1e\d*|thousands?"
)


def words_of(heading: str) -> list[str]:
    """The lower-case words of a heading such as 'groundDistance_km'."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", heading)
    return re.findall(r"[^\W_]+|[%°]", spaced.lower())


def stated_factors(text: str, quantity: Quantity) -> set[float]:
    """The factor of each unit of `quantity` that `text` names."""
    text = re.sub(r"(?<=[a-z]{3})(?=[A-Z])", " ", text)
    if quantity == "throughput":
        return {_throughput_factor(match) for match in _THROUGHPUT.finditer(text)}
    words = words_of(_THROUGHPUT.sub(" ", text))
    return {_FACTORS[quantity][word] for word in words if word in _FACTORS[quantity]}


def heading_factor(heading: str, quantity: Quantity) -> float | None:
    """The factor for a heading's unit, or None if it states none. Raises on one not understood."""
    factors = stated_factors(heading, quantity)
    rest = _THROUGHPUT.sub(" ", heading)
    bracketed = [text for text in re.findall(r"[(\[{]([^)\]}]*)", rest) if text.strip()]
    understood = _FACTORS.get(quantity, {}).keys() | {"in"}
    if (
        len(factors) > 1
        or any(map(_FOREIGN_UNITS.fullmatch, words_of(rest)))
        or any(stated_factors(heading, other) for other in BASE_UNITS if other != quantity)
        or (not factors and (bracketed or re.search(r"/|\bin\s", rest)))
        or any(re.search(r"\d", text) and understood & set(words_of(text)) for text in bracketed)
    ):
        raise ValueError(f"'{heading}' states no {quantity} unit that is known here")
    return factors.pop() if factors else None


def _throughput_factor(match: re.Match[str]) -> float:
    prefix, word, letter = match.groups()
    if letter == "B" and match.group().endswith(("/S", "/SEC")):
        raise ValueError(f"'{match.group()}' could mean bits or bytes")
    in_bytes = (
        word.lower().startswith("byte") if word else letter == "B" and not match.group().isupper()
    )
    return _PREFIXES_TO_MEGA[prefix.lower()] * (8 if in_bytes else 1)
