"""What every search is, and the plainest: solve the whole table."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Generic, TypeVar

from models.arrays import Mask
from models.decisions.grids.grid import Grid
from models.decisions.tables.continuous import ContinuousTable
from models.decisions.tables.table import Status, Table
from solvers.mdp.dual import DualSolution
from solvers.mdp.planner import Planner
from solvers.search.bounds import Bounds
from solvers.tables.filler import TableFiller

TableT = TypeVar("TableT", Table, ContinuousTable)
PlannerT = TypeVar("PlannerT", bound=Planner)


class Search(ABC, Generic[TableT, PlannerT]):
    """Optimises budgets on one `table`, which grows as they need it to."""

    table_kind: type[TableT]

    def __init__(self, grid: Grid, filler: TableFiller, planner: PlannerT) -> None:
        self.table: TableT = self.table_kind(grid)
        self.planner, self._filler, self._power = planner, filler, grid.physics.power
        self._may_fly_on = filler.job.extension is None

    @abstractmethod
    def __call__(self, p_avg_w: float) -> DualSolution:
        """The optimum within a budget."""

    def grid_error_s(self, p_avg_w: float) -> float | None:
        """How far a budget's delay may be from that on an endlessly fine grid, if it can tell."""
        return None


class TableSearch(Search[Table, PlannerT]):
    """A search on the grid's own actions. By itself it solves every cell first."""

    table_kind = Table

    def __call__(self, p_avg_w: float) -> DualSolution:
        self._fill(self.table.actions())
        return self.planner.plan(self.table, p_avg_w)

    @cached_property
    def _bounds(self) -> Bounds:
        return Bounds(self.table, self._may_fly_on)

    def _fill(self, wanted: Mask) -> bool:
        """Solve the `wanted` cells that have not been tried, and say whether there were any."""
        cells = self.table.distinct(wanted & (self.table.status == Status.UNSOLVED))
        self._filler.fill(self.table, cells)
        return len(cells) > 0
