"""Which continuous flights would lower the cost most, judged from those that are solved.

A state wants the trade-off that its value of time calls for. It also wants its end moved from the
free one toward a radius of lower value, until the flight's rising cost cancels the gain. These
estimates choose what to solve and no more: every flight that a policy uses is a solved one.
"""

import math

import numpy as np

from models.arrays import Floats
from models.decisions.outcomes import next_lengths
from models.decisions.prices import Prices
from models.decisions.process import DecisionProcess
from models.decisions.tables.continuous import Candidate, ContinuousTable
from models.physics.power import PowerCurve
from models.relay.tradeoff import FlightCost, time_weight, time_weights, tradeoff_of_weight
from solvers.mdp.time_value import time_value
from solvers.mdp.value_iteration import Values
from solvers.search.heuristics import significant_states

# Trade-offs and ends lie on fine lattices, so that budgets and grids share solved flights.
# Level i has w - w_crit = 2^(i/8). The slowest is just under T_crit, and the fastest is T = 0.
LEVEL_STEP = math.log(2) / 8
SLOWEST, FASTEST = -80, 40
_END_STEPS, _FIRST_END_STEPS = 256, 8
# -d ln Δ / d ln(w - w_crit), at about its largest.
_ELASTICITY = 0.25


def level_of_margin(margin: Floats | float) -> Floats:
    """The level, not rounded, at which w lies `margin` above the critical weight."""
    return np.clip(np.log(np.maximum(margin, 1e-9)) / LEVEL_STEP, SLOWEST, FASTEST)


def tradeoff_at(level: int, power: PowerCurve) -> float:
    """T at a level."""
    if level == FASTEST:
        return 0.0
    return tradeoff_of_weight(power.critical_weight + math.exp(level * LEVEL_STEP))


