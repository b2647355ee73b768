"""Solving on demand for a queue, whose cost is not linear in Δ and so may want any level.

As in `on_demand`, cells are solved until the gain on solved cells meets an optimistic one. Here the
bounds at all levels of an end radius form a lower envelope, and its levels are solved together.
"""

from dataclasses import replace

import numpy as np

from models.arrays import Floats
from models.decisions.process import DecisionProcess
from models.decisions.tables.flights import Flights
from models.decisions.tables.table import Status
from solvers.mdp.dual import DualSolution
from solvers.mdp.planner import QueuePlanner
from solvers.mdp.value_iteration import Values, value_iteration
from solvers.search.envelope import lower_envelope, optimistic
from solvers.search.heuristics import most_requests_at, significant_states
from solvers.search.on_demand import GAP
from solvers.search.search import TableSearch


class OnDemandQueueSearch(TableSearch[QueuePlanner]):
    """Its bound holds for the full table, at the admission that it finds."""

    _latest: DualSolution | None = None

    def __call__(self, p_avg_w: float) -> DualSolution:
        self._seed()
        while True:
            solution = self.planner.plan(self.table, p_avg_w, self._latest)
            self._latest = solution = self.planner.readmitted(solution)
            cells_before = np.count_nonzero(self.table.status)
            gain_s = self._refine(solution)
            if np.count_nonzero(self.table.status) == cells_before:
                bound_s = self.planner.objective.bound_s(gain_s, solution.prices)
                return replace(solution, bound_s=bound_s)

    def _seed(self) -> None:
        """Every free end, and a fast, middling and slow level at the nearest end that solves."""
        table = self.table
        self._fill(~table.actions())
        levels = np.isin(
            np.arange(len(table.status)), [0, len(table.status) // 2, len(table.status) - 1]
        )
        away_m = np.abs(table.grid.uav_m - np.nan_to_num(table.free_end_m).mean(axis=0)[..., None])
        while True:
            status = table.status[levels, ..., :-1]
            is_bare = ~(status == Status.SOLVED).any(axis=(0, 3))
            is_open = (status == Status.UNSOLVED).any(axis=0) & is_bare[..., None]
            if not is_open.any():
                return
            wanted = np.zeros(table.status.shape, dtype=bool)
            j, n = np.nonzero(is_open.any(axis=2))
            wanted[:, j, n, np.where(is_open, away_m, np.inf)[j, n].argmin(axis=1)] = levels[
                :, None
            ]
            self._fill(wanted)

    def _refine(self, solution: DualSolution) -> float:
        """Solve cells until the two gains meet at the solution's prices, and return the lower."""
        table, prices, known = self.table, solution.prices, solution.within_budget.values
        power, radii_m = self._power, table.grid.uav_m
        while True:
            solved = DecisionProcess(table, solution.process.admission)
            known = value_iteration(solved, prices, known.value_s)
            lines_s = np.stack(
                [self._bounds.at_level(q) for q in range(len(table.status))], axis=-1
            )
            lines_s[(table.status[..., :-1] != Status.UNSOLVED).all(axis=0)] = np.nan

            def envelope_at(j: int, lines_s: Floats = lines_s) -> Flights:
                return lower_envelope(self._bounds.weights, lines_s[j], radii_m[:, None], power)

            relaxed, lower = optimistic(solved, prices, known, envelope_at)
            allowed_s = GAP * prices.trial_delay_s
            if known.gain_s - lower.gain_s <= allowed_s:
                return lower.gain_s
            shares = (
                most_requests_at((relaxed, lower), (solved, known))[..., None]
                * lower.decisions.relayed
            )
            k, j, n = np.nonzero(
                significant_states(shares * _saving_s(solved, solution, lower), allowed_s)
            )
            end_m = relaxed.chosen(lower.decisions).end_m[k, j, n]
            wanted = np.zeros(table.status.shape, dtype=bool)
            wanted[:, j, n, np.searchsorted(radii_m, end_m)] = True
            if not self._fill(wanted):
                return lower.gain_s


def _saving_s(solved: DecisionProcess, solution: DualSolution, lower: Values) -> Floats:
    """What the lower envelope saves each [k, j, n], against its best solved flight or the BS."""
    by_relay_s, _ = solved.best_relay(solved.outcomes.costs_s(solution.prices), lower.value_s)
    break_even_s = by_relay_s - solved.after_upload(lower.value_s)[..., None]
    best_s = np.minimum(break_even_s, solved.grid.direct_s)
    return np.maximum(best_s - lower.decisions.break_even_s, 0)
