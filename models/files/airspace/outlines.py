"""What an outline encloses: where it is a line, crosses itself, or crosses longitude 180°."""

from typing import Any

import numpy as np
import shapely

from models.arrays import Floats
from models.files.maps.shapes import combined
from models.zones import parts_of, valid

# A step in longitude of more than this is taken to go the short way round.
_JUMP_DEG = 350
# Loose ends meet if they are within this length, and this fraction of their line's.
_MEETING_M, _MEETING_FRACTION = 5, 0.05


def unwrapped(shape: Any) -> Any:
    """A shape in degrees whose parts that jump from 180° to -180° go the short way."""
    west, _, east, _ = shape.bounds
    if east - west <= 180:
        return shape
    if hasattr(shape, "geoms"):
        return combined(map(unwrapped, shape.geoms))
    outline = shapely.remove_repeated_points(getattr(shape, "exterior", shape))
    lon, lat = shapely.get_coordinates(outline).T
    steps = np.abs(np.diff(lon))
    # An edge from one side of the map to the other, and then along that side, is meant as drawn.
    along_side = (steps == 0) & (np.abs(lon[1:]) == 180)
    is_frame = ((steps == 360) & (np.roll(along_side, 1) | np.roll(along_side, -1))).any()
    is_short = np.abs(np.diff(lon % 360)).max() <= 180 and steps.max() > _JUMP_DEG
    if is_frame or not is_short or np.ptp(lat) > 90:
        return _with_holes_unwrapped(shape)
    short = shapely.transform(shape, lambda xy: np.c_[xy[:, 0] % 360, xy[:, 1]])
    has_hole_outside = np.ptp(shapely.get_coordinates(short)[:, 0]) > np.ptp(lon % 360)
    return shape if has_hole_outside else short


def _with_holes_unwrapped(shape: Any) -> Any:
    """A hole that jumps is cut from both sides of the map."""
    drawn = [shapely.Polygon(ring) for ring in getattr(shape, "interiors", ())]
    if (holes := list(map(unwrapped, drawn))) == drawn:
        return shape
    holes += [shapely.transform(hole, lambda xy: xy - [360, 0]) for hole in holes]
    return valid(shapely.Polygon(shape.exterior)) - shapely.union_all(shapely.make_valid(holes))


def could_cross_at(shape: Any, degrees: complex) -> bool:
    """Whether a shape with a very long edge misses a place that it would span the other way."""
    west, south, east, north = shape.bounds
    if east - west <= 180 or (degrees.real - west) % 360 <= east - west:
        return False
    lons = (shapely.get_coordinates(getattr(p, "exterior", p))[:, 0] for p in parts_of(shape))
    is_long = any((np.abs(np.diff(lon)) > 180).any() for lon in lons)
    return is_long and south - 1 < degrees.imag < north + 1


def loose_ends(lines: Any) -> list[Any]:
    """The straight lines that would close each chain of lines that is nearly a ring."""
    chains = [each for each in parts_of(shapely.line_merge(lines)) if not each.is_closed]
    gaps = [shapely.LineString([each.coords[-1], each.coords[0]]) for each in chains]
    return [
        gap
        for gap, chain in zip(gaps, chains, strict=True)
        if gap.length < _MEETING_FRACTION * chain.length
    ]


def with_ends_met(lines: Any, unit_m: float) -> Any:
    """Lines with each small gap between two of their ends bridged, as a walk with a GPS needs."""
    chains = [each for each in parts_of(shapely.line_merge(lines)) if not each.is_closed]
    ends = shapely.points(
        np.reshape([each.coords[at] for each in chains for at in (0, -1)], (-1, 2))
    )
    reach = min(_MEETING_M / unit_m, _MEETING_FRACTION * lines.length)
    pairs = shapely.STRtree(ends).query(ends, "dwithin", reach).T
    # The two ends of a stub are near each other without closing anything.
    bridges = [
        shapely.LineString(ends[[one, other]])
        for one, other in pairs
        if one < other and (one // 2 != other // 2 or chains[one // 2].length > 4 * reach)
    ]
    if not bridges:
        return lines
    met = combined([*parts_of(lines), *bridges])
    # Nor do two cables side by side.
    return lines if shapely.is_empty(shapely.buffer(faces_of(met), -reach / 2)).all() else met


def faces_of(lines: Any) -> list[Any]:
    """The areas that lines cut off from the rest of the plane."""
    return parts_of(shapely.polygonize(parts_of(shapely.union_all(parts_of(lines)))))


def with_all_enclosed(area: Any, with_pockets: bool) -> Any:
    """An area with all that its outlines go round, even where they cross themselves.

    A pocket is cut off by a crossed outline that does not go round it.
    """
    if area.is_valid:
        return area
    enclosed = shapely.union_all([_enclosed(part, with_pockets) for part in parts_of(area)])
    repaired = valid(area)
    return area if (enclosed - repaired).area <= 1e-9 * enclosed.area else repaired | enclosed


def _enclosed(polygon: Any, with_pockets: bool) -> Any:
    faces, ring = faces_of(polygon.exterior), shapely.get_coordinates(polygon.exterior)
    turns = [_turns(ring, face.representative_point()) for face in faces]
    # An outline that only touches itself draws a hole on purpose.
    keeps_all = with_pockets and set(turns) - {0} not in ({1}, {-1})
    inside = shapely.union_all(
        [face for face, turn in zip(faces, turns, strict=True) if turn or keeps_all]
    )
    for hole in (shapely.make_valid(shapely.Polygon(each)) for each in polygon.interiors):
        if not (with_pockets and hole.covers(inside)):
            inside -= hole
    return inside


def _turns(ring: Floats, point: Any) -> int:
    """How often a ring goes anticlockwise round a point."""
    rays = (ring - [point.x, point.y]) @ [1, 1j]
    return round(np.angle(rays[1:] * rays[:-1].conj()).sum() / (2 * np.pi))
