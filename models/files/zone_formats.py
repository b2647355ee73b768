"""The zones of a file as it states them: GeoJSON, ED-318, ED-269, a QGroundControl plan, or GIS.

JSON is read here, since GDAL drops the members in which ED-318 gives circles and heights.
"""

import json
import math
import re
import zipfile
from collections.abc import Callable, Iterator
from io import BytesIO
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from models.errors import InputError
from models.files.cells import listed
from models.files.features import has_features, read_features
from models.files.numbers import read_number
from models.files.text import as_text, check_unpacked_size, file_and_part, read_bytes

_FORMATS = "GeoJSON, KML, KMZ, GeoPackage, a shapefile, ED-318, ED-269 or a QGroundControl plan"
_UNITS_M = {"": 1.0, "m": 1.0, "km": 1e3, "ft": 0.3048, "feet": 0.3048, "nm": 1852.0}
_UNITS_M |= dict.fromkeys(("metre", "metres", "meter", "meters"), 1.0)
_ANSWERS = dict.fromkeys(("true", "t", "yes", "y", "1", "1.0"), True)
_ANSWERS |= dict.fromkeys(("false", "f", "no", "n", "0", "0.0"), False)
_LONGEST_NAME = 60


class Volume(NamedTuple):
    """A shape, or all within `radius_m` of it, between heights above the ground if known."""

    shape: Any
    radius_m: float = 0.0
    floor_m: float | None = None
    ceiling_m: float | None = None


class StatedZone(NamedTuple):
    """`inclusion` is None if the file does not say whether to stay inside or outside."""

    name: str
    volumes: list[Volume]
    is_restricted: bool
    inclusion: bool | None
    crs: str | None


class _Entry(NamedTuple):
    """A zone's properties, and its volumes, which are parsed once it has a name for any fault."""

    properties: Any
    volumes: Iterator[Volume]
    crs: str | None = None
    layer: str = ""


def read_stated_zones(path: Path, note: Callable[[str], None]) -> list[StatedZone]:
    """Every zone of a file, or of the layer that `zones.gpkg#layer` names."""
    path, layer = file_and_part(path)
    raw = read_bytes(path)
    start = raw[:4096].translate(None, b"\0\xef\xbb\xbf\xfe\xff \t\r\n")  # in any Unicode encoding
    if start.startswith((b"{", b"[")):
        entries = _of_text(raw, path)
    elif raw.startswith(b"PK"):
        entries = _of_archive(raw, path) + _of_gis(path, note)
    elif has_features(raw):
        entries = _of_gis(path, note)
    else:
        raise InputError(f"{path} is no file of zones; give {_FORMATS}")
    if layer and layer not in (layers := dict.fromkeys(each.layer for each in entries)):
        found = listed(filter(None, layers)) or "none"
        raise InputError(f"{path} has no layer '{layer}'; its layers: {found}")
    entries = [each for each in entries if layer in (None, each.layer)]
    return [_stated(entry, number, path) for number, entry in enumerate(entries, 1)]


def _stated(entry: _Entry, number: int, path: Path) -> StatedZone:
    given = entry.properties if isinstance(entry.properties, dict) else {}
    properties = {key.strip().lower(): value for key, value in given.items() if _is_set(value)}
    name = _name(properties) or f"zone {number}"
    try:
        volumes = [part for each in entry.volumes for part in _with_properties(each, properties)]
        inclusion = _inclusion(properties)
    except (ValueError, TypeError, LookupError, AttributeError, RecursionError) as error:
        cause = f"it has no {error}" if isinstance(error, KeyError) else error
        raise InputError(f"{path}: cannot read {name} ({cause}); correct or delete it") from None
    kind = str(properties.get("restriction", properties.get("type")))
    return StatedZone(name, volumes, kind.strip().upper() != "NO_RESTRICTION", inclusion, entry.crs)


def _is_set(value: Any) -> bool:
    """A table's empty cell comes as None, NaN or no text."""
    return value is not None and value == value and value != ""


def _name(properties: dict[str, Any]) -> str:
    keys = ("name", "title", "label", "identifier")
    name = next((properties[key] for key in keys if properties.get(key)), "")
    if isinstance(name, list):  # ED-318 gives it in several languages
        texts = [each if isinstance(each, dict) else {"text": each} for each in name]
        name = next((each for each in texts if str(each.get("lang")).startswith("en")), texts[0])
    text = str(name.get("text", "") if isinstance(name, dict) else name)
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    return " ".join(text.split())[:_LONGEST_NAME]


def _inclusion(properties: dict[str, Any]) -> bool | None:
    if "inclusion" not in properties:
        return None
    if (answer := _ANSWERS.get(str(properties["inclusion"]).strip().lower())) is None:
        raise ValueError(f"its inclusion is {properties['inclusion']!r:.40}, not true or false")
    return answer


