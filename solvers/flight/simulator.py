"""The one simulator: a clock, channels, a fleet, and a strategy that says how it is flown."""

import math
from collections.abc import Callable
from contextlib import ExitStack, closing
from functools import partial

import numpy as np

from models.errors import ComputationError
from solvers.flight.clock import Rank
from solvers.flight.links import Request
from solvers.flight.presolver import Presolver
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
    """One whole run, and its warnings, which a worker process could not show."""
    strategy, warnings = strategy_for(world), []
    if (obstacle := strategy.presolve_obstacle) and (world.workers or 1) > 1:
        warnings.append(f"--workers has no effect here: {obstacle}")
    run = Run(strategy)
    if progress:
        run.listeners.append(lambda number: progress(number + 1, len(run.requests)))
    with ExitStack() as opened:
        if not obstacle and (workers := world.workers or usable_cores()) > 1:
            presolver = opened.enter_context(closing(Presolver(world.fleet, run.requests, workers)))
            run.listeners.append(presolver.reach)
        run.until(math.inf)
    return run.result(warnings), warnings


class Run:
    """A simulation that can pause. Time starts at the first request.

    Each of `listeners` is told a request's number as that arrives.
    """

    def __init__(self, strategy: Strategy) -> None:
        self._strategy, self._world, given = strategy, strategy.world, strategy.world.requests
        mbit = given.sizes_mbit(self._world.physics.payload_mbit)
        direct_s = strategy.direct_s(given.gn_m, mbit)
        columns = given.time_s - given.time_s[0], given.gn_m, mbit, direct_s
        rows = zip(*(column.tolist() for column in columns), strict=True)
        self.requests = [Request(number, *row) for number, row in enumerate(rows)]
        self.listeners: list[Callable[[int], None]] = []
        self._fleet, self._used = strategy.uavs, np.zeros((2, len(self.requests)))
        self._world.clock.at(0, partial(self._arrive, 0))

    def until(self, time_s: float) -> None:
        """Let all happen that is due by a time."""
        self._world.channels.assign()  # a path may have changed during the pause
        self._world.clock.run(self._world.channels.assign, time_s)

    def result(self, warnings: list[str]) -> Simulation:
        """Once nothing is left to happen. It adds to the `warnings`."""
        strategy, world = self._strategy, self._world
        strategy.check_finished()
        log = self._log()
        relayed, faults = int(log.relayed.sum()), world.faults
        if len(faults) > relayed or 2 * len(faults) > world.solves:
            raise ComputationError(f"{len(faults)} of {world.solves} relays failed: {faults[0]}")
        if faults:
            warnings.append(
                f"{len(faults)} relays failed, so {strategy.after_failure}: {faults[0]}"
            )
        if world.extend and any(uav.paused_s > 1e-6 for uav in self._fleet):
            warnings.append(
                "relays circled while they had no channel, and --extend does not limit that: "
                "its limits on place hold, but those on time or acceleration may not"
            )
        may_pile_up = bool(strategy.may_pile_up or world.channels.count)
        if overloaded := may_pile_up and is_overloaded(log, strategy.turned_away):
            warnings.append(
                "the load is too high: requests pile up, so the delays depend on the length of the "
                "run and have no intervals; add UAVs, channels or power, or lower the traffic"
            )
        return Simulation(
            **estimates_of(log, has_intervals=not overloaded),
            relays_failed=len(faults),
            log=log,
            uavs=tuple(uav.log(relayed) for uav in self._fleet),
            when_busy=world.when_busy,
            hold_budget=world.hold_budget,
            grants=tuple(world.channels.grants),
            is_overloaded=overloaded,
            baseline=world.baseline,
            controller=world.controller,
        )

    def _arrive(self, number: int) -> None:
        clock = self._world.clock
        for listener in self.listeners:
            listener(number)
        for uav in self._fleet:
            uav.wait_until(clock.now_s)
        self._strategy.arrive(self.requests[number])
        self._tally(number)
        if number + 1 < len(self.requests):
            next_s = self.requests[number + 1].arrival_s
            clock.at(next_s, partial(self._arrive, number + 1), Rank.ARRIVAL)

    def _tally(self, number: int) -> None:
        self._used[0, number] = sum(uav.free_s for uav in self._fleet)
        self._used[1, number] = sum(uav.energy_j for uav in self._fleet)

    def _log(self) -> RequestLog:
        channels, requests = self._world.channels, self.requests
        channels.close_all()
        # Every UAV is measured over the same time, even where the BS took all requests at once.
        end_s = max((uav.free_s for uav in self._fleet), default=0)
        end_s = end_s or min(each.delay_s for each in requests)
        for uav in self._fleet:
            uav.wait_until(end_s if end_s < math.inf else 0)
        self._tally(-1)

        found_free, relayed_by, queued_s, delay_s = (
            np.array([getattr(request, name) for request in requests])
            for name in ("found_free", "uav", "queued_s", "delay_s")
        )
        flown_s, energy_j = np.diff(self._used, prepend=0)
        outcomes = found_free, relayed_by > 0, queued_s, delay_s, flown_s, energy_j, relayed_by
        split_s = split_delays_s(delay_s, channels.grants)
        return RequestLog(self._world.requests, *outcomes, *split_s)
