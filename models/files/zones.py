"""Keep the part of a file of zones that lies near the cell, and say which of them bind."""

import math
import warnings
from collections import Counter
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from models.errors import InputError, InputNote, report_reading
from models.files.cells import listed
from models.files.zone_formats import StatedZone, read_stated_zones
from models.scenario import Scenario, Zone, Zones
from models.site import degrees_of, map_crs, metres_of, to_wgs84
from models.zones import (
    BINDS,
    FENCE,
    TOO_FAR,
    bs_on_map,
    check_vertices,
    mapped,
    obstacles_of,
    square,
    valid,
    verdicts_on,
)

MAX_VERTICES = 2_000_000
# More than the flight box, so that a somewhat larger cell or clearance needs no second reading.
_KEPT_IN_RADII = 2
_LEAST_M_PER_DEGREE = 110_000
# An edge is straight in its file's coordinates, and so bends on our map: by a metre or two at the
# first of these lengths. Outlines with a longer one are cut into pieces of the second.
_LONGEST_EDGE_M, _PIECE_M = 10_000, 2000


def read_zones(path: Path, scenario: Scenario, key: str) -> Zones:
    """The file of airspace.`key`. In that of the fence, an outline is one to stay inside."""
    bs_degrees, notes = bs_on_map(scenario, f"airspace.{key}"), list[str]()
    stated = read_stated_zones(path, notes.append)
    if not any(zone.volumes for zone in stated):
        why = "".join(f" ({note})" for note in notes)
        raise InputError(f"found no zone in {path}{why}; draw one, or drop airspace.{key}")
    rows = [(at, zone, volume) for at, zone in enumerate(stated, 1) for volume in zone.volumes]
    shapes = np.array([volume.shape for *_, volume in rows])
    check_vertices(shapes, MAX_VERTICES, str(path))
    degrees = _on_globe(shapes, [zone for _, zone, _ in rows], scenario, path, notes)

    reach_m = _KEPT_IN_RADII * scenario.cell.radius_m + scenario.airspace.clearance_m
    why_not = {at: "with no shape" for at, zone in enumerate(stated, 1) if not zone.volumes}
    kept, has_fence = [], False
    for (at, zone, (_, radius_m, floor_m, ceiling_m)), shape in zip(rows, degrees, strict=True):
        if is_fence := _is_fence(zone, key):
            shape = shape if radius_m else _enclosed(shape)
            has_fence |= not shape.is_empty
        if shape.is_empty:
            why_not[at] = "with no area to stay inside"
        elif (near := _near(shape, bs_degrees, reach_m + radius_m)) is None:
            why_not[at] = TOO_FAR
        else:
            about = is_fence, zone.is_restricted, floor_m, ceiling_m, at
            kept.append(Zone(zone.name, near.wkb_hex, radius_m, *about))

    fences = [zone.name for zone in stated if _is_fence(zone, key)]
    if not has_fence and (fences or key == "fence"):
        raise InputError(
            f"airspace.{key}: {path} has no area to stay inside; draw the fence "
            f"({listed(fences) or 'there is none'}) as a polygon or a circle"
        )
    if not (kept or has_fence):
        notes.append(_far_note(degrees, bs_degrees))
    if notes:
        warnings.warn(f"{path}: {'; '.join(dict.fromkeys(notes))}", InputNote, stacklevel=2)
    numbers = {zone.number for zone in kept}
    left_out = Counter(why for at, why in why_not.items() if at not in numbers)
    return Zones(
        source=str(path),
        zones=tuple(kept),
        has_fence=has_fence,
        kept=(bs_degrees.real, bs_degrees.imag, reach_m),
        left_out=tuple(left_out.items()),
    )


def _is_fence(zone: StatedZone, key: str) -> bool:
    return key == "fence" if zone.inclusion is None else zone.inclusion


def account_for_zones(scenario: Scenario) -> None:
    """Refuse zones that cannot be used, and report how many bind and why the others do not."""
    obstacles_of(scenario)
    for key, file in scenario.airspace.files.items():
        statuses: dict[int, str] = {}
        for at, (zone, _, status) in enumerate(verdicts_on(scenario, key)):
            if statuses.get(number := zone.number or -at) != BINDS:  # any one layer makes it bind
                statuses[number] = status
        counts = Counter(statuses.values()) + Counter(dict(file.left_out))
        total, fences = counts.total(), counts.pop(FENCE, 0)
        binding = f"{counts.pop(BINDS, 0) + fences:,} bind"
        binding += f" ({fences:,} as {FENCE})" * bool(fences)
        others = "".join(f", {count:,} {why}" for why, count in counts.items())
        report_reading(f"{file.source}: {total:,} zone(s); {binding}{others}")


