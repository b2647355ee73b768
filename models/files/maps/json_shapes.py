"""A geometry as GeoJSON or ArcGIS writes it."""

from typing import Any

import numpy as np
import shapely

from models.arrays import Floats
from models.files.maps.shapes import (
    ARC_ERROR_M,
    Volume,
    arc_about,
    arc_through,
    combined,
    line,
    polygon,
    polygons,
)

ARCGIS_KEYS = {"rings", "curveRings", "paths", "curvePaths", "points", "x", "xmin"}
_FIRST_ESRI_CODE = 32768


def crs_of(member: dict[str, Any], inherited: str | None) -> str | None:
    """The CRS that any object may state: as in GeoJSON of 2008, or as ArcGIS does."""
    if given := member.get("spatialReference"):
        if code := given.get("latestWkid") or given.get("wkid"):
            return f"{'EPSG' if int(code) < _FIRST_ESRI_CODE else 'ESRI'}:{code}"
        return given.get("wkt2") or given.get("wkt") or inherited
    if not isinstance(given := member.get("crs") or inherited, dict):
        return given and str(given)
    about = given.get("properties") or {}
    if not ("name" in about or "code" in about):
        raise ValueError("its JSON gives the CRS as a link, and links are not followed")
    return str(about.get("name") or f"EPSG:{about['code']}")


def geojson_shape(kind: Any, coordinates: Any) -> Any:
    """Heights are dropped and rings are closed."""
    kind = str(kind).lower()
    if coordinates is None or coordinates == []:
        return None
    if not isinstance(coordinates, list):
        raise ValueError(f"its coordinates are {coordinates!r:.40}, not a list")
    if kind.startswith("multi"):
        return combined(geojson_shape(kind.removeprefix("multi"), part) for part in coordinates)
    if kind == "point":
        return line(_positions([coordinates]))
    if kind == "linestring":
        return line(_positions(coordinates))
    if kind == "linearring":
        return line(_positions([*coordinates, coordinates[0]]))
    if kind == "polygon":
        shell, *holes = map(_positions, coordinates)
        return polygon(shell, holes)
    raise ValueError(f"{kind!r:.40} is no kind of geometry")


def arcgis_volume(geometry: dict[str, Any], crs: str | None) -> Volume:
    """A ring that runs clockwise is an outline, and one that runs the other way is a hole."""
    if "x" in geometry:
        is_empty = geometry["x"] in (None, "NaN")
        return Volume(None if is_empty else line(_positions([[geometry["x"], geometry["y"]]])), crs)
    if "points" in geometry:
        return Volume(geojson_shape("MultiPoint", geometry["points"]), crs)
    if "xmin" in geometry:
        corners = _positions([[geometry[f"x{end}"], geometry[f"y{end}"]] for end in ("min", "max")])
        return Volume(shapely.box(*corners.ravel()), crs)
    key = next(filter(geometry.get, ("curveRings", "rings", "curvePaths", "paths")), "")
    paths = [_path(steps) for steps in geometry.get(key, ()) if steps]
    if key.lower().endswith("paths"):
        shape = combined(map(line, paths))
    else:
        is_hole = [polygon(ring).exterior.is_ccw if len(ring) > 2 else True for ring in paths]
        is_hole = is_hole if not all(is_hole) else [False] * len(paths)
        rings = list(zip(paths, is_hole, strict=True))
        shape = polygons([xy for xy, hole in rings if not hole], [xy for xy, hole in rings if hole])
    return Volume(shape, crs, error_m=ARC_ERROR_M * key.startswith("curve"))


def _path(steps: list[Any]) -> Floats:
    """Each step after the first is a point, or a curve from the point before."""
    if not any(isinstance(step, dict) for step in steps):
        return _positions(steps)
    pieces = [_positions(steps[:1])]
    for step in steps[1:]:
        start = complex(*pieces[-1][-1])
        if not isinstance(step, dict):
            pieces.append(_positions([step]))
        elif "c" in step:
            end, between = (_positions(step["c"]) @ [1, 1j]).tolist()
            pieces.append(arc_through(start, between, end))
        elif "a" in step and step["a"][6:] in ([], [1]):  # an ellipse has its axes' ratio here
            end, centre = (_positions(step["a"][:2]) @ [1, 1j]).tolist()
            pieces.append(arc_about(centre, start, end, bool(step["a"][3])))
        else:
            raise ValueError(
                "it has an ellipse or a Bézier curve, which ArcGIS writes as straight edges if "
                "asked for GeoJSON or for returnTrueCurves=false"
            )
    return np.concatenate(pieces)


def _positions(points: Any) -> Floats:
    try:
        xy = np.array([point[:2] for point in points if isinstance(point, list)], float)
    except (ValueError, TypeError, OverflowError):
        xy = np.empty(0)
    if points == []:
        return np.empty((0, 2))
    if not isinstance(points, list) or xy.shape != (len(points), 2) or not np.isfinite(xy).all():
        raise ValueError("its coordinates are not pairs of numbers, nested as its type needs")
    return xy
