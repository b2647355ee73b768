"""Continuous actions (Algorithm 3): any end radius, at the trade-off that the price calls for.

Every state gets one relay with a free end, at the price found on a coarser grid. The states that
the policy visits then get their best candidate flights, until those would save next to nothing.
"""

import math
from collections.abc import Iterable
from dataclasses import replace
from itertools import product

import numpy as np

from models.decisions.continuous_table import Candidate, ContinuousTable
from models.decisions.demand import Quadrature
from models.decisions.flights import Flights
from models.decisions.grid import Grid
from models.decisions.prices import Prices
from models.decisions.process import DecisionProcess
from models.relay.tradeoff import nu_at_tradeoff, time_weights
from solvers.mdp.dual import BudgetError, DualSolution, price_range
from solvers.mdp.value_iteration import Values, value_iteration
from solvers.search.candidates import (
    SLOWEST,
    Candidates,
    level_of_margin,
    tradeoff_at,
)
from solvers.search.envelope import lower_envelope, optimistic
from solvers.search.heuristics import (
    STATE_STEPS,
    coarsened,
    damped_prices,
    initial_prices,
    most_requests_at,
)
from solvers.search.search import PlannerT, Search
from solvers.tables.filler import TableFiller

# Shares of the objective: the savings left unsought, and the widest gap to the bound.
_NEGLIGIBLE, _GAP = 1e-4, 1e-3
_FIRST_TRUST = 0.1
# Errors shrink as the square of the step. A lower order leaves a margin.
_ORDER = 1.5


