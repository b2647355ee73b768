"""Fly a policy through requests, in its own mode or in another, or another scheme in its place."""

import logging
from typing import Any

from models.decisions.policy import Policy
from models.decisions.requests import Requests
from models.errors import InputError
from models.relay.task import Extend
from models.scenario import Scenario
from solvers.controller import Controller
from solvers.flight.results import Simulation
from solvers.flight.simulator import fly
from solvers.flight.strategy import World, scenario_of
from solvers.modes import baseline_of, mode_of
from solvers.modes.controlled import Controlled
from solvers.modes.mode import Mode
from solvers.nlp.backends.registry import Solver
from solvers.runtime.progress import Progress

_log = logging.getLogger(__name__)


def simulate(
    policy: Policy | Scenario,
    requests: Requests,
    *,
    seed: int = 0,
    when_busy: str | None = None,
    solver: Solver | str = "ipopt",
    progress: Progress | None = None,
    hold_budget: bool | None = None,
    dispatch: str = "bids",
    extend: Extend | str | None = None,
    workers: int | None = 1,
    baseline: str | None = None,
    controller: Controller | None = None,
) -> Simulation:
    """Fly `policy` through `requests`, starting at the first. `seed` drives its random choices.

    A request that finds the UAV busy goes to the "bs", may join a "queue", or joins its "tour": by
    default as planned. In a queue that was not planned, it joins if waiting and being relayed is
    quicker. A swarm shares requests by "bids" or by fixed "sectors". Swarms and tours hold the
    budget unless told otherwise. Up to `workers` processes solve relays, or with None one for each
    core, but never more than three. That changes no result.

    A `controller` or a `baseline` is flown in place of the policy, and needs only its scenario. The
    baselines are "bs" alone, a "hap" (a platform at 2 km), UAVs that are "static", and UAVs that
    each fly a "circle".
    """
    world, mode = checked_run(
        policy, requests, when_busy, hold_budget, baseline, controller,
        seed=seed, solver=solver, dispatch=dispatch, extend=extend, workers=workers,
    )  # fmt: skip
    result, warnings = fly(world, mode.strategy, progress)
    if result.has_few_scheduled:
        warnings.append(
            f"W rests on the {result.log.found_free.sum():,} of {len(requests.time_s):,} requests "
            "that found a UAV free; compare D, the delay of them all"
        )
    for warning in warnings:
        _log.warning("%s", warning)
    return result


def checked_run(
    given: Policy | Scenario,
    requests: Requests,
    when_busy: str | None = None,
    hold_budget: bool | None = None,
    baseline: str | None = None,
    controller: Controller | None = None,
    **settings: Any,
) -> tuple[World, Mode]:
    """All that a run needs, or a refusal before any work. The `settings` are those of `World`."""
    mode: Mode
    scenario, name, planned_with = scenario_of(given), None, None
    if controller is not None:
        mode = Controlled(controller)
        name = mode.label
    elif baseline is not None:
        mode = baseline_of(baseline)()
    elif isinstance(given, Policy):
        mode = mode_of(given.when_busy if when_busy is None else when_busy)()
        when_busy, planned_with = mode.name, given.extension
        if hold_budget is None:
            hold_budget = mode.holds_budget or scenario.swarm.uavs > 1
    else:
        raise InputError(
            "a scenario does not say how to fly; give a policy, or add --controller or --baseline"
        )
    how = when_busy or "", bool(hold_budget)
    world = World(given, requests, *how, baseline=baseline, controller=name, **settings)
    mode.check_settings(world)
    mode.check(scenario, world.extend or planned_with)
    return world, mode