def _with_properties(volume: Volume, properties: dict[str, Any]) -> Iterator[Volume]:
    """`radius` makes a point a circle, and `height` is a ceiling. Tables write 0 for unknown."""
    if volume.shape is None or volume.shape.is_empty:
        return
    if not np.isfinite(shapely.get_coordinates(volume.shape)).all():
        raise ValueError("a coordinate is no number")
    if volume.shape.geom_type == "GeometryCollection":
        for part in volume.shape.geoms:
            yield from _with_properties(volume._replace(shape=part), properties)
        return
    radius = properties.get("radius", properties.get("radius_m"))
    if radius is not None and not volume.radius_m and shapely.get_dimensions(volume.shape) == 0:
        volume = volume._replace(radius_m=_radius_m(radius))
    height_m = _length_m(properties.get("height", properties.get("height_m")))
    if height_m and volume.ceiling_m is None and volume.floor_m is None:
        volume = volume._replace(ceiling_m=height_m)
    yield volume


def _length_m(value: Any, unit: Any = None) -> float | None:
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


def _radius_m(value: Any, unit: Any = None) -> float:
    if (radius_m := _length_m(value, unit)) is None or radius_m > 1e7:
        raise ValueError(f"its radius is {value!r:.40}, not a length such as 150")
    return radius_m


def _above_ground_m(value: Any, reference: Any, unit: Any) -> float | None:
    """The ground's own height is not known, so a height above sea level says nothing."""
    return _length_m(value, unit) if str(reference).strip().upper() == "AGL" else None


def _of_gis(path: Path, note: Callable[[str], None]) -> list[_Entry]:
    return [
        _Entry(each.properties, iter([Volume(each.geometry)]), each.crs, each.layer)
        for each in read_features(path, note, (".kml", ".shp", ".gpkg", ".gpx"))
    ]


def _of_archive(raw: bytes, path: Path) -> list[_Entry]:
    """The zones of its JSON files."""
    try:
        check_unpacked_size(archive := zipfile.ZipFile(BytesIO(raw)), path)
        names = filter(
            re.compile(r"(?i)(?!__MACOSX).*\.(json|geojson|plan)$").match, archive.namelist()
        )
        members = {name: archive.read(name) for name in names}
    except InputError:
        raise
    except Exception as error:  # a damaged archive can fail anywhere in its decompressor
        raise InputError(f"cannot read {path} ({error}); save it again as {_FORMATS}") from None
    return [each for name in members for each in _of_text(members[name], Path(f"{path}/{name}"))]


def _of_text(raw: bytes, path: Path) -> list[_Entry]:
    try:
        return list(_of_json(json.loads(as_text(raw, path, plain=False).lstrip("\ufeff"))))
    except (ValueError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(f"cannot read {path} ({error}); save it again as {_FORMATS}") from None


def _of_json(member: Any, crs: str | None = None) -> Iterator[_Entry]:
    """The zones in a document, in a list, or in one feature."""
    if isinstance(member, list):
        for each in member:
            yield from _of_json(each, crs)
        return
    if not isinstance(member, dict):
        raise ValueError(f"{member!r:.40} stands where a zone should")
    crs = _crs(member["crs"]) if member.get("crs") else crs
    if "geoFence" in member or member.get("fileType") == "Plan":
        yield from _of_plan(member.get("geoFence") or {})
    elif lists := [key for key in ("UASZoneList", "features") if key in member]:
        yield from _of_json([member[key] for key in lists], crs)
    elif isinstance(member.get("geometry"), list):
        yield _Entry(member, map(_of_ed269, member["geometry"]), crs)
    elif "geometry" in member or member.get("type") == "Feature":
        yield _Entry(member.get("properties"), _of_geometry(member.get("geometry"), {}), crs)
    elif "coordinates" in member or "geometries" in member:
        yield _Entry({}, _of_geometry(member, {}), crs)
    else:
        raise ValueError(f"its JSON has {listed(member) or 'nothing'} where a zone should be")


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
    yield _between(Volume(shape, _radius_m(radius)), floor_m, ceiling_m, bool(layer))


def _of_ed269(volume: Any) -> Volume:
    """Its unit is that of the radius too."""
    outline, unit = volume["horizontalProjection"], volume.get("uomDimensions")
    floor_m, ceiling_m = (
        _above_ground_m(volume.get(f"{end}Limit"), volume.get(f"{end}VerticalReference"), unit)
        for end in ("lower", "upper")
    )
    if str(outline["type"]).lower() == "circle":
        flat = Volume(_shape("Point", outline["center"]), _radius_m(outline["radius"], unit))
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


def _of_plan(fence: dict[str, Any]) -> Iterator[_Entry]:
    """QGroundControl writes latitude first. Its first version had one polygon, to stay inside."""
    first = [{"polygon": fence["polygon"]}] if fence.get("polygon") else []
    for each in [*first, *(fence.get("polygons") or ()), *(fence.get("circles") or ())]:
        yield _Entry({"inclusion": True} | each, map(_of_plan_outline, [each]))


def _of_plan_outline(outline: Any) -> Volume:
    if circle := outline.get("circle"):
        return Volume(_shape("Point", circle["center"][1::-1]), _radius_m(circle["radius"]))
    return Volume(_shape("Polygon", [[point[1::-1] for point in outline["polygon"]]]))


def _shape(kind: Any, coordinates: Any) -> Any:
    """Heights are dropped and rings are closed."""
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
