"""Initial guesses for the planar model, one for each way round the zones that is worth a try.

A guess takes the quickest way to a turn near the GN, on to a turn near the BS, and on to the end.
It hands over between the turns, and loiters at each for the bits still missing. A free end comes as
soon as all are forwarded. The search tries every pair of turns, and depends on the relay alone.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from models.arrays import Floats, Points
from models.physics.channel import LinkCurve
from models.physics.curves import Physics
from models.physics.sky import Sky
from models.relay.ends import ends_within_reach_m
from models.relay.task import Relay
from models.relay.tradeoff import time_weight
from models.zones import FLIGHT_BOX

# Rings of turns, with their radii in heights of the link, and shares of the way from an end.
_GN_RINGS, _GN_SPOKES = (0.3, 0.7, 1.4), 8
_BS_RINGS, _BS_SPOKES = (0.7, 1.8), 5
_TOWARD_GN, _TOWARD_BS = np.array([0.25, 0.5, 0.7, 0.87]), np.array([0.35, 0.7])
_STEPS, _LOOKUP_STEPS = 24, 16384
# Other ways are sought among the cheapest pairs. One that costs this share more is still a rival.
_PAIRS_COMPARED, _MOST_RIVALS, _RIVAL_EXCESS = 120, 3, 0.03
_GUESSES = 5
_SAME_POINT_M = 1e-6


class Cruise:
    """The time and the cost of straight moves, each at the best airspeed for its direction."""

    def __init__(self, physics: Physics, tradeoff: float) -> None:
        power, weight, wind_mps = physics.power, time_weight(tradeoff), physics.sky.wind_mps
        self.downwind = wind_mps / abs(wind_mps) if wind_mps else 1
        self.loiter_cost = weight - power.critical_weight
        self._cosines = np.linspace(-1, 1, 65)
        airspeeds_mps = np.linspace(power.v_min_mps, power.v_max_mps, 200)[:, None]
        spare = airspeeds_mps**2 - abs(wind_mps) ** 2 * (1 - self._cosines**2)
        ground_mps = abs(wind_mps) * self._cosines + np.sqrt(np.maximum(spare, 0))
        s_per_m = 1 / np.where((spare > 0) & (ground_mps > 0), ground_mps, np.nan)
        cost_per_m = (weight + power.at_airspeed_w(airspeeds_mps) / power.p_max_w) * s_per_m
        best = np.nanargmin(cost_per_m, axis=0), np.arange(len(self._cosines))
        self._s_per_m, self._cost_per_m = s_per_m[best], cost_per_m[best]
        # In a wind above V_min, drifting takes less power than holding a place.
        self.drifting_pays = bool(self._cost_per_m.min() < 0)

    def time_s(self, moves_m: Points) -> Floats:
        """How long each move takes."""
        return self._along(moves_m, self._s_per_m)

    def cost_s(self, moves_m: Points) -> Floats:
        """w Δ + E / P_max of each move."""
        return self._along(moves_m, self._cost_per_m)

    def _along(self, moves_m: Points, per_m: Floats) -> Floats:
        lengths_m = np.abs(moves_m)
        cosines = (moves_m / self.downwind).real / (lengths_m + 1e-300)
        return lengths_m * np.interp(cosines, self._cosines, per_m)


@dataclass(frozen=True, eq=False)
class PlanarGuess:
    """The corners of the four moving arcs, flown at `cruise`, and what every `Guess` has."""

    ways_m: tuple[Points, ...]
    cruise: Cruise
    decode_loiter_s: float
    forward_loiter_s: float
    cost_s: float
    scale_s: float
    has_rival: bool = False


class _Ways:
    """Rows of corners, each flown in steps of equal length. Totals count from a row's start."""

    def __init__(self, corners_m: Points, cruise: Cruise) -> None:
        self.is_found = np.isfinite(corners_m.sum(axis=1))
        self.corners_m = np.where(self.is_found[:, None], corners_m, 0)
        legs_m = np.diff(self.corners_m)
        self._shares = _shares(self.corners_m)
        steps = np.linspace(0, 1, _STEPS + 1)
        self._middles_m = _interp_rows((steps[1:] + steps[:-1]) / 2, self._shares, self.corners_m)
        both = _totals(cruise.time_s(legs_m) + 1j * cruise.cost_s(legs_m))
        both = _interp_rows(steps, self._shares, both)
        self._steps_s, self.cost_s = np.diff(both.real), both.imag

    def mbit(self, link: LinkCurve, peer_m: complex, reach_m: float) -> Floats:
        """The bits moved by each step's end."""
        rates_mbps, step_m = _lookup(link, reach_m)
        at = (np.abs(self._middles_m - peer_m) / step_m).astype(int)
        return _totals(rates_mbps.take(at, mode="clip") * self._steps_s)

    def part_m(self, row: int, first: float = 0, last: float = 1) -> Points:
        """The corners of one way between two shares of its length."""
        shares, corners_m = self._shares[row], self.corners_m[row]
        inside = shares[(first < shares) & (shares < last)]
        part_m = np.interp([first, *inside, last], shares, corners_m)
        is_new = np.abs(np.diff(part_m[:-1])) > _SAME_POINT_M
        is_new &= np.abs(part_m[1:-1] - part_m[-1]) > _SAME_POINT_M
        return part_m[[True, *is_new, True]]


