"""Continuous actions (Algorithm 3): any end radius, at the trade-off that the price calls for.

The states that the policy visits get their best candidate flights, until those would save next to
nothing. How much the others get differs between `continuous_no_queue` and `continuous_queue`.
"""

import math
from abc import abstractmethod
from collections.abc import Iterable
from dataclasses import replace
from itertools import product

import numpy as np

from models.arrays import Floats
from models.decisions.grids.grid import Grid
from models.decisions.prices import Prices
from models.decisions.process import DecisionProcess, FlightSource
from models.decisions.tables.continuous import Candidate, ContinuousTable
from models.decisions.tables.flights import Flights
from models.relay.tradeoff import time_weights
from solvers.mdp.dual import BudgetError, DualSolution, price_range
from solvers.mdp.value_iteration import Values, value_iteration
from solvers.search.candidates import (
    SLOWEST,
    Candidates,
    tradeoff_at,
)
from solvers.search.envelope import lower_envelope, optimistic
from solvers.search.heuristics import (
    STATE_STEPS,
    coarsened,
    damped_prices,
    most_requests_at,
)
from solvers.search.search import PlannerT, Search
from solvers.tables.filler import TableFiller

# Fractions of the objective: the savings left unsought, and the widest gap to the bound.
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

    @abstractmethod
    def _coarse_search(self, grid: Grid) -> "ContinuousSearch[PlannerT] | None":
        """The search whose answer on a coarser grid is this one's hint."""

    @abstractmethod
    def _optimum(self, p_avg_w: float, hint: DualSolution | None) -> DualSolution:
        """The optimum within a budget."""

    @abstractmethod
    def _cover(self, *levels: int) -> None:
        """Let every state fly with a free end at each of `levels`."""

    def _source(self, prices: Prices | None) -> FlightSource:
        """The flights to plan on, near these prices."""
        return self.table

    def _plan(
        self, source: FlightSource, p_avg_w: float, hint: DualSolution | None
    ) -> DualSolution:
        return self.planner.plan(source, p_avg_w, hint)

    def _improved(
        self, p_avg_w: float, hint: DualSolution | None, prices: Prices | None
    ) -> DualSolution:
        """Solve candidates until none is left. With `prices`, ν moves from there in small steps."""
        trust = _FIRST_TRUST
        while True:
            source = self._source(prices)
            try:
                hint = solution = self._plan(source, p_avg_w, hint)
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
                solution, process = None, DecisionProcess(source)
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
        allowed_s = _NEGLIGIBLE * abs(prices.trial_delay_s or values.gain_s)
        return candidates.for_tradeoffs(allowed_s) or (
            candidates.for_ends(allowed_s) if solution else []
        )

    def _lines(self, prices: Prices) -> list[Floats]:
        """The weight, cost and end radius of each relay with a free end, over [j, n, f]."""
        table, weights = self.table, time_weights(self.table.tradeoff)
        costs_s = weights * table.delay_s + table.energy_j / self._power.p_max_w
        return [weights, np.where(np.isnan(table.asked_end_m), costs_s, np.nan), table.end_m]

    def _optimistic(self, solution: DualSolution, prices: Prices) -> tuple[DecisionProcess, Values]:
        """The best policy at `prices`, if every free end on the lower envelope could be flown."""
        weights, costs_s, end_m = self._lines(prices)

        def envelope_at(j: int) -> Flights:
            return lower_envelope(weights[j], costs_s[j], end_m[j], self._power)

        known = value_iteration(solution.process, prices, solution.within_budget.values.value_s)
        return optimistic(solution.process, prices, known, envelope_at)

    def _with_bound(self, solution: DualSolution, gain_s: float) -> DualSolution:
        return replace(solution, bound_s=self.planner.objective.bound_s(gain_s, solution.prices))

    def _is_tight(self, solution: DualSolution) -> bool:
        return solution.bound_s >= (1 - _GAP) * self.planner.objective.delay_s(solution)

    def _solve_free_ends(self, levels: Iterable[int], radii: Iterable[int]) -> bool:
        tradeoffs = [tradeoff_at(level, self._power) for level in levels]
        cells = product(tradeoffs, radii, range(len(self.table.grid.gn_m)))
        return self._solve([(j, n, tradeoff, None) for tradeoff, j, n in cells])

    def _solve(self, candidates: list[Candidate]) -> bool:
        """Solve those that are new, and say whether any was."""
        cells = self.table.ask(candidates)
        self._filler.fill(self.table, cells)
        return len(cells) > 0
