"""A quick estimate of a relay's delay, for many positions at once. It is never a result.

The UAV flies straight toward the GN, circles, and then heads for the BS, all at one airspeed.
The wind and any detour only change its ground speed. The estimate places a site's posts, and
carries a solved relay over to a nearby GN or another size.
"""

from functools import lru_cache
from typing import Any

import numpy as np
from scipy.integrate import cumulative_trapezoid

from models.arrays import Floats, Points
from models.physics.channel import LinkCurve
from models.physics.curves import Physics

# Fractions of the longest useful way: toward the GN, and from the turn toward the BS.
_TURNS = np.array([0, 0.25, 0.45, 0.6, 0.72, 0.82, 0.91, 1])[:, None]
_HANDOVERS = np.linspace(0, 1, 10) ** 1.5
_LEAST_MBPS = 1e-9


class _Radial:
    """The best throughput within each distance's reach, and its integral out to each."""

    def __init__(self, link: LinkCurve, reach_m: float) -> None:
        self._distances_m = link.distances_m(reach_m, 400)
        inward_mbps = np.maximum.accumulate(link.rate_mbps(self._distances_m)[::-1])
        self._rates_mbps = np.maximum(inward_mbps[::-1], _LEAST_MBPS)
        self._integrals = cumulative_trapezoid(self._rates_mbps, self._distances_m, initial=0)

    def rate_mbps(self, distance_m: Floats) -> Floats:
        return np.interp(distance_m, self._distances_m, self._rates_mbps)

    def integral(self, distance_m: Floats) -> Floats:
        return np.interp(distance_m, self._distances_m, self._integrals)

    def inward_s(self, distance_m: Floats, mbit: Any, speed_mps: Any, short_m: Any) -> Floats:
        """The time to move `mbit` while flying at the peer, and then circling `short_m` from it."""
        short_m = np.minimum(short_m, distance_m)
        wanted, nearest = self.integral(distance_m) - mbit * speed_mps, self.integral(short_m)
        flown_m = distance_m - np.interp(
            np.maximum(wanted, nearest), self._integrals, self._distances_m
        )
        return (flown_m + np.maximum(nearest - wanted, 0) / self.rate_mbps(short_m)) / speed_mps


_radial = lru_cache(maxsize=32)(_Radial)


def estimated_delay_s(
    physics: Physics,
    uav_m: Points | complex,
    gn_m: Points | complex,
    speed_mps: float,
    payload_mbit: Floats | float | None = None,
) -> Floats:
    """The delay of a relay with a free end. The arrays broadcast against each other."""
    mbit = physics.payload_mbit if payload_mbit is None else payload_mbit
    if physics.city:
        from models.relay.guesses.sighted_estimate import sighted_delay_s

        return sighted_delay_s(physics, uav_m, gn_m, speed_mps, mbit)
    decode, forward = (
        _radial(link, 2 * physics.radius_m) for link in (physics.gn_uav, physics.uav_bs)
    )
    # The two last axes run over turns and handovers.
    start_m, peer_m, size_mbit = (np.asarray(each)[..., None, None] for each in (uav_m, gn_m, mbit))
    sky, away_m = physics.sky, np.abs(start_m - peer_m)
    detour, short_m = sky.detour(start_m, peer_m)
    out_mps = sky.ground_mps(peer_m - start_m, speed_mps) / detour
    useful_m = out_mps * decode.inward_s(away_m, size_mbit, out_mps, short_m)
    approach_m = _TURNS * np.minimum(np.maximum(away_m - short_m, 0), useful_m)
    turn_m = start_m + (peer_m - start_m) * approach_m / np.maximum(away_m, 1e-9)
    moved = decode.integral(away_m) - decode.integral(away_m - approach_m)
    left_mbit = np.maximum(size_mbit - moved / out_mps, 0)

    radius_m, turn_mbps = np.abs(turn_m), decode.rate_mbps(away_m - approach_m)
    # The way home from a turn is taken to be as roundabout as those from the two ends of its leg.
    (from_start, short_m), (from_gn, _) = (
        sky.detour(start_m, 0j),
        sky.detour(sky.nearest_m(0j), peer_m),
    )
    detour = from_start + (from_gn - from_start) * approach_m / np.maximum(away_m, 1e-9)
    back_mps = sky.ground_mps(-turn_m, speed_mps) / detour
    depart_m = _HANDOVERS * np.minimum(
        np.maximum(radius_m - short_m, 0), 3 * back_mps * left_mbit / turn_mbps
    )
    along_m = turn_m * (1 - depart_m / np.maximum(radius_m, 1e-9))
    rates_mbps = decode.rate_mbps(np.abs(along_m - peer_m))
    departing_mbit = cumulative_trapezoid(rates_mbps, depart_m, initial=0) / back_mps
    circling_s = np.maximum(left_mbit - departing_mbit, 0) / turn_mbps
    forward_s = forward.inward_s(radius_m - depart_m, size_mbit, back_mps, short_m)
    return (approach_m / out_mps + depart_m / back_mps + circling_s + forward_s).min(axis=(-2, -1))
