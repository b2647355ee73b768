"""A course that a UAV repeats for ever: a circle, or one place."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from models.arrays import Floats, Points
from models.physics.channel import is_silent
from models.physics.link import Link
from models.physics.path import FlightPath
from models.physics.sky import Sky

# Like every path a circle is made of straight steps. Their corners lie on it.
SIDES = 36


@dataclass(frozen=True, eq=False)
class Lap:
    """Corners at `t_s`, from 0 to the period, and the power between them. The last is the first."""

    centre_m: complex
    t_s: Floats
    points_m: Points
    power_w: float

    @classmethod
    def hover(cls, sky: Sky, place_m: complex) -> "Lap":
        """Stand still over the ground, at the airspeed of the wind."""
        return cls(place_m, np.array([0.0, 1.0]), np.full(2, place_m, complex), sky.power.hover_w)

    @classmethod
    def circle(cls, sky: Sky, centre_m: complex, radius_m: float) -> "Lap":
        """At V_min, or as slowly as the wind allows. A negative radius turns clockwise.

        With no radius the UAV loiters, as a waiting one does at its post.
        """
        if not radius_m:
            return cls(centre_m, np.array([0.0, 1.0]), np.full(2, centre_m, complex), sky.holding_w)
        turns = np.sign(radius_m) * (np.arange(SIDES + 1) % SIDES) / SIDES
        points_m = centre_m + abs(radius_m) * np.exp(2j * np.pi * turns)
        airspeed_mps = sky.power.slowest_cruise_mps
        t_s = np.r_[0, sky.step_s(np.diff(points_m), airspeed_mps).cumsum()]
        return cls(centre_m, t_s, points_m, float(sky.power.at_airspeed_w(airspeed_mps)))

    @cached_property
    def moves(self) -> bool:
        """Whether it covers ground."""
        return bool(self.points_m[0] != self.points_m[1])

    def at(self, time_s: float) -> complex:
        """The position at a time."""
        return self._once.at(time_s % self._once.t_s[-1])

    def moves_from_s(self, time_s: float) -> float:
        """The first time from `time_s` on at which the UAV covers ground, or infinity."""
        return time_s if self.moves else math.inf

    def link_s(self, link: Link, peers_m: Points, mbit: Floats, start_s: Floats) -> Floats:
        """Roughly, how long the link with each peer takes: R is that at the middle of each step."""
        middles_m = (self.points_m[1:] + self.points_m[:-1]) / 2
        rates_mbps = link.rate_mbps(middles_m, peers_m[:, None])
        if not self.moves:
            return np.where(is_silent(rates_mbps[:, 0]), np.inf, mbit / rates_mbps[:, 0])
        rates_mbps = np.broadcast_to(rates_mbps, (len(mbit), SIDES))
        by_corner_mbit, rows = (rates_mbps * np.diff(self.t_s)).cumsum(axis=1), np.arange(len(mbit))
        start_s = np.where(np.isfinite(start_s), start_s, 0) % self.t_s[-1]
        step = np.searchsorted(self.t_s[1:-1], start_s)
        begun_mbit = by_corner_mbit[rows, step]
        begun_mbit -= rates_mbps[rows, step] * (self.t_s[step + 1] - start_s)
        laps, rest_mbit = np.divmod(begun_mbit + mbit, by_corner_mbit[:, -1])
        step = (by_corner_mbit < rest_mbit[:, None]).sum(axis=1)
        end_s = (
            self.t_s[step + 1] - (by_corner_mbit[rows, step] - rest_mbit) / rates_mbps[rows, step]
        )
        is_unheard = is_silent(by_corner_mbit[:, -1])
        return np.where(is_unheard, np.inf, laps * self.t_s[-1] + end_s - start_s)

    @cached_property
    def _once(self) -> FlightPath:
        return FlightPath(self.t_s.tolist(), self.points_m.tolist())
