"""A zone's radius, floor and ceiling from its properties, and an account of those not read."""

import re
import shlex
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

from models.files.airspace.lengths import (
    UNIT_CHOICES,
    UNITS_M,
    circle_radius_m,
    is_ground,
    number_and_words,
    squeezed,
    trusted_heights_m,
)
from models.files.tabular.cells import listed

# The names that are read unasked. Each may end in a unit, as radius_km does.
_NAMES = {
    "radius": ("radius",),
    "floor": ("lower", "lowerlimit"),
    "ceiling": ("upper", "upperlimit"),
    "height": ("height",),
}
# What follows a name in the properties that go with it. A shapefile cuts names at ten letters.
_UNIT = r"(limit)?(uni|units?|uom)"
_REFERENCE = r"(limit)?(vertical)?(ref[a-z]*|vert[a-z]*|datum|code)"
_ANY_HEIGHT = r"(height|alt|altitude|vertical)"
_SHARED_UNIT = re.compile(r"uom(dim[a-z]*)?|units?")
_FLIGHT_LEVEL = "fl"
# The words of a property that may be meant as one of these. The first that fits counts.
_LOOKS = {
    "unit": r"uom.*|.*(uom|units?)",
    "radius": r"r|rad|radi[uio].*|.*radius|rayon|raio|raggio|straal|buf|buff.*|dist|distance|range"
    r"|diam.*|size|width|extent|setback|standoff|proximity",
    "floor": r"lower.*|floor|bottom|base|min(alt|height|z).*|(alt|altitude|height|z)min",
    "ceiling": r"upper.*|ceil.*|top|.*height.*|hgt|alt|(max)?altitude.*|maxalt|altmax|elev.*|agl"
    r"|a?msl|h[oö]e?he|hauteur|altura|plafond",
}
# Words of properties that measure the shape itself, or say how to draw it.
_NO_SIZE = {"shape", "length", "perimeter", "stroke", "marker", "icon", "font", "label", "id"}


class Unread(NamedTuple):
    """A property that looks like a `kind` of `_LOOKS`, and why it went unread if it was tried."""

    name: str
    kind: str
    why: str = ""


class Properties:
    """One zone's properties, read under the scenario's `settings`, by key in [airspace].

    `used` gathers the settings that applied.
    """

    def __init__(self, given: dict[str, Any], settings: dict[str, str]) -> None:
        self.values = dict(_flattened(given))
        self.settings, self.used = settings, set[str]()
        self._read, self._doubts = set[str](), list[Unread]()

    def radius_m(self, is_point: bool, is_fence: bool) -> float:
        """Unasked, only a point has one. A fence's outline is never widened."""
        name = self._find("radius")
        is_asked = "radius_property" in self.used
        if name is None or not (is_point or (is_asked and not is_fence)):
            return 0.0
        self._read.add(name)
        unit = self._own_unit(name, "radius")
        if unit is None and (shared := self._shared_unit()):
            unit = self._shared_for_radius(shared, is_fence)
        unit = self._settled("radius_unit", self.values[name], unit)
        return circle_radius_m(self.values[name], unit)

    def _shared_for_radius(self, shared: str, is_fence: bool) -> str | None:
        """A unit that may be that of the heights alone counts if it is the safer reading."""
        factor = UNITS_M.get(unit := squeezed(self.values[shared]))
        if not any(self._find(kind) for kind in ("floor", "ceiling", "height")):
            self._read.add(shared)
            return unit
        if factor and factor != 1 and "radius_unit" not in self.settings:
            if (factor > 1) != is_fence:
                return unit
            self._doubts.append(Unread(shared, "unit"))
        return None

    def heights_m(self) -> tuple[float | None, float | None]:
        """The floor and the ceiling above the ground, or None. Tables write 0 for unknown."""
        floor, ceiling = self._find("floor"), self._find("ceiling")
        floor_m = None if floor is None else self._height_m(floor, "floor")
        if ceiling is not None:
            return trusted_heights_m(floor_m, self._height_m(ceiling, "ceiling"))
        # Over a floor, a height could be the zone's depth.
        if (height := self._find("height")) and (floor is None or floor_m == 0):
            return None, self._height_m(height, "height") or None
        return floor_m, None

    def _height_m(self, name: str, kind: str) -> float | None:
        self._read.add(name)
        number, words = number_and_words(value := self.values[name])
        if not (unit := self._own_unit(name, _ANY_HEIGHT)) and (shared := self._shared_unit()):
            self._read.add(shared)
            unit = squeezed(self.values[shared])
            if kind == "floor" and UNITS_M.get(unit, 1) > 1:  # which is more likely a radius's
                unit = None
        if words and words[0] in (*UNITS_M, _FLIGHT_LEVEL):
            unit, *words = words
        unit = self._settled("height_unit", number, unit)
        references = [*words, *self._beside(name, _ANY_HEIGHT, _REFERENCE)]
        references += {"agl", "amsl", "msl", "asl"}.intersection(_words(name))
        is_asked = f"{kind}_property" in self.used
        if number == 0 or is_ground(value):
            return 0.0
        if number is None or (unit and unit not in UNITS_M) or not all(map(is_ground, references)):
            why = "is no plain height above the ground"
        elif not (references or is_asked or kind == "height"):
            why = "does not say that it is above the ground"
        elif not (unit or is_asked or kind != "floor"):  # a ceiling is no lower for being in metres
            why = "has no unit"
        else:
            return number * UNITS_M[unit or "m"]
        self._doubts.append(Unread(name, "floor" if kind == "floor" else "ceiling", why))
        return None

    def _find(self, kind: str) -> str | None:
        """The property that a setting names, or else the usual one."""
        if wanted := self.settings.get(key := f"{kind}_property"):
            for name in sorted(self.values, key=wanted.__ne__):
                if name.lower() == wanted.lower():
                    self.used.add(key)
                    return name
        found = [name for name in self.values if _stem_and_unit(name)[0] in _NAMES[kind]]
        found = [name for name in found if not self._is_named(name)]
        return min(found, key=lambda name: (len(name), name), default=None)

    def _is_named(self, name: str) -> bool:
        named = (value for key, value in self.settings.items() if key.endswith("_property"))
        return name.lower() in map(str.lower, named)

    def _own_unit(self, name: str, general: str) -> str | None:
        beside = map(squeezed, self._beside(name, general, _UNIT))
        return _stem_and_unit(name)[1] or next(beside, None)

    def _beside(self, name: str, general: str, ending: str) -> list[Any]:
        """The values of such as UPPER_UOM beside UPPER_VAL, or else of a `general` height_uom."""
        for stem in (re.sub(r"(?<=.)(limit|val|value)$", "", _stem_and_unit(name)[0]), general):
            if found := [key for key in self.values if re.fullmatch(stem + ending, squeezed(key))]:
                self._read.update(found)
                return [self.values[key] for key in found]
        return []

    def _shared_unit(self) -> str | None:
        """The property that has the unit of all. A bare "unit" may be a fire brigade's."""
        for name, value in self.values.items():
            is_unit = "uom" in squeezed(name) or squeezed(value) in (*UNITS_M, _FLIGHT_LEVEL)
            if _SHARED_UNIT.fullmatch(squeezed(name)) and is_unit:
                return name
        return None

    def _settled(self, key: str, value: Any, stated: str | None) -> str | None:
        """A setting gives the unit where the file states none that is known."""
        stated = "".join(number_and_words(value)[1]) or stated
        if not (asked := squeezed(self.settings.get(key, ""))) or stated == _FLIGHT_LEVEL:
            return stated
        if UNITS_M.get(stated or "", UNITS_M[asked]) != UNITS_M[asked]:
            return stated
        self.used.add(key)
        return asked

    def unread(self, is_bare_point: bool) -> list[Unread]:
        """What may be a size, a unit or a height, and was not read as one."""
        found, has_numbers = list(self._doubts), False
        for name, value in self.values.items():
            kind = _look(name)
            has_numbers |= kind not in (None, "unit")
            if name in self._read or isinstance(value, bool | list):
                continue
            number, words = number_and_words(value) if kind or is_bare_point else (None, [])
            has_unit = "".join(words) in UNITS_M or _stem_and_unit(name)[1]
            if kind == "unit":
                factor = UNITS_M.get(squeezed(value))
                has_numbers |= factor is not None
                found += [Unread(name, kind)] * (number is None and factor != 1)
            elif kind and number != 0 and re.fullmatch(r"\D{0,8}\d.{0,30}", str(value)):
                found.append(Unread(name, kind))
            elif is_bare_point and number and has_unit and not _is_no_size(name):
                found.append(Unread(name, "radius"))
            elif is_bare_point and re.search(r"(?is)(radius|buffer)\D{0,40}\d", str(value)):
                found.append(Unread(name, "radius", "speaks of a radius in its text"))
        return [each for each in found if has_numbers or each.kind != "unit"]


