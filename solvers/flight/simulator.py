"""The one simulator: a clock, channels, a fleet, and a strategy that says how it is flown."""

import math
from collections.abc import Callable
from contextlib import closing, nullcontext
from functools import partial

import numpy as np

from models.errors import ComputationError
from solvers.flight.links import Request
from solvers.flight.presolver import Presolver, presolve_obstacle
from solvers.flight.results import (
    RequestLog,
    Simulation,
    estimates_of,
    is_overloaded,
    split_delays_s,
)
from solvers.flight.strategy import Strategy, World
from solvers.runtime.progress import Progress
from solvers.runtime.threads import usable_cores


def fly(
    world: World, strategy_for: Callable[[World], Strategy], progress: Progress | None = None
) -> tuple[Simulation, list[str]]:
    """One run, and its warnings, which a worker process could not show."""
    strategy, warnings = strategy_for(world), []
    fleet = strategy.uavs
    if (obstacle := presolve_obstacle(strategy)) and (world.workers or 1) > 1:
        warnings.append(f"--workers has no effect here: {obstacle}")
    log = _run(strategy, progress, 1 if obstacle else world.workers or usable_cores())

    relayed, faults = int(log.relayed.sum()), world.faults
    if len(faults) > relayed or 2 * len(faults) > world.solves:
        raise ComputationError(f"{len(faults)} of {world.solves} relays failed: {faults[0]}")
    if faults:
        warnings.append(f"{len(faults)} relays failed, so {strategy.after_failure}: {faults[0]}")
    if world.extend and any(uav.paused_s > 1e-6 for uav in fleet):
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
        when_busy=world.when_busy,
        hold_budget=world.hold_budget,
        grants=tuple(world.channels.grants),
        is_overloaded=overloaded,
        baseline=world.baseline,
    ), warnings


def _run(strategy: Strategy, progress: Progress | None, workers: int) -> RequestLog:
    """Run the clock until every request is served."""
    clock, channels, fleet = strategy.clock, strategy.channels, strategy.uavs
    given, count = strategy.world.requests, len(strategy.world.requests.time_s)
    mbit = given.sizes_mbit(strategy.world.physics.payload_mbit)
    direct_s = strategy.direct_s(np.abs(given.gn_m), mbit)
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
        clock.at(next_s, partial(arrive, number + 1), rank=1)  # after a relay that ends just then
        if progress:
            progress(number + 1, count)

    clock.at(0, partial(arrive, 0))
    presolver = Presolver(strategy.world.fleet, requests, workers) if workers > 1 else None
    with closing(presolver) if presolver else nullcontext():
        clock.run(after_each=channels.assign)
    channels.close_all()
    # Every UAV is measured over the same time, even where the BS took all requests at once.
    end_s = max((uav.free_s for uav in fleet), default=0) or min(each.delay_s for each in requests)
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
