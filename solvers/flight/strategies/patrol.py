"""A UAV that keeps to one lap whatever the requests do, and its links."""

import math
from functools import lru_cache

import numpy as np

from models.arrays import Floats, Points
from models.errors import InputError
from models.physics.channel import is_silent
from models.physics.curves import Physics
from models.physics.lap import SIDES, Lap
from models.physics.link import Link
from solvers.flight.links import UavLink
from solvers.flight.uav import Aircraft

_MOST_CORNERS = 20_000_000
_PANELS_A_SIDE, _PEERS_KEPT = 24, 256


class Patrol(Aircraft):
    """It needs no pilot, and its power is constant."""

    path: Lap

    def __init__(self, number: int, physics: Physics, lap: Lap) -> None:
        super().__init__(number, physics)
        self.path, self.post_m = lap, lap.centre_m
        speeds_mps = np.abs(np.diff(lap.points_m)) / np.diff(lap.t_s)
        self.top_ground_mps = max(float(speeds_mps.max()), 1e-9)
        self.lap_mbit = lru_cache(_PEERS_KEPT)(self._lap_mbit)

    def _lap_mbit(self, link: Link, peer_m: complex) -> tuple[Floats, Floats]:
        """Close times through one lap, and the bits that a link moves by each."""
        lap = self.path
        panels = _PANELS_A_SIDE if lap.moves else 1
        return link.cumulative_mbit(lap.t_s.tolist(), lap.points_m, peer_m, panels)

    def wait_until(self, time_s: float) -> None:
        self.free_s = max(self.free_s, time_s)
        self.energy_j = self.path.power_w * self.free_s

    def track(self) -> tuple[Floats, Points]:
        lap, end_s = self.path, self.free_s
        if (count := lap.moves * SIDES * (int(end_s / lap.t_s[-1]) + 1)) > _MOST_CORNERS:
            raise InputError(
                f"this run lasts {end_s / 86400:.3g} days, and that many circles are too "
                "many to log; fly fewer requests or a shorter trace"
            )
        laps, corner = np.divmod(np.arange(max(count, 1)), SIDES)
        t_s = laps * lap.t_s[-1] + lap.t_s[corner]
        is_flown = t_s < end_s
        return np.r_[t_s[is_flown], end_s], np.r_[lap.points_m[corner[is_flown]], lap.at(end_s)]


class PatrolLink(UavLink):
    """A link whose throughput repeats with each lap."""

    uav: Patrol
    may_be_set_aside = True

    def __post_init__(self) -> None:
        super().__post_init__()
        self._panels_s, self._lap_mbit = self.uav.lap_mbit(self._link, self._peer_m)
        self._period_s = float(self._panels_s[-1])
        self._left_mbit, self._began_s = self.request.mbit, math.nan

    def takes_s(self, from_s: float) -> float:
        """How long the rest takes from a time on, if it has a channel throughout."""
        if is_silent(self._lap_mbit[-1]):
            return math.inf
        from_s %= self._period_s
        laps, rest_mbit = divmod(self._by_mbit(from_s) + self._left_mbit, self._lap_mbit[-1])
        end_s = laps * self._period_s + np.interp(rest_mbit, self._lap_mbit, self._panels_s)
        return max(float(end_s) - from_s, 0)

    def left_mbit(self, now_s: float) -> float:
        if not self.end:
            return self._left_mbit
        began_s = self._began_s % self._period_s
        sent_mbit = self._by_mbit(began_s + now_s - self._began_s) - self._by_mbit(began_s)
        return max(self._left_mbit - sent_mbit, 0)

    def time_left_s(self, now_s: float) -> float:
        return self.end.time_s - now_s if self.end else self.takes_s(now_s)

    def start(self, now_s: float) -> float:
        self._began_s = now_s
        return now_s + self.takes_s(now_s)

    def stop(self, now_s: float) -> None:
        self._left_mbit = self.left_mbit(now_s)

    def _by_mbit(self, time_s: float) -> float:
        """The bits that could be sent between time 0 and a time."""
        laps, rest_s = divmod(time_s, self._period_s)
        return float(laps * self._lap_mbit[-1] + np.interp(rest_s, self._panels_s, self._lap_mbit))
