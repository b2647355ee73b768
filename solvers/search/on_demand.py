"""Solve only the cells that the policy needs, and prove that the rest do not matter.

Two processes share the solved cells. The known one adds estimates for the other states, and any
that its policy comes to rest on is solved, so that policy's averages are exact. The optimistic one
prices every unsolved cell at its lower bound, so its g(ν) is at most the full table's. Cells that
the optimistic policy counts on are solved until the two gains meet.
"""

from dataclasses import replace

import numpy as np

from models.arrays import Floats, Mask
from models.decisions.prices import Prices
from models.decisions.process import DecisionProcess
from models.decisions.tables.flights import Flights
from models.decisions.tables.table import Status
from solvers.mdp.dual import BudgetError, DualSolution, price_range
from solvers.mdp.planner import Planner
from solvers.mdp.value_iteration import Values, value_iteration
from solvers.search.free_ends import FreeEnds, WithEstimates, estimates_in_use
from solvers.search.heuristics import (
    damped_prices,
    initial_prices,
    most_requests_at,
)
from solvers.search.search import TableSearch

# The objective is certified to lie within this fraction of the full table's.
GAP = 3e-4
_FIRST_TRUST = 0.25
# Estimated costs within this fraction of each other count as equal.
_TIE = 2e-3
# An end is far if it lies this many steps of the grid beyond the free one.
_FAR_STEPS = 1.5


