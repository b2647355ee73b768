"""The whole method: from a scenario to one certified policy for each power budget."""

import logging
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from models.decisions.continuous_table import ContinuousTable
from models.decisions.grid import Grid
from models.decisions.policy import Policy
from models.decisions.queue import Admission
from models.decisions.requests import check_poisson
from models.decisions.rules import ExtensionMark, Prediction
from models.decisions.share import Share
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
from solvers.mdp.export import joint_prediction, policy_of
from solvers.mdp.infeasible_edges import warn_of_infeasible_edges
from solvers.mdp.objectives import OBJECTIVES
from solvers.mdp.planner import Planner
from solvers.nlp.backends.registry import as_solver, check_choice
from solvers.relay.extensions import as_extension, mark_of
from solvers.runtime.progress import Progress
from solvers.search.continuous import ContinuousSearch
from solvers.search.continuous_queue import ContinuousQueueSearch
from solvers.search.on_demand import OnDemandSearch
from solvers.search.on_demand_queue import OnDemandQueueSearch
from solvers.search.posts import shares_of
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

    `nlp_solves` counts the relays solved in this run. The cell counts take equivalent_points once.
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

    @property
    def _table(self) -> AnyTable:
        return self._tables[0]

    def tables(self) -> "xr.Dataset":
        """Δ and E on labelled axes, as in tables.nc."""
        return table_dataset(self._tables)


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
    job = job_of(scenario, method)
    shares: Sequence[Share | None] = shares_of(scenario) or [None]
    _warn_of_coarse_steps(scenario, Grid(scenario, shares[0]))
    planners = [_planner(scenario, share, method) for share in shares]
    with closing(Store(resources.cache, job.key)) as store:
        filler = TableFiller(job, store, workers, progress)
        searches = [
            _search(scenario, share, method.table, filler, planner)
            for share, planner in zip(shares, planners, strict=True)
        ]
        tables, optimisers = zip(*searches, strict=True)
        if not budgets:
            power = physics_of(scenario).power
            wanted_w = max(each(power.p_max_w + 1).averages.power_w for each in optimisers)
            budgets = _binding_budgets_w(power.p_min_w, wanted_w)
        found = {
            budget: [optimise(budget) for optimise in optimisers]
            for budget in sorted(budgets, reverse=True)
        }

    solved, failed, infeasible = (
        sum(table.count(status) for table in tables)
        for status in (Status.SOLVED, Status.FAILED, Status.INFEASIBLE)
    )
    if failed:
        _log.warning(
            "%d cells failed and are left out of the policies: %s", failed, filler.first_fault
        )
    mark = mark_of(job.extension) if job.extension else None
    policies = tuple(_policy(found[budget], method, mark) for budget in budgets)
    if failed or infeasible:
        warn_of_infeasible_edges(tuple(own for each in policies for own in each.by_uav or [each]))
    result = Sweep(
        policies=policies,
        dual_steps=tuple(found[budget][0].steps for budget in budgets),
        nlp_solves=filler.solves,
        cells_total=solved + failed + infeasible
        if method.table == "continuous"
        else sum(table.count_actions() for table in tables),
        cells_solved=solved,
        cells_failed=failed,
        _tables=tables,
        grid_errors_s=tuple(_grid_error_s(optimisers, found[budget]) for budget in budgets)
        if method.table == "continuous"
        else None,
        without_queue=tuple(_without_queue(planners, tables, budgets))
        if method.when_busy == "queue"
        else None,
        cells_infeasible=infeasible,
    )
    return _in_tours(result, method, workers, progress) if method.when_busy == "tour" else result


def job_of(scenario: Scenario, method: Method) -> Job:
    """What all of a sweep's relays have in common."""
    return Job(scenario, as_solver(method.solver), extension=as_extension(method.extend))


def _policy(solutions: list[DualSolution], method: Method, mark: ExtensionMark | None) -> Policy:
    """The policy of a solution, or of one for each UAV of a site."""
    own = tuple(
        replace(
            policy_of(each, method.objective, method.plans_queue),
            extension=mark,
            method=method.label,
        )
        for each in solutions
    )
    if len(own) == 1:
        return own[0]
    return replace(own[0], prediction=joint_prediction(solutions, method.objective), by_uav=own)


def _grid_error_s(optimisers: Sequence[ContinuousSearch], solutions: list[DualSolution]) -> float:
    errors_s = [each.grid_error_s(solutions[0].prices.p_avg_w) for each in optimisers]
    return float(np.average(errors_s, weights=[each.process.requests_per_s for each in solutions]))


def _in_tours(planned: Sweep, method: Method, workers: Workers, progress: Progress | None) -> Sweep:
    def count_flights(done: int, total: int) -> None:
        if progress:  # a request takes about as long as a solve
            each = method.requests or DEFAULT_REQUESTS
            progress(planned.nlp_solves + each * done, planned.nlp_solves + each * total)

    return replace(
        planned,
        policies=flown_in_tours(planned.policies, method, workers, count_flights),
        grid_errors_s=None,
        planned_queue=tuple(policy.prediction for policy in planned.policies),
    )


def _planner(scenario: Scenario, share: Share | None, method: Method) -> Planner:
    admissions = AdmissionSearch(method.admit_beyond_m, method.room)
    objective, dual = OBJECTIVES[method.objective](scenario, share), DUAL_METHODS[method.dual]
    return Planner(objective, dual, admissions if method.plans_queue else None)


def _search(
    scenario: Scenario, share: Share | None, mode: str, filler: TableFiller, planner: Planner
) -> tuple[AnyTable, Callable[[float], DualSolution]]:
    """A table, and a function that optimises a budget and fills the table as far as it needs."""
    if mode == "continuous":
        lists = ContinuousTable(scenario, share)
        search = ContinuousQueueSearch if planner.queues else ContinuousSearch
        return lists, search(lists, filler, planner)
    table = Table(scenario, share)
    if mode == "full":
        filler.fill(table, table.unsolved(table.actions()))
        return table, partial(planner.plan, table)
    if planner.queues:
        return table, OnDemandQueueSearch(table, filler, planner)
    return table, partial(planner.objective.least, OnDemandSearch(table, filler, planner.dual))


def _without_queue(
    planners: list[Planner], tables: Sequence[AnyTable], budgets_w: list[float]
) -> Iterator[Prediction]:
    hints: list[DualSolution | None] = [None] * len(tables)
    for budget_w in budgets_w:
        with suppress(BudgetError):
            solutions = [
                replace(planner, admissions=None).plan(table, budget_w, hint)
                for planner, table, hint in zip(planners, tables, hints, strict=True)
            ]
            hints = [*solutions]
            yield joint_prediction(solutions, "all-requests")


def check_request(scenario: Scenario, budgets_w: Sequence[float], method: Method) -> None:
    """Refuse, before any work, what cannot be optimised."""
    check_case(scenario, budgets_w, method)
    check_choice(as_solver(method.solver))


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


def _warn_of_coarse_steps(scenario: Scenario, grid: Grid) -> None:
    if (arrivals := grid.requests_per_s * scenario.grid.wait_step_s) > _COARSE_ARRIVALS_PER_STEP:
        _log.warning(
            "grid.wait_step_s is too coarse for this arrival rate: "
            "%.2g requests fall in one step and the model allows one; set it to %.2g or less",
            arrivals,
            0.95 * _COARSE_ARRIVALS_PER_STEP / grid.requests_per_s,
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
