"""The one simulator: a clock, channels, a fleet, and a strategy that says how it is flown."""

import logging
import math
from contextlib import closing
from functools import partial

import numpy as np

from models.decisions.policy import Policy
from models.decisions.requests import Requests
from models.errors import ComputationError, InputError
from models.physics.curves import physics_of
from models.relay.task import Extend
from models.scenario import Scenario
from solvers.flight.channels import Channels
from solvers.flight.clock import Clock
from solvers.flight.links import Request
from solvers.flight.pilot import Pilot
from solvers.flight.presolver import Presolver, useful_workers, why_not_ahead
from solvers.flight.results import RequestLog, Simulation, is_overloaded, summarise
from solvers.flight.single_relays import Queue, ToBs
from solvers.flight.strategy import Strategy, World
from solvers.flight.tours import Tours
from solvers.flight.uav import SimulatedUav
from solvers.nlp.backends.registry import Solver
from solvers.runtime.progress import Progress
from solvers.runtime.threads import usable_cores
from solvers.tables.workers import check_workers, further_workers

STRATEGIES: dict[str, type[Strategy]] = {"bs": ToBs, "queue": Queue, "tour": Tours}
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
) -> Simulation:
    """Fly `policy` through `requests`, starting at the first. `seed` drives its random choices.

    A request that finds the UAV busy goes to the "bs", may join a "queue", or joins its "tour": by
    default as planned. In a queue that was not planned, it joins if waiting and being relayed is
    quicker. A swarm shares requests by "bids" or by fixed "sectors". Swarms and tours hold the
    budget unless told otherwise. Up to `workers` processes solve relays, or with None one for each
    core, but never more than three. That changes no result.
    """
    when_busy = policy.when_busy if when_busy is None else when_busy
    if when_busy not in STRATEGIES:
        raise InputError(f"when_busy must be bs, queue or tour, not {when_busy!r}")
    if dispatch not in ("bids", "sectors"):
        raise InputError(f"dispatch must be bids or sectors, not {dispatch!r}")
    check_flight(policy.scenario, when_busy, extend or policy.extension)
    if workers is not None:
        check_workers(workers)
    result, warnings = fly(
        policy, requests, when_busy, seed, solver, progress, hold_budget, dispatch, extend, workers
    )
    for warning in warnings:
        _log.warning("%s", warning)
    return result


def fly(
    policy: Policy,
    requests: Requests,
    when_busy: str,
    seed: int = 0,
    solver: Solver | str = "ipopt",
    progress: Progress | None = None,
    hold_budget: bool | None = None,
    dispatch: str = "bids",
    extend: Extend | str | None = None,
    workers: int | None = 1,
) -> tuple[Simulation, list[str]]:
    """`simulate` with checked settings. It returns its warnings, as a worker cannot show them."""
    uavs, is_tour = policy.scenario.swarm.uavs, when_busy == "tour"
    hold_budget = uavs > 1 or is_tour if hold_budget is None else hold_budget
    pilot, rng = Pilot(policy, solver, hold_budget, extend), np.random.default_rng([seed, 1])
    fleet = [SimulatedUav(number, pilot.twin(number), rng) for number in range(1, uavs + 1)]
    channels = Channels(policy.scenario, clock := Clock())
    world = World(clock, channels, fleet, rng, takes_bids=dispatch == "bids" and uavs > 1)
    strategy = STRATEGIES[when_busy](world)
    warnings = []
    if obstacle := why_not_ahead(fleet, when_busy):
        if (workers or 1) > 1:
            warnings.append(f"--workers has no effect here: {obstacle}")
        workers = 1
    log = _run(strategy, requests, progress, workers or usable_cores())

    relayed, faults = int(log.relayed.sum()), world.faults
    if len(faults) > relayed or (is_tour and 2 * len(faults) > world.solves):
        raise ComputationError(f"{len(faults)} of {world.solves} relays failed: {faults[0]}")
    if faults:
        instead = "straight legs were flown" if is_tour else "their requests went to the BS"
        warnings.append(f"{len(faults)} relays failed, so {instead}: {faults[0]}")
    if extend and any(uav.paused_s > 1e-6 for uav in fleet):
        warnings.append(
            "relays circled while they had no channel, and --extend does not limit that: "
            "its limits on place hold, but those on time or acceleration may not"
        )
    # With one request at a time and unlimited channels, nothing can pile up for ever.
    overloaded = bool(is_tour or channels.count) and is_overloaded(log, strategy.turned_away)
    if overloaded:
        warnings.append(
            "the load is too high: requests pile up, so the delays depend on the length of the run "
            "and have no intervals; add UAVs, channels or power, or lower the traffic"
        )
    logs, grants = tuple(uav.log(relayed) for uav in fleet), tuple(channels.grants)
    return summarise(log, len(faults), logs, when_busy, hold_budget, grants, overloaded), warnings


