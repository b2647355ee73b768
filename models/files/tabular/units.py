"""The unit that a column heading states, as a factor to an SI unit, Mbit(/s) or degrees."""

import math
import re
from typing import Literal

Quantity = Literal[
    "length", "time", "throughput", "size", "latitude", "longitude", "weight", "speed", "power"
]
BASE_UNITS: dict[Quantity, str] = {"length": "m", "time": "s", "throughput": "Mbit/s"}


def _spellings(factors: dict[str, float]) -> dict[str, float]:
    return {name: factor for names, factor in factors.items() for name in names.split()}


_LENGTHS_M = {
    "m meter meters metre metres": 1,
    "km kms kilometer kilometers kilometre kilometres": 1e3,
    "cm": 1e-2,
    "mm": 1e-3,
    "ft foot feet": 0.3048,
    "yd yard yards": 0.9144,
    "mi mile miles": 1609.344,
}
_TIMES_S = {
    "s sec secs second seconds": 1,
    "ms msec millis millisecond milliseconds": 1e-3,
    "us µs μs microsecond microseconds": 1e-6,
    "ns nanosecond nanoseconds": 1e-9,
    "min mins minute minutes": 60,
    "h hr hrs hour hours": 3600,
    "day days": 86400,
}
_FACTORS = {"length": _spellings(_LENGTHS_M), "time": _spellings(_TIMES_S)}
# The units of a power curve, as patterns of a heading's words.
_OF_FLIGHT = {
    "speed": {
        "m s|mps|ms|m sec|(meters|metres) per second": 1.0,
        "km h|km hr|kmh|kph|kmph": 1 / 3.6,
        "mph|mi h": 0.44704,
        "kn|kts?|knots": 1852 / 3600,
        "ft s|fps": 0.3048,
    },
    "power": {"w|watts?": 1.0, "kw|kilowatts?": 1e3},
}
_FLIGHT_WORDS = re.compile(
    r"(air|ground)?speed|velocity|power|consumption|draw|[vpxy]|in|air|ground|forward|flight"
    r"|horizontal|mean|avg|average|measured|total|electric(al)?|battery|propulsion"
)
_TO_MEGA = {"": 1e-6} | _spellings({"k kilo": 1e-3, "m mega": 1, "g giga": 1e3, "t tera": 1e6})
_THROUGHPUT = re.compile(
    r"(?<![a-z])(kilo|mega|giga|tera|[kmgt]?)[ _]?"
    r"(?:(bits?|bytes?)(?:[ _]*(?:/|per|p)?[ _]*s(?:ec(?:ond)?)?)?|(b)(?:/|p|_)s(?:ec)?)(?![a-z])",
    re.I,
)
_SIZE = re.compile(
    r"(?<![a-z])(kilo|mega|giga|tera|[kmgt]i?|)[ _]?(bits?|bytes?|octets?|b)(?![a-z])"
    r"(?![ _]*(?:/|per|s(?:ec)?\b))",
    re.I,
)
_MULTIPLIER = r"log\d*|x?10+[²³⁴-⁹]?|x?1e\d*|(?:ten|hundred|thousand|million|billion)s?"
# An axis or a map grid, which may stand in brackets where a unit would.
_NO_UNIT = re.compile(
    r"(?<![a-z])(?:[xyen]|(?:east|north)(?:ing)?|(?:utm|epsg|wgs|etrs|nad|osgb|lv|mga|zone)"
    r"[ :]?(?:\d+[a-z]?)?)(?![a-z\d]),?",
    re.I,
)
_SCALED = re.compile(rf"(?i)(?<![a-z\d])({_MULTIPLIER})(?![a-z\d])|[(\[][^a-z]*\d|\b\d+ ?[kmg]?b")
_GLUED = re.compile(r"\b(x|y|lat|long?)(?=coord|pos|deg|min|sec|dd)|(gps|coord)(?=l[aon]|[xy])")
_FOREIGN_UNITS = re.compile(
    r"[kmg]?hz|dbm?|deg|degrees?|rad|radians?|lat|lon|latitude|longitude|angle|nmi?|inch|inches"
    rf"|[kmgt]i?b|[kmgt]i(?:b|bit)(?:ps|s)?|baud|percent|[%°]|{_MULTIPLIER}"
)


