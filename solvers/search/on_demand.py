"""Solve only the cells that the policy needs, and prove that the rest do not matter.

Two processes share the solved cells. The known one has no others, so its policy can be flown.
The optimistic one prices every other cell at its lower bound, so its g(ν) is at most the full
table's. Cells that the optimistic policy counts on are solved until the two gains meet.
"""

from dataclasses import replace

import numpy as np

from models.arrays import Floats, Mask
from models.decisions.flights import Flights
from models.decisions.grid import Grid
from models.decisions.prices import Prices
from models.decisions.process import DecisionProcess
from models.decisions.table import Status
from solvers.mdp.dual import BudgetError, DualSolution, price_range
from solvers.mdp.planner import Planner
from solvers.mdp.value_iteration import value_iteration
from solvers.search.heuristics import (
    coarsened,
    damped_prices,
    initial_prices,
    most_requests_at,
    significant_states,
)
from solvers.search.search import TableSearch
from solvers.tables.filler import TableFiller

# The objective is certified to lie within this share of the full table's.
GAP = 3e-4
_COARSE_STEPS = 4
_FIRST_TRUST = 0.25


class OnDemandSearch(TableSearch[Planner]):
    """Its bound holds for the full table."""

    def __init__(self, grid: Grid, filler: TableFiller, planner: Planner) -> None:
        super().__init__(grid, filler, planner)
        coarse = coarsened(grid, lambda steps: min(steps, _COARSE_STEPS))
        self._coarse = coarse and OnDemandSearch(coarse, filler, planner)
        self._start_s: Floats | None = None

    def __call__(self, p_avg_w: float) -> DualSolution:
        return self.planner.objective.least(self._optimum, p_avg_w)

    def _optimum(self, budget: Prices) -> DualSolution:
        table, trust = self.table, _FIRST_TRUST
        # A coarser grid shares its cells with this one.
        prices = (
            self._coarse._optimum(budget).prices
            if self._coarse
            else initial_prices(DecisionProcess(table), budget)
        )
        self._refine(prices)
        while True:
            process = DecisionProcess(table)
            try:
                solution = self.planner.dual(process, budget)
                target = solution.prices
            except BudgetError:
                solution, target = None, replace(budget, nu=price_range(process, budget)[1])
            prices = damped_prices(process, prices, target, trust)
            trust *= 2
            cells_before = np.count_nonzero(table.status)
            bound_s = self._refine(prices)
            if prices == target and np.count_nonzero(table.status) == cells_before:
                # Without a solution even now, the dual search raises the reason.
                return replace(solution or self.planner.dual(process, budget), bound_s=bound_s)

    def _refine(self, prices: Prices) -> float:
        """Solve cells until the two gains at `prices` meet, and return the optimistic one."""
        self._seed(prices)
        while True:
            is_open = self._bounds.open_cells(prices)
            known_costs = self._bounds.solved_costs(prices)
            bound_costs = np.where(
                is_open[..., :-1].any(axis=0), self._bounds.relay_costs(prices), np.inf
            )
            solved = self._costing(known_costs, prices)
            optimistic = self._costing(np.minimum(known_costs, bound_costs), prices)
            known = value_iteration(solved, prices, self._start_s)
            lower = value_iteration(optimistic, prices, known.value_s)
            self._start_s = known.value_s
            allowed_s = GAP * abs(known.gain_s)
            if known.gain_s - lower.gain_s <= allowed_s:
                return lower.gain_s

            # What each open cell might save, against the best that its state can do now.
            waiting_s = lower.value_s[0]
            direct_s = solved.physics.direct_delay_s(solved.grid.gn_m) + waiting_s[:, None]
            best_s = np.minimum((known_costs + waiting_s).min(axis=2), direct_s)
            saving_s = best_s[..., None] - (bound_costs + waiting_s)
            requests_at = most_requests_at((optimistic, lower), (solved, known))[0]
            shares = requests_at[:, None] * solved.fresh.weight
            states = significant_states(shares * np.maximum(saving_s.max(axis=2), 0), allowed_s)
            if not states.any():
                return lower.gain_s
            self._solve_one_each(prices, is_open & states[..., None], rank=-saving_s)

    def _costing(self, costs_s: Floats, prices: Prices) -> DecisionProcess:
        """The process in which the flight from [j, n] to ĵ costs `costs_s` at `prices`."""
        flights = Flights.hypothetical(0.0, costs_s / prices.nu, self.table.grid.uav_m)
        return DecisionProcess(self.table, flights=flights)

    def _seed(self, prices: Prices) -> None:
        """Give every state a relay at a level around `prices`: the one nearest its free end."""
        table, levels = self.table, self._bounds.levels_around(prices)
        while True:
            bare = ~(table.status[levels, ..., :-1] == Status.SOLVED).any(axis=(0, 3))
            is_open = self._bounds.open_cells(prices) & bare[..., None]
            if not is_open.any():
                return
            free_end_m = np.nan_to_num(table.free_end_m[levels]).mean(axis=0)
            self._solve_one_each(
                prices, is_open, rank=np.abs(table.grid.uav_m - free_end_m[..., None])
            )

    def _solve_one_each(self, prices: Prices, is_open: Mask, rank: Floats) -> None:
        """For each state with open cells, solve its free ends, or else its end of least `rank`."""
        table = self.table
        wanted = np.zeros_like(is_open)
        wanted[..., -1] = is_open[..., -1]
        open_ends = np.logical_or.reduce(is_open[..., :-1])
        j, n = np.nonzero(open_ends.any(axis=2) & ~wanted[..., -1].any(axis=0))
        end = np.where(open_ends, rank, np.inf)[j, n].argmin(axis=1)
        # The level whose free end is cheaper at these prices goes first.
        promise = prices.of_relay(table.delay_s[:, j, n, -1], table.energy_j[:, j, n, -1])
        q = np.where(is_open[:, j, n, end], np.nan_to_num(promise, nan=1e300), np.inf).argmin(
            axis=0
        )
        wanted[q, j, n, end] = True
        self._fill(wanted)
