"""The places at which a guess for the planar model may turn, and may end."""

from functools import lru_cache

import numpy as np

from models.arrays import Points
from models.physics.channel import LinkCurve
from models.physics.curves import Physics
from models.relay.ends import ends_within_reach_m
from models.relay.guesses.ways import Cruise
from models.relay.task import Relay
from models.scenario import FLIGHT_BOX

# Rings of turns, with their radii in the link's reach, and fractions of the way to a peer.
_GN_RINGS, _GN_SPOKES = (0.3, 0.7, 1.4), 8
_BS_RINGS, _BS_SPOKES = (0.7, 1.8), 5
_TOWARD_GN, _TOWARD_BS = np.array([0.25, 0.5, 0.7, 0.87]), np.array([0.35, 0.7])


def possible_ends_m(physics: Physics, relay: Relay, cruise: Cruise) -> Points | None:
    """Where a guess may end, or None for wherever its last bit is sent."""
    if relay.end_m is not None:
        ends_m = ends_within_reach_m(physics, relay)
        return ends_m if len(ends_m) else np.array([relay.uav_point_m])  # the start stands in
    if not cruise.drifting_pays:
        return None
    far_m = 2 * physics.radius_m * cruise.downwind * np.exp(1j * np.linspace(-0.8, 0.8, 5))
    return np.r_[_free_m(physics, relay.uav_point_m, far_m), relay.uav_point_m]


def possible_turns_m(
    physics: Physics, relay: Relay, ends_m: Points | None
) -> tuple[Points, Points]:
    """Places to turn near the GN, and near the BS. The start is in both, and is always in reach."""
    sky, start_m, gn_m = physics.sky, relay.uav_point_m, relay.gn_point_m
    part_m = complex(sky.nearest_m(0j, start_m))  # which all starts in one part of the sky share
    near_gn_m = _around_m(physics, physics.gn_uav, gn_m, part_m, _GN_RINGS, _GN_SPOKES)
    near_bs_m = bs_turns_m(physics, part_m, ends_m)
    on_way_m = sky.along_m(np.array([[start_m], near_bs_m[:1]]), near_gn_m[0], _TOWARD_GN).ravel()
    return _distinct_m(near_gn_m, on_way_m, [start_m]), _distinct_m(near_bs_m, [start_m])


def bs_turns_m(physics: Physics, part_m: complex, ends_m: Points | None) -> Points:
    """Places about the BS, the nearest first, and then the ends and places on the way to them."""
    sky = physics.sky
    near_m = _around_m(physics, physics.uav_bs, 0j, part_m, _BS_RINGS, _BS_SPOKES)
    if ends_m is None:
        return near_m
    fractions = _TOWARD_BS if len(ends_m) == 1 else np.zeros(0)
    return np.r_[near_m, ends_m, sky.along_m(ends_m[0], near_m[0], fractions)]


@lru_cache(maxsize=1024)
def _around_m(
    physics: Physics,
    link: LinkCurve,
    peer_m: complex,
    start_m: complex,
    rings: tuple[float, ...],
    spokes: int,
) -> Points:
    """The places within reach that are nearest to a peer, and to rings of points about it."""
    short_m = abs(_free_m(physics, start_m, np.array([peer_m]))[0] - peer_m)
    # A light payload can be moved from far off, in the time that it takes to fly one height.
    enough_mbps = physics.payload_mbit * physics.power.v_max_mps / link.height_m
    reach_m = link.knots_m[link.log_rates >= np.log(enough_mbps)].max(initial=link.height_m)
    radii_m = np.array(rings)[:, None] * min(reach_m, physics.radius_m) + short_m / 2
    turns = (np.arange(spokes) + np.arange(len(rings))[:, None] / 2) / spokes
    # The spokes turn with the whole site, wherever that has a direction.
    angles = 2 * np.pi * turns + np.angle(peer_m or start_m or physics.sky.wind_mps)
    return _free_m(physics, start_m, peer_m - np.r_[0, (radii_m * np.exp(1j * angles)).ravel()])


def _free_m(physics: Physics, start_m: complex, points_m: Points) -> Points:
    """The nearest places that the UAV can reach from a start."""
    box_m = FLIGHT_BOX * physics.radius_m
    inside_m = np.clip(points_m.view(float), -box_m, box_m).view(complex)
    return physics.sky.nearest_m(inside_m, start_m)


def _distinct_m(*points_m: Points | list[complex]) -> Points:
    return np.array(list(dict.fromkeys(np.concatenate(points_m).tolist())))
