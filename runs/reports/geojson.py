"""A finished simulation as GeoJSON (RFC 7946), for a map."""

import json
import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from models.arrays import Points
from models.scenario import Scenario
from models.site import degrees_of, site_of
from models.zones import bs_on_map, grown, mapped, obstacles_of, valid
from solvers.flight.results import Simulation

_DECIMALS = 7  # of a degree: about a centimetre
_LONGEST_EDGE_M = 500  # so that one straight in metres is straight in degrees too


def geojson_text(result: Simulation, scenario: Scenario) -> str:
    """Points for the BS, the posts and the nodes, a line for each trip, and the zones."""
    shapes_m, properties = zip(*_shapes(result, scenario), strict=True)
    bs_degrees = bs_on_map(scenario, "--geojson")
    degrees = degrees_of(np.concatenate(shapes_m), bs_degrees)
    shapes = np.split(degrees, np.cumsum([len(shape_m) for shape_m in shapes_m])[:-1])
    pairs = [
        *zip(map(_geometry, shapes), properties, strict=True),
        *_airspace(scenario, bs_degrees),
    ]
    features = ",\n".join(
        json.dumps({"type": "Feature", "geometry": geometry, "properties": own})
        for geometry, own in pairs
    )
    return f'{{"type": "FeatureCollection", "features": [\n{features}\n]}}\n'


def _shapes(result: Simulation, scenario: Scenario) -> Iterator[tuple[Points, dict[str, Any]]]:
    """Each feature's one point or its corners, in metres from the BS, and its properties."""
    wind = scenario.airspace.model_dump(include={"wind_mps", "wind_from_deg"})
    about = {"kind": "bs", "cell_radius_m": scenario.cell.radius_m}
    yield np.zeros(1, complex), about | (wind if scenario.airspace.wind_mps else {})
    for number, uav in enumerate(result.uavs, start=1):
        yield np.array([uav.post_m]), {"kind": "post", "uav": number, "trips": len(uav.trips)}
    if site := site_of(scenario):
        for gn_m, weight in zip(*site, strict=True):
            yield np.array([gn_m]), {"kind": "node", "weight": weight}
    first_s = result.log.requests.time_s[0]  # the UAVs' clock starts at the first request
    for number, uav in enumerate(result.uavs, start=1):
        for trip in uav.trips:
            path_m = uav.path_m(trip)
            figures = {
                "began_s": first_s + trip.began_s,
                "ended_s": first_s + trip.ended_s,
                "length_m": np.abs(np.diff(path_m)).sum(),
                "mean_delay_s": result.log.delay_s[list(trip.requests)].mean(),
            }
            own = {"kind": "flight", "uav": number, "requests": len(trip.requests)}
            yield path_m, own | {name: round(value, 3) for name, value in figures.items()}


def _airspace(scenario: Scenario, bs_degrees: complex) -> Iterator[tuple[Any, dict[str, Any]]]:
    """The geometry and properties of each zone that binds, of the fence, and of their clearance."""
    clearance_m = scenario.airspace.clearance_m
    for each in obstacles_of(scenario):
        kind = "beyond_fence" if each.is_fence else "zone"
        shapes_m = {kind: grown(each.shape, each.keep_m - clearance_m)}
        if clearance_m:
            shapes_m["clearance"] = grown(each.shape, each.keep_m)
        for kind, shape_m in shapes_m.items():
            own = {"kind": kind, "name": each.name, "clearance_m": clearance_m}
            yield _outline(shape_m, bs_degrees), own


def _outline(shape_m: Any, bs_degrees: complex) -> dict[str, Any]:
    """Cut at the antimeridian, and with each area on the left of its rings, as the RFC asks."""
    import shapely
    from shapely.affinity import translate

    def beside_bs(xy: Any) -> Any:
        return (xy - [360, 0] * ((xy - bs_degrees.real) / 360).round()).round(_DECIMALS)

    shape = shapely.transform(
        mapped(shape_m.segmentize(_LONGEST_EDGE_M), degrees_of, bs_degrees), beside_bs
    )
    globe = shapely.box(-180, -90, 180, 90)
    pieces = [translate(valid(shape), turn) & globe for turn in (-360, 0, 360)]
    return shapely.geometry.mapping(shapely.union_all(pieces).normalize().reverse())


def _geometry(degrees: Points) -> dict[str, Any]:
    parts = [
        np.c_[np.real(part), np.imag(part)].round(_DECIMALS).tolist()
        for part in _cut_at_antimeridian(degrees.tolist())
    ]
    if len(degrees) == 1:
        return {"type": "Point", "coordinates": parts[0][0]}
    if len(parts) == 1:
        return {"type": "LineString", "coordinates": parts[0]}
    return {"type": "MultiLineString", "coordinates": parts}


def _cut_at_antimeridian(degrees: list[complex]) -> list[list[complex]]:
    """A map would draw an uncut step from 179.9° to -179.9° all the way round the world."""
    parts = [degrees[:1]]
    for start, end in pairwise(degrees):
        if abs(end.real - start.real) > 180:
            edge = math.copysign(180, start.real)
            step = end + 2 * edge - start
            fraction = (edge - start.real) / step.real if step.real else 0
            latitude = start.imag + fraction * step.imag
            parts[-1].append(complex(edge, latitude))
            parts.append([complex(-edge, latitude)])
        parts[-1].append(end)
    return parts
