"""What a sweep gives."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from models.decisions.policy import Policy
from models.decisions.rules import Prediction
from models.files.tables import table_dataset
from solvers.tables.filler import AnyTable

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True, eq=False)
class Sweep:
    """A policy for each budget, with each (ν, g) that its dual search tried.

    `nlp_solves` counts the relays solved in this run. The cell counts take equivalent points once.
    Continuous actions give each policy's `grid_errors_s`, and a queue gives what each budget
    achieves `without_queue`, on the same flights. With tours the policies' predictions are flown
    figures, and `planned_queue` has those of the queues that they were planned as.
    """

    policies: tuple[Policy, ...]
    dual_steps: tuple[tuple[tuple[float, float], ...], ...]
    nlp_solves: int
    cells_total: int
    cells_solved: int
    cells_failed: int
    _tables: tuple[AnyTable, ...]
    grid_errors_s: tuple[float, ...] | None = None
    without_queue: tuple[Prediction, ...] | None = None
    cells_infeasible: int = 0
    planned_queue: tuple[Prediction, ...] | None = None

    def tables(self) -> "xr.Dataset":
        """Δ and E on labelled axes, as in tables.nc."""
        return table_dataset(self._tables)