class ContinuousSearch(Search[ContinuousTable, PlannerT]):
    """Gives each state its own list of flights."""

    table_kind = ContinuousTable

    def __init__(self, grid: Grid, filler: TableFiller, planner: PlannerT) -> None:
        super().__init__(grid, filler, planner)
        coarse = coarsened(grid, lambda steps: math.ceil(steps / (3 if steps > 12 else 2)))
        self._coarse = coarse and self._coarse_search(coarse)
        self._covered: set[int] = set()
        self._delays_s: dict[float, float] = {}

    def __call__(self, p_avg_w: float) -> DualSolution:
        solution = self._optimum(p_avg_w, self._coarse(p_avg_w) if self._coarse else None)
        self._delays_s[p_avg_w] = self.planner.objective.delay_s(solution)
        return solution

    def grid_error_s(self, p_avg_w: float) -> float:
        """Richardson's estimate from the coarser pass. With no such pass it is NaN."""
        if not self._coarse:
            return math.nan
        fine, coarse = self.table.grid.scenario.grid, self._coarse.table.grid.scenario.grid
        ratio = min(getattr(fine, name) / getattr(coarse, name) for name in STATE_STEPS)
        if ratio == 1:  # a single step has no coarser form
            return math.nan
        delay_s = self._delays_s[p_avg_w]
        change_s = abs(delay_s - self._coarse._delays_s[p_avg_w])
        return change_s / (ratio**_ORDER - 1) + _GAP / 2 * delay_s

    def _coarse_search(self, grid: Grid) -> "ContinuousSearch[PlannerT] | None":
        return ContinuousSearch(grid, self._filler, self.planner)

    def _optimum(self, p_avg_w: float, hint: DualSolution | None) -> DualSolution:
        """Time has one price, so one level for all states gives the bound, if it is close."""
        if hint:
            self.table.quadrature = Quadrature(True, _relayed_beyond_m(hint))
        budget = self.planner.objective.prices(p_avg_w)
        prices = hint.prices if hint else initial_prices(DecisionProcess(self.table), budget)
        level = self._level_at(prices)
        if all(abs(level - covered) > 1 for covered in self._covered):
            self._cover(level)
        while True:
            solution = self._improved(p_avg_w, hint, prices)
            prices = solution.prices
            # Any price gives a bound. It is tight at the price of a level that all states have.
            tried = prices, self._nearest_covered(prices)
            gain_s = max(self._optimistic(solution, each)[1].gain_s for each in tried)
            hint = solution = self._with_bound(solution, gain_s)
            if self._is_tight(solution) or self._level_at(prices) in self._covered:
                return solution
            self._cover(self._level_at(prices))

    def _plan(self, p_avg_w: float, hint: DualSolution | None) -> DualSolution:
        return self.planner.plan(self.table, p_avg_w, hint)

    def _improved(
        self, p_avg_w: float, hint: DualSolution | None, prices: Prices | None
    ) -> DualSolution:
        """Solve candidates until none is left. With `prices`, ν moves from there in small steps."""
        trust = _FIRST_TRUST
        while True:
            try:
                hint = solution = self._plan(p_avg_w, hint)
                process, target = solution.process, solution.prices
            except BudgetError:
                if (
                    prices is None
                    or prices.nu == price_range(DecisionProcess(self.table), prices)[1]
                ):
                    if SLOWEST in self._covered:
                        raise
                    self._cover(SLOWEST)
                    continue
                solution, process = None, DecisionProcess(self.table)
                target = replace(prices, nu=price_range(process, prices)[1])
            prices = prices and damped_prices(process, prices, target, trust)
            trust *= 2
            settled = solution if prices in (None, target) else None
            if not self._solve(self._candidates(process, prices or target, settled)) and settled:
                return settled

    def _candidates(
        self, process: DecisionProcess, prices: Prices, solution: DualSolution | None
    ) -> list[Candidate]:
        values = value_iteration(
            process, prices, solution.within_budget.values.value_s if solution else None
        )
        requests_at = (
            solution.averages.requests_at if solution else most_requests_at((process, values))
        )
        candidates = Candidates(self.table, process, prices, values, requests_at)
        allowed_s = _NEGLIGIBLE * abs(prices.guess_s or values.gain_s)
        return candidates.for_tradeoffs(allowed_s) or (
            candidates.for_ends(allowed_s) if solution else []
        )

    def _optimistic(self, solution: DualSolution, prices: Prices) -> tuple[DecisionProcess, Values]:
        """The best policy at `prices`, if every free end on the lower envelope could be flown."""
        table, power = self.table, self._power
        weights = time_weights(table.tradeoff)
        costs_s = weights * table.delay_s + table.energy_j / power.p_max_w
        costs_s[~np.isnan(table.asked_end_m)] = np.nan

        def envelope_at(j: int) -> Flights:
            return lower_envelope(weights[j], costs_s[j], table.end_m[j], power)

        known = value_iteration(solution.process, prices, solution.within_budget.values.value_s)
        return optimistic(solution.process, prices, known, envelope_at)

    def _with_bound(self, solution: DualSolution, gain_s: float) -> DualSolution:
        return replace(solution, bound_s=self.planner.objective.bound_s(gain_s, solution.prices))

    def _is_tight(self, solution: DualSolution) -> bool:
        return solution.bound_s >= (1 - _GAP) * self.planner.objective.delay_s(solution)

    def _nearest_covered(self, prices: Prices) -> Prices:
        """The prices of the nearest level that all states have."""
        nearest = min(self._covered, key=lambda level: abs(level - self._level_at(prices)))
        tradeoff = tradeoff_at(nearest, self._power)
        nu = nu_at_tradeoff(self._power, tradeoff, prices.p_avg_w, prices.relay_weight)
        return replace(prices, nu=nu)

    def _level_at(self, prices: Prices) -> int:
        return round(float(level_of_margin(prices.price(self._power).margin)))

    def _cover(self, *levels: int) -> None:
        """Give every state a free end at each of `levels`."""
        if new := [level for level in levels if level not in self._covered]:
            self._solve_free_ends(new, range(len(self.table.grid.uav_m)))
        self._covered.update(levels)

    def _solve_free_ends(self, levels: Iterable[int], radii: Iterable[int]) -> bool:
        tradeoffs = [tradeoff_at(level, self._power) for level in levels]
        cells = product(tradeoffs, radii, range(len(self.table.grid.gn_m)))
        return self._solve([(j, n, tradeoff, None) for tradeoff, j, n in cells])

    def _solve(self, candidates: list[Candidate]) -> bool:
        """Solve those that are new, and say whether any was."""
        cells = self.table.ask(candidates)
        self._filler.fill(self.table, cells)
        return len(cells) > 0


def _relayed_beyond_m(coarse: DualSolution) -> float:
    """A radius safely past the disc whose area the coarser policy sends to the BS."""
    direct_share = max(1 - coarse.averages.scheduled_relays, 0)
    return 1.15 * coarse.process.physics.radius_m * math.sqrt(direct_share)
