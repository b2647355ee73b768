"""The whole method: from a scenario to one certified policy for each power budget."""

import logging
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from models.decisions.continuous_table import ContinuousTable
from models.decisions.policy import Policy
from models.decisions.queue import Admission
from models.decisions.requests import check_poisson
from models.decisions.rules import Prediction
from models.decisions.table import Status, Table
from models.errors import InputError
from models.files.tables import table_dataset
from models.physics.curves import physics_of
from models.relay.tradeoff import check_budget
from models.scenario import Scenario
from solvers.flight.simulator import check_flight
from solvers.flown import DEFAULT_REQUESTS, flown_in_tours
from solvers.mdp.admission import AdmissionSearch
from solvers.mdp.dual import DUAL_METHODS, BudgetError, DualSolution
from solvers.mdp.export import policy_of, prediction_of
from solvers.mdp.infeasible_edges import warn_of_infeasible_edges
from solvers.mdp.objectives import OBJECTIVES
from solvers.mdp.planner import Planner
from solvers.nlp.backends.registry import as_solver, check_solver
from solvers.relay.extensions import as_extension, mark_of
from solvers.runtime.progress import Progress
from solvers.search.continuous import Continuous
from solvers.search.on_demand import OnDemand
from solvers.search.on_demand_queue import OnDemandQueue
from solvers.settings import Method, Resources
from solvers.tables.batch import Job
from solvers.tables.filler import AnyTable, TableFiller
from solvers.tables.store import Store
from solvers.tables.workers import Workers, local_workers

if TYPE_CHECKING:
    import xarray as xr

