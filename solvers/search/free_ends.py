"""What a few solved relays with free ends say of the others: a lower bound, and an estimate.

A radius that the policy does not visit needs no more. The bound proves that a visit would not pay,
and the estimate lets a UAV that is there all the same fly sensibly. Rules are those of `bounds`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from models.arrays import Floats, Mask
from models.decisions.grids.grid import Grid
from models.decisions.process import DecisionProcess, FlightSource
from models.decisions.tables.continuous import ContinuousTable
from models.decisions.tables.flights import Flights
from models.decisions.tables.table import Table
from models.relay.tradeoff import time_weights
from solvers.mdp.value_iteration import Values
from solvers.search.heuristics import most_requests_at


@dataclass(frozen=True, eq=False)
class FreeEnds:
    """Δ, E and the end radius over [q, j, n], at the levels `tradeoff[q]`. NaN is unsolved."""

    grid: Grid
    tradeoff: Floats
    delay_s: Floats
    energy_j: Floats
    end_m: Floats

    @classmethod
    def of_table(cls, table: Table) -> "FreeEnds":
        """Those of a grid's table, at all of its levels."""
        solved = table.delay_s[..., table.free], table.energy_j[..., table.free], table.free_end_m
        return cls(table.grid, table.grid.tradeoff, *solved)

    @classmethod
    def of_lists(cls, table: ContinuousTable, tradeoffs: Sequence[float]) -> "FreeEnds":
        """Those of a continuous table, at some trade-offs."""
        levels = np.array(tradeoffs)
        is_it = (table.tradeoff == levels[:, None, None, None]) & np.isnan(table.asked_end_m)
        columns = table.delay_s, table.energy_j, table.end_m
        solved = (np.fmax.reduce(np.where(is_it, each, np.nan), axis=-1) for each in columns)
        return cls(table.grid, levels, *solved)

    def least_costs_s(self, q: int, may_fly_on: bool) -> Floats:
        """w Δ + E / P_max at [j, n] where it is solved, and else the best of rules 3 and 5."""
        power, weights = self.grid.physics.power, time_weights(self.tradeoff)
        costs_s = weights[:, None, None] * self.delay_s + self.energy_j / power.p_max_w
        if not np.isnan(costs_s[q]).any():
            return costs_s[q]

        def from_other_starts_s(known_s: Floats, weight: float) -> Floats:
            if not may_fly_on:
                return known_s
            return within_a_cruise_s(known_s.T, *cruise_costs_s(self.grid, weight)[::-1]).T

        # At the critical weight the cost is not negative. Above any w it grows by Δ ≥ f / (w + 1).
        known = {power.critical_weight: np.zeros(costs_s.shape[1:])}
        for weight, own_s in zip(weights, costs_s, strict=True):
            if not np.isnan(own_s).all():
                known[weight] = from_other_starts_s(own_s, weight)
        at, bound_s = weights[q], known[power.critical_weight]
        below, above = [w for w in known if w <= at], [w for w in known if w > at]
        for low in below:
            bound_s = np.fmax(bound_s, known[low] * (at + 1) / (low + 1))
        for low, high in product(below, above):
            chord_s = known[low] + (known[high] - known[low]) * (at - low) / (high - low)
            bound_s = np.fmax(bound_s, chord_s)
        return np.where(np.isnan(costs_s[q]), from_other_starts_s(bound_s, at), costs_s[q])

    def estimated(self, levels: Sequence[int]) -> Flights:
        """Each state's flights at these levels, as [j, n, level], and NaN if it has no free end.

        A state that lacks one borrows from a state that has them all, whose relay takes about as
        long at a level that both have. It scales that state's flights by the ratio of the two.
        """
        delay_s, energy_j, end_m = (
            each.reshape(len(self.tradeoff), -1)
            for each in (self.delay_s, self.energy_j, self.end_m)
        )
        is_solved, wanted = ~np.isnan(delay_s), list(levels)
        found = np.array([delay_s[wanted], energy_j[wanted], end_m[wanted]])
        has_all = is_solved[wanted].all(axis=0)
        is_missing = np.array(~has_all)
        for q in np.abs(np.log(self._margins / self._margins[wanted[0]])).argsort(kind="stable"):
            lenders = np.flatnonzero(has_all & is_solved[q])
            if len(lenders) and (own := np.flatnonzero(is_missing & is_solved[q])).size:
                lenders = lenders[delay_s[q, lenders].argsort(kind="stable")]
                halfway_s = (delay_s[q, lenders[1:]] + delay_s[q, lenders[:-1]]) / 2
                like = lenders[halfway_s.searchsorted(delay_s[q, own])]
                found[:2, :, own] = found[:2, :, like] * (delay_s[q, own] / delay_s[q, like])
                found[2][:, own] = found[2][:, like] + (end_m[q, own] - end_m[q, like])
                is_missing[own] = False
        delay_s, energy_j, end_m = found.transpose(0, 2, 1).reshape(3, *self.end_m.shape[1:], -1)
        end_m = end_m.clip(0, self.grid.uav_m[-1])
        return Flights(
            *np.broadcast_arrays(delay_s, energy_j, end_m, self.tradeoff[wanted], True, False)
        )

    @property
    def _margins(self) -> Floats:
        return time_weights(self.tradeoff) - self.grid.physics.power.critical_weight


class WithEstimates:
    """A table, with further flights that stand in for unsolved ones."""

    def __init__(self, table: FlightSource, estimates: Flights) -> None:
        self.grid, self.quadrature = table.grid, table.quadrature
        self.is_continuous, self._flights = table.is_continuous, table.flights().joined(estimates)

    def flights(self) -> Flights:
        """The solved ones first."""
        return self._flights


def estimates_in_use(process: DecisionProcess, values: Values) -> tuple[Mask, Flights]:
    """The states [j, n] at which a policy's averages rest on an estimate, and its flights."""
    chosen = Flights.combined(lambda each: each[0], process.chosen(values.decisions))
    is_flown = most_requests_at((process, values))[0, :, None] * values.decisions.relayed[0] > 0
    return is_flown & ~chosen.is_solved, chosen


def cruise_costs_s(grid: Grid, weight: float) -> tuple[Floats, Floats]:
    """The cost of a cruise from each radius j in to radius 0, and from radius 0 out to it."""
    sky, places_m = grid.physics.sky, grid.waiting_m
    inward_s, outward_s = (
        np.r_[0, sky.cruise_cost_s(*ends_m, weight).cumsum()]
        for ends_m in ((places_m[1:], places_m[:-1]), (places_m[:-1], places_m[1:]))
    )
    return inward_s, outward_s


def within_a_cruise_s(costs_s: Floats, from_inside_s: Floats, from_outside_s: Floats) -> Floats:
    """At each radius of the last axis, the most of any radius's cost less a cruise between them."""
    inner_s = np.fmax.accumulate(costs_s + from_inside_s, axis=-1) - from_inside_s
    outer_s = np.fmax.accumulate((costs_s - from_outside_s)[..., ::-1], axis=-1)[..., ::-1]
    return np.fmax(inner_s, outer_s + from_outside_s)
