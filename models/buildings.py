"""A scenario's buildings: prisms from flat ground, in metres east and north of the BS.

Shapely loads only for a scenario that has some.
"""

import hashlib
import math
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from models.arrays import Floats, Mask, Points, as_pairs
from models.errors import InputError, check_one_of
from models.scenario import FLIGHT_BOX, LINKS, Channel, Scenario

GN_ANTENNA_M = 1.5
MAX_BUILDINGS, MAX_WALLS = 30_000, 500_000
# After ITU-R P.1410: the built share of the land, buildings a km², and the Rayleigh scale in m.
RANDOM_CITIES = {
    "suburban": (0.1, 750, 8),
    "urban": (0.3, 500, 15),
    "dense": (0.5, 300, 20),
    "high-rise": (0.5, 300, 50),
}


class Walls(NamedTuple):
    """The two ends of each wall, and the height of its top."""

    first_m: Points
    last_m: Points
    top_m: Floats


class City:
    """Shapely `footprints`, each with its height and its name."""

    def __init__(self, footprints: Any, heights_m: Floats, names: list[str]) -> None:
        import shapely

        self.footprints, self.heights_m, self.names = footprints, heights_m, names
        self._tree = shapely.STRtree(footprints)
        parts, building = shapely.get_parts(footprints, return_index=True)
        rings, part = shapely.get_rings(parts, return_index=True)
        xy_m, ring = shapely.get_coordinates(rings, return_index=True)
        corners_m, is_wall = xy_m @ [1, 1j], ring[1:] == ring[:-1]
        top_m = heights_m[building[part[ring[1:]]]]
        self.walls = Walls(corners_m[:-1][is_wall], corners_m[1:][is_wall], top_m[is_wall])

    def __deepcopy__(self, memo: Any) -> "City":
        return self  # the clone of a model shares what is dear to build

    @cached_property
    def digest(self) -> str:
        """A hash of the walls, in whatever order the file had them."""
        rows = np.c_[as_pairs(self.walls.first_m), as_pairs(self.walls.last_m), self.walls.top_m]
        return hashlib.sha256(np.unique(rows.round(3) + 0.0, axis=0).tobytes()).hexdigest()

    @cached_property
    def wall_tree(self) -> Any:
        """An index of the walls as lines."""
        import shapely

        return shapely.STRtree(shapely.linestrings(as_pairs(np.stack(self.walls[:2], axis=1))))

    def roof_m(self, points_m: Points) -> Floats:
        """The height of the highest roof over each of a row of points, or 0 in the open."""
        import shapely

        point, building = self._tree.query(shapely.points(as_pairs(points_m)), "within")
        np.maximum.at(roof_m := np.zeros(len(points_m)), point, self.heights_m[building])
        return roof_m

    def antenna_m(self, gn_m: Points) -> Floats:
        """The height of each GN's antenna."""
        return self.roof_m(gn_m) + GN_ANTENNA_M


def are_outdoors(scenario: Scenario, points_m: Points) -> Mask:
    """Whether each lies outside every footprint."""
    city = city_of(scenario)
    return city.roof_m(points_m) == 0 if city else np.ones(len(points_m), dtype=bool)


def reach_of_buildings_m(scenario: Scenario) -> float:
    """The half-width of the square in which a building can shade the flight box, or bar it."""
    beyond_m = max(scenario.buildings.margin_m, scenario.airspace.clearance_m)
    return FLIGHT_BOX * scenario.cell.radius_m + beyond_m


@lru_cache(maxsize=16)
def city_of(scenario: Scenario) -> City | None:
    """The buildings that matter, if it has any. Those that cannot be used are refused."""
    given, reach_m = scenario.buildings, reach_of_buildings_m(scenario)
    if not (given.file or given.random):
        return None
    _check_settings(scenario)
    city = _shared_city(given.file or (given.random, given.seed), reach_m)
    _check_bs(city, scenario.cell.bs_height_m)
    return city


@lru_cache(maxsize=8)
def _shared_city(source: Any, reach_m: float) -> City:
    import shapely

    if isinstance(source, tuple):
        footprints, heights_m = _random_blocks(*source, reach_m=reach_m)
        names = [f"building {number + 1}" for number in range(len(footprints))]
    else:
        footprints, heights_m = shapely.from_wkb(source.wkb), np.array(source.heights_m)
        names = source.names
    near = np.flatnonzero(
        shapely.intersects(footprints, shapely.box(*reach_m * np.array([-1, -1, 1, 1])))
    )
    return City(footprints[near], heights_m[near], [names[at] for at in near])


def _random_blocks(kind: str, seed: int, *, reach_m: float) -> tuple[Any, Floats]:
    """Squares on a grid of streets, two of which cross at the BS."""
    import shapely

    built, per_km2, scale_m = RANDOM_CITIES[kind]
    pitch_m = 1000 / math.sqrt(per_km2)
    side = math.ceil(reach_m / pitch_m)
    if (2 * side) ** 2 > MAX_BUILDINGS:
        raise InputError(
            f"buildings.random = {kind} would put {(2 * side) ** 2:,} buildings in this cell, and "
            f"the limit is {MAX_BUILDINGS:,}; lower cell.radius_m"
        )
    blocks = np.indices((2 * side, 2 * side)).reshape(2, -1).T - side + 0.5
    # Heights are drawn ring by ring, so a larger cell has the same city at its centre.
    centres_m = pitch_m * blocks[np.abs(blocks).max(axis=1).argsort(kind="stable")]
    half_m = pitch_m * math.sqrt(built) / 2
    heights_m = scale_m * np.sqrt(-2 * np.log1p(-np.random.default_rng(seed).random(len(blocks))))
    return shapely.box(*(centres_m - half_m).T, *(centres_m + half_m).T), heights_m.round(2) + 0.01


def _check_settings(scenario: Scenario) -> None:
    given, channel = scenario.buildings, scenario.channel
    if given.file and given.random:
        raise InputError("buildings.file and buildings.random are two cities; set one to none")
    if given.random:
        check_one_of("buildings.random", given.random, RANDOM_CITIES)
    for link in (link for link in LINKS if getattr(channel.table, link)):
        raise InputError(
            f"channel.table.{link} is one curve, and buildings need one in sight and one out of "
            "it; drop the measured curves or the buildings"
        )
    for key in ("los_z1", "los_z2"):
        if getattr(channel, key) != getattr(Channel(), key):
            raise InputError(
                f"the buildings decide line of sight, so channel.{key} cannot; drop it"
            )


def _check_bs(city: City, antenna_m: float) -> None:
    import shapely

    under = np.flatnonzero(shapely.intersects_xy(city.footprints, 0, 0))
    if len(under) and (roof_m := city.heights_m[under].max()) >= antenna_m:
        raise InputError(
            f"the BS stands in {city.names[under[city.heights_m[under].argmax()]]}, which is "
            f"{roof_m:g} m high; raise cell.bs_height_m from {antenna_m:g} to above {roof_m:g}, "
            "or move the BS with cell.bs_lat and cell.bs_lon"
        )
