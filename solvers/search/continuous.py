"""Continuous actions (Algorithm 3): any end radius, at the trade-off that the price calls for.

Every state gets one relay with a free end, at the price found on a coarser grid. The states that
the policy visits then get the flights that they wish for, until those would save next to nothing.
"""

import math
from collections.abc import Iterable
from dataclasses import replace
from itertools import product

import numpy as np

from models.arrays import Floats
from models.decisions.continuous_table import ContinuousTable, Wish
from models.decisions.demand import Quadrature
from models.decisions.flights import Flights
from models.decisions.prices import Prices
from models.decisions.process import DecisionProcess
from models.physics.curves import physics_of
from models.relay.tradeoff import time_weight
from solvers.mdp.dual import BudgetError, DualSolution, price_range
from solvers.mdp.evaluation import is_visited
from solvers.mdp.planner import Planner
from solvers.mdp.value_iteration import Values, value_iteration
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
# A queue flies at every trade-off, so the radii that it visits get a spread of them. The others
# need only enough to show that they are not worth a visit.
_QUEUE_LEVELS, _LEVELS_ELSEWHERE = (FASTEST, 4, -4, -12, -24, SLOWEST), (4, -12)
# Errors shrink as the square of the step. A lower order leaves a margin.
_ORDER = 1.5


class Continuous:
    """Optimises budgets on one table, which grows as they need it to."""

    def __init__(
        self, table: ContinuousTable, filler: TableFiller, planner: Planner, is_coarse: bool = False
    ) -> None:
        self._table, self._filler, self._planner = table, filler, planner
        self._is_coarse = is_coarse
        self._power = physics_of(table.scenario).power
        coarse = coarsened(table, lambda steps: math.ceil(steps / (3 if steps > 12 else 2)))
        if is_coarse and planner.queues:  # a queue's first pass needs no price from another
            coarse = None
        self._pilot = coarse and Continuous(ContinuousTable(*coarse), filler, planner, True)
        self._latest: DualSolution | None = None
        self._covered: set[int] = set()
        self._delays_s: dict[float, float] = {}

    def __call__(self, p_avg_w: float) -> DualSolution:
        """The optimum within a budget."""
        coarse = self._pilot(p_avg_w) if self._pilot else None
        if self._planner.queues:
            self._latest = solution = self._with_queue(p_avg_w, coarse or self._latest)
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
            hint = solution = self._with_bound(self._improved(prices.p_avg_w, hint, prices))[0]
            prices, delay_s = solution.prices, self._planner.objective.delay_s(solution)
            if solution.bound_s >= (1 - _GAP) * delay_s or self._level_at(prices) in self._covered:
                return solution
            self._cover(self._level_at(prices))

    def _with_queue(self, p_avg_w: float, hint: DualSolution | None) -> DualSolution:
        """Improve the flights and the admission in turn, and then the bound."""
        self._cover(*(_LEVELS_ELSEWHERE if self._pilot else _QUEUE_LEVELS))
        if hint:
            self._cover_visited(_QUEUE_LEVELS, hint.process.grid.uav_m, hint.averages.requests_at)
        while True:
            rough = self._improved(p_avg_w, hint, None)
            solution = self._planner.plan(self._table, p_avg_w, rough)
            hint = self._planner.readmitted(solution)
            if hint is not solution or self._solve(self._wishes(hint.process, hint.prices, hint)):
                continue
            if self._is_coarse:  # it only steers, so it needs no bound
                return solution
            solution, optimist = self._with_bound(solution)
            requests_at = most_requests_at(optimist, (solution.process, solution.thrifty.values))
            is_tight = solution.bound_s >= (1 - _GAP) * self._planner.objective.delay_s(solution)
            levels = _QUEUE_LEVELS if is_tight else (*_QUEUE_LEVELS, self._usual_level(solution))
            if not self._cover_visited(levels, self._table.grid.uav_m, requests_at):
                return solution

    def _improved(
        self, p_avg_w: float, hint: DualSolution | None, prices: Prices | None
    ) -> DualSolution:
        """Grant wishes until none is left. With `prices`, ν moves on from there with caution."""
        trust = _FIRST_TRUST
        while True:
            try:
                if hint and self._planner.queues:
                    hint = solution = self._planner.rough_plan(self._table, p_avg_w, hint)
                else:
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

    def _with_bound(
        self, solution: DualSolution
    ) -> tuple[DualSolution, tuple[DecisionProcess, Values]]:
        """The bound for free ends at every trade-off, and the optimistic policy that attains it."""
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
        optimist = max(
            (
                optimistic(process, each, value_iteration(process, each, start_s), hopes_at)
                for each in tried
            ),
            key=lambda found: found[1].gain_s,
        )
        bound_s = self._planner.objective.bound_s(optimist[1].gain_s, prices)
        return replace(solution, bound_s=bound_s), optimist

    def _level_at(self, prices: Prices) -> int:
        margin = (
            prices.relay_weight / prices.nu - prices.p_avg_w + self._power.p_min_w
        ) / self._power.p_max_w
        return round(float(level_of_margin(margin)))

    def _usual_level(self, solution: DualSolution) -> int:
        """The level of the flight that a policy makes most often."""
        decisions = solution.thrifty.values.decisions
        shares = solution.averages.requests_at[..., None] * decisions.relayed
        tradeoff = solution.process.flights.picked(decisions.flight).tradeoff.flat[shares.argmax()]
        margin = time_weight(float(np.nan_to_num(tradeoff))) - self._power.critical_weight
        return round(float(level_of_margin(margin)))

    def _cover(self, *levels: int) -> None:
        """Give every state a free end at each of `levels`."""
        if new := [level for level in levels if level not in self._covered]:
            self._solve_free_ends(new, range(len(self._table.grid.uav_m)))
        self._covered.update(levels)

    def _cover_visited(self, levels: Iterable[int], radii_m: Floats, requests_at: Floats) -> bool:
        """The same for the radii at or beside those visited. It says whether any flight is new."""
        places = self._table.grid.place_of(radii_m[is_visited(requests_at)])
        radii = np.union1d(np.floor(places + 1e-9), np.ceil(places - 1e-9)).astype(int)
        return self._solve_free_ends(levels, radii.tolist())

    def _solve_free_ends(self, levels: Iterable[int], radii: Iterable[int]) -> bool:
        tradeoffs = [tradeoff_at(level, self._power) for level in levels]
        cells = product(tradeoffs, radii, range(len(self._table.grid.gn_m)))
        return self._solve([(j, n, tradeoff, None) for tradeoff, j, n in cells])

    def _solve(self, wishes: list[Wish]) -> bool:
        """Solve those that are new, and say whether any was."""
        cells = self._table.ask(wishes)
        self._filler.fill(self._table, cells)
        return len(cells) > 0


def _relayed_beyond_m(coarse: DualSolution) -> float:
    """A radius safely past the disc whose area the coarser policy sends to the BS."""
    direct_share = max(1 - coarse.averages.scheduled_relays, 0)
    return 1.15 * coarse.process.physics.radius_m * math.sqrt(direct_share)
