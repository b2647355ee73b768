"""Continuous actions for a queue, whose UAV flies at a different trade-off for each length."""

from collections.abc import Iterable

import numpy as np

from models.arrays import Floats
from models.decisions.grids.grid import Grid
from models.decisions.process import FlightSource
from models.relay.tradeoff import time_weight
from solvers.mdp.dual import DualSolution
from solvers.mdp.evaluation import is_visited
from solvers.mdp.planner import QueuePlanner
from solvers.search.candidates import FASTEST, SLOWEST, level_of_margin
from solvers.search.continuous import ContinuousSearch
from solvers.search.heuristics import most_requests_at

# The radii that a policy visits get a spread of levels. The others need only enough to show that
# they are not worth a visit.
_LEVELS, _LEVELS_ELSEWHERE = (FASTEST, 4, -4, -12, -24, SLOWEST), (4, -12)


class _UnboundedQueueSearch(ContinuousSearch[QueuePlanner]):
    """Improves the flights and the admission in turn. Alone it serves as the coarse first pass."""

    _latest: DualSolution | None = None

    def _coarse_search(self, grid: Grid) -> "_UnboundedQueueSearch | None":
        return None

    def _optimum(self, p_avg_w: float, hint: DualSolution | None) -> DualSolution:
        self._cover(*_LEVELS)
        self._latest = self._settled(p_avg_w, self._latest)
        return self._latest

    def _cover(self, *levels: int) -> None:
        if new := [level for level in levels if level not in self._covered]:
            self._solve_free_ends(new, range(len(self.table.grid.uav_m)))
        self._covered.update(levels)

    def _plan(
        self, source: FlightSource, p_avg_w: float, hint: DualSolution | None
    ) -> DualSolution:
        if hint is None:
            return super()._plan(source, p_avg_w, hint)
        return self.planner.rough_plan(source, p_avg_w, hint)

    def _settled(self, p_avg_w: float, hint: DualSolution | None) -> DualSolution:
        """A solution that neither a further flight nor another admission would improve."""
        while True:
            solution = self.planner.polished(self._improved(p_avg_w, hint, None))
            if (hint := self.planner.readmitted(solution)) is not solution:
                continue
            if not self._solve(self._candidates(solution.process, solution.prices, solution)):
                return solution


class ContinuousQueueSearch(_UnboundedQueueSearch):
    """Adds the bound, and solves more wherever the optimistic policy goes."""

    def _coarse_search(self, grid: Grid) -> _UnboundedQueueSearch:
        return _UnboundedQueueSearch(grid, self._filler, self.planner)

    def _optimum(self, p_avg_w: float, hint: DualSolution | None) -> DualSolution:
        self._cover(*(_LEVELS_ELSEWHERE if hint else _LEVELS))
        if hint:
            self._cover_visited(_LEVELS, hint.process.grid.uav_m, hint.averages.requests_at)
        while True:
            solution = self._settled(p_avg_w, hint)
            relaxed = self._optimistic(solution, solution.prices)
            hint = solution = self._with_bound(solution, relaxed[1].gain_s)
            known = solution.process, solution.within_budget.values
            levels = (
                _LEVELS if self._is_tight(solution) else (*_LEVELS, self._usual_level(solution))
            )
            requests_at = most_requests_at(relaxed, known)
            if not self._cover_visited(levels, self.table.grid.uav_m, requests_at):
                return solution

    def _cover_visited(self, levels: Iterable[int], radii_m: Floats, requests_at: Floats) -> bool:
        """Solve free ends at or beside the radii visited, and say whether any was new."""
        places = self.table.grid.place_of(radii_m[is_visited(requests_at)])
        radii = np.union1d(np.floor(places + 1e-9), np.ceil(places - 1e-9)).astype(int)
        return self._solve_free_ends(levels, radii.tolist())

    def _usual_level(self, solution: DualSolution) -> int:
        """The level of the flight that a policy makes most often."""
        decisions = solution.within_budget.values.decisions
        shares = solution.averages.requests_at[..., None] * decisions.relayed
        tradeoff = solution.process.chosen(decisions).tradeoff.flat[shares.argmax()]
        margin = time_weight(float(np.nan_to_num(tradeoff))) - self._power.critical_weight
        return round(float(level_of_margin(margin)))
