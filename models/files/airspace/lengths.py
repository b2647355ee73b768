"""Lengths and heights as GIS files write them."""

import math
import re
from typing import Any

from models.files.numbers import read_number

_SPELLINGS_M = {
    "m metre metres meter meters": 1.0,
    "km kilometre kilometres kilometer kilometers": 1e3,
    "ft foot feet": 0.3048,
    "yd yard yards": 0.9144,
    "mi mile miles sm statutemile statutemiles": 1609.344,
    "nm nmi nauticalmile nauticalmiles": 1852.0,
}
UNITS_M = {name: factor for names, factor in _SPELLINGS_M.items() for name in names.split()}
UNIT_CHOICES = "m, km, ft, yd, mi or NM"
_GROUND = ("agl", "sfc", "asfc", "gnd", "ground", "surface", "aboveground", "abovegroundlevel")


def squeezed(text: Any) -> str:
    """Its letters and digits, in lower case."""
    return re.sub(r"[\W_]", "", str(text).lower())


def is_ground(reference: Any) -> bool:
    """Whether this is a word for the ground, or for heights above it."""
    return squeezed(reference) in _GROUND


def number_and_words(value: Any) -> tuple[float | None, list[str]]:
    """The 400 of "400 ft AGL" unless it is negative or in doubt, and the words after it."""
    found = re.fullmatch(r"(.*?[\d.])\s*([a-z ]*)", str(value).strip().lower())
    if not found:
        return None, []
    point, comma = read_number(found[1], "."), read_number(found[1], ",")
    number = comma if point is None else point
    if "," in found[1] and None not in (point, comma):  # 1,500 could be either
        number = None
    return number if number is not None and 0 <= number < math.inf else None, found[2].split()


def length_m(value: Any, unit: Any = None) -> float | None:
    """A number, or text such as "120" or "400 ft". None unless it is plainly a length."""
    number, words = number_and_words(value)
    factor = UNITS_M.get("".join(words) or squeezed(unit or "") or "m")
    return number * factor if factor and number is not None else None


def circle_radius_m(value: Any, unit: Any = None) -> float:
    """The same, or else a fault."""
    if (radius_m := length_m(value, unit)) is None and length_m(value) is not None:
        raise ValueError(f"its radius has the unit {unit!r:.40}, not {UNIT_CHOICES}")
    if radius_m is None or radius_m > 1e7:
        raise ValueError(f"its radius is {value!r:.40}, not a length such as 150")
    return radius_m


def trusted_heights_m(floor_m: float | None, ceiling_m: float | None) -> tuple[float, float | None]:
    """A ceiling that is not above the floor is a slip or a placeholder, so neither is trusted."""
    if ceiling_m is not None and ceiling_m <= (floor_m or 0):
        return 0.0, None
    return floor_m or 0.0, ceiling_m