def check_flight(scenario: Scenario, when_busy: str, extension: object) -> None:
    """Refuse what cannot be flown together, and name a setting that would have no effect."""
    if when_busy == "tour" and extension:
        raise InputError(
            "--when-busy tour cannot keep the constraints of --extend, since its straight legs are "
            "not solved by the model; use --when-busy queue, or a policy without the extension"
        )
    if scenario.channel.reuse_m is not None and scenario.channel.count is None:
        _log.warning("channel.reuse_m has no effect while channel.count is unlimited")


def _run(
    strategy: Strategy, given: Requests, progress: Progress | None, workers: int
) -> RequestLog:
    """Run the clock until every request is served."""
    clock, channels, fleet = strategy.clock, strategy.channels, strategy.world.fleet
    physics, count = physics_of(strategy.policy.scenario), len(given.time_s)
    mbit = (
        np.full(count, physics.payload_mbit) if given.payload_mbit is None else given.payload_mbit
    )
    direct_s = physics.direct_delay_s(np.abs(given.gn_m)) * (mbit / physics.payload_mbit)
    columns = given.time_s - given.time_s[0], given.gn_m, mbit, direct_s
    rows = zip(*(column.tolist() for column in columns), strict=True)
    requests = [Request(number, *row) for number, row in enumerate(rows)]
    flown_s, energy_j = np.zeros((2, count))

    def tally(number: int) -> None:
        flown_s[number] = sum(uav.free_s for uav in fleet)
        energy_j[number] = sum(uav.energy_j for uav in fleet)

    def arrive(number: int) -> None:
        if presolver:
            presolver.reach(number)
        for uav in fleet:
            uav.wait_until(clock.now_s)
        strategy.arrive(requests[number])
        tally(number)
        next_s = requests[number + 1].arrival_s if number + 1 < count else math.inf
        strategy.look_ahead(next_s)
        clock.at(next_s, partial(arrive, number + 1), rank=1)  # after a relay that ends just then
        if progress:
            progress(number + 1, count)

    clock.at(0, partial(arrive, 0))
    with closing(further_workers(useful_workers(requests, workers))) as others:
        presolver = Presolver(fleet, requests, others) if others.count else None
        clock.run(after_each=channels.share)
    channels.close_all()
    # Every UAV is measured over the same time, even where the BS took all requests at once.
    end_s = max(uav.free_s for uav in fleet) or min(request.delay_s for request in requests)
    for uav in fleet:
        uav.wait_until(end_s if end_s < math.inf else 0)
    tally(-1)

    found_free, relayed_by, queued_s, delay_s = (
        np.array([getattr(request, name) for request in requests])
        for name in ("found_free", "uav", "queued_s", "delay_s")
    )
    flown_s, energy_j = (np.diff(total, prepend=0) for total in (flown_s, energy_j))
    return RequestLog(
        given, found_free, relayed_by > 0, queued_s, delay_s, flown_s, energy_j, relayed_by
    )
