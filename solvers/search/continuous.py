"""Continuous actions (Algorithm 3): any end radius, at the trade-off that the price calls for.

Every state gets one relay with a free end, at the price found on a coarser grid. The states that
the policy visits then get the flights that they wish for, until those would save next to nothing.
"""

import math
from dataclasses import replace
from itertools import product

import numpy as np

from models.decisions.continuous_table import ContinuousTable, Wish
from models.decisions.demand import Quadrature
from models.decisions.flights import Flights
from models.decisions.prices import Prices
from models.decisions.process import DecisionProcess
from models.physics.curves import physics_of
from models.relay.tradeoff import time_weight
from solvers.mdp.dual import BudgetError, DualSolution, price_range
from solvers.mdp.planner import Planner
from solvers.mdp.value_iteration import value_iteration
from solvers.search.hopes import fence, optimistic
from solvers.search.steering import (
    STATE_STEPS,
    coarsened,
    middling_prices,
    most_requests_at,
    toward,
)
from solvers.search.wishes import FASTEST, SLOWEST, Wishes, level_of_margin, tradeoff_at, weights_of
from solvers.tables.filler import TableFiller

# Shares of the objective: the savings left unsought, and the widest gap to the bound.
_NEGLIGIBLE, _GAP = 1e-4, 1e-3
_FIRST_TRUST = 0.1
# A queue flies at every trade-off, so each state starts with a spread of them.
_QUEUE_LEVELS = (FASTEST, 4, -4, -12, -24, SLOWEST)
# Errors shrink as the square of the step. A lower order leaves a margin.
_ORDER = 1.5


