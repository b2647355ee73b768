"""The zones that bind a scenario's UAV, in metres east and north of the BS.

Shapely loads only for a scenario that has zones.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from operator import attrgetter
from typing import Any, NamedTuple

from models.arrays import Points, as_pairs
from models.buildings import city_of
from models.errors import InputError
from models.scenario import FLIGHT_BOX, Scenario, Zone, Zones
from models.site import metres_of

MAX_BINDING_VERTICES = 200_000
FENCE, BINDS, TOO_FAR = "the fence", "binding", "out of reach"
_CLIP_BOX = 1.2
_WHAT_BINDS = (
    "airspace.zones",
    "airspace.fence",
    "airspace.clearance_m",
    "uav.height_m",
    "cell.radius_m",
    "buildings",
)
# The polygon of a circle lies at most this far inside it.
_ARC_ERROR_M = 0.1
_FEW_VERTICES, _VERTICES_AT_ONCE = 1000, 50


class Obstacle(NamedTuple):
    """A Shapely geometry to stay `keep_m` away from. For a fence it is all that lies outside."""

    name: str
    shape: Any
    keep_m: float
    is_fence: bool = False


class Verdict(NamedTuple):
    """A zone, its shape in metres, and `BINDS`, `FENCE` or why it is neither."""

    zone: Zone
    shape: Any
    status: str


@lru_cache(maxsize=16)
def obstacles_of(scenario: Scenario) -> tuple[Obstacle, ...]:
    """The zones and tall buildings that bind in the flight box, clipped to a little beyond it."""
    found: list[Obstacle] = []
    for key, file in scenario.airspace.files.items():
        verdicts = verdicts_on(scenario, key)
        own = [
            _clipped(scenario, zone.name, shape, zone.radius_m + zone.error_m)
            for zone, shape, status in verdicts
            if status == BINDS
        ]
        own += _beyond_fence(scenario, key, [each for each in verdicts if each.status == FENCE])
        check_vertices(
            [each.shape for each in own], MAX_BINDING_VERTICES, f"{file.source} near the BS"
        )
        found += own
    if city := city_of(scenario):
        is_tall = city.heights_m + scenario.airspace.clearance_m > scenario.uav.height_m
        tall = zip(city.names, city.footprints, is_tall, strict=True)
        found += [_clipped(scenario, name, shape, 0) for name, shape, binds in tall if binds]
    return tuple(found)


def verdicts_on(scenario: Scenario, key: str) -> list[Verdict]:
    """One for each zone that was kept from the file of airspace.`key`."""
    import shapely

    file, bs_degrees = scenario.airspace.files[key], bs_on_map(scenario, f"airspace.{key}")
    if changed := changed_property_settings(file, scenario):
        raise InputError(
            f"airspace.{key} holds the zones of {file.name} as they were read with another "
            f"{' and '.join(changed)}; read the file again in a new sweep"
        )
    if not holds_enough(file, scenario):
        raise InputError(
            f"airspace.{key} holds only what {file.name} has near the cell that it was read for, "
            "and cell.bs_lat, cell.bs_lon, cell.radius_m or airspace.clearance_m now reach beyond "
            "that; read the file again in a new sweep"
        )
    shapes = mapped(shapely.from_wkb([zone.wkb for zone in file.zones]), metres_of, bs_degrees)
    away_m = shapely.distance(shapes, square(FLIGHT_BOX * scenario.cell.radius_m))
    return [
        Verdict(zone, shape, _status(scenario, zone, distance_m))
        for zone, shape, distance_m in zip(file.zones, shapes, away_m, strict=True)
    ]


def _status(scenario: Scenario, zone: Zone, away_m: float) -> str:
    height_m, clearance_m = scenario.uav.height_m, scenario.airspace.clearance_m
    if away_m > zone.radius_m + zone.error_m + clearance_m:
        return TOO_FAR
    if zone.is_fence:
        return FENCE
    if not zone.is_restricted:
        return "with no restriction"
    if zone.ceiling_m is not None and height_m >= zone.ceiling_m + clearance_m:
        return "below the UAV"
    if zone.floor_m is not None and height_m <= zone.floor_m - clearance_m:
        return "above the UAV"
    return BINDS


def _clipped(scenario: Scenario, name: str, shape: Any, radius_m: float) -> Obstacle:
    """In one order of vertices and to a micrometre, since its content is part of the cache key."""
    import shapely

    box = square(_reach_m(scenario) + radius_m)
    shape = shape if box.covers(shape) else valid(shape) & box
    shape = valid(shapely.transform(shape, lambda xy_m: xy_m.round(6) + 0.0))
    return Obstacle(name, shape.normalize(), scenario.airspace.clearance_m + radius_m)


def _beyond_fence(scenario: Scenario, key: str, outlines: list[Verdict]) -> list[Obstacle]:
    """All that lies outside every outline of one file's fence, if the UAV could get there."""
    import shapely

    file, radius_m = scenario.airspace.files[key], scenario.cell.radius_m
    if not (file.has_fence or outlines):
        return []
    inside = shapely.union_all([grown(valid(shape), zone.radius_m) for zone, shape, _ in outlines])
    if inside.is_empty or inside.distance(shapely.Point(0, 0)) >= radius_m:
        raise InputError(
            f"airspace.{key}: the fence in {file.source} lies wholly outside the cell; check "
            "cell.bs_lat and cell.bs_lon, and that latitude and longitude are not swapped"
        )
    error_m = max(each.zone.error_m for each in outlines)
    outside = _clipped(scenario, FENCE, square(_reach_m(scenario)) - inside, error_m)
    binds = outside.shape.dwithin(square(FLIGHT_BOX * radius_m), outside.keep_m)
    return [outside._replace(is_fence=True)] if binds else []