def _on_globe(
    shapes: Any, owners: list[StatedZone], scenario: Scenario, path: Path, notes: list[str]
) -> Any:
    """The shapes in WGS 84 degrees, with no long edge."""
    degrees, stated = shapes.copy(), np.array([zone.crs or "" for zone in owners])
    for name in np.unique(stated).tolist():
        rows = np.flatnonzero(stated == name)
        is_valid = _are_degrees(shapes[rows])
        crs = map_crs(name or None)
        if name and not crs and "undefined" not in name.lower():
            raise InputError(f"{path}: pyproj knows no CRS {name[:60]}; save the file in WGS 84")
        if not crs or (crs.is_geographic and not is_valid.all()):
            crs = map_crs(scenario.cell.crs) if not is_valid.all() else None
            notes += [f"it is read in cell.crs, {crs.name}"] if crs else []
        transform = partial(mapped, mapping=to_wgs84, about=crs or "EPSG:4326")
        degrees[rows] = transform(shapes[rows])
        for row in rows[~_are_degrees(degrees[rows])]:
            x, y = shapely.get_coordinates(shapes[row])[0]
            raise InputError(
                f"{path}: {owners[row].name}, by {x:.10g}, {y:.10g}, is not on the globe; put "
                "longitude before latitude if they are swapped, or name its map grid as cell.crs"
            )
        is_grid = crs and crs.is_projected
        unit_m = crs.axis_info[0].unit_conversion_factor if crs and is_grid else _LEAST_M_PER_DEGREE
        for row in rows[shapely.length(shapes[rows]) * unit_m > _LONGEST_EDGE_M]:
            whole = valid(shapes[row] if is_grid else _unwrapped(shapes[row]))
            pair = [whole, whole.segmentize(_LONGEST_EDGE_M / unit_m)]
            if np.ptp(shapely.get_num_coordinates(pair)):
                degrees[row] = transform(whole.segmentize(_PIECE_M / unit_m))
    return degrees


def _are_degrees(shapes: Any) -> Any:
    return (np.abs(shapely.bounds(shapes)) <= [360, 90, 360, 90]).all(axis=1)


def _unwrapped(shape: Any) -> Any:
    """A small outline that jumps from 180° to -180° goes the short way."""
    east = shapely.get_coordinates(shape)[:, 0]
    if np.ptp(east) > 180 and 0 < np.ptp(east % 360) < 10:
        return shapely.transform(shape, lambda xy: np.c_[xy[:, 0] % 360, xy[:, 1]])
    return shape


def _enclosed(shape: Any) -> Any:
    """The area of a polygon, or that within a line that ends where it began."""
    if shapely.get_dimensions(shape) == 1:
        return shapely.build_area(shapely.node(shape))
    return valid(shape).buffer(0)


def _near(shape: Any, bs_degrees: complex, reach_m: float) -> Any:
    """The part of a shape within a square about the BS, or None."""
    west, south, east, north = (shape := _unwrapped(shape)).bounds
    lon = bs_degrees.real + 360 * round(((west + east) / 2 - bs_degrees.real) / 360)
    # A first cut in degrees, since a map about the BS tears on the far side of the globe.
    lat, high = bs_degrees.imag, 1.5 * (reach_m + _LONGEST_EDGE_M) / _LEAST_M_PER_DEGREE
    wide = high / math.cos(math.radians(min(abs(lat) + high, 90)))
    if west > lon + wide or east < lon - wide or south > lat + high or north < lat - high:
        return None
    window = shapely.box(lon - wide, lat - high, lon + wide, lat + high)
    if not window.covers(shape):
        shape = valid(shape) & window.segmentize(max(high, wide / 100))
    shape_m, box = valid(mapped(shape, metres_of, bs_degrees)), square(reach_m)
    shape_m = shape_m if box.covers(shape_m) else shape_m & box
    return None if shape_m.is_empty else mapped(shape_m, degrees_of, bs_degrees)


def _far_note(degrees: Any, bs_degrees: complex) -> str:
    def nearest_km(shapes: Any) -> float:
        bs = shapely.Point(bs_degrees.real, bs_degrees.imag)
        line = shapely.shortest_line(shapes[shapely.distance(shapes, bs).argmin()], bs)
        return float(mapped(line, metres_of, bs_degrees).length / 1e3)

    away_km = nearest_km(degrees)
    is_swapped = nearest_km(shapely.transform(degrees, lambda xy: xy[:, ::-1])) < away_km / 10
    advice = (
        "latitude and longitude seem to be swapped, in the file or in cell.bs_lat and cell.bs_lon"
        if is_swapped
        else "check cell.bs_lat and cell.bs_lon, and that this is the right file"
    )
    return f"no zone is avoided, since the nearest is about {away_km:,.1f} km from the BS; {advice}"
