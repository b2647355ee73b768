"""Initial guesses among buildings, one for each way through the shadows that is worth a try.

A guess enters the GN's sight at one place, flies straight to a turn and straight on to a handover,
and then takes the quickest way to a turn near the BS and to the end. It loiters at each turn for
the bits still missing. The search tries every three places, and depends on the relay alone.
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from models.arrays import Floats, Points
from models.physics.city_links import SightLink
from models.physics.curves import Physics, physics_of
from models.relay.guesses.marks import Pass
from models.relay.guesses.planar import PlanarGuess, to_best_end_m
from models.relay.guesses.turns import bs_turns_m, possible_ends_m
from models.relay.guesses.ways import Cruise, Ways, cruise_at, interp_rows
from models.relay.task import Relay

_SAMPLES = (np.arange(12) + 0.5) / 12
_BS_PLACES = 6
# So many different flights are costed exactly. One that all but ties is a rival, since
# trying more gains about 0.05 % on average.
_COMPARED, _MOST_RIVALS, _RIVAL_EXCESS = 4, 1, 0.001
# Flights differ if their entries or their handovers are this many heights apart.
_APART = 0.3


@dataclass(frozen=True, eq=False)
class SightedGuess(PlanarGuess):
    """It also has each arc's way as a pass."""

    passes: tuple[Pass, ...]


class Places:
    """Where one GN may be decoded from, with the mean throughput from each place to each."""

    def __init__(self, physics: Physics, gn_m: complex) -> None:
        self._physics, self._gn_m = physics, gn_m
        nearest_m = physics.sky.nearest_m(np.array([gn_m]))
        in_sight_m = sight_link(physics.decode).sight(gn_m).places_m
        # A way straight to the BS stays in a shadow of its, so a handover may step aside.
        aside_m = physics.forward.nearest_in_sight_m(in_sight_m[::4], 0j)
        is_near = np.abs(aside_m - in_sight_m[::4]) < physics.gn_uav.height_m
        self.points_m = np.array(
            [*dict.fromkeys(np.r_[in_sight_m, nearest_m, aside_m[is_near]].tolist())]
        )
        self.mean_mbps = self.along_mbps(self.points_m[:, None], self.points_m)

    def along_mbps(self, starts_m: Any, ends_m: Any) -> Floats:
        """The mean throughput of straight legs, or NaN where a zone is in the way."""
        physics, moves_m = self._physics, ends_m - starts_m
        samples_m = (ends_m - moves_m)[..., None] + moves_m[..., None] * _SAMPLES
        rates_mbps = physics.decode.rough_rate_mbps(samples_m, self._gn_m, 3 * physics.radius_m)
        return np.where(physics.sky.is_clear(starts_m, ends_m), rates_mbps.mean(axis=-1), np.nan)


def sight_link(link: object) -> SightLink:
    """A link of a UAV among buildings."""
    assert isinstance(link, SightLink)
    return link


def places_of(physics: Physics, gn_m: complex) -> Places:
    """They serve every size of request."""
    return _places(physics_of(physics.scenario), complex(round(gn_m.real, 6), round(gn_m.imag, 6)))


_places = lru_cache(maxsize=512)(Places)


class Onward(NamedTuple):
    """From each handover: the least cost of forwarding, and its ways to the turn and the end."""

    cost_s: Floats
    to_turn: Ways
    to_end: Ways