class Candidates:
    """The candidates of each [k, j, n] under one policy. `shares` is how often each is relayed."""

    def __init__(
        self,
        table: ContinuousTable,
        process: DecisionProcess,
        prices: Prices,
        values: Values,
        requests_at: Floats,
    ) -> None:
        self._table, self._process, self._prices, self._values = table, process, prices, values
        self._power = power = process.physics.power
        self._shares = requests_at[..., None] * values.decisions.relayed
        self._chosen = process.chosen(values.decisions)
        self._time_value = np.nan_to_num(time_value(process, prices, values), nan=1)
        self._wanted_level = level_of_margin(FlightCost(power, prices.nu, self._time_value).margin)
        levels = level_of_margin(time_weights(table.tradeoff) - power.critical_weight)
        is_free = np.isnan(table.asked_end_m) & ~np.isnan(table.tradeoff)
        errors = np.abs(self._wanted_level[..., None] - np.where(is_free, levels, np.inf))
        self._nearest_free, self._level_error = errors.argmin(axis=3), errors.min(axis=3)

    def for_tradeoffs(self, allowed_s: float) -> list[Candidate]:
        """Free ends at better trade-offs, unless together they would save under `allowed_s`."""
        error = np.where(self._level_error > 0.501, self._level_error * LEVEL_STEP, 0)
        time_cost_s = np.abs(self._time_value) * np.nan_to_num(self._chosen.delay_s)
        expected_s = self._shares * time_cost_s * _ELASTICITY / 2 * error**2
        if expected_s.sum() <= allowed_s:
            return []
        candidates: dict[tuple[int, int], tuple[float, Candidate]] = {}
        for k, j, n in np.argwhere(significant_states(expected_s, allowed_s)).tolist():
            candidate = j, n, tradeoff_at(round(self._wanted_level[k, j, n]), self._power), None
            # One a state, since it may do for the other queue lengths too.
            candidates[j, n] = max(
                candidates.get((j, n), (0, candidate)), (expected_s[k, j, n], candidate)
            )
        return [candidate for _, candidate in candidates.values()]

    def for_ends(self, allowed_s: float) -> list[Candidate]:
        """Flights to better end radii, unless together they would save under `allowed_s`."""
        process, grid = self._process, self._process.grid
        by_end_s = self._values_by_end_s()
        free_end_m = process.flights.picked(self._nearest_free).end_m
        interpolation_weights = np.maximum(
            1 - np.abs(grid.place_of(free_end_m)[..., None] - np.arange(len(grid.uav_m))), 0
        )
        at_most_s = np.nan_to_num(
            (interpolation_weights * by_end_s).sum(axis=3) - by_end_s.min(axis=3)
        )
        at_most_s *= self._shares
        if at_most_s.sum() <= allowed_s:
            return []
        expected_s, candidates = np.zeros_like(at_most_s), {}
        for k, j, n in np.argwhere(
            at_most_s > allowed_s / 4 / np.count_nonzero(at_most_s)
        ).tolist():
            saving_s, candidates[k, j, n] = self._better_end(k, j, n, by_end_s[k, j, n])
            expected_s[k, j, n] = self._shares[k, j, n] * saving_s
        if expected_s.sum() <= allowed_s:
            return []
        return [
            candidates[k, j, n]
            for k, j, n in np.argwhere(significant_states(expected_s, allowed_s)).tolist()
        ]

    def _values_by_end_s(self) -> Floats:
        """The value after the chosen flight if it ended at each radius instead, as [k, j, n, ĵ]."""
        process, value_s = self._process, self._values.value_s
        after_s = value_s[next_lengths(process.admission.room)[process.behind]]
        return np.moveaxis(process.outcomes_of(self._chosen).chance, 0, -1) @ after_s[:, None]

    def _better_end(self, k: int, j: int, n: int, by_end_s: Floats) -> tuple[float, Candidate]:
        """The saving and the flight at the best end, with the extra cost taken as a parabola."""
        table, power, radii_m = self._table, self._power, self._process.grid.uav_m
        free = self._nearest_free[k, j, n]
        tradeoff, free_m = float(table.tradeoff[j, n, free]), table.end_m[j, n, free]
        cruise_s = self._prices.nu * power.p_max_w * power.cruise(time_weight(tradeoff))[1]
        ends_m = radii_m[-1] * (np.arange(_END_STEPS + 1) / _END_STEPS)
        fixed_ends_m, curvatures = self._fixed_ends(j, n)

        def gain_s(end_m: Floats) -> Floats:
            moved_m = end_m - free_m
            extra_s = 0 * moved_m
            if len(fixed_ends_m):
                curvature = curvatures[np.abs(end_m[:, None] - fixed_ends_m).argmin(axis=1)]
                extra_s = cruise_s * np.minimum(curvature * moved_m**2, np.abs(moved_m))
            return (
                np.interp(free_m, radii_m, by_end_s) - np.interp(end_m, radii_m, by_end_s) - extra_s
            )

        gains_s = gain_s(ends_m)
        best = int(gains_s.argmax())
        saving_s = gains_s[best] - max(gain_s(self._chosen.end_m[k, j, n, None])[0], 0)
        if not len(fixed_ends_m):  # the first fixed end stays close, where a parabola holds
            here = round(free_m / ends_m[1])
            best = min(max(best, here - _FIRST_END_STEPS), here + _FIRST_END_STEPS)
        candidate = j, n, tradeoff, float(ends_m[best])
        return 0.0 if table.has(candidate) else max(float(saving_s), 0), candidate

    def _fixed_ends(self, j: int, n: int) -> tuple[Floats, Floats]:
        """A state's fixed ends, and the curvature of the cost up to each from the free end."""
        table, power = self._table, self._power
        tradeoff, end_m = table.tradeoff[j, n], table.end_m[j, n]
        weights = time_weights(tradeoff)
        cost_s = weights * table.delay_s[j, n] + table.energy_j[j, n] / power.p_max_w
        is_free = np.isnan(table.asked_end_m[j, n])
        fixed = np.flatnonzero(~is_free)
        free = [np.argmax(is_free & (tradeoff == tradeoff[at])) for at in fixed]
        cruise_s = np.array([power.cruise(weights[at])[1] for at in fixed])
        asked_m = table.asked_end_m[j, n, fixed]
        squared_m2 = np.maximum((asked_m - end_m[free]) ** 2, 1e-6)
        curvatures = np.maximum(cost_s[fixed] - cost_s[free], 0) / cruise_s / squared_m2
        return asked_m, np.nan_to_num(curvatures, nan=1e9)  # a failed end rules its side out
