"""The whole method: from a scenario to one certified policy for each power budget."""

import logging
import math
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from models.decisions.policy import Policy
from models.decisions.process import DecisionProcess
from models.decisions.table import Status, Table
from models.errors import InputError
from models.files.tables import table_dataset
from models.physics.curves import physics_of
from models.relay.tradeoff import check_budget
from models.scenario import Scenario
from solvers.mdp.dual import DUAL_METHODS
from solvers.mdp.export import policy_of
from solvers.mdp.objectives import OBJECTIVES, Optimiser
from solvers.nlp.backends.registry import Solver, as_solver, check_solver
from solvers.runtime.progress import Progress
from solvers.search.on_demand import OnDemand
from solvers.tables.batch import Job
from solvers.tables.filler import TableFiller
from solvers.tables.store import Store
from solvers.tables.workers import LocalWorkers, Workers

if TYPE_CHECKING:
    import xarray as xr

MAX_WORKERS = 256
_AUTO_BUDGETS = 8
_COARSE_ARRIVALS_PER_STEP = 0.1
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Method:
    """What to minimise and how. These are the flags of the same names in `runs.sweep`."""

    objective: str = "scheduled"
    table: str = "on-demand"
    dual: str = "exact"
    solver: Solver | str = "ipopt"

    def __post_init__(self) -> None:
        for name, valid in (
            ("objective", OBJECTIVES),
            ("table", ("on-demand", "full")),
            ("dual", DUAL_METHODS),
        ):
            if getattr(self, name) not in valid:
                raise InputError(
                    f"{name} must be {' or '.join(valid)}, not {getattr(self, name)!r}"
                )


@dataclass(frozen=True)
class Resources:
    """Where cells are solved and kept. None of this changes a result."""

    workers: int = 1
    cache: str | Path | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if not 1 <= self.workers <= MAX_WORKERS:
            raise InputError(f"workers must be from 1 to {MAX_WORKERS}, not {self.workers}")


@dataclass(frozen=True, eq=False)
class Sweep:
    """A policy for each budget, with each (ν, g) that its dual search tried.

    `nlp_solves` counts the relays solved in this run. The cell counts take twins once.
    """

    policies: tuple[Policy, ...]
    dual_steps: tuple[tuple[tuple[float, float], ...], ...]
    nlp_solves: int
    cells_total: int
    cells_solved: int
    cells_failed: int
    _table: Table

    def tables(self) -> "xr.Dataset":
        """Δ_q and E_q on labelled axes, as in tables.nc."""
        return table_dataset(self._table)


def sweep(
    scenario: Scenario,
    budgets_w: Sequence[float] | None = None,
    method: Method = Method(),
    resources: Resources = Resources(),
    progress: Progress | None = None,
) -> Sweep:
    """Optimise each budget P_avg. With none, pick about eight across the range that binds.

    `progress(done, total)` counts solves; on demand, the total grows as the search goes on.
    """
    budgets = list(dict.fromkeys(map(float, () if budgets_w is None else budgets_w)))
    check_request(scenario, budgets, method)
    _warn_of_coarse_steps(scenario)
    table = Table(scenario)
    process = DecisionProcess(table)
    with _filler(Job(scenario, as_solver(method.solver)), resources, progress) as filler:
        optimiser: Optimiser = partial(DUAL_METHODS[method.dual], process)
        if method.table == "full":
            filler.fill(table, table.actions())
        else:
            optimiser = OnDemand(table, filler, DUAL_METHODS[method.dual])
        optimise = partial(OBJECTIVES[method.objective], process, optimiser)
        if not budgets:
            power = process.physics.power
            budgets = _binding_budgets_w(
                power.p_min_w, optimise(power.p_max_w + 1).averages.power_w
            )
        solutions = {budget: optimise(budget) for budget in sorted(budgets, reverse=True)}

    if failed := table.count(Status.FAILED):
        _log.warning(
            "%d cells failed and are left out of the policies: %s", failed, filler.first_fault
        )
    return Sweep(
        policies=tuple(
            policy_of(process, solutions[budget], method.objective) for budget in budgets
        ),
        dual_steps=tuple(solutions[budget].steps for budget in budgets),
        nlp_solves=filler.solves,
        cells_total=len(table.distinct(table.actions())),
        cells_solved=table.count(Status.SOLVED),
        cells_failed=failed,
        _table=table,
    )


def check_request(scenario: Scenario, budgets_w: Sequence[float], method: Method) -> None:
    """Refuse, before any work, what cannot be optimised."""
    physics = physics_of(scenario)
    for budget_w in budgets_w:
        check_budget(physics.power, budget_w)
    if method.objective == "all-requests" and math.isinf(physics.mean_direct_delay_s):
        raise InputError(
            "the delay over all requests is infinite, "
            "since channel.table.gn_bs is zero inside the cell; use the scheduled objective"
        )
    check_solver(as_solver(method.solver))


def _warn_of_coarse_steps(scenario: Scenario) -> None:
    if (
        arrivals := scenario.requests_per_s * scenario.grid.wait_step_s
    ) > _COARSE_ARRIVALS_PER_STEP:
        _log.warning(
            "grid.wait_step_s is too coarse for this arrival rate: "
            "%.2g requests fall in one step and the model allows one; set it to %.2g or less",
            arrivals,
            0.95 * _COARSE_ARRIVALS_PER_STEP / scenario.requests_per_s,
        )


@contextmanager
def _filler(job: Job, resources: Resources, progress: Progress | None) -> Iterator[TableFiller]:
    cache = None if resources.cache is None else Path(resources.cache)
    with closing(Store(cache, job.key)) as store, closing(_workers(job, resources)) as workers:
        yield TableFiller(store, workers, progress)


def _workers(job: Job, resources: Resources) -> Workers:
    if resources.scheduler is not None:
        from solvers.tables.dask_workers import DaskWorkers

        return DaskWorkers(job, resources.scheduler)
    return LocalWorkers(job, resources.workers) if resources.workers > 1 else Workers(job)


def _binding_budgets_w(p_min_w: float, unconstrained_w: float) -> list[float]:
    """Round budgets, evenly spaced from above P_min to just past what the UAV would like to use."""
    step_w = (unconstrained_w - p_min_w) / _AUTO_BUDGETS
    if step_w < 1e-5 * p_min_w:  # no budget binds
        return [float(math.floor(unconstrained_w) + 1)]
    decimals = max(0, -math.floor(math.log10(step_w / 2)))
    budgets_w = p_min_w + step_w * np.arange(1, _AUTO_BUDGETS + 1)
    return (np.ceil(budgets_w * 10**decimals) / 10**decimals).tolist()
