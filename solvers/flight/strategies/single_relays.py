"""The strategies in which a UAV flies one solved relay at a time."""

from collections import defaultdict, deque
from functools import partial
from typing import Generic, TypeVar

from models.relay.trajectory import Trajectory
from solvers.flight.links import Hop, Request
from solvers.flight.piloted_uav import PilotedUav
from solvers.flight.strategy import Strategy, World
from solvers.flight.uav import SimulatedUav, Trip

UavT = TypeVar("UavT", bound=SimulatedUav)


class BookedRelays(Strategy, Generic[UavT]):
    """Flies the relays that a subclass books, in the order of booking."""

    def __init__(self, world: World) -> None:
        super().__init__(world)
        self.booked: dict[UavT, deque[tuple[Request, Trajectory]]] = defaultdict(deque)

    def book(self, uav: UavT, request: Request, flight: Trajectory) -> None:
        """Have a UAV fly a relay once it is free."""
        request.uav = uav.number
        uav.book(flight, request.number)
        self.booked[uav].append((request, flight))
        if len(self.booked[uav]) == 1:
            self._take_off(uav)

    def _take_off(self, uav: UavT) -> None:
        (request, flight), began_s = self.booked[uav][0], self.clock.now_s
        request.queued_s = began_s - request.arrival_s

        def decoded() -> None:
            self.open_phase(uav, request, flight, Hop.FORWARD, forwarded)

        def forwarded() -> None:
            self.deliver(request)
            uav.end_trip(Trip(began_s, self.clock.now_s, (request.number,)))
            self.booked[uav].popleft()
            if self.booked[uav]:
                self._take_off(uav)
            else:
                self.freed(uav)
            if not self.booked[uav]:
                uav.go_off_duty(self.clock.now_s)

        self.open_phase(uav, request, flight, Hop.DECODE, decoded)

    def freed(self, uav: UavT) -> None:
        """The UAV has flown all that was booked."""


class SingleRelays(BookedRelays[PilotedUav]):
    """A request that finds its UAV busy goes to the BS, unless a subclass `admits` it."""

    def arrive(self, request: Request) -> None:
        if (uav := self._winner(request)) is None:
            self.upload(request)
        elif uav.free_s <= self.clock.now_s:
            request.found_free = True
            self.serve(uav, request)
        else:
            self.join(uav, request)

    def admits(self, busy: PilotedUav, request: Request) -> bool:
        """Whether a request may wait for a UAV."""
        return False

    def join(self, busy: PilotedUav, request: Request) -> None:
        """Keep a request that was admitted."""

    def wait_s(self, uav: PilotedUav) -> float:
        """How long a new request would wait for a UAV."""
        return max(uav.free_s - self.clock.now_s, 0)

    def _winner(self, request: Request) -> PilotedUav | None:
        """The lowest bid: a UAV's wait plus the relay's cost at its price, or the BS's delay."""
        able = [
            uav
            for uav in self.candidates(request)
            if not self.wait_s(uav) or self.admits(uav, request)
        ]
        if not self.world.takes_bids:
            return able[0] if able else None
        bids = []
        for uav in able:
            wait_s = self.wait_s(uav)
            if offer := self.offer(uav, request, int(wait_s > 0)):
                loses = wait_s + offer.break_even_s >= request.direct_s
                bids.append((loses, wait_s + offer.break_even_s + offer.surcharge_s, uav))
        if not bids:
            return None
        loses, _, winner = min(bids, key=lambda bid: bid[:2])
        # If the BS wins, a free UAV comes to the same choice, and the request counts as scheduled.
        return None if loses and self.wait_s(winner) else winner

    def flight(self, uav: PilotedUav, request: Request, queued: int = 0) -> Trajectory | None:
        """The relay that the policy flies for a request, or None for the BS."""
        offer = self.offer(uav, request, queued, is_drawn=True)
        return self.solve(uav, offer) if offer and offer.direct_s > offer.break_even_s else None

    def serve(self, uav: PilotedUav, request: Request, queued: int = 0) -> None:
        """A free UAV relays a request or leaves it to the BS, as the policy says."""
        if flight := self.flight(uav, request, queued):
            self.book(uav, request, flight)
        else:
            request.queued_s = uav.free_s - request.arrival_s
            self.clock.at(uav.free_s, partial(self.upload, request))
