"""Solve likely relays ahead on workers, while this process runs the clock.

A request that comes after a lull finds a UAV at its post, so its relay is known in advance. The
workers keep a lead on the clock, which never waits for them and solves what they skip. A wrong
guess changes no result: a flight is used only for the relay that it solves.
"""

from concurrent.futures import Future
from functools import partial

from models.relay.task import Relay
from solvers.flight.account import typical_relay
from solvers.flight.links import Request
from solvers.flight.piloted_uav import PilotedUav
from solvers.flight.relays import FLIGHTS_KEPT
from solvers.tables.batch import solve_batch
from solvers.tables.workers import QUEUED_PER_WORKER, LocalWorkers, may_start_workers

# In requests: a batch, and how far ahead of the clock it may begin.
_BATCH, _LEAST_LEAD, _MOST_LEAD = 16, 150, FLIGHTS_KEPT // 2
# Starting a worker takes as long as this many solves.
_WORTH_A_WORKER = 300
# The relays that cannot be foreseen stay with this process, so more workers would gain nothing.
_MOST_WORKERS = 2
# After a lull of this many typical relays, the UAV is almost always back at its post.
_LULL_IN_RELAYS = 1.5


class Presolver:
    """Hands flights to the fleet's `Relays`. With this process, it uses up to `processes`."""

    def __init__(self, fleet: list[PilotedUav], requests: list[Request], processes: int) -> None:
        self._fleet, self._relays, self._requests = fleet, fleet[0].pilot.relays, requests
        self._lull_s = _LULL_IN_RELAYS * typical_relay(fleet[0].pilot.policy.plan)[0]
        distinct = len({(request.gn_m, request.mbit) for request in requests})
        count = min(processes - 1, _MOST_WORKERS, distinct // _WORTH_A_WORKER)
        self._workers = LocalWorkers(count if count and may_start_workers() else 0)
        self._sent: dict[Future, list[Relay]] = {}
        self._first_unsent = 0

    def reach(self, number: int) -> None:
        """Take in what the workers have solved by the time of a request, and keep them busy."""
        for future in [each for each in self._sent if each.done()]:
            relays = self._sent.pop(future)
            # A fault counts only if its relay is flown, and will then come again.
            if not future.exception():
                cells = zip(relays, future.result(), strict=True)
                self._relays.remember({relay: cell.flight for relay, cell in cells if cell.flight})
        end = min(number + _MOST_LEAD, len(self._requests))
        first = max(self._first_unsent, number + _LEAST_LEAD)
        if first < end and len(self._sent) < QUEUED_PER_WORKER * self._workers.count:
            self._first_unsent = min(first + _BATCH, end)
            likely = set(map(self._from_a_post, range(first, self._first_unsent)))
            new = [each for each in likely if each and each not in self._relays.known]
            self._sent[self._workers.submit(partial(solve_batch, self._relays.job, new))] = new

    def close(self) -> None:
        """Stop the workers."""
        self._workers.close()

    def _from_a_post(self, number: int) -> Relay | None:
        before, request = self._requests[number - 1 : number + 1]
        if request.arrival_s - before.arrival_s <= self._lull_s:
            return None
        offers = (
            uav.pilot.policy.plan.offer(uav.post_m, request.gn_m, request.mbit)
            for uav in self._fleet
        )
        best = min(filter(None, offers), key=lambda offer: offer.break_even_s, default=None)
        return (
            self._relays.frame.standard(best.relay)
            if best and best.direct_s > best.break_even_s
            else None
        )
