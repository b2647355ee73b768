"""Initial guesses for the planar model, one for each way round the zones that is worth a try.

A guess takes the quickest way to a turn near the GN, on to a turn near the BS, and on to the end.
It hands over between the turns, and loiters at each for the bits still missing. A free end comes as
soon as all are forwarded. The search tries every pair of turns, and depends on the relay alone.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from models.arrays import Indices, Points
from models.physics.curves import Physics
from models.physics.sky import Sky
from models.relay.guesses.guess import Guess
from models.relay.guesses.turns import possible_ends_m, possible_turns_m
from models.relay.guesses.ways import STEPS, Cruise, Ways, cruise_at, interp_rows
from models.relay.task import Relay

# Other ways are sought among the cheapest pairs. One that costs this fraction more is a rival.
_PAIRS_COMPARED, _MOST_RIVALS, _RIVAL_EXCESS = 120, 3, 0.03
_GUESSES = 5


@dataclass(frozen=True, eq=False)
class PlanarGuess(Guess):
    """The corners of the four moving arcs, flown at `cruise`."""

    ways_m: tuple[Points, ...]
    cruise: Cruise


class _Search:
    """The best flight through each pair of turns. `cost_s` has a row of pairs for each GN turn."""

    def __init__(self, physics: Physics, relay: Relay) -> None:
        sky, mbit, reach_m = physics.sky, physics.payload_mbit, 3 * physics.radius_m
        self._cruise = cruise = cruise_at(physics, relay.tradeoff)
        start_m, gn_m = relay.uav_point_m, relay.gn_point_m
        ends_m = possible_ends_m(physics, relay, cruise)
        gn_turns_m, bs_turns_m = possible_turns_m(physics, relay, ends_m)
        self._gn_turn, self._bs_turn = np.indices((len(gn_turns_m), len(bs_turns_m))).reshape(2, -1)

        self._out = out = Ways(sky.ways_m(start_m, gn_turns_m), cruise)
        between_m = sky.ways_m(gn_turns_m[self._gn_turn], bs_turns_m[self._bs_turn])
        self._back = back = Ways(between_m, cruise)
        self._last = last = Ways(to_best_end_m(sky, bs_turns_m, ends_m, cruise), cruise)

        # Rows are pairs of turns; columns are handovers on the way between them.
        gn_turn, bs_turn = self._gn_turn[:, None], self._bs_turn[:, None]
        decoded_mbit = out.mbit(physics.decode, gn_m, reach_m)[gn_turn, -1]
        decoded_mbit = decoded_mbit + back.mbit(physics.decode, gn_m, reach_m)
        gn_mbps = physics.decode.rate_mbps(gn_turns_m, gn_m)
        self._decode_loiter_s = np.maximum(mbit - decoded_mbit, 0) / gn_mbps[gn_turn]
        sent_mbit = back.mbit(physics.forward, 0, reach_m)
        left_mbit = mbit + sent_mbit - sent_mbit[:, -1:]
        left_mbit -= last.mbit(physics.forward, 0, reach_m)[bs_turn, -1]
        bs_mbps = physics.forward.rate_mbps(bs_turns_m, 0)
        self._forward_loiter_s = np.maximum(left_mbit, 0) / bs_mbps[bs_turn]

        self._stop, back_s = np.ones_like(sent_mbit), back.cost_s[:, -1:]
        if ends_m is None:
            steps = np.broadcast_to(np.linspace(0, 1, STEPS + 1), sent_mbit.shape)
            whole_mbit = sent_mbit[:, -1:] + 1e-300
            done = np.minimum(mbit + sent_mbit, whole_mbit) / whole_mbit
            both = interp_rows(done, sent_mbit / whole_mbit, steps + 1j * back.cost_s)
            self._stop, back_s = np.maximum(both.real, steps), both.imag
        cost_s = out.cost_s[gn_turn, -1] + back_s + last.cost_s[bs_turn, -1]
        cost_s = cost_s + cruise.loiter_cost * (self._decode_loiter_s + self._forward_loiter_s)
        self._handover = cost_s.argmin(axis=1)
        is_found = out.is_found[self._gn_turn] & back.is_found & last.is_found[self._bs_turn]
        self.cost_s = np.where(is_found, cost_s.min(axis=1), np.inf)

    def guess(self, pair: int) -> PlanarGuess:
        """The flight through one pair of turns."""
        at = pair, self._handover[pair]
        handover, stop = at[1] / STEPS, self._stop[at]
        loiters_s = float(self._decode_loiter_s[at]), float(self._forward_loiter_s[at])
        inbound_m = self._back.part_m(pair, handover, stop)
        outbound_m = self._last.part_m(self._bs_turn[pair])
        if not loiters_s[1] and (stop < 1 or outbound_m[0] == outbound_m[-1]):
            middle = (handover + stop) / 2  # with no second turn, both arcs share the way
            inbound_m, outbound_m = (
                self._back.part_m(pair, *fractions)
                for fractions in ((handover, middle), (middle, stop))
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
        return PlanarGuess(*loiters_s, float(self.cost_s[pair]), float(scale_s), ways_m, cruise)

    def other_ways(self, physics: Physics, pairs: Indices) -> list[int]:
        """The first of `pairs`, and each later one that no solver would reach from those before.

        Two flights are apart if they enclose a zone, or if one lies between their turns or ends.
        """
        gn_turn, bs_turn = self._gn_turn[pairs], self._bs_turn[pairs]
        back_m, stop = self._back.corners_m[pairs], self._stop[pairs, self._handover[pairs], None]
        stop_m = interp_rows(stop, self._back.fractions[pairs], back_m)
        back_m = np.where(self._back.fractions[pairs] < stop, back_m, stop_m)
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


def to_best_end_m(sky: Sky, turns_m: Points, ends_m: Points | None, cruise: Cruise) -> Points:
    """The way from each turn to the end that is cheapest from there."""
    if ends_m is None:
        return np.c_[turns_m, turns_m]
    ways_m = sky.ways_m(turns_m[:, None], ends_m)
    cost_s = np.nan_to_num(cruise.cost_s(np.diff(ways_m)).sum(axis=-1), nan=np.inf)
    return ways_m[np.arange(len(turns_m)), cost_s.argmin(axis=1)]
