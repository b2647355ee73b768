"""Keep the buildings of a file that lie near the cell, and account for all else in it."""

import warnings
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from models.buildings import MAX_BUILDINGS, MAX_WALLS, reach_of_buildings_m
from models.errors import InputError, InputNote, report_reading
from models.files.airspace.formats import name_in, plain_parts
from models.files.airspace.outlines import faces_of
from models.files.airspace.places import are_degrees, far_advice, off_the_globe, stated_crs
from models.files.building_heights import Heights
from models.files.maps.features import blaming, read_features, refusing
from models.files.maps.formats import FORMATS, has_features
from models.files.maps.osm import is_osm, osm_features, other_tags
from models.files.maps.shapes import WGS84, Feature, Note
from models.files.tabular.cells import listed
from models.files.text import file_and_part, read_bytes
from models.scenario import Footprints, Scenario
from models.site import datum_doubt, map_crs, metres_of, to_wgs84
from models.zones import bs_on_map, grown, mapped, parts_of, square, valid

# So that a somewhat larger margin or clearance needs no second reading.
_SPARE_M = 100
# A file whose buildings span less of the cell than this may have been cut too small.
_LEAST_COVER = 0.8
_OSM_KEYS = ("building", "building:part", "building:levels")


class _Part(NamedTuple):
    """One shape of the feature with this number, in the file's own coordinates."""

    feature: int
    shape: Any
    crs: str | None
    radius_m: float


def with_buildings(scenario: Scenario, file: Path | Footprints) -> Scenario:
    """The scenario with this file. One that is held is read again if it must be."""
    if not (isinstance(file, Footprints) and _holds_enough(file, scenario)):
        file = _read(Path(file.source) if isinstance(file, Footprints) else file, scenario)
    buildings = scenario.buildings.model_copy(update={"file": file})
    return scenario.model_copy(update={"buildings": buildings})


def _holds_enough(file: Footprints, scenario: Scenario) -> bool:
    lon, lat, reach_m = file.kept
    is_as_read = (complex(lon, lat), file.read_with) == (
        scenario.cell.bs_degrees,
        scenario.buildings.height_settings,
    )
    return is_as_read and reach_m >= reach_of_buildings_m(scenario)


def _read(path: Path, scenario: Scenario) -> Footprints:
    bs_degrees, notes = bs_on_map(scenario, "buildings.file"), list[str]()
    features, heights = _features(path, notes.append), Heights(scenario.buildings, path)
    rows, spelled = _tags(features)
    names = [_name(number, row) for number, row in enumerate(rows, 1)]
    is_building = _are_buildings(rows, heights)
    parts = []
    for at in np.flatnonzero(is_building).tolist():
        with blaming(path, names[at]):
            volumes = [part for each in features[at].volumes for part in plain_parts(each)]
        parts += [_Part(at, each.shape, each.crs, each.radius_m) for each in volumes]
    if not parts:
        why = "".join(f" ({note})" for note in notes)
        raise InputError(f"found no building in {path}{why}; give a file of their outlines")

    degrees = _on_globe(parts, names, scenario, path, notes.append)
    shapes_m, reach_m = (
        mapped(degrees, metres_of, bs_degrees),
        reach_of_buildings_m(scenario) + _SPARE_M,
    )
    near = np.flatnonzero(shapely.intersects(shapely.envelope(shapes_m), square(reach_m)))
    _check_size(shapes_m[near], path)
    if not len(near):
        raise InputError(f"{path} has no building near the cell, {far_advice(degrees, bs_degrees)}")
    areas = {at: _area(shapes_m[at], parts[at].radius_m) for at in near.tolist()}
    kept = [at for at, area in areas.items() if not area.is_empty]
    owners = [parts[at].feature for at in kept]
    with_shape, near_ones = {each.feature for each in parts}, {parts[at].feature for at in near}
    lost = sorted({*np.flatnonzero(is_building).tolist()} - with_shape)
    lost += sorted({parts[at].feature for at in areas.keys() - {*kept}})
    if not kept:
        raise InputError(f"{path} has only points and open lines near the cell; give outlines")
    if lost:
        flat = listed(names[at] for at in lost)
        notes.append(f"{len(lost):,} building(s) have a shape with no area, or none: {flat}")
    buildings = list(dict.fromkeys(owners))
    found_m = heights.of([names[at] for at in buildings], [rows[at] for at in buildings], spelled)
    height_m = dict(zip(buildings, found_m, strict=True))

    footprints = np.array([areas[at] for at in kept])
    notes += _cover_notes(shapes_m, footprints, scenario.cell.radius_m)
    if notes:
        warnings.warn(f"{path}: {'; '.join(dict.fromkeys(notes))}", InputNote, stacklevel=2)
    others = {"out of reach": len(with_shape - near_ones), "not buildings": (~is_building).sum()}
    report_reading(_account(path, found_m, heights.sources, footprints, others))
    return Footprints(
        source=str(path),
        wkb=tuple(shapely.to_wkb(footprints, hex=True)),
        heights_m=tuple(height_m[at] for at in owners),
        names=tuple(names[at] for at in owners),
        kept=(bs_degrees.real, bs_degrees.imag, reach_m),
        read_with=scenario.buildings.height_settings,
    )


