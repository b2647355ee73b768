"""Run IPOPT ahead on workers, while this process runs the clock and holds the only model.

A request that comes after a lull finds a UAV at its post, so its relay is known in advance. A wrong
guess costs time and changes no result: an answer is used only for exactly the relay that it solves.
"""

import math
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import pairwise
from typing import Any

from models.errors import ComputationError, InputError
from models.relay.initial_guess import InitialGuess
from models.relay.task import Relay
from solvers.flight.account import typical_relay
from solvers.flight.links import Request
from solvers.flight.relays import standard_form
from solvers.flight.uav import SimulatedUav
from solvers.tables.batch import MODEL_LOCK
from solvers.tables.workers import LocalWorkers, Task

_BATCH = 32
# Starting a worker takes as long as this many solves.
_WORTH_A_WORKER = 150
# Posing and replaying the relays stays with this process, which could keep no more of them busy.
_MOST_WORKERS = 2
# After a lull of this many typical relays, the UAV is almost always back at its post.
_LULL_IN_RELAYS = 1.5


def why_not_ahead(fleet: list[SimulatedUav], when_busy: str) -> str | None:
    """Why no relay of this fleet can be solved in advance, if that is so."""
    if when_busy == "tour" or fleet[0].pilot.account:
        return "in tours, or while a budget is held, each relay depends on all before it"
    if not fleet[0].returns_to_post:
        return "this UAV waits on a circle, so its place is not known in advance"
    if fleet[0].pilot.relays.job.solver.label != "ipopt":
        return "only the solver ipopt runs apart from the model"
    return None


class Presolver:
    """Keeps the workers a few batches of relays ahead of the clock, and joins in when they lag."""

    def __init__(
        self, fleet: list[SimulatedUav], requests: list[Request], workers: LocalWorkers
    ) -> None:
        from solvers.nlp.backends.casadi_plugin import answers_to

        self._answers_to = answers_to
        self._fleet, self._relays = fleet, fleet[0].pilot.relays
        lull_s = _LULL_IN_RELAYS * typical_relay(fleet[0].pilot.policy)[0]
        self._after_lulls = deque(
            request
            for before, request in pairwise(requests)
            if request.arrival_s - before.arrival_s > lull_s
        )
        self._last = len(requests) - 1
        # The guesses of each batch that is with a worker, by the number of its first request.
        self._sent: dict[int, dict[Relay, InitialGuess]] = {}
        self._results = workers.run(self._tasks(), meanwhile=self._solve_one_here)
        workers.prepare(partial(answers_to, []))

    def reach(self, number: int) -> None:
        """Wait for the relays up to a request."""
        while self._first_unsolved() <= number:
            first, answers = next(self._results)
            for (relay, guess), answer in zip(self._sent.pop(first).items(), answers, strict=True):
                if not self._relays.knows(relay):
                    self._relays.remember(relay, (guess, answer))
        if number == self._last:
            next(self._results, None)  # lets the workers end in good order

    def _first_unsolved(self) -> float:
        unsent = self._after_lulls[0].number if self._after_lulls else math.inf
        return min(self._sent, default=unsent)

    def _tasks(self) -> Iterator[Task[int, list[Any]]]:
        while self._after_lulls:
            first = self._after_lulls[0].number
            with MODEL_LOCK:
                starts = {
                    each: self._relays.solver.first_start(each) for each in self._take(_BATCH)
                }
            self._sent[first] = {relay: guess for relay, (guess, _) in starts.items()}
            yield first, partial(self._answers_to, [solve for _, solve in starts.values()])

    def _solve_one_here(self) -> bool:
        """Solve the next relay that no worker has, and say whether any is left."""
        for relay in self._take(1):
            with suppress(ComputationError, InputError):  # it counts only if the relay is flown
                self._relays.flight(relay, (0, 0))
        return bool(self._after_lulls)

    def _take(self, count: int) -> list[Relay]:
        """The new relays that the next requests after a lull are likely to need."""
        requests = [self._after_lulls.popleft() for _ in range(min(count, len(self._after_lulls)))]
        likely = dict.fromkeys(map(self._from_a_post, requests))
        return [relay for relay in likely if relay and not self._relays.knows(relay)]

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
    return min(workers - 1, _MOST_WORKERS, distinct // _WORTH_A_WORKER)
