"""The ways of flying in which a UAV serves one request at a time: `bs` and `queue`."""

import math
from collections import deque
from functools import partial
from typing import NamedTuple

from models.relay.trajectory import Trajectory
from solvers.flight.links import Hop, Request
from solvers.flight.strategy import Strategy, World
from solvers.flight.uav import SimulatedUav, Trip


class _Waiting(NamedTuple):
    request: Request
    expected_s: float


class ToBs(Strategy):
    """A request that finds its UAV busy goes to the BS."""

    def __init__(self, world: World) -> None:
        super().__init__(world)
        self._booked: dict[SimulatedUav, deque[tuple[Request, Trajectory]]] = {
            uav: deque() for uav in world.fleet
        }

    def arrive(self, request: Request) -> None:
        if (uav := self._winner(request)) is None:
            self.upload(request)
        elif uav.free_s <= self.clock.now_s:
            request.found_free = True
            self._serve(uav, request)
        else:
            self._join(uav, request)

    def _admits(self, busy: SimulatedUav, request: Request) -> bool:
        return False

    def _join(self, busy: SimulatedUav, request: Request) -> None:
        raise AssertionError("nobody was admitted")

    def _wait_s(self, uav: SimulatedUav) -> float:
        return max(uav.free_s - self.clock.now_s, 0)

    def _winner(self, request: Request) -> SimulatedUav | None:
        """The lowest bid: a UAV's wait plus the relay's cost at its price, or the BS's delay."""
        able = [
            uav
            for uav in self.candidates(request)
            if not self._wait_s(uav) or self._admits(uav, request)
        ]
        if not self.world.takes_bids:
            return able[0] if able else None
        bids = []
        for uav in able:
            wait_s = self._wait_s(uav)
            if offer := self.offer(uav, request, int(wait_s > 0)):
                loses = wait_s + offer.break_even_s >= request.direct_s
                bids.append((loses, wait_s + offer.break_even_s + offer.surcharge_s, uav))
        if not bids:
            return None
        loses, _, winner = min(bids, key=lambda bid: bid[:2])
        # If the BS wins, a free UAV comes to the same choice, and the request counts as scheduled.
        return None if loses and self._wait_s(winner) else winner

    def _flight(self, uav: SimulatedUav, request: Request, queued: int = 0) -> Trajectory | None:
        offer = self.offer(uav, request, queued, is_drawn=True)
        return self.solve(uav, offer) if offer and offer.direct_s > offer.break_even_s else None

    def _serve(self, uav: SimulatedUav, request: Request, queued: int = 0) -> None:
        """A free UAV relays a request or leaves it to the BS, as the policy says."""
        if flight := self._flight(uav, request, queued):
            self._book(uav, request, flight)
        else:
            request.queued_s = uav.free_s - request.arrival_s
            self.clock.at(uav.free_s, partial(self.upload, request))

    def _book(self, uav: SimulatedUav, request: Request, flight: Trajectory) -> None:
        request.uav = uav.number
        uav.book(flight, request.number)
        self._booked[uav].append((request, flight))
        if len(self._booked[uav]) == 1:
            self._take_off(uav)

    def _take_off(self, uav: SimulatedUav) -> None:
        (request, flight), began_s = self._booked[uav][0], self.clock.now_s
        request.queued_s = began_s - request.arrival_s

        def decoded() -> None:
            self.open_phase(uav, request, flight, Hop.FORWARD, forwarded)

        def forwarded() -> None:
            self.deliver(request)
            uav.end_trip(Trip(began_s, self.clock.now_s, (request.number,)))
            self._booked[uav].popleft()
            if self._booked[uav]:
                self._take_off(uav)
            else:
                self._freed(uav)
            if not self._booked[uav]:
                uav.go_off_duty(self.clock.now_s)

        self.open_phase(uav, request, flight, Hop.DECODE, decoded)

    def _freed(self, uav: SimulatedUav) -> None:
        """The UAV has flown all that was booked."""


class Queue(ToBs):
    """It may wait instead: by the planned rules, or if there are none, when that is quicker."""

    def __init__(self, world: World) -> None:
        super().__init__(world)
        self._waiting: dict[SimulatedUav, deque[_Waiting]] = {uav: deque() for uav in world.fleet}

    def _admits(self, busy: SimulatedUav, request: Request) -> bool:
        policy, waiting, wait_s = busy.pilot.policy, self._waiting[busy], self._wait_s(busy)
        if policy.queue is None:
            return wait_s < request.direct_s
        sizes_mbit = {request.mbit, *(each.mbit for each, _ in (*self._booked[busy], *waiting))}
        is_as_planned = sizes_mbit == {policy.planned_mbit or policy.scenario.traffic.payload_mbit}
        return policy.admits(
            request.gn_xy_m,
            len(waiting),
            request.mbit,
            None if is_as_planned else wait_s,
            busy.xy_m,
        )

    def _join(self, busy: SimulatedUav, request: Request) -> None:
        if self.policy.queue:
            offer = self.offer(busy, request, queued=1)
            self._waiting[busy].append(_Waiting(request, offer.delay_s if offer else 0.0))
            return
        # An unplanned queue never looks at who comes later, so it is settled now.
        flight = self._flight(busy, request)
        if flight and self._wait_s(busy) + flight.delay_s < request.direct_s:
            self._book(busy, request, flight)
        else:
            self.upload(request)

    def _wait_s(self, uav: SimulatedUav) -> float:
        return super()._wait_s(uav) + sum(each.expected_s for each in self._waiting[uav])

    def look_ahead(self, until_s: float) -> None:
        """With unlimited channels nothing can disturb a UAV until then, so it books ahead.

        The UAVs thus draw their random choices in turn, which a seed's results depend on.
        """
        for uav in self.world.fleet if self.channels.count is None else ():
            while self._waiting[uav] and uav.free_s <= until_s:
                self._serve_first(uav)
            if until_s < math.inf:
                uav.wait_until(until_s)

    def _freed(self, uav: SimulatedUav) -> None:
        while self._waiting[uav] and not self._booked[uav]:
            self._serve_first(uav)

    def _serve_first(self, uav: SimulatedUav) -> None:
        queued = len(self._waiting[uav])
        self._serve(uav, self._waiting[uav].popleft().request, queued)
