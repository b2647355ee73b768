"""What a sweep gives."""

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from models.decisions.policy import Policy
from models.decisions.rules import Prediction
from models.files.tables import table_dataset
from solvers.tables.filler import AnyTable

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True, eq=False)
class Sweep:
    """A policy for each budget, and in `dual_steps` each (ν, g) that its dual search tried.

    `nlp_solves` counts the relays solved in this run, so none from the cache. The cell counts take
    equivalent points once. `cells_failed` got no flight from the solver, and `cells_infeasible`
    have none that keeps an extension's constraints.

    The other tuples have an entry for each policy, or are None. Continuous actions give
    `grid_errors_s`, and a queue gives what each budget achieves `without_queue`, on the same
    flights. With tours the policies' predictions are flown figures, and `planned_queue` has those
    of the queues that they were planned as.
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


def figures_of(policy: Policy) -> dict[str, Any]:
    """A policy's prediction by name, and its endurance if the UAV has a battery."""
    prediction = policy.prediction
    return asdict(prediction) | policy.scenario.airframe.endurance_entry(prediction.power_w)
