"""The features of GeoJSON, ED-318, ED-269 or a QGroundControl plan.

JSON is read here, since GDAL drops the members in which ED-318 gives circles and heights.
"""

import math
import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from models.files.cells import listed
from models.files.numbers import read_number

_UNITS_M = {"": 1.0, "m": 1.0, "km": 1e3, "ft": 0.3048, "feet": 0.3048, "nm": 1852.0}
_UNITS_M |= dict.fromkeys(("metre", "metres", "meter", "meters"), 1.0)


class Volume(NamedTuple):
    """A shape, or all within `radius_m` of it, between heights above the ground if known."""

    shape: Any
    radius_m: float = 0.0
    floor_m: float | None = None
    ceiling_m: float | None = None


class Feature(NamedTuple):
    """Its `volumes` are parsed as they are read, so that the reader can name it in any fault.

    `crs` is one that pyproj may know, or None if the file states none.
    """

    properties: dict[str, Any]
    volumes: Iterable[Volume]
    crs: str | None = "EPSG:4326"
    layer: str = ""


def json_features(member: Any, crs: str = "EPSG:4326") -> Iterator[Feature]:
    """Those in a document, in a list, or in one feature."""
    if isinstance(member, list):
        for each in member:
            yield from json_features(each, crs)
        return
    if not isinstance(member, dict):
        raise ValueError(f"{member!r:.40} stands where a feature should")
    crs = _crs(member["crs"]) if member.get("crs") else crs
    if "geoFence" in member or member.get("fileType") == "Plan":
        yield from _of_plan(member.get("geoFence") or {})
    elif lists := [key for key in ("UASZoneList", "features") if key in member]:
        yield from json_features([member[key] for key in lists], crs)
    elif isinstance(member.get("geometry"), list):
        yield Feature(member, map(_of_ed269, member["geometry"]), crs)
    elif "geometry" in member or member.get("type") == "Feature":
        properties = given if isinstance(given := member.get("properties"), dict) else {}
        yield Feature(properties, _of_geometry(member.get("geometry"), {}), crs)
    elif "coordinates" in member or "geometries" in member:
        yield Feature({}, _of_geometry(member, {}), crs)
    else:
        raise ValueError(f"its JSON has {listed(member) or 'nothing'} where a feature should be")


def _crs(member: Any) -> str:
    """As GeoJSON of 2008 gives it."""
    if isinstance(member, str):
        return member
    about = member.get("properties") or {}
    if not ("name" in about or "code" in about):
        raise ValueError("its JSON gives the CRS as a link, and links are not followed")
    return str(about.get("name") or f"EPSG:{about['code']}")


def _of_geometry(geometry: Any, layer: dict[str, Any]) -> Iterator[Volume]:
    """GeoJSON, in which ED-318 adds a `layer` of heights, and an `extent` to a circle's centre."""
    if geometry is None:
        return
    layer = geometry.get("layer") or layer
    if "geometries" in geometry:
        for part in geometry["geometries"]:
            yield from _of_geometry(part, layer)
        return
    floor_m, ceiling_m = (
        _above_ground_m(layer.get(end), layer.get(f"{end}Reference"), layer.get("uom"))
        for end in ("lower", "upper")
    )
    shape, extent = _shape(geometry["type"], geometry["coordinates"]), geometry.get("extent")
    radius = extent["radius"] if extent and isinstance(extent, dict) else geometry.get("radius", 0)
    yield _between(Volume(shape, circle_radius_m(radius)), floor_m, ceiling_m, bool(layer))


def _of_ed269(volume: Any) -> Volume:
    """Its unit is that of the radius too."""
    outline, unit = volume["horizontalProjection"], volume.get("uomDimensions")
    floor_m, ceiling_m = (
        _above_ground_m(volume.get(f"{end}Limit"), volume.get(f"{end}VerticalReference"), unit)
        for end in ("lower", "upper")
    )
    if str(outline["type"]).lower() == "circle":
        flat = Volume(_shape("Point", outline["center"]), circle_radius_m(outline["radius"], unit))
    else:
        flat = Volume(_shape(outline["type"], outline["coordinates"]))
    return _between(flat, floor_m, ceiling_m, True)


