"""Run IPOPT ahead on workers, while this process runs the clock and holds the only model.

A request that comes after a lull finds a UAV at its post, so its relay is known in advance. A wrong
guess costs time and changes no result: an answer is used only for exactly the relay that it solves.
"""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from typing import Any

from models.relay.initial_guess import InitialGuess
from models.relay.task import Relay
from solvers.flight.account import typical_relay
from solvers.flight.links import Request
from solvers.flight.relays import standard_form
from solvers.flight.uav import SimulatedUav
from solvers.tables.batch import MODEL_LOCK
from solvers.tables.workers import Task, Workers

_BATCH = 32
# Starting a worker takes as long as this many solves.
_WORTH_A_WORKER = 150
# Posing and replaying the relays stays with this process, which could keep no more of them busy.
_MOST_WORKERS = 2
# This process solves the other relays, so that neither waits for the other.
_SHARE_OF_ONE_WORKER = 0.75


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
    """Keeps the workers a few batches of requests ahead of the clock."""

    def __init__(
        self, fleet: list[SimulatedUav], requests: list[Request], workers: Workers
    ) -> None:
        from solvers.nlp.backends.casadi_plugin import answers_to

        self._answers_to = answers_to
        self._fleet, self._requests, self._relays = fleet, requests, fleet[0].pilot.relays
        self._share = _SHARE_OF_ONE_WORKER * workers.count
        self._lull_s = typical_relay(fleet[0].pilot.policy)[0]
        self._results = workers.run(self._tasks())
        self._ready: set[int] = set()
        workers.prepare(partial(answers_to, []))

    def reach(self, number: int) -> None:
        """Wait for the relays around a request."""
        while number // _BATCH not in self._ready:
            (batch, guesses), answers = next(self._results)
            for (relay, guess), answer in zip(guesses.items(), answers, strict=True):
                if not self._relays.knows(relay):
                    self._relays.remember(relay, (guess, answer))
            self._ready.add(batch)
        if number == len(self._requests) - 1:
            next(self._results, None)  # lets the workers end in good order

    def _tasks(self) -> Iterator[Task[tuple[int, dict[Relay, InitialGuess]], list[Any]]]:
        for batch, first in enumerate(range(0, len(self._requests), _BATCH)):
            pairs = pairwise(self._requests[max(first - 1, 0) : first + _BATCH])
            by_lull = sorted(pairs, key=lambda pair: pair[0].arrival_s - pair[1].arrival_s)
            likely = [
                self._from_a_post(request)
                for before, request in by_lull[: round(self._share * _BATCH)]
                if request.arrival_s - before.arrival_s > self._lull_s
            ]
            new = [each for each in dict.fromkeys(likely) if each and not self._relays.knows(each)]
            with MODEL_LOCK:
                starts = {relay: self._relays.solver.first_start(relay) for relay in new}
            guesses = {relay: guess for relay, (guess, _) in starts.items()}
            solves = [solve for _, solve in starts.values()]
            yield (batch, guesses), partial(self._answers_to, solves)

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
