"""Put a file's zones on the globe with all that they enclose, and cut out what is near the BS."""

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import shapely

from models.errors import InputError
from models.files.airspace.formats import StatedZone
from models.files.airspace.outlines import (
    could_cross_at,
    faces_of,
    unwrapped,
    with_all_enclosed,
    with_ends_met,
)
from models.files.maps.features import blaming
from models.files.maps.shapes import WGS84, Note, Volume, combined
from models.scenario import Scenario
from models.site import datum_doubt, degrees_of, map_crs, metres_of, to_wgs84
from models.zones import bs_on_map, mapped, parts_of, square, valid

if TYPE_CHECKING:
    from pyproj import CRS

_LEAST_M_PER_DEGREE = 110_000
# An edge is straight in its file's coordinates, and so bends on our map: by a metre or two at the
# first of these lengths. Outlines with a longer one are cut into pieces of the second.
_LONGEST_EDGE_M, _PIECE_M = 10_000, 2000
_LONGEST_OUTLINE_M = 4e9


class Placed(NamedTuple):
    """One volume of the zone with this `number` in its file, and whether it was a closed line."""

    number: int
    zone: StatedZone
    volume: Volume
    was_line: bool = False

    def with_shape(self, shape: Any) -> "Placed":
        """The same with another shape."""
        return self._replace(volume=self.volume._replace(shape=shape))


def placed_on_globe(
    stated: list[StatedZone], scenario: Scenario, path: Path, note: Note
) -> list[Placed]:
    """Every volume in WGS 84 degrees, with no long edge, in the order of the file."""
    rows = [Placed(at, zone, each) for at, zone in enumerate(stated, 1) for each in _volumes(zone)]
    groups = defaultdict(list)
    for at, row in enumerate(rows):
        groups[row.zone.member, row.volume.crs].append(at)
    by_crs: dict[CRS | None, list[int]] = defaultdict(list)
    bs_degrees = bs_on_map(scenario, str(path))
    for (_, name), places in groups.items():
        shapes = np.array([rows[at].volume.shape for at in places])
        crs, is_degrees = stated_crs(name, path), are_degrees(shapes)
        grid = map_crs(scenario.cell.crs)
        if grid and not is_degrees.all() and (not crs or crs.is_geographic):
            note(f"what cannot be degrees is read in cell.crs, {grid.name}")
            # Numbers near a grid's origin could be degrees by chance, but hardly those of the BS.
            is_degrees &= shapely.dwithin(
                shapes, shapely.Point(bs_degrees.real, bs_degrees.imag), 1
            )
            by_crs[grid] += np.compress(~is_degrees, places).tolist()
            places = np.compress(is_degrees, places).tolist()
        by_crs[crs] += places
    for crs, places in by_crs.items():
        moved = (
            _from_crs([rows[at] for at in places], crs, bs_degrees, path, note) if places else []
        )
        for at, row in zip(places, moved, strict=True):
            rows[at] = row
    return rows


def stated_crs(name: str | None, path: Path) -> "CRS | None":
    """The one that a file names, if any. One that pyproj does not know is refused."""
    if (crs := map_crs(name)) or not name or "undefined" in name.lower():
        return crs
    raise InputError(f"{path}: pyproj knows no CRS {name[:60]}; save the file in WGS 84")


def off_the_globe(path: Path, name: str, shape: Any) -> InputError:
    """The refusal of a shape, which is in its file's own coordinates."""
    x, y = shapely.get_coordinates(shape)[0]
    return InputError(
        f"{path}: {name}, by {x:.10g}, {y:.10g}, is not on the globe; put "
        "longitude before latitude if they are swapped, or name its map grid as cell.crs"
    )


def _volumes(zone: StatedZone) -> Iterator[Volume]:
    """Lines that differ in nothing else are one shape, if together they close."""
    lines = defaultdict(list)
    for volume in zone.volumes if len(zone.volumes) > 1 else ():
        if shapely.get_dimensions(volume.shape) == 1:
            lines[volume._replace(shape=None, error_m=0.0)].append(volume)
    joined = []
    for like, group in lines.items():
        shape = combined(part for each in group for part in parts_of(each.shape))
        unit_m = _LEAST_M_PER_DEGREE if are_degrees([shape]).all() else 1
        if len(group) > 1 and faces_of(with_ends_met(shape, unit_m)):
            joined += group
            yield like._replace(shape=shape, error_m=max(each.error_m for each in group))
    yield from (each for each in zone.volumes if each not in joined)