_AUTO_BUDGETS = 8
_COARSE_ARRIVALS_PER_STEP = 0.1
_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Sweep:
    """A policy for each budget, with each (ν, g) that its dual search tried.

    `nlp_solves` counts the relays solved in this run. The cell counts take twins once.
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
    _table: AnyTable
    grid_errors_s: tuple[float, ...] | None = None
    without_queue: tuple[Prediction, ...] | None = None
    cells_infeasible: int = 0
    planned_queue: tuple[Prediction, ...] | None = None

    def tables(self) -> "xr.Dataset":
        """Δ and E on labelled axes, as in tables.nc."""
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
    with closing(open_workers(resources)) as workers:
        return sweep_on(workers, scenario, budgets, method, resources, progress)


def sweep_on(
    workers: Workers,
    scenario: Scenario,
    budgets: list[float],
    method: Method,
    resources: Resources,
    progress: Progress | None,
) -> Sweep:
    """`sweep` of a checked request, on workers that may have served other scenarios."""
    _warn_of_coarse_steps(scenario)
    planner = _planner(scenario, method)
    job = Job(scenario, as_solver(method.solver), extension=as_extension(method.extend))
    with closing(
        Store(None if resources.cache is None else Path(resources.cache), job.key)
    ) as store:
        filler = TableFiller(job, store, workers, progress)
        table, optimise = _search(scenario, method.table, filler, planner)
        if not budgets:
            power = physics_of(scenario).power
            budgets = _binding_budgets_w(
                power.p_min_w, optimise(power.p_max_w + 1).averages.power_w
            )
        found = {budget: optimise(budget) for budget in sorted(budgets, reverse=True)}
    solutions = [found[budget] for budget in budgets]

    solved, failed, infeasible = map(table.count, (Status.SOLVED, Status.FAILED, Status.INFEASIBLE))
    mark = mark_of(job.extension) if job.extension else None
    if failed:
        _log.warning(
            "%d cells failed and are left out of the policies: %s", failed, filler.first_fault
        )
    policies = tuple(
        replace(
            policy_of(each, method.objective, planner.queues), extension=mark, method=method.label
        )
        for each in solutions
    )
    if failed or infeasible:
        warn_of_infeasible_edges(policies)
    result = Sweep(
        policies=policies,
        dual_steps=tuple(solution.steps for solution in solutions),
        nlp_solves=filler.solves,
        cells_total=table.count_actions()
        if isinstance(table, Table)
        else solved + failed + infeasible,
        cells_solved=solved,
        cells_failed=failed,
        _table=table,
        grid_errors_s=tuple(map(optimise.grid_error_s, budgets))
        if isinstance(optimise, Continuous)
        else None,
        without_queue=tuple(_without_queue(planner, table, budgets)) if planner.queues else None,
        cells_infeasible=infeasible,
    )
    if method.when_busy != "tour":
        return result

    def count_flights(done: int, total: int) -> None:
        if progress:  # a request takes about as long as a solve
            each = method.requests or DEFAULT_REQUESTS
            progress(filler.solves + each * done, filler.solves + each * total)

    return replace(
        result,
        policies=flown_in_tours(policies, method, workers, count_flights),
        grid_errors_s=None,
        planned_queue=tuple(policy.prediction for policy in policies),
    )


def _planner(scenario: Scenario, method: Method) -> Planner:
    admissions = AdmissionSearch(method.admit_beyond_m, method.room)
    objective, dual = OBJECTIVES[method.objective](scenario), DUAL_METHODS[method.dual]
    return Planner(objective, dual, admissions if method.plans_queue else None)


def _search(
    scenario: Scenario, mode: str, filler: TableFiller, planner: Planner
) -> tuple[AnyTable, Callable[[float], DualSolution]]:
    """A table, and a function that optimises a budget and fills the table as far as it needs."""
    if mode == "continuous":
        lists = ContinuousTable(scenario)
        return lists, Continuous(lists, filler, planner)
    table = Table(scenario)
    if mode == "full":
        filler.fill(table, table.unsolved(table.actions()))
        return table, partial(planner.plan, table)
    if planner.queues:
        return table, OnDemandQueue(table, filler, planner)
    return table, partial(planner.objective.least, OnDemand(table, filler, planner.dual))


def _without_queue(
    planner: Planner, table: AnyTable, budgets_w: list[float]
) -> Iterator[Prediction]:
    for budget_w in budgets_w:
        with suppress(BudgetError):
            yield prediction_of(replace(planner, admissions=None).plan(table, budget_w))


def check_request(scenario: Scenario, budgets_w: Sequence[float], method: Method) -> None:
    """Refuse, before any work, what cannot be optimised."""
    check_case(scenario, budgets_w, method)
    check_solver(as_solver(method.solver))


def check_case(scenario: Scenario, budgets_w: Sequence[float], method: Method) -> None:
    """The part of that which depends on the scenario."""
    physics = physics_of(scenario)
    for budget_w in budgets_w:
        check_budget(physics.power, budget_w)
    if method.objective == "all-requests" and math.isinf(physics.mean_direct_delay_s):
        raise InputError(
            "the delay over all requests is infinite, "
            "since channel.table.gn_bs is zero inside the cell; "
            "use the scheduled objective, with no queue"
        )
    Admission(method.admit_beyond_m or 0.0, method.room or 0).check(scenario)
    check_flight(scenario, method.when_busy, method.extend)
    if method.requests is not None or method.seed is not None:
        check_poisson(1 if method.requests is None else method.requests, method.seed or 0)
    as_extension(method.extend, scenario)


def _warn_of_coarse_steps(scenario: Scenario) -> None:
    if (
        arrivals := scenario.requests_per_uav_s * scenario.grid.wait_step_s
    ) > _COARSE_ARRIVALS_PER_STEP:
        _log.warning(
            "grid.wait_step_s is too coarse for this arrival rate: "
            "%.2g requests fall in one step and the model allows one; set it to %.2g or less",
            arrivals,
            0.95 * _COARSE_ARRIVALS_PER_STEP / scenario.requests_per_uav_s,
        )


def open_workers(resources: Resources) -> Workers:
    """The workers that `resources` asks for. Close them when done."""
    if resources.scheduler is not None:
        from solvers.tables.dask_workers import DaskWorkers

        return DaskWorkers(resources.scheduler)
    return local_workers(resources.workers)


def _binding_budgets_w(p_min_w: float, unconstrained_w: float) -> list[float]:
    """Round budgets, evenly spaced from above P_min to just past what the UAV would like to use."""
    step_w = (unconstrained_w - p_min_w) / _AUTO_BUDGETS
    if step_w < 1e-5 * p_min_w:  # no budget binds
        return [float(math.floor(unconstrained_w) + 1)]
    decimals = max(0, -math.floor(math.log10(step_w / 2)))
    budgets_w = p_min_w + step_w * np.arange(1, _AUTO_BUDGETS + 1)
    return (np.ceil(budgets_w * 10**decimals) / 10**decimals).tolist()
