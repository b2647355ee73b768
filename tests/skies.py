"""Skies to test in: drawn ones, seeded random ones, and an independent check of a path."""

import json

import numpy as np
import pyproj
import shapely

from models.scenario import Airspace, Zone, Zones
from runs import load_scenario

BS = {"cell.bs_lat": 47.1, "cell.bs_lon": 8.3}
_MAP = pyproj.Proj(proj="aeqd", lat_0=47.1, lon_0=8.3, ellps="WGS84")


def in_degrees(shape):
    return shapely.transform(shape, lambda xy: np.c_[_MAP(*xy.T, inverse=True)])


def feature(shape_m, **properties):
    geometry = shapely.geometry.mapping(in_degrees(shape_m))
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def zones_file(folder, *features, name="zones.geojson"):
    (folder / name).write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return folder / name


def sky_scenario(shapes=(), fence=None, overrides=None, **airspace):
    """`quick` among shapes in metres. A pair of a point and a radius is a circle."""
    pairs = [each if isinstance(each, tuple) else (each, 0.0) for each in shapes]
    zones = [
        Zone(name=f"zone {at + 1}", wkb=in_degrees(shape).wkb_hex, radius_m=float(radius_m))
        for at, (shape, radius_m) in enumerate(pairs)
    ]
    if fence is not None:
        zones.append(Zone(name="field", wkb=in_degrees(fence).wkb_hex, is_fence=True))
    file = Zones(source="drawn.geojson", zones=tuple(zones)) if zones else None
    scenario = load_scenario("quick", BS | (overrides or {}))
    return scenario.model_copy(update={"airspace": Airspace(zones=file, **airspace)})


def random_shapes(rng, count, size_m=130, reach_m=850):
    """Stars, which are concave, with some circles and lines."""
    shapes = []
    for _ in range(count):
        centre, kind = rng.uniform(-reach_m, reach_m, 2), rng.random()
        angles = np.sort(rng.uniform(0, 2 * np.pi, rng.integers(4, 9)))
        ring = (
            centre
            + size_m
            * rng.uniform(0.4, 1.4, (len(angles), 1))
            * np.c_[np.cos(angles), np.sin(angles)]
        )
        if kind < 0.2:
            shapes.append((shapely.Point(centre), size_m * rng.uniform(0.3, 1)))
        else:
            shapes.append(
                shapely.LineString(ring[:3])
                if kind < 0.35
                else shapely.make_valid(shapely.Polygon(ring))
            )
    return shapes


def margin_m(points_m, shapes, fence=None, clearance_m=10):
    """The least distance of a path beyond what it must keep."""
    line = shapely.linestrings(np.real(points_m), np.imag(points_m))
    pairs = [each if isinstance(each, tuple) else (each, 0) for each in shapes]
    if fence is not None:
        if not fence.covers(line):
            return -np.inf
        pairs.append((fence.boundary, 0))
    return (
        min((line.distance(shape) - radius_m for shape, radius_m in pairs), default=np.inf)
        - clearance_m
    )