def unread_notes(unread: list[Unread]) -> Iterator[str]:
    """Say what went unread, with the settings that would read it."""
    for kind in ("radius", "floor", "ceiling", "unit"):
        own = dict.fromkeys(each for each in unread if each.kind == kind)
        if not own:
            continue
        names = listed(f"'{each.name}'" + f" (which {each.why})" * bool(each.why) for each in own)
        if kind == "unit":
            keys = "--set airspace.radius_unit=UNIT or --set airspace.height_unit=UNIT"
            yield f"{names} may be a unit but went unread; to give one, add {keys} ({UNIT_CHOICES})"
            continue
        effect = "it widens no zone" if kind == "radius" else "a zone binds as if it had none"
        note = f"{names} may be a {kind} but went unread, so {effect}"
        if usable := [each.name for each in own if not each.why.startswith(("is no", "speaks"))]:
            flag = "--set " + shlex.quote(f"airspace.{kind}_property={usable[0]}")
            unit = "radius_unit" if kind == "radius" else "height_unit"
            where = "" if kind == "radius" else " as a height above the ground"
            note += f"; to read it{where}, add {flag}"
            if not _stem_and_unit(usable[0])[1]:
                note += f" (it is in metres unless the file or airspace.{unit} gives a unit)"
        yield note


def _flattened(given: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Those that are set. A table's empty cell comes as None, NaN or no text."""
    for key, value in given.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key.strip()}.")
        elif value is not None and value == value and value != "":
            yield prefix + key.strip(), value


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


@lru_cache(maxsize=1024)
def _stem_and_unit(name: str) -> tuple[str, str | None]:
    """The two parts of a name such as buffer_km or ceilingFtAGL."""
    first, *others = _words(name) or [""]
    unit = next((word for word in others if word in UNITS_M), None)
    return first + "".join(word for word in others if word not in (unit, "agl")), unit


@lru_cache(maxsize=1024)
def _look(name: str) -> str | None:
    if _is_no_size(name):
        return None
    words = [*_words(name), squeezed(name)]
    if {"min", "minimum", "low", "lowest"} & set(words) and any(
        re.fullmatch(_LOOKS["ceiling"], each) for each in words
    ):
        return "floor"
    fits = (kind for kind, look in _LOOKS.items() if any(re.fullmatch(look, w) for w in words))
    return next(fits, None)


def _is_no_size(name: str) -> bool:
    return not _NO_SIZE.isdisjoint(_words(name))