class _Search:
    """The best flight through each pair of turns. `cost_s` has a row of pairs for each GN turn."""

    def __init__(self, physics: Physics, relay: Relay) -> None:
        sky, mbit, reach_m = physics.sky, physics.payload_mbit, 3 * physics.radius_m
        self._cruise = cruise = _cruise_at(physics, relay.tradeoff)
        start_m, gn_m = relay.uav_point_m, relay.gn_point_m
        ends_m = _ends_m(physics, relay, cruise)
        gn_turns_m, bs_turns_m = _turns_m(physics, relay, ends_m)
        self._gn_turn, self._bs_turn = np.indices((len(gn_turns_m), len(bs_turns_m))).reshape(2, -1)

        self._out = out = _Ways(sky.ways_m(gn_turns_m, np.array([start_m]))[:, 0, ::-1], cruise)
        between_m = sky.ways_m(gn_turns_m, bs_turns_m)
        self._back = back = _Ways(between_m.reshape(-1, between_m.shape[-1]), cruise)
        self._last = last = _Ways(_to_best_end_m(sky, bs_turns_m, ends_m, cruise), cruise)

        # Rows are pairs of turns; columns are handovers on the way between them.
        gn_turn, bs_turn = self._gn_turn[:, None], self._bs_turn[:, None]
        decoded_mbit = out.mbit(physics.gn_uav, gn_m, reach_m)[gn_turn, -1]
        decoded_mbit = decoded_mbit + back.mbit(physics.gn_uav, gn_m, reach_m)
        gn_mbps = physics.gn_uav.rate_mbps(np.abs(gn_turns_m - gn_m))
        self._decode_loiter_s = np.maximum(mbit - decoded_mbit, 0) / gn_mbps[gn_turn]
        sent_mbit = back.mbit(physics.uav_bs, 0, reach_m)
        left_mbit = mbit + sent_mbit - sent_mbit[:, -1:]
        left_mbit -= last.mbit(physics.uav_bs, 0, reach_m)[bs_turn, -1]
        bs_mbps = physics.uav_bs.rate_mbps(np.abs(bs_turns_m))
        self._forward_loiter_s = np.maximum(left_mbit, 0) / bs_mbps[bs_turn]

        self._stop, back_s = np.ones_like(sent_mbit), back.cost_s[:, -1:]
        if ends_m is None:
            steps = np.broadcast_to(np.linspace(0, 1, _STEPS + 1), sent_mbit.shape)
            whole_mbit = sent_mbit[:, -1:] + 1e-300
            done = np.minimum(mbit + sent_mbit, whole_mbit) / whole_mbit
            both = _interp_rows(done, sent_mbit / whole_mbit, steps + 1j * back.cost_s)
            self._stop, back_s = np.maximum(both.real, steps), both.imag
        cost_s = out.cost_s[gn_turn, -1] + back_s + last.cost_s[bs_turn, -1]
        cost_s = cost_s + cruise.loiter_cost * (self._decode_loiter_s + self._forward_loiter_s)
        self._handover = cost_s.argmin(axis=1)
        is_found = out.is_found[self._gn_turn] & back.is_found & last.is_found[self._bs_turn]
        self.cost_s = np.where(is_found, cost_s.min(axis=1), np.inf)

    def guess(self, pair: int) -> PlanarGuess:
        """The flight through one pair of turns."""
        at = pair, self._handover[pair]
        handover, stop = at[1] / _STEPS, self._stop[at]
        loiters_s = float(self._decode_loiter_s[at]), float(self._forward_loiter_s[at])
        inbound_m = self._back.part_m(pair, handover, stop)
        outbound_m = self._last.part_m(self._bs_turn[pair])
        if not loiters_s[1] and (stop < 1 or outbound_m[0] == outbound_m[-1]):
            middle = (handover + stop) / 2  # with no second turn, both arcs share the way
            inbound_m, outbound_m = (
                self._back.part_m(pair, *shares) for shares in ((handover, middle), (middle, stop))
            )
        ways_m = (
            self._out.part_m(self._gn_turn[pair]),
            self._back.part_m(pair, 0, handover),
            inbound_m,
            outbound_m,
        )
        cruise, moves_m = self._cruise, np.diff(np.concatenate(ways_m))
        scale_s = np.abs(cruise.cost_s(moves_m)).sum() + cruise.loiter_cost * sum(loiters_s)
        scale_s = max(scale_s, cruise.loiter_cost * cruise.time_s(moves_m).sum())
        return PlanarGuess(ways_m, cruise, *loiters_s, float(self.cost_s[pair]), float(scale_s))

    def other_ways(self, physics: Physics, pairs: np.ndarray) -> list[int]:
        """The first of `pairs`, and each later one that no solver would reach from those before.

        Two flights are apart if they enclose a zone, or if one lies between their turns or ends.
        """
        gn_turn, bs_turn = self._gn_turn[pairs], self._bs_turn[pairs]
        back_m, stop = self._back.corners_m[pairs], self._stop[pairs, self._handover[pairs], None]
        stop_m = _interp_rows(stop, self._back._shares[pairs], back_m)
        back_m = np.where(self._back._shares[pairs] < stop, back_m, stop_m)
        last_m = np.where(stop < 1, stop_m, self._last.corners_m[bs_turn])
        parts_m = [self._out.corners_m[gn_turn], back_m, last_m]
        near_m = min(physics.gn_uav.height_m, physics.radius_m)
        found: list[int] = []
        left = np.arange(len(pairs))
        while len(left) and len(found) <= _MOST_RIVALS:
            found.append(int(pairs[first := left[0]]))
            left = left[1:]
            is_apart = np.zeros(len(left), dtype=bool)
            for part_m in parts_m:
                is_apart |= physics.sky.are_apart(part_m[first], part_m[left], near_m)
            left = left[is_apart]
        return found