class Continuous:
    """Optimises budgets on one table, which grows as they need it to."""

    def __init__(self, table: ContinuousTable, filler: TableFiller, planner: Planner) -> None:
        self._table, self._filler, self._planner = table, filler, planner
        self._power = physics_of(table.scenario).power
        coarse = coarsened(table, lambda steps: math.ceil(steps / (3 if steps > 12 else 2)))
        self._pilot = coarse and Continuous(ContinuousTable(*coarse), filler, planner)
        self._covered: set[int] = set()
        self._delays_s: dict[float, float] = {}

    def __call__(self, p_avg_w: float) -> DualSolution:
        """The optimum within a budget."""
        coarse = self._pilot(p_avg_w) if self._pilot else None
        if self._planner.queues:
            self._cover(*_QUEUE_LEVELS)
            solution = self._with_bound(self._improved(p_avg_w, coarse, None))
        else:
            if coarse:
                self._table.quadrature = Quadrature(True, _relayed_beyond_m(coarse))
            budget = self._planner.objective.prices(p_avg_w)
            prices = (
                coarse.prices if coarse else middling_prices(DecisionProcess(self._table), budget)
            )
            solution = self._without_queue(prices, coarse)
        self._delays_s[p_avg_w] = self._planner.objective.delay_s(solution)
        return solution

    def grid_error_s(self, p_avg_w: float) -> float:
        """How far a budget's delay may be from that on an endlessly fine grid of states.

        This is Richardson's estimate from the coarser pass. With no such pass it is NaN.
        """
        if not self._pilot:
            return math.nan
        fine, coarse = self._table.scenario.grid, self._pilot._table.scenario.grid
        ratio = min(getattr(fine, name) / getattr(coarse, name) for name in STATE_STEPS)
        if ratio == 1:  # a single step has no coarser form
            return math.nan
        delay_s = self._delays_s[p_avg_w]
        change_s = abs(delay_s - self._pilot._delays_s[p_avg_w])
        return change_s / (ratio**_ORDER - 1) + _GAP / 2 * delay_s

    def _without_queue(self, prices: Prices, hint: DualSolution | None) -> DualSolution:
        """Time has one price, so one level for all states gives the bound, if it is close."""
        level = self._level_at(prices)
        if all(abs(level - covered) > 1 for covered in self._covered):
            self._cover(level)
        while True:
            hint = solution = self._with_bound(self._improved(prices.p_avg_w, hint, prices))
            prices, delay_s = solution.prices, self._planner.objective.delay_s(solution)
            if solution.bound_s >= (1 - _GAP) * delay_s or self._level_at(prices) in self._covered:
                return solution
            self._cover(self._level_at(prices))

    def _improved(
        self, p_avg_w: float, hint: DualSolution | None, prices: Prices | None
    ) -> DualSolution:
        """Grant wishes until none is left. With `prices`, ν moves on from there with caution."""
        trust = _FIRST_TRUST
        while True:
            try:
                hint = solution = self._planner.plan(self._table, p_avg_w, hint)
                process, target = solution.process, solution.prices
            except BudgetError:
                if (
                    prices is None
                    or prices.nu == price_range(DecisionProcess(self._table), prices)[1]
                ):
                    if SLOWEST in self._covered:
                        raise
                    self._cover(SLOWEST)
                    continue
                solution, process = None, DecisionProcess(self._table)
                target = replace(prices, nu=price_range(process, prices)[1])
            prices = prices and toward(process, prices, target, trust)
            trust *= 2
            settled = solution if prices in (None, target) else None
            if not self._solve(self._wishes(process, prices or target, settled)) and settled:
                return settled

    def _wishes(
        self, process: DecisionProcess, prices: Prices, solution: DualSolution | None
    ) -> list[Wish]:
        values = value_iteration(
            process, prices, solution.thrifty.values.free_s if solution else None
        )
        requests_at = (
            solution.averages.requests_at if solution else most_requests_at((process, values))
        )
        wishes = Wishes(self._table, process, prices, values, requests_at)
        allowed_s = _NEGLIGIBLE * abs(prices.guess_s or values.gain_s)
        return wishes.for_tradeoffs(allowed_s) or (wishes.for_ends(allowed_s) if solution else [])

    def _with_bound(self, solution: DualSolution) -> DualSolution:
        """The bound for free ends at every trade-off, and for the solved flights."""
        table, power, process, prices = self._table, self._power, solution.process, solution.prices
        weights = weights_of(table.tradeoff)
        costs_s = weights * table.delay_s + table.energy_j / power.p_max_w
        costs_s[~np.isnan(table.asked_end_m)] = np.nan

        def hopes_at(j: int) -> Flights:
            return fence(weights[j], costs_s[j], table.end_m[j], power)

        # Any price gives a bound, and at that of a level which all states have, no hope is better.
        tried = [prices]
        if not self._planner.queues:
            nearest = min(self._covered, key=lambda level: abs(level - self._level_at(prices)))
            weight = time_weight(tradeoff_at(nearest, power))
            tried.append(
                replace(prices, nu=prices.relay_weight / (weight * power.p_max_w + prices.p_avg_w))
            )
        start_s = solution.thrifty.values.free_s
        gain_s = max(
            optimistic(process, each, value_iteration(process, each, start_s), hopes_at)[1].gain_s
            for each in tried
        )
        return replace(solution, bound_s=self._planner.objective.bound_s(gain_s, prices))

    def _level_at(self, prices: Prices) -> int:
        margin = (
            prices.relay_weight / prices.nu - prices.p_avg_w + self._power.p_min_w
        ) / self._power.p_max_w
        return round(float(level_of_margin(margin)))

    def _cover(self, *levels: int) -> None:
        """Give every state a free end at each of `levels`."""
        grid = self._table.grid
        tradeoffs = [tradeoff_at(level, self._power) for level in levels]
        cells = product(tradeoffs, range(len(grid.uav_m)), range(len(grid.gn_m)))
        self._solve([(j, n, tradeoff, None) for tradeoff, j, n in cells])
        self._covered.update(levels)

    def _solve(self, wishes: list[Wish]) -> bool:
        """Solve those that are new, and say whether any was."""
        cells = self._table.ask(wishes)
        self._filler.fill(self._table, cells)
        return len(cells) > 0


def _relayed_beyond_m(coarse: DualSolution) -> float:
    """A radius safely past the disc whose area the coarser policy sends to the BS."""
    direct_share = max(1 - coarse.averages.scheduled_relays, 0)
    return 1.15 * coarse.process.physics.radius_m * math.sqrt(direct_share)