@lru_cache(maxsize=1024)
def onward_from(
    physics: Physics,
    cruise: Cruise,
    handovers: tuple[complex, ...],
    ends: tuple[complex, ...],
    by_bs_m: complex,
) -> Onward:
    """With no `ends` it stops at its last bit. `by_bs_m` is as near the BS as it can get."""
    sky, link, mbit = physics.sky, sight_link(physics.forward), physics.payload_mbit
    ends_m, reach_m = np.array(ends) if ends else None, 3 * physics.radius_m
    turns_m = link.nearest_in_sight_m(bs_turns_m(physics, by_bs_m, ends_m), 0j)
    turns_m = np.unique(np.r_[turns_m, link.sight(0j).places_m[:_BS_PLACES], ends, by_bs_m])
    place, turn = np.indices((len(handovers), len(turns_m))).reshape(2, -1)
    back_m = sky.ways_m(np.take(handovers, place), turns_m[turn])
    last_m = to_best_end_m(sky, turns_m, ends_m, cruise)
    back, last = Ways(back_m, cruise), Ways(last_m, cruise)

    sent_mbit, back_s = back.mbit(link, 0j, reach_m), back.cost_s[:, -1]
    left_mbit = mbit - sent_mbit[:, -1] - last.mbit(link, 0j, reach_m)[turn, -1]
    loiter_s = np.maximum(left_mbit, 0) / link.rough_rate_mbps(turns_m, 0j, reach_m)[turn]
    if not ends:
        whole_mbit = sent_mbit[:, -1:] + 1e-300
        done = np.minimum(mbit, whole_mbit) / whole_mbit
        back_s = interp_rows(done, sent_mbit / whole_mbit, back.cost_s)[:, 0]
    cost_s = back_s + last.cost_s[turn, -1] + cruise.loiter_cost * loiter_s
    cost_s = np.where(back.is_found & last.is_found[turn], cost_s, np.inf)
    best = np.arange(0, len(turn), len(turns_m)) + cost_s.reshape(-1, len(turns_m)).argmin(axis=1)
    return Onward(cost_s[best], Ways(back_m[best], cruise), Ways(last_m[turn[best]], cruise))


def decode_costs_s(
    physics: Physics,
    gn_m: complex,
    cruise: Cruise,
    points_m: Points,
    mean_mbps: Floats,
    moved_mbit: Any,
) -> Floats:
    """The cost from an entry to a handover, over [entry, turn, handover]."""
    moves_m = points_m - points_m[:, None]
    mbit = np.nan_to_num(mean_mbps * cruise.time_s(moves_m)).astype(np.float32)
    cost_s = np.where(np.isnan(mean_mbps), np.inf, cruise.cost_s(moves_m)).astype(np.float32)
    rates_mbps = physics.decode.rough_rate_mbps(points_m, gn_m, 3 * physics.radius_m)
    left_mbit = (physics.payload_mbit - np.reshape(moved_mbit, (-1, 1))).astype(np.float32) - mbit
    missing_mbit = np.maximum(left_mbit[..., None] - mbit, 0)
    return (
        cost_s[..., None]
        + cost_s
        + missing_mbit * (cruise.loiter_cost / rates_mbps[:, None]).astype(np.float32)
    )


