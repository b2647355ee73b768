"""Continuous actions where nobody waits. Time has one price, so all states want one level.

Every state gets one relay with a free end, and from it an estimate at the level of each budget.
That level is solved where the policy goes, and elsewhere only while the bound needs it.
"""

import math
from dataclasses import replace
from functools import reduce

import numpy as np

from models.arrays import Floats
from models.decisions.grids.demand import Quadrature
from models.decisions.grids.grid import Grid
from models.decisions.prices import Prices
from models.decisions.process import DecisionProcess, FlightSource
from models.decisions.tables.continuous import Candidate
from models.decisions.tables.flights import Flights
from models.relay.tradeoff import nu_at_tradeoff, time_weights
from solvers.mdp.dual import DualSolution
from solvers.mdp.planner import Planner
from solvers.mdp.value_iteration import value_iteration
from solvers.search.candidates import SLOWEST, level_of_margin, tradeoff_at
from solvers.search.continuous import ContinuousSearch
from solvers.search.free_ends import FreeEnds, WithEstimates, estimates_in_use
from solvers.search.heuristics import initial_prices, most_requests_at


class _UnboundedSearch(ContinuousSearch[Planner]):
    """Finds the policy. Alone it serves as the coarse first pass."""

    _post = 0  # the radius j from which each new level is solved first

    def _coarse_search(self, grid: Grid) -> "_UnboundedSearch":
        return _UnboundedSearch(grid, self._filler, self.planner)

    def _optimum(self, p_avg_w: float, hint: DualSolution | None) -> DualSolution:
        if hint:
            self.table.quadrature = Quadrature(True, _relayed_beyond_m(hint))
            post_m = hint.process.grid.uav_m[hint.averages.waiting_at.argmax()]
            self._post = round(self.table.grid.place_of(post_m))
        budget = self.planner.objective.prices(p_avg_w)
        prices = hint.prices if hint else initial_prices(DecisionProcess(self.table), budget)
        level = self._level_at(prices)
        if all(abs(level - covered) > 1 for covered in self._covered):
            self._cover(level)
        return self._improved(p_avg_w, hint, prices)

    def _cover(self, *levels: int) -> None:
        """The first level is solved from every radius, and each later one from the post."""
        radii = [self._post] if self._covered else range(len(self.table.grid.uav_m))
        self._solve_free_ends(levels, radii)
        self._covered.update(levels)

    def _source(self, prices: Prices | None) -> FlightSource:
        """The table, and estimates at the level for `prices` and at the slowest, once tried."""
        assert prices
        table, levels, free_ends = self.table, sorted(self._covered), self._free_ends()
        wanted = sorted({self._nearest_covered(prices)} | self._covered & {SLOWEST})
        estimates = reduce(
            Flights.joined, (free_ends.estimated([levels.index(at)]) for at in wanted)
        )
        tried = np.where(np.isnan(table.asked_end_m), table.tradeoff, np.nan)
        is_tried = (tried[..., None] == estimates.tradeoff[:, :, None]).any(axis=2)
        delay_s = np.where(is_tried, np.nan, estimates.delay_s)
        return WithEstimates(table, estimates._replace(delay_s=delay_s))

    def _candidates(
        self, process: DecisionProcess, prices: Prices, solution: DualSolution | None
    ) -> list[Candidate]:
        """First come the estimates that the policy rests on."""
        tangents = (solution.within_budget, solution.over_budget) if solution else ()
        for values in [each.values for each in tangents] or [value_iteration(process, prices)]:
            is_in_use, chosen = estimates_in_use(process, values)
            if states := np.argwhere(is_in_use).tolist():
                return [(j, n, float(chosen.tradeoff[j, n]), None) for j, n in states]
        return super()._candidates(process, prices, solution)

    def _free_ends(self) -> FreeEnds:
        tradeoffs = [tradeoff_at(level, self._power) for level in sorted(self._covered)]
        return FreeEnds.of_lists(self.table, tradeoffs)

    def _nearest_covered(self, prices: Prices) -> int:
        return min(sorted(self._covered), key=lambda level: abs(level - self._level_at(prices)))

    def _level_at(self, prices: Prices) -> int:
        return round(float(level_of_margin(prices.flight_cost(self._power).margin)))


class ContinuousNoQueueSearch(_UnboundedSearch):
    """Adds the bound, and solves more wherever the optimistic policy waits."""

    def _optimum(self, p_avg_w: float, hint: DualSolution | None) -> DualSolution:
        solution = super()._optimum(p_avg_w, hint)
        while True:
            flights_before, level = self.table.count_actions(), self._level_at(solution.prices)
            if self._is_tight(solution := self._proved(solution)):
                return solution
            if self.table.count_actions() == flights_before:
                if level in self._covered:
                    return solution
                self._cover(level)
            solution = self._improved(p_avg_w, solution, solution.prices)

    def _proved(self, solution: DualSolution) -> DualSolution:
        """The same with its bound, once that is tight or the optimist's radii are all solved."""
        # Any price gives a bound. It is tight at the price of a level that is solved.
        prices, level = solution.prices, self._nearest_covered(solution.prices)
        tradeoff = tradeoff_at(level, self._power)
        nu = nu_at_tradeoff(self._power, tradeoff, prices.p_avg_w, prices.relay_weight)
        while True:
            tried = (self._optimistic(solution, each) for each in (prices, replace(prices, nu=nu)))
            process, values = max(tried, key=lambda optimistic: optimistic[1].gain_s)
            if self._is_tight(bounded := self._with_bound(solution, values.gain_s)):
                return bounded
            requests_at = most_requests_at((process, values))[0]
            radii = np.argsort(-requests_at, kind="stable")[: np.count_nonzero(requests_at)]
            if not any(self._solve_free_ends([level], [j]) for j in radii.tolist()):
                return bounded

    def _lines(self, prices: Prices) -> list[Floats]:
        """A state that lacks the level for `prices` gets a line from its lower bound there."""
        free_ends, q = self._free_ends(), sorted(self._covered).index(self._nearest_covered(prices))
        end_m = free_ends.estimated([q]).end_m[..., 0]
        lacks_it = np.isnan(free_ends.delay_s[q]) & ~np.isnan(end_m)
        costs_s = np.where(lacks_it, free_ends.least_costs_s(q, self._may_fly_on), np.nan)
        line = np.broadcast_arrays(time_weights(free_ends.tradeoff)[q], costs_s, end_m)
        return [np.dstack(pair) for pair in zip(super()._lines(prices), line, strict=True)]


def _relayed_beyond_m(coarse: DualSolution) -> float:
    """A radius safely past the disc whose area the coarser policy sends to the BS."""
    direct_share = max(1 - coarse.averages.scheduled_relays, 0)
    return 1.15 * coarse.process.physics.radius_m * math.sqrt(direct_share)
