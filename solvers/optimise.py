"""The whole method: from a scenario to one certified policy for each power budget."""

import logging
import math
from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from models.decisions.grids.grid import Grid
from models.decisions.policy import Policy
from models.decisions.tables.table import Status
from models.errors import InputError
from models.physics.curves import physics_of
from models.relay.tradeoff import check_budget
from models.scenario import Scenario
from solvers.mdp.dual import DUAL_METHODS, DualSolution
from solvers.mdp.export import joint_prediction
from solvers.mdp.infeasible_edges import warn_of_infeasible_edges
from solvers.mdp.line_error import warn_of_line_errors
from solvers.mdp.objectives import OBJECTIVES
from solvers.nlp.backends.registry import as_solver, check_choice
from solvers.relay.extensions import as_extension, mark_of
from solvers.runtime.progress import Progress
from solvers.search.hidden_nodes import warn_of_hidden_nodes
from solvers.search.posts import grids_of
from solvers.search.search import Search
from solvers.settings import Method, Resources
from solvers.sweep_result import Sweep
from solvers.tables.batch import Job
from solvers.tables.filler import TableFiller
from solvers.tables.store import Store
from solvers.tables.workers import LocalWorkers, Workers, may_start_workers

_AUTO_BUDGETS = 8
_COARSE_ARRIVALS_PER_STEP = 0.1
_log = logging.getLogger(__name__)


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
    with closing(Sweeper(budgets_w, method, resources)) as sweeper:
        sweeper.check(scenario)
        return sweeper.sweep(scenario, progress)


class Sweeper:
    """Sweeps any scenario by one method, on one set of workers. Close it when done."""

    def __init__(
        self, budgets_w: Sequence[float] | None, method: Method, resources: Resources
    ) -> None:
        self.budgets_w = list(dict.fromkeys(map(float, () if budgets_w is None else budgets_w)))
        self.method, self.resources, self._opened = method, resources, ExitStack()
        check_choice(as_solver(method.solver))

    @cached_property
    def workers(self) -> Workers:
        """They start when first needed, so that bad input is refused at once."""
        return self._opened.enter_context(closing(open_workers(self.resources)))

    @property
    def ready_workers(self) -> Workers:
        """For a little more work: this machine's workers if they are running, else this process."""
        return self.workers if self.workers.are_running_here else Workers()

    def close(self) -> None:
        """Stop the workers."""
        self._opened.close()

    def check(self, scenario: Scenario) -> None:
        """Refuse, before any work, what cannot be optimised."""
        physics, method = physics_of(scenario), self.method
        for budget_w in self.budgets_w:
            check_budget(physics.power, budget_w)
        if method.objective == "all-requests" and math.isinf(physics.mean_direct_delay_s):
            raise InputError(
                "the delay over all requests is infinite, "
                "since channel.table.gn_bs is zero inside the cell; "
                "use the scheduled objective, with no queue"
            )
        method.mode.check(scenario, method.extend)
        as_extension(method.extend, scenario)

    def sweep(
        self, scenario: Scenario, progress: Progress | None, budgets_w: list[float] | None = None
    ) -> Sweep:
        """The policies of a scenario that was checked, by default for the sweeper's own budgets."""
        method, mode, budgets = self.method, self.method.mode, budgets_w or self.budgets_w
        job, grids = job_of(scenario, method), grids_of(scenario)
        _warn_of_coarse_steps(grids[0])
        warn_of_hidden_nodes(grids[0].physics)
        objective, dual = OBJECTIVES[method.objective], DUAL_METHODS[method.dual]
        with closing(Store(self.resources.cache, *job.keys)) as store:
            filler = TableFiller(job, store, self.workers, progress)
            searches = [
                mode.searches[method.table](grid, filler, mode.planner(objective(grid), dual))
                for grid in grids
            ]
            budgets = budgets or _binding_budgets_w(searches)
            found = {
                budget: [search(budget) for search in searches]
                for budget in sorted(budgets, reverse=True)
            }

        tables = tuple(search.table for search in searches)
        solved, failed, infeasible = (
            sum(table.count(status) for table in tables)
            for status in (Status.SOLVED, Status.FAILED, Status.INFEASIBLE)
        )
        if failed:
            _log.warning(
                "%d cells failed and are left out of the policies: %s", failed, filler.first_fault
            )
        marks = {"extension": job.extension and mark_of(job.extension), "method": method.label}
        policies = tuple(_policy(searches, found[budget], marks) for budget in budgets)
        if failed or infeasible:
            warn_of_infeasible_edges(plan for policy in policies for plan in policy.fleet.plans)
        warn_of_line_errors(policies)
        planned = Sweep(
            policies=policies,
            dual_steps=tuple(found[budget][0].steps for budget in budgets),
            nlp_solves=filler.solves,
            cells_total=sum(table.count_actions() for table in tables),
            cells_solved=solved,
            cells_failed=failed,
            _tables=tables,
            grid_errors_s=_grid_errors_s(searches, policies),
            cells_infeasible=infeasible,
        )
        result = mode.finished(planned, dual, filler)
        return replace(result, policies=tuple(map(mode.as_default_of, result.policies)))