@lru_cache(maxsize=8)
def planar_guesses(physics: Physics, relay: Relay) -> list[PlanarGuess]:
    """The cheapest guess of `relay`, its rivals, and then a few that differ more and more."""
    search = _Search(physics, relay)
    ranked = np.argsort(search.cost_s, kind="stable")[: max(np.isfinite(search.cost_s).sum(), 1)]
    best = search.guess(ranked[0])
    close = ranked[search.cost_s[ranked] <= best.cost_s + _RIVAL_EXCESS * best.scale_s]
    ways = search.other_ways(physics, close[:_PAIRS_COMPARED])
    later = ranked[(len(ranked) * np.geomspace(0.01, 0.25, _GUESSES - 1)).astype(int)]
    pairs = list(dict.fromkeys([*ways, *later.tolist()]))[: len(ways) + _GUESSES - 1]
    return [
        replace(search.guess(pair), has_rival=number + 1 < len(ways))
        for number, pair in enumerate(pairs)
    ]


def _ends_m(physics: Physics, relay: Relay, cruise: Cruise) -> Points | None:
    """Where a guess may end, or None for wherever its last bit is sent."""
    if relay.end_m is not None:
        return ends_within_reach_m(physics, relay)
    if not cruise.drifting_pays:
        return None
    far_m = 2 * physics.radius_m * cruise.downwind * np.exp(1j * np.linspace(-0.8, 0.8, 5))
    return np.r_[_free_m(physics, relay.uav_point_m, far_m), relay.uav_point_m]