def _from_crs(
    rows: list[Placed], crs: "CRS | None", bs_degrees: complex, path: Path, note: Note
) -> list[Placed]:
    transform = partial(mapped, mapping=to_wgs84, about=crs or WGS84)
    shapes = np.array([row.volume.shape for row in rows])
    degrees = transform(shapes)
    for at in np.flatnonzero(~are_degrees(degrees)):
        raise off_the_globe(path, rows[at].zone.name, shapes[at])
    nearest = np.abs(shapely.get_coordinates(degrees) @ [1, 1j] - bs_degrees).argmin()
    if crs and (doubt := datum_doubt(complex(*shapely.get_coordinates(shapes)[nearest]), crs)):
        note(doubt)
    is_grid = crs and crs.is_projected
    unit_m = crs.axis_info[0].unit_conversion_factor if crs and is_grid else _LEAST_M_PER_DEGREE
    placed = []
    for row, as_given in zip(rows, degrees, strict=True):
        shape = row.volume.shape
        with blaming(path, row.zone.name):
            row = _enclosing(row if is_grid else row.with_shape(unwrapped(shape)), unit_m)
            pieces = _in_pieces(row.volume.shape, unit_m)
        if not is_grid and could_cross_at(row.volume.shape, bs_degrees):
            note(
                f"an edge of {row.zone.name} spans over 180° of longitude, and is read as going "
                "the long way round; if it is to cross longitude 180°, cut the outline there"
            )
        if pieces is not shape:
            as_given = transform(pieces)
        placed.append(row.with_shape(unwrapped(as_given)))
    return placed


def _enclosing(row: Placed, unit_m: float) -> Placed:
    """A zone takes in all that is in doubt, and a fence none of it."""
    shape, is_fence = row.volume.shape, row.zone.is_fence
    if (dimensions := shapely.get_dimensions(shape)) == 2:
        return row.with_shape(with_all_enclosed(shape, with_pockets=not is_fence))
    if dimensions == 0 or not (faces := faces_of(lines := with_ends_met(shape, unit_m))):
        return row
    if is_fence:
        return row.with_shape(lines)
    inside = shapely.union_all(faces)
    return row.with_shape(inside if inside.covers(shape) else inside | shape)._replace(
        was_line=True
    )


def _in_pieces(shape: Any, unit_m: float) -> Any:
    if shape.length * unit_m <= _LONGEST_EDGE_M:
        return shape
    if shape.length * unit_m > _LONGEST_OUTLINE_M:
        raise ValueError("its outline is as long as a hundred ways round the globe")
    whole = valid(shape)
    counts = shapely.get_num_coordinates([whole, whole.segmentize(_LONGEST_EDGE_M / unit_m)])
    return whole.segmentize(_PIECE_M / unit_m) if np.ptp(counts) else shape


def are_degrees(shapes: Any) -> Any:
    """By every vertex, since a polygon's bounds leave out its holes."""
    xy, owners = shapely.get_coordinates(shapes, return_index=True)
    return ~np.isin(np.arange(len(shapes)), owners[~(np.abs(xy) <= [360, 90]).all(axis=1)])


def near_part(shape: Any, bs_degrees: complex, reach_m: float) -> Any:
    """The part of a shape within a square about the BS, or None."""
    west, south, east, north = shape.bounds
    # A first cut in degrees, since a map about the BS tears on the far side of the globe.
    lat, high = bs_degrees.imag, 1.5 * (reach_m + _LONGEST_EDGE_M) / _LEAST_M_PER_DEGREE
    wide = min(high / math.cos(math.radians(min(abs(lat) + high, 90))), 180)
    # A shape may come near on both sides of longitude 180°.
    lons = [bs_degrees.real + 360 * turns for turns in (0, 1, -1)]
    lons = [lon for lon in lons if west <= lon + wide and east >= lon - wide]
    if not lons or south > lat + high or north < lat - high:
        return None
    pieces = []
    # One that is wider than the globe, as a web map's mask is, would cover its own holes.
    for lon in lons[:1] if east - west > 360 else lons:
        window = shapely.box(lon - wide, lat - high, lon + wide, lat + high)
        fine = window.segmentize(max(high, wide / 100))
        piece = shape if window.covers(shape) else valid(shape) & fine
        pieces.append(shapely.transform(piece, partial(np.add, [lons[0] - lon, 0])))
    shape = pieces[0] if len(pieces) == 1 else shapely.union_all([valid(each) for each in pieces])
    shape_m, box = valid(mapped(shape, metres_of, bs_degrees)), square(reach_m)
    shape_m = shape_m if box.covers(shape_m) else shape_m & box
    return None if shape_m.is_empty else mapped(shape_m, degrees_of, bs_degrees)


def far_advice(degrees: Any, bs_degrees: complex) -> str:
    """How far off the nearest shape is, and the likely cause."""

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
    return f"since the nearest is about {away_km:,.1f} km from the BS; {advice}"