def job_of(scenario: Scenario, method: Method) -> Job:
    """What all of a sweep's relays have in common."""
    return Job(scenario, as_solver(method.solver), extension=as_extension(method.extend))


def _policy(searches: list[Search], solutions: list[DualSolution], marks: dict[str, Any]) -> Policy:
    """The policy of a solution, or of one for each UAV of a site."""
    first, *others = own = [
        replace(search.planner.policy(solution), **marks)
        for search, solution in zip(searches, solutions, strict=True)
    ]
    prediction = joint_prediction(solutions, first.objective)
    return replace(first, prediction=prediction, by_uav=tuple(own) if others else ())


def _grid_errors_s(searches: list[Search], policies: Sequence[Policy]) -> tuple[float, ...] | None:
    """Those that the searches can tell, with that of any sample of the nodes."""
    budgets_w = [policy.prediction.p_avg_w for policy in policies]
    told_s = np.array([list(map(search.grid_error_s, budgets_w)) for search in searches], float)
    sampled_s = np.array(
        [[plan.sample_error_s for plan in each.fleet.plans] for each in policies]
    ).T
    if not sampled_s.any() and searches[0].grid_error_s(budgets_w[0]) is None:
        return None
    errors_s = np.where(sampled_s > 0, np.nan_to_num(told_s) + sampled_s, told_s)
    weights = [search.table.grid.requests_per_s for search in searches]
    return tuple(np.average(errors_s, axis=0, weights=weights).tolist())


def _warn_of_coarse_steps(grid: Grid) -> None:
    if (
        arrivals := grid.requests_per_s * grid.scenario.grid.wait_step_s
    ) > _COARSE_ARRIVALS_PER_STEP:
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
    count = resources.workers
    return LocalWorkers(count) if count > 1 and may_start_workers() else Workers()


def _binding_budgets_w(searches: list[Search]) -> list[float]:
    """Round budgets, evenly spaced from above P_min to just past what the UAV would like to use."""
    power = searches[0].table.grid.physics.power
    p_min_w = power.p_min_w
    unconstrained_w = max(search(power.p_max_w + 1).averages.power_w for search in searches)
    step_w = (unconstrained_w - p_min_w) / _AUTO_BUDGETS
    if step_w < 1e-5 * p_min_w:  # no budget binds
        return [float(math.floor(unconstrained_w) + 1)]
    decimals = max(0, -math.floor(math.log10(step_w / 2)))
    budgets_w = p_min_w + step_w * np.arange(1, _AUTO_BUDGETS + 1)
    return (np.ceil(budgets_w * 10**decimals) / 10**decimals).tolist()