def _between(
    flat: Volume, floor_m: float | None, ceiling_m: float | None, is_stated: bool
) -> Volume:
    """A ceiling that is not above the floor is a slip or a placeholder, so neither is trusted."""
    if ceiling_m is not None and ceiling_m <= (floor_m or 0):
        floor_m = ceiling_m = None
    return flat._replace(floor_m=floor_m or 0.0, ceiling_m=ceiling_m) if is_stated else flat


def _of_plan(fence: dict[str, Any]) -> Iterator[Feature]:
    """QGroundControl writes latitude first. Its first version had one polygon, to stay inside."""
    first = [{"polygon": fence["polygon"]}] if fence.get("polygon") else []
    for each in [*first, *(fence.get("polygons") or ()), *(fence.get("circles") or ())]:
        yield Feature({"inclusion": True} | each, map(_of_plan_outline, [each]))


def _of_plan_outline(outline: Any) -> Volume:
    if circle := outline.get("circle"):
        return Volume(_shape("Point", circle["center"][1::-1]), circle_radius_m(circle["radius"]))
    return Volume(_shape("Polygon", [[point[1::-1] for point in outline["polygon"]]]))


def _shape(kind: Any, coordinates: Any) -> Any:
    """Heights are dropped and rings are closed."""
    import shapely

    kind = str(kind).lower()
    if not coordinates:
        return None
    if kind.startswith("multi"):
        parts = [_shape(kind.removeprefix("multi"), part) for part in coordinates if part]
        return getattr(shapely, f"{kind}s")(parts) if parts else None
    if kind == "point":
        return shapely.Point(_positions([coordinates], 1)[0])
    if kind in ("linestring", "linearring"):
        return shapely.LineString(_positions(coordinates, 2))
    if kind == "polygon":
        shell, *holes = (_positions(ring, 3) for ring in coordinates)
        return shapely.Polygon(shell, holes)
    raise ValueError(f"{kind!r:.40} is no kind of geometry")


def _positions(points: Any, least: int) -> Any:
    try:
        xy = np.array([point[:2] for point in points if isinstance(point, list)], float)
    except (ValueError, TypeError, OverflowError):
        xy = np.empty(0)
    if not isinstance(points, list) or xy.shape != (len(points), 2) or not np.isfinite(xy).all():
        raise ValueError("its coordinates are not pairs of numbers, nested as its type needs")
    if len(xy) < least:
        raise ValueError(f"an outline has {len(xy)} point(s) and needs {least}")
    return xy


def length_m(value: Any, unit: Any = None) -> float | None:
    """A number, or text such as "120" or "400 ft". None unless it is plainly a length."""
    found = re.fullmatch(r"(.*?[\d.])\s*([a-z]*)", str(value).strip().lower())
    if not found:
        return None
    factor = _UNITS_M.get(found[2] or str(unit or "").strip().lower())
    point, comma = read_number(found[1], "."), read_number(found[1], ",")
    if "," in found[1] and None not in (point, comma):  # 1,500 could be either
        return None
    number = comma if point is None else point
    return number * factor if factor and number is not None and 0 <= number < math.inf else None


def circle_radius_m(value: Any, unit: Any = None) -> float:
    """The same, or else a fault."""
    if (radius_m := length_m(value, unit)) is None or radius_m > 1e7:
        raise ValueError(f"its radius is {value!r:.40}, not a length such as 150")
    return radius_m


def _above_ground_m(value: Any, reference: Any, unit: Any) -> float | None:
    """The ground's own height is not known, so a height above sea level says nothing."""
    return length_m(value, unit) if str(reference).strip().upper() == "AGL" else None