class OnDemandSearch(TableSearch[Planner]):
    """Its bound holds for the full table."""

    _start_s: Floats | None = None

    def __call__(self, p_avg_w: float) -> DualSolution:
        return self.planner.objective.least(self._optimum, p_avg_w)

    def _optimum(self, budget: Prices) -> DualSolution:
        """ν is found on the few radii that the policy visits. Only that ν needs a proof."""
        prices, trust = initial_prices(DecisionProcess(self.table), budget), _FIRST_TRUST
        self._seed(prices)
        while True:
            process, _ = self._known(prices)
            try:
                solution = self.planner.dual(process, budget)
                target = solution.prices
            except BudgetError:
                solution, target = None, replace(budget, nu=price_range(process, budget)[1])
            levels = self._bounds.levels_around(prices)
            prices, trust = damped_prices(process, prices, target, trust), 2 * trust
            if prices != target or levels != self._bounds.levels_around(prices):
                continue
            tangents = (solution.within_budget, solution.over_budget) if solution else ()
            if any(self._solve_estimates(process, each.values, prices) for each in tangents):
                continue
            cells_before = np.count_nonzero(self.table.status)
            bound_s = self._proved_gain_s(prices)
            if np.count_nonzero(self.table.status) == cells_before:
                # Without a solution even now, the dual search raises the reason.
                return replace(solution or self.planner.dual(process, budget), bound_s=bound_s)

    def _seed(self, prices: Prices) -> None:
        """Give every state one free end, which its estimates start from, or else some action."""
        table = self.table
        if not table.status.any():
            wanted = np.zeros(table.status.shape, dtype=bool)
            wanted[self._bounds.levels_around(prices)[0], ..., table.free] = True
            self._fill(wanted)
        while True:
            has_none = ~(table.status == Status.SOLVED).any(axis=(0, 3))
            if not (is_open := self._bounds.open_cells(prices) & has_none[..., None]).any():
                return
            self._solve_one_each(prices, is_open, rank=table.grid.uav_m)

    def _known(self, prices: Prices) -> tuple[DecisionProcess, Values]:
        """The known process and its values, once every radius that it visits has been solved."""
        table, levels = self.table, self._bounds.levels_around(prices)
        while True:
            process = DecisionProcess(WithEstimates(table, self._estimates(levels)))
            if self._solve_unserved(process, prices):
                continue
            values = value_iteration(process, prices, self._start_s)
            self._start_s, is_visited = values.value_s, most_requests_at((process, values)).T > 0
            free_ends = self._bounds.open_cells(prices) & ~table.actions() & is_visited[..., None]
            if not (self._fill(free_ends) or self._solve_estimates(process, values, prices)):
                return process, values

    def _solve_unserved(self, process: DecisionProcess, prices: Prices) -> bool:
        """Solve a cell for each state that has no flight and cannot reach the BS, if any is so."""
        is_cut_off = np.isinf(process.grid.direct_s)
        is_unserved = np.isnan(process.flights.delay_s).all(axis=2) & is_cut_off
        if not is_unserved.any():
            return False
        is_open = self._bounds.open_cells(prices) & is_unserved[..., None]
        self._solve_one_each(prices, is_open, rank=process.grid.uav_m)
        return bool(is_open.any())

    def _estimates(self, levels: list[int]) -> Flights:
        """Where a level has no action yet: its free end, moved to the nearest untried radius."""
        grid, status = self.table.grid, np.moveaxis(self.table.status[levels, ..., :-1], 0, 2)
        free = FreeEnds.of_table(self.table).estimated(levels)
        has_action = (status == Status.SOLVED).any(axis=3)
        is_open = (status == Status.UNSOLVED) & ~has_action[..., None]
        away_m = np.abs(grid.uav_m - np.nan_to_num(free.end_m).mean(axis=2)[..., None, None])
        # At ν* two levels all but tie. An estimate cannot tell which wins, so the quicker does.
        handicap = 1 + _TIE * np.arange(len(levels))
        return free._replace(
            delay_s=np.where(is_open.any(axis=3), handicap * free.delay_s, np.nan),
            energy_j=handicap * free.energy_j,
            end_m=grid.uav_m[np.where(is_open, away_m, np.inf).argmin(axis=3)],
            is_free=~free.is_free,
        )

    def _solve_estimates(self, process: DecisionProcess, values: Values, prices: Prices) -> bool:
        """Solve a cell wherever a policy uses an estimate, and say whether it uses any."""
        is_in_use, chosen = estimates_in_use(process, values)
        is_wanted = is_in_use[..., None] & (
            np.r_[self.table.grid.uav_m, -1] == chosen.end_m[..., None]
        )
        self._solve_one_each(prices, self._bounds.open_cells(prices) & is_wanted, rank=0)
        return bool(is_in_use.any())

    def _proved_gain_s(self, prices: Prices) -> float:
        """Solve cells until the two gains at `prices` meet, and return the optimistic one."""
        while True:
            process, known = self._known(prices)
            is_open, solved_s = self._bounds.open_cells(prices), self._bounds.solved_costs(prices)
            has_open = is_open[..., :-1].any(axis=0)
            bound_s = np.where(has_open, self._bounds.relay_costs(prices), np.inf)
            optimistic = self._costing(np.minimum(solved_s, bound_s), prices)
            lower = value_iteration(optimistic, prices, known.value_s)
            allowed_s = GAP * abs(known.gain_s)
            if known.gain_s - lower.gain_s <= allowed_s:
                return lower.gain_s

            # What each open cell might save, against the best that its state can do now.
            waiting_s = lower.value_s[0]
            direct_s = process.grid.direct_s + waiting_s[:, None]
            best_s = np.minimum(self._best_flight_s(process, prices, lower), direct_s)
            saving_s = best_s[..., None] - (bound_s + waiting_s)
            requests_at = most_requests_at((optimistic, lower), (process, known))[0]
            shares = requests_at[:, None] * process.scheduled.weight
            expected_s = shares * np.maximum(saving_s.max(axis=2), 0)
            if not self._solve_a_radius(is_open[..., -1] & (expected_s > 0), expected_s, prices):
                if not expected_s.any():
                    return lower.gain_s
                # The optimist's post need only lose its lead, and not all that it might save.
                ranked_s = np.sort(expected_s, axis=None)[::-1]
                enough = ranked_s.cumsum()[:-1].searchsorted(known.gain_s - lower.gain_s)
                is_open &= ((expected_s >= ranked_s[enough]) & (expected_s > 0))[..., None]
                self._solve_one_each(prices, is_open, self._ends_ranked(saving_s, prices))

    def _ends_ranked(self, saving_s: Floats, prices: Prices) -> Floats:
        """By what each might save. By rule 2 the edge bounds all far ends, so it goes for them."""
        grid, levels = self.table.grid, self._bounds.levels_around(prices)
        free = grid.place_of(np.nan_to_num(self.table.free_end_m[levels]).mean(axis=0))
        rank = -saving_s
        rank[(saving_s.argmax(axis=2) > free + _FAR_STEPS) & self._may_fly_on, -1] = -np.inf
        return rank

    def _solve_a_radius(self, is_open: Mask, expected_s: Floats, prices: Prices) -> bool:
        """Solve the open free ends [q, j, n] at the one radius and level that promise most.

        That raises the bounds of its neighbours and its other levels, which may then need none.
        """
        by_level_s = (is_open * expected_s).sum(axis=2)
        by_level_s[self._bounds.nearest_level(prices)] *= 1 + _TIE
        q, j = np.unravel_index(by_level_s.argmax(), by_level_s.shape)
        wanted = np.zeros(self.table.status.shape, dtype=bool)
        wanted[q, j, :, -1] = is_open[q, j]
        return self._fill(wanted)

    def _best_flight_s(self, process: DecisionProcess, prices: Prices, values: Values) -> Floats:
        return process.best_relay(process.outcomes.costs_s(prices), values.value_s)[0][0]

    def _costing(self, costs_s: Floats, prices: Prices) -> DecisionProcess:
        """The process in which the flight from [j, n] to ĵ costs `costs_s` at `prices`."""
        flights = Flights.hypothetical(0.0, costs_s / prices.nu, self.table.grid.uav_m)
        return DecisionProcess(self.table, flights=flights)

    def _solve_one_each(self, prices: Prices, is_open: Mask, rank: Floats | float) -> None:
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
