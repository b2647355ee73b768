"""Solve a simulation's relays ahead on workers, while this process runs the clock.

A request that comes after a lull finds a UAV at its post, so its relay is known in advance. A wrong
guess costs time and changes no result: a flight is used only for exactly the relay that it solves.
"""

import math
from collections.abc import Iterator
from functools import partial
from itertools import pairwise

from models.relay.task import Relay
from models.relay.trajectory import Trajectory
from solvers.flight.account import typical_relay
from solvers.flight.links import Request
from solvers.flight.relays import standard_form
from solvers.flight.uav import SimulatedUav
from solvers.relay.errors import RelayError
from solvers.tables.batch import fly_batch
from solvers.tables.workers import Task, Workers

_BATCH = 32
# The work of running the clock, as a share of that of solving. The workers take that much more.
_CLOCK_SHARE = 0.2
# Starting a worker takes as long as this many solves.
_WORTH_A_WORKER = 400


def why_not_ahead(fleet: list[SimulatedUav], when_busy: str) -> str | None:
    """Why no relay of this fleet can be known in advance, if that is so."""
    if when_busy == "tour" or fleet[0].pilot.account:
        return "in tours, or while a budget is held, each relay depends on all before it"
    if not fleet[0].returns_to_post:
        return "this UAV waits on a circle, so its place is not known in advance"
    return None


class Presolver:
    """Keeps the workers a few batches of requests ahead of the clock."""

    def __init__(
        self, fleet: list[SimulatedUav], requests: list[Request], workers: Workers
    ) -> None:
        self._fleet, self._requests, self._relays = fleet, requests, fleet[0].pilot.relays
        self._share = workers.count / (workers.count + 1) * (1 + _CLOCK_SHARE)
        self._lull_s = typical_relay(fleet[0].pilot.policy)[0]
        self._results = workers.run(self._tasks())
        self._ready: set[int] = set()
        workers.prepare(partial(fly_batch, self._relays.job, []))

    def reach(self, number: int) -> None:
        """Wait for the relays around a request. The first batch is left to this process."""
        while number >= _BATCH and number // _BATCH not in self._ready:
            (batch, relays), flights = next(self._results)
            self._relays.remember(zip(relays, flights, strict=False))
            self._ready.add(batch)
        if number == len(self._requests) - 1:
            next(self._results, None)  # lets the workers end in good order

    def _tasks(self) -> Iterator[Task[tuple[int, list[Relay]], list[Trajectory | RelayError]]]:
        for batch in range(1, math.ceil(len(self._requests) / _BATCH)):
            pairs = pairwise(self._requests[batch * _BATCH - 1 : (batch + 1) * _BATCH])
            by_lull = sorted(pairs, key=lambda pair: pair[0].arrival_s - pair[1].arrival_s)
            likely = [
                self._from_a_post(request)
                for before, request in by_lull[: round(self._share * _BATCH)]
                if request.arrival_s - before.arrival_s > self._lull_s
            ]
            new = [each for each in dict.fromkeys(likely) if each and not self._relays.knows(each)]
            yield (batch, new), partial(fly_batch, self._relays.job, new)

    def _from_a_post(self, request: Request) -> Relay | None:
        offers = (
            uav.pilot.offer(
                (uav.post_m.real, uav.post_m.imag), request.gn_xy_m, payload_mbit=request.mbit
            )
            for uav in self._fleet
        )
        best = min(filter(None, offers), key=lambda offer: offer.break_even_s, default=None)
        return standard_form(best.relay) if best and best.direct_s > best.break_even_s else None


def useful_workers(requests: list[Request], workers: int) -> int:
    """How many processes besides this one have enough to solve."""
    distinct = len({(request.gn_m, request.mbit) for request in requests})
    return min(workers - 1, distinct // _WORTH_A_WORKER)
