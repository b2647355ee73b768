"""What all ways of flying share: the fleet, a direct upload, and flying one solved relay."""

import cmath
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from models.decisions.offers import Offer
from models.relay.trajectory import Trajectory
from solvers.flight.channels import Channels
from solvers.flight.clock import Clock
from solvers.flight.links import Hop, Link, PlannedLink, Request
from solvers.flight.path import FlightPath
from solvers.flight.uav import SimulatedUav
from solvers.relay.errors import RelayError

_GOLDEN_RATIO = (5**0.5 - 1) / 2


@dataclass
class World:
    """What a strategy acts on. Of the `solves` of relays, `faults` gathers those that failed."""

    clock: Clock
    channels: Channels
    fleet: list[SimulatedUav]
    rng: np.random.Generator
    takes_bids: bool
    solves: int = 0
    faults: list[RelayError] = field(default_factory=list)


class Strategy(ABC):
    """A way of flying: it decides who serves each request, and when."""

    turned_away = 0

    def __init__(self, world: World) -> None:
        self.world, self.clock, self.channels = (
            world,
            world.clock,
            world.channels,
        )
        self.policy = world.fleet[0].pilot.policy

    @abstractmethod
    def arrive(self, request: Request) -> None:
        """See to it that a new request is served."""

    def look_ahead(self, until_s: float) -> None:  # noqa: B027
        """No request will arrive before `until_s`."""

    def candidates(self, request: Request) -> list[SimulatedUav]:
        """Every UAV if they bid, and else the one whose sector or share holds the GN."""
        fleet = self.world.fleet
        if self.world.takes_bids:
            return fleet
        if self.policy.share:
            return [self._owner(request)]
        return [fleet[round(cmath.phase(request.gn_m) / math.tau * len(fleet)) % len(fleet)]]

    def _owner(self, request: Request) -> SimulatedUav:
        """Where several share an area, the requests take turns, in an even sequence."""
        fleet = self.world.fleet
        shares = [uav.pilot.policy.share for uav in fleet]
        fractions = np.cumsum([share.fraction_at(request.gn_m) for share in shares if share])
        turn = (request.number * _GOLDEN_RATIO + 0.5) % 1
        return fleet[np.searchsorted(fractions, turn * fractions[-1], side="right")]

    def offer(
        self, uav: SimulatedUav, request: Request, queued: int = 0, is_drawn: bool = False
    ) -> Offer | None:
        """A UAV's offer from where it will next be free. `is_drawn` draws its rule."""
        rng = self.world.rng if is_drawn else None
        return uav.pilot.offer(uav.xy_m, request.gn_xy_m, rng, queued, request.mbit)

    def upload(self, request: Request) -> Link:
        """Send a request straight to the BS."""
        link = Link(request, Hop.DIRECT, None, request.direct_s, partial(self.deliver, request))
        self.channels.open(link)
        return link

    def deliver(self, request: Request) -> None:
        """Note that the BS has the last bit."""
        request.delay_s = self.clock.now_s - request.arrival_s

    def solve(self, uav: SimulatedUav, offer: Offer) -> Trajectory | None:
        """The flight for an offer, from where `uav` will next be free, if there is one."""
        self.world.solves += 1
        try:
            return uav.pilot.relays.flight(offer.relay, uav.xy_m)
        except RelayError as fault:
            self.world.faults.append(fault)
            return None

    def open_phase(
        self,
        uav: SimulatedUav,
        request: Request,
        flight: Trajectory,
        hop: Hop,
        done: Callable[[], None],
    ) -> PlannedLink:
        """Begin to decode or to forward along a booked relay."""
        span_s = (
            (0, flight.handover_s) if hop == Hop.DECODE else (flight.handover_s, flight.delay_s)
        )
        link = PlannedLink(request, hop, uav, FlightPath.of(flight).between(*span_s), done)
        self.channels.open(link)
        return link