def check_same_zones(planned: Scenario, flown: Scenario) -> None:
    """Routes lead round the zones that they were planned for. A plan with none may be given any."""
    if planned.airspace.files and flown.cell.bs_degrees != planned.cell.bs_degrees:
        raise InputError(
            "cell.bs_lat and cell.bs_lon place the zones that this policy was planned for, so "
            "changing them would move the zones; run a new sweep to move the BS"
        )
    before, now = ({each[1:] for each in obstacles_of(one)} for one in (planned, flown))
    if before and now != before:
        changed = (key for key in _WHAT_BINDS if attrgetter(key)(flown) != attrgetter(key)(planned))
        raise InputError(
            "this policy's routes lead round the zones that it was planned for, and the new "
            f"{' and '.join(changed)} would change what binds; run a new sweep for that"
        )


def _reach_m(scenario: Scenario) -> float:
    return _CLIP_BOX * scenario.cell.radius_m + scenario.airspace.clearance_m


def changed_property_settings(file: Zones, scenario: Scenario) -> list[str]:
    """The keys that now say otherwise how to read a file's properties than when it was read."""
    changes = set(file.read_with) ^ set(scenario.airspace.property_settings.items())
    return sorted({f"airspace.{key}" for key, _ in changes})


def holds_enough(file: Zones, scenario: Scenario) -> bool:
    """Whether what was kept of a file has every zone that could bind in a scenario."""
    if changed_property_settings(file, scenario):
        return False
    if file.kept is None:
        return True
    lon, lat, reach_m = file.kept
    return complex(lon, lat) == scenario.cell.bs_degrees and reach_m >= _reach_m(scenario)


def bs_on_map(scenario: Scenario, needed_by: str) -> complex:
    """The BS as longitude + i latitude. A scenario without them is refused."""
    if (bs_degrees := scenario.cell.bs_degrees) is None:
        raise InputError(
            f"{needed_by} needs to know where the BS stands; "
            "add --set cell.bs_lat=DEGREES --set cell.bs_lon=DEGREES"
        )
    return bs_degrees


def check_vertices(shapes: Any, limit: int, where: str) -> None:
    """Refuse more than `limit` of them."""
    import shapely

    if (count := shapely.get_num_coordinates(shapes).sum()) > limit:
        raise InputError(
            f"{where} has {count:,} vertices and the limit is {limit:,}; "
            "simplify its outlines, or keep only the zones around the site"
        )


def valid(shape: Any) -> Any:
    """All that an outline encloses, even where it crosses itself or its parts overlap."""
    import shapely

    if shape.is_valid:
        return shape
    if hasattr(shape, "geoms"):
        return shapely.union_all([valid(part) for part in shape.geoms])
    # The first leaves out what is enclosed twice, and the second what is enclosed backwards.
    return shapely.make_valid(shape) | shape.buffer(0)


def grown(shape: Any, by_m: float, sides: int | None = None) -> Any:
    """All within a distance of a shape. A quarter of a circle gets so many `sides`."""
    import shapely

    if not by_m:
        return shape
    sides = sides or max(8, math.ceil(0.6 * math.sqrt(by_m / _ARC_ERROR_M)))
    if shapely.get_num_coordinates(shape) <= _FEW_VERTICES:
        return shape.buffer(by_m, quad_segs=sides)
    # GEOS crosses each offset edge with every other, which takes minutes on a long, rough outline.
    # A short first step smooths it, and each step takes it a piece at a time.
    smooth = _grown_in_pieces(shape, by_m / 30, math.ceil(sides / 3)).simplify(by_m / sides**2 / 4)
    return _grown_in_pieces(smooth, by_m * 29 / 30, sides)


def _grown_in_pieces(shape: Any, by_m: float, sides: int) -> Any:
    import shapely

    parts = parts_of(shape)
    areas = [part for part in parts if part.geom_type == "Polygon"]
    lines = [*shapely.get_rings(areas), *(part for part in parts if part.geom_type != "Polygon")]
    pieces = [
        shapely.linestrings(xy[at : at + _VERTICES_AT_ONCE + 1]) if len(xy) > 1 else line
        for line, xy in zip(lines, map(shapely.get_coordinates, lines), strict=True)
        for at in range(0, max(len(xy) - 1, 1), _VERTICES_AT_ONCE)
    ]
    bands = shapely.buffer(pieces, by_m, quad_segs=sides)
    return shapely.union_all([*areas, shapely.union_all(bands)])


def parts_of(shape: Any) -> list[Any]:
    """Its single points, lines and polygons."""
    if hasattr(shape, "geoms"):
        return [part for each in shape.geoms for part in parts_of(each)]
    return [] if shape.is_empty else [shape]


def square(half_width_m: float) -> Any:
    """The square about the BS."""
    import shapely

    return shapely.box(-half_width_m, -half_width_m, half_width_m, half_width_m)


def mapped(shapes: Any, mapping: Callable[[Points, Any], Points], about: Any) -> Any:
    """Shapes with `mapping(points, about)` in place of their points, such as `site.metres_of`."""
    import shapely

    return shapely.transform(shapes, lambda xy: as_pairs(mapping(xy @ [1, 1j], about)))
