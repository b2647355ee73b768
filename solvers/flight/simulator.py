"""The one simulator: a clock, channels, a fleet, and a strategy that says how it is flown."""

import math
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from functools import partial

import numpy as np

from models.decisions.policy import Policy
from models.decisions.requests import Requests
from models.errors import ComputationError, InputError
from models.relay.task import Extend
from solvers.flight.channels import Channels
from solvers.flight.clock import Clock
from solvers.flight.links import Request
from solvers.flight.pilot import Pilot
from solvers.flight.presolver import Presolver, why_not_ahead
from solvers.flight.results import (
    RequestLog,
    Simulation,
    estimates_of,
    is_overloaded,
    split_delays_s,
)
from solvers.flight.strategy import Strategy, World
from solvers.flight.uav import SimulatedUav
from solvers.nlp.backends.registry import Solver
from solvers.runtime.progress import Progress
from solvers.runtime.threads import usable_cores
from solvers.tables.workers import check_workers


@dataclass(frozen=True)
class FlightSettings:
    """The arguments of `solvers.simulate` that say how to fly, checked."""

    when_busy: str
    hold_budget: bool = False
    seed: int = 0
    solver: Solver | str = "ipopt"
    dispatch: str = "bids"
    extend: Extend | str | None = None
    workers: int | None = 1

    def __post_init__(self) -> None:
        if self.dispatch not in ("bids", "sectors"):
            raise InputError(f"dispatch must be bids or sectors, not {self.dispatch!r}")
        if self.workers is not None:
            check_workers(self.workers)


def fly(
    policy: Policy,
    requests: Requests,
    strategy_for: Callable[[World], Strategy],
    settings: FlightSettings,
    progress: Progress | None = None,
) -> tuple[Simulation, list[str]]:
    """One run, and its warnings, which a worker process could not show."""
    pilot = Pilot(policy, settings.solver, settings.hold_budget, settings.extend)
    rng, clock = np.random.default_rng([settings.seed, 1]), Clock()
    fleet = [SimulatedUav(number, pilot.twin(number), rng) for number in policy.fleet.by_number]
    takes_bids = settings.dispatch == "bids" and len(fleet) > 1
    world = World(policy, clock, Channels(policy.scenario, clock), fleet, rng, takes_bids)
    strategy, warnings = strategy_for(world), []
    if (obstacle := why_not_ahead(strategy)) and (settings.workers or 1) > 1:
        warnings.append(f"--workers has no effect here: {obstacle}")
    log = _run(strategy, requests, progress, 1 if obstacle else settings.workers or usable_cores())

    relayed, faults = int(log.relayed.sum()), world.faults
    if len(faults) > relayed or 2 * len(faults) > world.solves:
        raise ComputationError(f"{len(faults)} of {world.solves} relays failed: {faults[0]}")
    if faults:
        warnings.append(f"{len(faults)} relays failed, so {strategy.after_failure}: {faults[0]}")
    if settings.extend and any(uav.paused_s > 1e-6 for uav in fleet):
        warnings.append(
            "relays circled while they had no channel, and --extend does not limit that: "
            "its limits on place hold, but those on time or acceleration may not"
        )
    # With one request at a time and unlimited channels, nothing can pile up for ever.
    may_pile_up = bool(strategy.holds_many or world.channels.count)
    if overloaded := may_pile_up and is_overloaded(log, strategy.turned_away):
        warnings.append(
            "the load is too high: requests pile up, so the delays depend on the length of the run "
            "and have no intervals; add UAVs, channels or power, or lower the traffic"
        )
    return Simulation(
        **estimates_of(log, has_intervals=not overloaded),
        relays_failed=len(faults),
        log=log,
        uavs=tuple(uav.log(relayed) for uav in fleet),
        when_busy=settings.when_busy,
        hold_budget=settings.hold_budget,
        grants=tuple(world.channels.grants),
        is_overloaded=overloaded,
    ), warnings


def _run(
    strategy: Strategy, given: Requests, progress: Progress | None, workers: int
) -> RequestLog:
    """Run the clock until every request is served."""
    clock, channels, fleet = strategy.clock, strategy.channels, strategy.world.fleet
    physics, count = fleet[0].physics, len(given.time_s)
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
        presolver.reach(number)
        for uav in fleet:
            uav.wait_until(clock.now_s)
        strategy.arrive(requests[number])
        tally(number)
        next_s = requests[number + 1].arrival_s if number + 1 < count else math.inf
        clock.at(next_s, partial(arrive, number + 1), rank=1)  # after a relay that ends just then
        if progress:
            progress(number + 1, count)

    clock.at(0, partial(arrive, 0))
    with closing(Presolver(fleet, requests, workers)) as presolver:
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
    outcomes = found_free, relayed_by > 0, queued_s, delay_s, flown_s, energy_j, relayed_by
    return RequestLog(given, *outcomes, *split_delays_s(delay_s, channels.grants))
