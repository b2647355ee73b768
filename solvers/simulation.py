"""Fly a policy through requests, in its own mode or in another, or a baseline in its place."""

import logging

from models.decisions.policy import Policy
from models.decisions.requests import Requests
from models.relay.task import Extend
from solvers.flight.results import Simulation
from solvers.flight.simulator import fly
from solvers.flight.strategy import World
from solvers.modes import baseline_of, mode_of
from solvers.modes.mode import Mode
from solvers.nlp.backends.registry import Solver
from solvers.runtime.progress import Progress

_log = logging.getLogger(__name__)


def simulate(
    policy: Policy,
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
) -> Simulation:
    """Fly `policy` through `requests`, starting at the first. `seed` drives its random choices.

    A request that finds the UAV busy goes to the "bs", may join a "queue", or joins its "tour": by
    default as planned. In a queue that was not planned, it joins if waiting and being relayed is
    quicker. A swarm shares requests by "bids" or by fixed "sectors". Swarms and tours hold the
    budget unless told otherwise. Up to `workers` processes solve relays, or with None one for each
    core, but never more than three. That changes no result.

    A `baseline` is flown in place of the policy, in its scenario: "bs" alone, a "hap" (a platform
    at 2 km), UAVs that are "static", or UAVs that each fly a "circle".
    """
    requests.check(policy.scenario)
    mode: Mode
    others = seed, solver, dispatch, extend, workers, baseline
    if baseline is None:
        mode = mode_of(policy.when_busy if when_busy is None else when_busy)()
        if hold_budget is None:
            hold_budget = mode.holds_budget or policy.scenario.swarm.uavs > 1
        world = World(policy, requests, mode.name, hold_budget, *others)
    else:
        mode = baseline_of(baseline)()
        world = World(policy, requests, when_busy or "", bool(hold_budget), *others)
        mode.check_settings(world)
    mode.check(policy.scenario, extend or policy.extension)
    result, warnings = fly(world, mode.strategy, progress)
    if result.has_few_scheduled:
        warnings.append(
            f"W rests on the {result.log.found_free.sum():,} of {len(requests.time_s):,} requests "
            "that found a UAV free; compare D, the delay of them all"
        )
    for warning in warnings:
        _log.warning("%s", warning)
    return result
