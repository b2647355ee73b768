"""Lower bounds on the cost of relays that have not been solved.

Write f(w, r̂) for the least w Δ + E / P_max from one state. If every solve is a global optimum:

1. f(w, r̂) is at least the cost of the same relay with its end left free.
2. f(w, r̂) ≥ f(w, r') - the cost of a cruise from r̂ to r': one can fly on.
3. f is concave and rising in w, and not negative at the critical weight -P_min / P_max.
4. Of all levels, the two on either side of w include the best at w.
5. f is at least the f of another start, less the cost of a cruise from there to this one.

An extension's constraints may forbid such cruises, so rules 2 and 5 are not used with one.
"""

import numpy as np

from models.arrays import Floats, Mask
from models.decisions.prices import Prices
from models.decisions.tables.table import Status, Table
from models.relay.tradeoff import time_weight
from solvers.search.free_ends import FreeEnds, cruise_costs_s, within_a_cruise_s


class Bounds:
    """Bounds for a table, as it stands at the time of asking."""

    def __init__(self, table: Table, may_fly_on: bool = True) -> None:
        self._may_fly_on = may_fly_on
        self._table, self._power = table, table.grid.physics.power
        self.weights = np.array([time_weight(level) for level in table.grid.tradeoff])

    def solved_costs(self, prices: Prices) -> Floats:
        """The cost of the best solved level at each [j, n, ĵ], or infinity if none is solved."""
        best = np.full(self._table.delay_s.shape[1:], np.inf)
        for delay_s, energy_j in zip(self._table.delay_s, self._table.energy_j, strict=True):
            np.fmin(best, prices.of_relay(delay_s, energy_j), out=best)
        return best[..., :-1]

    def levels_around(self, prices: Prices) -> list[int]:
        """The one or two levels on either side of the weight that `prices` put on time."""
        slower = self._first_slower_level(prices)
        return [q for q in (slower - 1, slower) if 0 <= q < len(self.weights)]

    def nearest_level(self, prices: Prices) -> int:
        """The nearer of those."""
        margins = self.weights - self._power.critical_weight
        return int(np.abs(np.log(margins / prices.flight_cost(self._power).margin)).argmin())

    def open_cells(self, prices: Prices) -> Mask:
        """The unsolved [q, j, n, ĵ] that could be their cell's best level. Failures are skipped."""
        status = self._table.status
        is_open = np.zeros(status.shape, dtype=bool)
        slower = self._first_slower_level(prices)
        for side in (range(slower - 1, -1, -1), range(slower, len(status))):
            looking = np.ones(status.shape[1:], dtype=bool)
            for q in side:
                is_open[q] = looking & (status[q] == Status.UNSOLVED)
                looking &= status[q] >= Status.FAILED
        return is_open

    def relay_costs(self, prices: Prices) -> Floats:
        """For each [j, n, ĵ], a cost at `prices` that no level can beat."""
        weight, critical = prices.flight_cost(self._power).weight, self._power.critical_weight
        levels = self.levels_around(prices)
        fast, slow = self.weights[levels[0]], self.weights[levels[-1]]
        fast_s, slow_s = self.at_level(levels[0]), self.at_level(levels[-1])
        if weight > fast:  # each further unit of weight adds Δ, which is at least f / (w + 1)
            bound_s = fast_s * (weight + 1) / (fast + 1)
        elif len(levels) == 1:
            bound_s = slow_s * (weight - critical) / (slow - critical)
        else:
            shrunk_s = fast_s * (slow - critical) / (fast - critical)
            fraction = (weight - slow) / (fast - slow)
            bound_s = fraction * np.maximum(fast_s, slow_s) + (1 - fraction) * np.maximum(
                slow_s, shrunk_s
            )
        return prices.nu * self._power.p_max_w * bound_s

    def at_level(self, q: int) -> Floats:
        """f where it is solved, and the best of the rules elsewhere."""
        table, weight = self._table, self.weights[q]
        solved_s = (weight * table.delay_s[q] + table.energy_j[q] / self._power.p_max_w)[..., :-1]
        bound_s = np.fmax(FreeEnds.of_table(table).least_costs_s(q, self._may_fly_on), 0)[..., None]
        if self._may_fly_on:
            bound_s = np.fmax(
                bound_s, within_a_cruise_s(solved_s, *cruise_costs_s(table.grid, weight))
            )
        return np.where(np.isnan(solved_s), bound_s, solved_s)

    def _first_slower_level(self, prices: Prices) -> int:
        return int(np.searchsorted(-self.weights, -prices.flight_cost(self._power).weight))
