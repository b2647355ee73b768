"""Solve only the cells that the policy needs, and prove that the rest do not matter.

Two processes share the solved cells. The known one has no others, so its policy can be flown.
The optimistic one prices every other cell at its lower bound, so its g(ν) is at most the full
table's. Cells that the optimistic policy counts on are solved until the two gains meet.
"""

from dataclasses import replace

import numpy as np
from scipy.special import expit, logit

from models.arrays import Floats, Mask
from models.decisions.process import DecisionProcess, Prices
from models.decisions.table import Status, Table
from models.scenario import Scenario
from solvers.mdp.dual import BudgetError, DualMethod, DualSolution, price_range
from solvers.mdp.evaluation import visits
from solvers.mdp.value_iteration import Values, value_iteration
from solvers.search.bounds import Bounds
from solvers.tables.filler import TableFiller

# The objective is certified to lie within this share of the full table's.
GAP = 3e-4
_PILOT_STEPS = 4
# ν is searched as a share of its range, on a logistic scale, where levels are about evenly spaced.
_FIRST_TRUST = 0.25
_LOGIT_RANGE = 12.0


class OnDemand:
    """Optimises budgets on one table, which grows as they need it to."""

    def __init__(self, table: Table, filler: TableFiller, dual: DualMethod) -> None:
        self._table, self._filler, self._dual = table, filler, dual
        self._process = DecisionProcess(table)
        self._bounds = Bounds(self._process)
        coarse = _coarsened(table.scenario)
        self._pilot = None if coarse == table.scenario else OnDemand(Table(coarse), filler, dual)

    def __call__(self, budget: Prices) -> DualSolution:
        """The optimum within `budget`. Its bound holds for the full table."""
        prices, trust = self._first_prices(budget), _FIRST_TRUST
        self._refine(prices)
        while True:
            try:
                solution = self._dual(self._process, budget)
                target = solution.prices
            except BudgetError:
                solution, target = None, replace(budget, nu=price_range(self._process, budget)[1])
            # A table that is short of levels exaggerates ν*, and a wrong level is dear to solve.
            prices = self._toward(prices, target, trust)
            trust *= 2
            cells_before = np.count_nonzero(self._table.status)
            bound_s = self._refine(prices)
            if prices == target and np.count_nonzero(self._table.status) == cells_before:
                # Without a solution even now, the dual search raises the reason.
                return replace(solution or self._dual(self._process, budget), bound_s=bound_s)

    def _first_prices(self, budget: Prices) -> Prices:
        """The answer on a coarser grid, whose cells this one shares, or else a middling speed."""
        if self._pilot:
            return self._pilot(budget).prices
        lowest, _ = price_range(self._process, budget)
        p_max_w = self._process.physics.power.p_max_w
        middling = budget.relay_weight / (budget.p_avg_w + p_max_w / 2)
        return replace(budget, nu=lowest if budget.p_avg_w >= p_max_w else middling)

    def _toward(self, prices: Prices, target: Prices, trust: float) -> Prices:
        _, highest = price_range(self._process, prices)
        here, there = np.clip(
            logit([prices.nu / highest, target.nu / highest]), -_LOGIT_RANGE, _LOGIT_RANGE
        )
        if abs(there - here) <= trust:
            return target
        return replace(prices, nu=float(highest * expit(here + np.sign(there - here) * trust)))

    def _refine(self, prices: Prices) -> float:
        """Solve cells until the two gains at `prices` meet, and return the optimistic one."""
        self._seed(prices)
        process = self._process
        while True:
            is_open = self._bounds.open_cells(prices)
            known_costs = process.relay_costs(prices)
            bound_costs = np.where(
                is_open[..., :-1].any(axis=0), self._bounds.relay_costs(prices), np.inf
            )
            known = value_iteration(process, prices, known_costs)
            hoped = value_iteration(
                process, prices, np.minimum(known_costs, bound_costs), known.waiting_s
            )
            allowed_s = GAP * abs(known.gain_s)
            if known.gain_s - hoped.gain_s <= allowed_s:
                return hoped.gain_s

            # What each open cell might save, against the best that its state can do now.
            direct_s = process.direct_delay_s + hoped.waiting_s[:, None]
            best_s = np.minimum((known_costs + hoped.waiting_s).min(axis=2), direct_s)
            saving_s = best_s[..., None] - (bound_costs + hoped.waiting_s)
            states = self._states_that_matter(saving_s.max(axis=2), hoped, known, allowed_s)
            if not states.any():
                return hoped.gain_s
            self._solve_one_each(prices, is_open & states[..., None], rank=-saving_s)

    def _seed(self, prices: Prices) -> None:
        """Give every state a relay at a level around `prices`: the one nearest its free end."""
        table, levels = self._table, self._bounds.levels_around(prices)
        while True:
            bare = ~(table.status[levels, ..., :-1] == Status.SOLVED).any(axis=(0, 3))
            is_open = self._bounds.open_cells(prices) & bare[..., None]
            if not is_open.any():
                return
            free_end_m = np.nan_to_num(table.free_end_m[levels]).mean(axis=0)
            self._solve_one_each(
                prices, is_open, rank=np.abs(table.grid.uav_m - free_end_m[..., None])
            )

    def _states_that_matter(
        self, saving_s: Floats, hoped: Values, known: Values, allowed_s: float
    ) -> Mask:
        """All states but those whose expected savings, together, are too small to matter yet."""
        classes = visits(self._process, hoped.decisions) + visits(self._process, known.decisions)
        requests_at = np.max([shares for _, shares in classes], axis=0)
        expected_s = requests_at[:, None] * self._process.grid.weight * np.maximum(saving_s, 0)
        ranked_s = np.sort(expected_s, axis=None)
        total_s = ranked_s.sum()
        spared = np.searchsorted(ranked_s.cumsum(), max(min(allowed_s, total_s) / 2, total_s / 10))
        return (expected_s >= ranked_s[spared]) & (expected_s > 0)

    def _solve_one_each(self, prices: Prices, is_open: Mask, rank: Floats) -> None:
        """For each state with open cells, solve its free ends, or else its end of least `rank`."""
        table = self._table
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
        self._filler.fill(table, wanted)


def _coarsened(scenario: Scenario) -> Scenario:
    grid = scenario.grid
    names = ("uav_radius_steps", "gn_radius_steps", "gn_angle_steps")
    steps = {name: min(getattr(grid, name), _PILOT_STEPS) for name in names}
    return scenario.model_copy(update={"grid": grid.model_copy(update=steps)})
