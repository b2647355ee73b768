"""The time, the cost and the bits of many ways at once, for a search among guesses."""

from functools import lru_cache

import numpy as np

from models.arrays import Floats, Points
from models.physics.curves import Physics
from models.physics.link import Link
from models.relay.tradeoff import time_weight

STEPS = 24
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


class SteadyCruise(Cruise):
    """The same at one airspeed, where only time counts."""

    def __init__(self, physics: Physics, airspeed_mps: float) -> None:
        sky = physics.sky
        self.downwind, self.loiter_cost, self.drifting_pays = np.sign(sky.wind_mps) or 1, 1.0, False
        self._cosines = np.linspace(-1, 1, 65)
        moves_m = self.downwind * np.exp(1j * np.arccos(self._cosines))
        self._s_per_m = self._cost_per_m = sky.step_s(moves_m, airspeed_mps)


class Ways:
    """Rows of corners, each flown in steps of equal length. Totals count from a row's start."""

    def __init__(self, corners_m: Points, cruise: Cruise) -> None:
        self.is_found = np.isfinite(corners_m.sum(axis=1))
        self.corners_m = np.where(self.is_found[:, None], corners_m, 0)
        legs_m = np.diff(self.corners_m)
        reached_m = _totals(np.abs(legs_m) + _SAME_POINT_M)
        self.fractions = reached_m / reached_m[:, -1:]  # of each row's length, at each corner
        steps = np.linspace(0, 1, STEPS + 1)
        self._middles_m = interp_rows((steps[1:] + steps[:-1]) / 2, self.fractions, self.corners_m)
        both = _totals(cruise.time_s(legs_m) + 1j * cruise.cost_s(legs_m))
        both = interp_rows(steps, self.fractions, both)
        self._steps_s, self.cost_s = np.diff(both.real), both.imag

    def mbit(self, link: Link, peer_m: complex, reach_m: float) -> Floats:
        """The bits moved by each step's end."""
        rates_mbps = link.rough_rate_mbps(self._middles_m, peer_m, reach_m)
        return _totals(rates_mbps * self._steps_s)

    def part_m(self, row: int, first: float = 0, last: float = 1) -> Points:
        """The corners of one way between two fractions of its length."""
        fractions, corners_m = self.fractions[row], self.corners_m[row]
        inside = fractions[(first < fractions) & (fractions < last)]
        part_m = np.interp([first, *inside, last], fractions, corners_m)
        is_new = np.abs(np.diff(part_m[:-1])) > _SAME_POINT_M
        is_new &= np.abs(part_m[1:-1] - part_m[-1]) > _SAME_POINT_M
        return part_m[[True, *is_new, True]]


def _totals(steps: np.ndarray) -> np.ndarray:
    return np.c_[np.zeros(len(steps)), steps.cumsum(axis=1)]


def interp_rows(at: Floats, fractions: Floats, values: np.ndarray) -> np.ndarray:
    """np.interp for each row. All fractions lie in [0, 1], so the rows can be laid end to end."""
    offsets = 2 * np.arange(len(fractions))[:, None]
    return np.interp(at + offsets, (fractions + offsets).ravel(), values.ravel())


cruise_at = lru_cache(maxsize=256)(Cruise)