class _Search:
    """`cost_s` is the least for each [entry, handover]. The last place is the start."""

    def __init__(self, physics: Physics, relay: Relay) -> None:
        self._physics, self._gn_m, start_m = physics, relay.gn_point_m, relay.uav_point_m
        self._cruise = cruise = cruise_at(physics, relay.tradeoff)
        places = places_of(physics, self._gn_m)
        self.points_m = points_m = np.r_[places.points_m, start_m]
        mean_mbps = np.pad(places.mean_mbps, (0, 1))
        mean_mbps[-1] = mean_mbps[:, -1] = places.along_mbps(points_m, start_m)
        mean_mbps[-1, -1] = 0  # a start that only stands in for others may lie in a zone

        ends_m, by_bs_m = (
            possible_ends_m(physics, relay, cruise),
            physics.sky.nearest_m(0j, start_m),
        )
        self._ends = () if ends_m is None else tuple(ends_m.tolist())
        # The places' own serve every start, so they are kept apart.
        self._onward = [
            onward_from(physics, cruise, tuple(handovers), self._ends, complex(by_bs_m))
            for handovers in (places.points_m.tolist(), [start_m])
        ]
        self._out = out = Ways(physics.sky.ways_m(start_m, points_m), cruise)
        moved_mbit = out.mbit(physics.decode, self._gn_m, 3 * physics.radius_m)[:, -1]
        costs_s = decode_costs_s(physics, self._gn_m, cruise, points_m, mean_mbps, moved_mbit)
        self._turn = costs_s.argmin(axis=1)
        out_s = np.where(out.is_found, out.cost_s[:, -1], np.inf)
        onward_s = np.concatenate([each.cost_s for each in self._onward])
        self.cost_s = out_s[:, None] + costs_s.min(axis=1) + onward_s

    def different_flights(self) -> list[tuple[int, int]]:
        """The cheapest entry and handover, and then each time the cheapest that is unlike those."""
        cost_s, found = self.cost_s.copy(), list[tuple[int, int]]()
        is_near = (
            np.abs(self.points_m - self.points_m[:, None]) < _APART * self._physics.gn_uav.height_m
        )
        while len(found) < _COMPARED and (not found or np.isfinite(cost_s).any()):
            found.append(divmod(int(cost_s.argmin()), len(cost_s)))
            cost_s[np.ix_(*is_near[list(found[-1])])] = np.inf
        return found

    def guess(self, entry: int, handover: int, blind_phases: int = 0) -> SightedGuess:
        """That flight, costed on the exact shadows. Its first `blind_phases` count on no sight."""
        physics, cruise = self._physics, self._cruise
        turn_m, handover_m = self.points_m[[self._turn[entry, handover], handover]]
        approach_m = _without_repeats_m(np.r_[self._out.part_m(entry), turn_m])
        depart_m = np.array([turn_m, handover_m])
        decode = self._phase(physics.decode, self._gn_m, approach_m, depart_m, blind_phases > 0)
        is_start, row = divmod(handover, len(self.points_m) - 1)
        inbound_m, outbound_m = (ways.part_m(row) for ways in self._onward[is_start][1:])
        forward = self._phase(
            physics.forward, 0j, inbound_m, outbound_m, blind_phases > 1, may_stop=not self._ends
        )
        passes, loiters_s = (*decode[0], *forward[0]), (decode[1], forward[1])
        ways_m = tuple(each.way_m for each in passes)
        moves_m, loiter_cost_s = (
            np.diff(np.concatenate(ways_m)),
            cruise.loiter_cost * sum(loiters_s),
        )
        cost_s = cruise.cost_s(moves_m).sum() + loiter_cost_s
        scale_s = max(
            np.abs(cruise.cost_s(moves_m)).sum() + loiter_cost_s,
            cruise.loiter_cost * cruise.time_s(moves_m).sum(),
        )
        return SightedGuess(*loiters_s, float(cost_s), float(scale_s), ways_m, cruise, passes)

    def _phase(
        self,
        link: Any,
        peer_m: complex,
        to_turn_m: Points,
        onward_m: Points,
        is_blind: bool,
        may_stop: bool = False,
    ) -> tuple[tuple[Pass, Pass], float]:
        """Its two passes and its loiter. One that `may_stop` does so with the last bit."""
        mbit, way_m = self._physics.payload_mbit, np.r_[to_turn_m, onward_m[1:]]
        t_s = np.r_[0, self._cruise.time_s(np.diff(way_m)).cumsum()]
        times_s, moved_mbit = link.cumulative_mbit(t_s, way_m, peer_m)
        # A sliver of sight that is too thin for the model's slack does not count at the turn.
        is_seen = not is_blind and link.sight(peer_m).inner.contains(onward_m[0])
        rate_mbps = float(link.curves[not is_seen].rate_mbps(abs(onward_m[0] - peer_m)))
        loiter_s = max(mbit - moved_mbit[-1] * (not is_blind), 0) / rate_mbps
        if may_stop and not loiter_s:  # with no turn to make, both arcs share the way
            end_s, middle_s = np.interp([mbit, mbit / 2], moved_mbit, times_s)
            to_turn_m, onward_m = (
                np.interp([first_s, *t_s[(first_s < t_s) & (t_s < last_s)], last_s], t_s, way_m)
                for first_s, last_s in ((0, middle_s), (middle_s, end_s))
            )
        scale = float(self._cruise.time_s(np.array(1j * self._cruise.downwind))) / mbit
        return (
            Pass(to_turn_m, link, peer_m, scale, -1, is_blind),
            Pass(onward_m, link, peer_m, scale, 0, is_blind),
        ), loiter_s


def _without_repeats_m(way_m: Points) -> Points:
    is_new = np.abs(way_m[1:-1] - way_m[-1]) * np.abs(np.diff(way_m[:-1])) > 1e-9
    return way_m[[True, *is_new, True]]


@lru_cache(maxsize=8)
def sighted_guesses(physics: Physics, relay: Relay) -> list[SightedGuess]:
    """The cheapest guess of `relay`, its rivals, a few others, and last two that need less sight.

    A user's constraints may leave those the only ways.
    """
    search = _Search(physics, relay)
    flights = search.different_flights()
    found = [search.guess(*each) for each in flights]
    best, *others = found = sorted(found, key=lambda guess: guess.cost_s)
    rivals = sum(each.cost_s < best.cost_s + _RIVAL_EXCESS * best.scale_s for each in others)
    blind = [search.guess(*flights[0], blind_phases) for blind_phases in (1, 2)]
    return [
        replace(guess, has_rival=number < min(rivals, _MOST_RIVALS))
        for number, guess in enumerate([*found, *blind])
    ]