def _turns_m(physics: Physics, relay: Relay, ends_m: Points | None) -> tuple[Points, Points]:
    """Places to turn near the GN, and near the BS. The start is in both, and is always in reach."""
    sky, start_m, gn_m = physics.sky, relay.uav_point_m, relay.gn_point_m
    part_m = complex(sky.nearest_m(0j, start_m))  # which all starts in one part of the sky share
    near_gn_m = _around_m(physics, physics.gn_uav, gn_m, part_m, _GN_RINGS, _GN_SPOKES)
    near_bs_m = _around_m(physics, physics.uav_bs, 0j, part_m, _BS_RINGS, _BS_SPOKES)
    on_way_m = _on_ways_m(sky, near_gn_m[0], np.array([start_m, near_bs_m[0]]), _TOWARD_GN)
    if ends_m is not None:
        others_m = _on_ways_m(sky, near_bs_m[0], ends_m, _TOWARD_BS) if len(ends_m) == 1 else []
        near_bs_m = np.r_[near_bs_m, ends_m, others_m]
    return _distinct_m(near_gn_m, on_way_m, [start_m]), _distinct_m(near_bs_m, [start_m])


def _on_ways_m(sky: Sky, to_m: complex, from_m: Points, shares: Floats) -> Points:
    """Points at shares of the way to a place from each of some others."""
    ways_m = sky.ways_m(np.array([to_m]), from_m)[0, :, ::-1]
    ways_m = ways_m[np.isfinite(ways_m.sum(axis=1))]
    return np.ravel([np.interp(shares, _shares(way_m[None])[0], way_m) for way_m in ways_m])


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
    radii_m = np.array(rings)[:, None] * min(link.height_m, physics.radius_m) + short_m / 2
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


def _to_best_end_m(sky: Sky, turns_m: Points, ends_m: Points | None, cruise: Cruise) -> Points:
    """The way from each turn to the end that is cheapest from there."""
    if ends_m is None:
        return np.c_[turns_m, turns_m]
    ways_m = sky.ways_m(turns_m, ends_m)
    cost_s = np.nan_to_num(cruise.cost_s(np.diff(ways_m)).sum(axis=-1), nan=np.inf)
    return ways_m[np.arange(len(turns_m)), cost_s.argmin(axis=1)]


def _shares(corners_m: Points) -> Floats:
    """The share of each row's length at each of its corners."""
    reached_m = _totals(np.abs(np.diff(corners_m)) + _SAME_POINT_M)
    return reached_m / reached_m[:, -1:]


def _totals(steps: np.ndarray) -> np.ndarray:
    return np.c_[np.zeros(len(steps)), steps.cumsum(axis=1)]


def _interp_rows(at: Floats, shares: Floats, values: np.ndarray) -> np.ndarray:
    """np.interp for each row. All shares lie in [0, 1], so the rows can be laid end to end."""
    offsets = 2 * np.arange(len(shares))[:, None]
    return np.interp(at + offsets, (shares + offsets).ravel(), values.ravel())


_cruise_at = lru_cache(maxsize=256)(Cruise)


@lru_cache(maxsize=16)
def _lookup(link: LinkCurve, reach_m: float) -> tuple[Floats, float]:
    """R at even steps, which is several times faster to read than the link itself."""
    step_m = reach_m / _LOOKUP_STEPS
    return link.rate_mbps((np.arange(_LOOKUP_STEPS) + 0.5) * step_m), step_m