def words_of(heading: str) -> list[str]:
    """The lower-case words of a heading such as 'groundDistance_km'."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", heading).lower()
    spaced = _GLUED.sub(r"\g<0> ", spaced)
    # NetCDF's unit of latitude must not pass for the name of a northing.
    return re.findall(r"[^\W_]+|[%°]", re.sub("(?<=degrees)_(north|east)", "", spaced))


def stated_factors(text: str, quantity: Quantity) -> set[float]:
    """The factor of each unit of `quantity` that `text` names."""
    text = re.sub(r"(?<=[a-z]{3})(?=[A-Z])", " ", text)
    if quantity == "throughput":
        return {_throughput_factor(match) for match in _THROUGHPUT.finditer(text)}
    if units := _OF_FLIGHT.get(quantity):
        words = list(dict.fromkeys(words_of(text)))  # a row of units may repeat the heading's
        rest = " ".join(word for word in words if not _FLIGHT_WORDS.fullmatch(word))
        return {factor for unit, factor in units.items() if re.fullmatch(unit, rest)}
    words = words_of(_THROUGHPUT.sub(" ", text))
    return {factor for word, factor in _FACTORS.get(quantity, {}).items() if word in words}


def heading_factor(heading: str, quantity: Quantity) -> float | None:
    """The factor for a heading's unit, or None if it states none. Raises on one not understood."""
    if quantity == "size":
        if _SCALED.search(heading) or not size_factor(heading):
            raise ValueError(f"'{heading}' states no plain unit of size, such as bytes or Mbit")
        return size_factor(heading)
    if quantity in ("latitude", "longitude"):
        return _degrees_factor(heading, ("s", "south") if quantity == "latitude" else ("w", "west"))
    factors = stated_factors(heading, quantity)
    if quantity in _OF_FLIGHT:  # every word must be known, since any other may be a unit
        if not (factors or all(map(_FLIGHT_WORDS.fullmatch, words_of(heading)))):
            raise ValueError(f"'{heading}' states no {quantity} unit that is known here")
        return factors.pop() if factors else None
    rest = _NO_UNIT.sub("", _THROUGHPUT.sub(" ", heading))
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


def has_size_unit(heading: str) -> bool:
    """Whether a heading speaks of bits or bytes, and not of a rate of them."""
    return any(prefix or len(unit) > 1 for prefix, unit in _size_units(heading))


def size_factor(heading: str) -> float | None:
    """The factor to Mbit, or None with no sure unit: people write mb for both bits and bytes."""
    if len(units := _size_units(heading)) != 1:
        return None
    prefix, unit = units[0]
    if unit == "b" and not prefix[:1].isupper():
        return None
    bits = 1 if unit == "b" or unit.lower().startswith("bit") else 8
    if prefix.lower().endswith("i"):
        return bits * 1024 ** ("kmgt".index(prefix[0].lower()) + 1) / 1e6
    return bits * _TO_MEGA[prefix.lower()]


def _size_units(heading: str) -> list[tuple[str, str]]:
    return _SIZE.findall(re.sub(r"(?<=[a-z]{3})(?=[A-Z])", " ", heading))


def _degrees_factor(heading: str, backward: tuple[str, ...]) -> float:
    """Degrees unless it says radians, and negative under a heading such as 'longitude (°W)'."""
    words = set(words_of(heading))
    if stated_factors(heading, "length"):
        raise ValueError(f"'{heading}' states a length where degrees are expected")
    is_backward = words & set(backward) and not words & {"n", "north", "e", "east"}
    factor = math.degrees(1) if words & {"rad", "radian", "radians"} else 1.0
    return -factor if is_backward else factor


def _throughput_factor(match: re.Match[str]) -> float:
    prefix, word, letter = match.groups()
    if letter == "B" and match.group().endswith(("/S", "/SEC")):
        raise ValueError(f"'{match.group()}' could mean bits or bytes")
    in_bytes = (
        word.lower().startswith("byte") if word else letter == "B" and not match.group().isupper()
    )
    return _TO_MEGA[prefix.lower()] * (8 if in_bytes else 1)