def _features(path: Path, note: Note) -> list[Feature]:
    file, layer = file_and_part(path)
    if is_osm(raw := read_bytes(file)):
        if layer:
            raise InputError(f"{file} is from OpenStreetMap and has no layers; drop #{layer}")
        with refusing(str(file), file.name):
            return list(osm_features(raw, file, note))
    if not (raw.startswith(b"PK") or has_features(raw)):
        raise InputError(f"{file} is no file of buildings; give OpenStreetMap's own, {FORMATS}")
    return read_features(file, note, layer)


def _tags(features: Iterable[Feature]) -> tuple[list[dict[str, Any]], dict[str, str]]:
    """Each feature's properties by their keys in lower case, and how the file spells those."""
    rows, spelled = [], dict[str, str]()
    for given in (each.properties for each in features):
        nested = given.get("tags")  # where Overpass and some converters keep them
        tags = (
            given | other_tags(given.get("other_tags")) | (nested if type(nested) is dict else {})
        )
        spelled |= {str(key).lower(): str(key) for key in tags}
        rows.append({str(key).lower(): value for key, value in tags.items() if value is not None})
    return rows, spelled


def _name(number: int, row: dict[str, Any]) -> str:
    if osm_id := row.get("osm_way_id") or row.get("osm_id"):
        return name_in(row) or f"OSM object {osm_id}"
    return name_in(row) or f"building {number}"


def _are_buildings(rows: list[dict[str, Any]], heights: Heights) -> Any:
    """All, unless the file is tagged as OpenStreetMap is. There it takes a tag or a height."""
    is_tagged = [any(row.get(key, "no") not in ("no", "") for key in _OSM_KEYS) for row in rows]
    if not any(row.keys() & {"building", "building:part", "osm_id", "osm_way_id"} for row in rows):
        return np.ones(len(rows), dtype=bool)
    pairs = zip(is_tagged, rows, strict=True)
    return np.array([tagged or bool(heights.known_m(row)) for tagged, row in pairs])


def _on_globe(
    parts: list[_Part], names: list[str], scenario: Scenario, path: Path, note: Note
) -> Any:
    """The shapes in WGS 84 degrees."""
    shapes, stated = np.array([each.shape for each in parts]), [each.crs for each in parts]
    for name in dict.fromkeys(stated):
        own, crs = np.flatnonzero([each == name for each in stated]), stated_crs(name, path)
        grid = map_crs(scenario.cell.crs)
        if grid and (not crs or crs.is_geographic) and not are_degrees(shapes[own]).all():
            note(f"it cannot be in degrees, so it is read in cell.crs, {grid.name}")
            crs = grid
        first = complex(*shapely.get_coordinates(shapes[own[0]])[0])
        if crs and (doubt := datum_doubt(first, crs)):
            note(doubt)
        shapes[own] = mapped(shapes[own], to_wgs84, crs or WGS84)
    for at in np.flatnonzero(~are_degrees(shapes)):
        raise off_the_globe(path, names[parts[at].feature], parts[at].shape)
    return shapes


def _check_size(shapes_m: Any, path: Path) -> None:
    walls = shapely.get_num_coordinates(shapes_m).sum()
    if len(shapes_m) > MAX_BUILDINGS or walls > MAX_WALLS:
        raise InputError(
            f"{path} has {len(shapes_m):,} buildings with {walls:,} corners near the cell, and the "
            f"limits are {MAX_BUILDINGS:,} and {MAX_WALLS:,}; lower cell.radius_m, or simplify them"
        )


def _area(shape_m: Any, radius_m: float) -> Any:
    """What a shape covers, to a micrometre. A closed line encloses, and a courtyard stays open."""
    shape_m = grown(shapely.transform(shape_m, lambda xy_m: xy_m.round(6) + 0.0), radius_m)
    if shapely.get_dimensions(shape_m) == 1:
        return shapely.MultiPolygon(faces_of(shape_m)).buffer(0).normalize()
    areas = [part for part in parts_of(valid(shape_m)) if part.geom_type == "Polygon"]
    return shapely.MultiPolygon(areas).normalize()


def _cover_notes(all_m: Any, near_m: Any, radius_m: float) -> list[str]:
    cell = shapely.Point(0, 0).buffer(radius_m)
    within_m = shapely.get_coordinates(all_m).clip(-10 * radius_m, 10 * radius_m)
    cover = shapely.multipoints(within_m).convex_hull.intersection(cell).area / cell.area
    if cover >= _LEAST_COVER:
        return []
    return [
        f"its buildings span only {cover:.0%} of the cell, {_extent(near_m)}, so the rest counts "
        "as open ground; use a larger file or a smaller cell.radius_m if it is not"
    ]


def _extent(footprints: Any) -> str:
    west, south, east, north = shapely.total_bounds(footprints)
    return f"from {west:,.0f} to {east:,.0f} m east and {south:,.0f} to {north:,.0f} m north"


def _account(
    path: Path, heights_m: list[float], sources: Counter[str], footprints: Any, others: dict
) -> str:
    how = ", ".join(f"{count:,} {source}" for source, count in sources.items())
    rest = "".join(f"; {count:,} {why}" for why, count in others.items() if count)
    return (
        f"{path}: {len(heights_m):,} building(s), {_extent(footprints)}; {min(heights_m):.3g} to "
        f"{max(heights_m):.3g} m high ({how}){rest}"
    )
