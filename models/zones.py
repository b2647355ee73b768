"""The zones that bind a scenario's UAV, in metres east and north of the BS."""

from functools import lru_cache
from typing import Any, NamedTuple

from models.scenario import Scenario

# The UAV keeps |x| and |y| within this many cell radii, so the cell's edge itself is no bound.
FLIGHT_BOX = 1.1


class Obstacle(NamedTuple):
    """A Shapely geometry to stay `keep_m` away from. For a fence it is all that lies outside."""

    name: str
    shape: Any
    keep_m: float


@lru_cache(maxsize=16)
def obstacles_of(scenario: Scenario) -> tuple[Obstacle, ...]:
    """Those that bind within the flight box, clipped to a little beyond it."""
    airspace, found = scenario.airspace, []
    for file in filter(None, (airspace.zones, airspace.fence)):
        import numpy as np
        import shapely

        from models.site import _project

        def in_metres(degrees: Any) -> Any:
            assert scenario.cell.bs_degrees is not None
            return (
                _project(scenario.cell.bs_degrees, degrees @ np.array([1, 1j]))
                .view(float)
                .reshape(-1, 2)
            )

        reach_m, fences = 2 * scenario.cell.radius_m, []
        for zone in file.zones:
            shape = shapely.transform(shapely.from_wkb(zone.wkb), in_metres)
            if zone.is_fence or file is airspace.fence:
                fences.append(shape)
            else:
                found.append(Obstacle(zone.name, shape, airspace.clearance_m + zone.radius_m))
        if fences:
            outside = shapely.box(-reach_m, -reach_m, reach_m, reach_m) - shapely.union_all(fences)
            found.append(Obstacle("the fence", outside, airspace.clearance_m))
    return tuple(found)
