"""A discrete-event simulation of one UAV or a swarm. It counts only flights that it solves."""

import logging
import math

import numpy as np

from models.decisions.policy import Policy
from models.decisions.requests import Requests
from models.errors import ComputationError, InputError
from models.physics.curves import physics_of
from models.relay.extension import Extend
from solvers.flight.dispatch import DISPATCHES, Call, Dispatch, by_sector
from solvers.flight.pilot import Pilot
from solvers.flight.results import RequestLog, Simulation, summarise
from solvers.flight.uav import Uav, Waiting
from solvers.nlp.backends.registry import Solver
from solvers.relay.attempts import RelayError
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
) -> Simulation:
    """Fly `policy` through `requests`, starting at the first. `seed` drives its random choices.

    A request that finds the UAV busy goes to the "bs" or may join a "queue", by default as planned.
    In a queue that was not planned, it joins if waiting and being relayed is quicker. A swarm
    shares requests by "bids" or by fixed "sectors", and holds its budget unless told otherwise.
    """
    when_busy = ("queue" if policy.queue else "bs") if when_busy is None else when_busy
    if when_busy not in ("bs", "queue"):
        raise InputError(f"when_busy must be bs or queue, not {when_busy!r}")
    if dispatch not in DISPATCHES:
        raise InputError(f"dispatch must be {' or '.join(DISPATCHES)}, not {dispatch!r}")
    uavs = policy.scenario.swarm.uavs
    hold_budget = uavs > 1 if hold_budget is None else hold_budget
    pilot, rng = Pilot(policy, solver, hold_budget, extend), np.random.default_rng([seed, 1])
    has_posts = uavs > 1 or policy.sectors > 1
    fleet = [
        Uav(pilot.twin(), rng, math.tau * at / uavs if has_posts else None) for at in range(uavs)
    ]
    run = _Run(fleet, requests, when_busy, DISPATCHES[dispatch] if uavs > 1 else by_sector, rng)
    for request in range(count := len(requests.time_s)):
        run.arrive(request)
        if progress:
            progress(request + 1, count)
    log, faults = run.finish(), run.faults

    relays = int(log.relayed.sum())
    if len(faults) > relays:
        raise ComputationError(
            f"{len(faults)} of {len(faults) + relays} relays failed: {faults[0]}"
        )
    if faults:
        _log.warning(
            "%d relays failed, so their requests went to the BS: %s", len(faults), faults[0]
        )
    return summarise(
        log, len(faults), tuple(uav.log(relays) for uav in fleet), when_busy, hold_budget
    )


class _Run:
    """The fleet, and what has become of each request so far."""

    def __init__(
        self,
        fleet: list[Uav],
        requests: Requests,
        when_busy: str,
        dispatch: Dispatch,
        rng: np.random.Generator,
    ) -> None:
        self._fleet, self._requests, self._dispatch, self._rng = fleet, requests, dispatch, rng
        self._policy, self._may_wait = fleet[0].pilot.policy, when_busy == "queue"
        self._arrival_s = requests.time_s - requests.time_s[0]
        self._delay_s = physics_of(self._policy.scenario).direct_delay_s(np.abs(requests.gn_m))
        self._found_free = np.zeros(len(requests.time_s), dtype=bool)
        self._uav = np.zeros(len(requests.time_s), dtype=np.intp)
        self._queued_s, self._flown_s, self._energy_j = np.zeros((3, len(requests.time_s)))
        self.faults: list[RelayError] = []

    def arrive(self, request: int) -> None:
        """Bring the fleet up to a request's arrival, and give it to a UAV or leave it to the BS."""
        gn_m = complex(self._requests.gn_m[request])
        call = Call(float(self._arrival_s[request]), gn_m, float(self._delay_s[request]))
        for uav in self._fleet:
            self._serve_queue(uav, call.time_s)
            uav.wait_until(call.time_s)
        if winner := self._dispatch(self._fleet, call, lambda uav: self._admits(uav, call)):
            self._found_free[request] = winner.clock_s == call.time_s
            if self._policy.queue and not self._found_free[request]:
                offer = winner.pilot.offer(winner.xy_m, (gn_m.real, gn_m.imag), queued=1)
                winner.queue.append(Waiting(request, offer.delay_s if offer else 0.0))
            else:  # an unplanned queue never looks at who comes later, so it is settled now
                self._serve(winner, request)
        self._tally(request)

    def finish(self) -> RequestLog:
        """Serve those still waiting, and give the log."""
        for uav in self._fleet:
            self._serve_queue(uav, math.inf)
        # Every UAV is measured over the same time, even where the BS took all requests at once.
        end_s = max(uav.clock_s for uav in self._fleet) or float(self._delay_s.min())
        for uav in self._fleet:
            uav.wait_until(end_s if end_s < math.inf else 0)
        self._tally(-1)
        flown_s, energy_j = (np.diff(total, prepend=0) for total in (self._flown_s, self._energy_j))
        return RequestLog(
            self._requests,
            self._found_free,
            self._uav > 0,
            self._queued_s,
            self._delay_s,
            flown_s,
            energy_j,
            self._uav,
        )

    def _admits(self, busy: Uav, call: Call) -> bool:
        if self._policy.queue:
            return self._may_wait and self._policy.admits(
                (call.gn_m.real, call.gn_m.imag), len(busy.queue)
            )
        return self._may_wait and busy.clock_s - call.time_s < call.direct_s

    def _serve_queue(self, uav: Uav, until_s: float) -> None:
        while uav.queue and uav.clock_s <= until_s:
            queued = len(uav.queue)
            self._serve(uav, uav.queue.popleft().request, queued)

    def _serve(self, uav: Uav, request: int, queued: int = 0) -> None:
        """Relay a request as soon as `uav` is free, or leave it its direct delay."""
        wait_s, direct_s = uav.clock_s - self._arrival_s[request], self._delay_s[request]
        gn_m = self._requests.gn_m[request]
        try:
            flight = uav.pilot.plan(uav.xy_m, (gn_m.real, gn_m.imag), self._rng, queued).trajectory
        except RelayError as fault:
            flight = None
            self.faults.append(fault)
        if wait_s and not queued and not (flight and wait_s + flight.delay_s < direct_s):
            return  # it has not waited yet, and waiting would not pay
        self._queued_s[request] = wait_s
        self._delay_s[request] = wait_s + (flight.delay_s if flight else direct_s)
        if flight:
            uav.fly(flight, request)
            self._uav[request] = self._fleet.index(uav) + 1

    def _tally(self, request: int) -> None:
        self._flown_s[request] = sum(uav.clock_s for uav in self._fleet)
        self._energy_j[request] = sum(uav.energy_j for uav in self._fleet)
