"""The strategy in which a policy says who is relayed, and someone outside steers the UAV."""

import math
from collections import deque
from functools import partial

import numpy as np

from models.arrays import Floats, Points
from models.decisions.plan import Offer
from models.decisions.policy import Position
from models.physics.curves import Physics
from models.physics.path import FlightPath
from models.scenario import FLIGHT_BOX
from solvers.flight.links import Hop, Request, TourLink
from solvers.flight.strategy import Strategy, World
from solvers.flight.uav import FreeFlier, Trip

# A move that would be stopped within this fraction of its step is not begun.
_LEAST_FRACTION = 1e-3


class SteeredUav(FreeFlier):
    """It pays for each step as that begins."""

    def __init__(self, physics: Physics, post_m: complex) -> None:
        super().__init__(1, physics)
        self.post_m, self.path = post_m, FlightPath([0.0], [post_m])
        self.flown = FlightPath([0.0], [post_m])

    def steer(self, air_mps: complex, until_s: float) -> None:
        """Fly at a velocity through the air. At a zone or the flight box's edge, hold the place."""
        sky, start_m, step_s = self.physics.sky, self.path.points_m[-1], until_s - self.free_s
        move_m = (air_mps + sky.wind_mps) * step_s
        fraction = self._in_box(start_m, move_m)
        fraction *= sky.free_fraction(start_m, start_m + fraction * move_m)
        if fraction > 1 - 1e-9:
            self.path = FlightPath([self.free_s, until_s], [start_m, start_m + fraction * move_m])
        elif fraction < _LEAST_FRACTION:
            fraction, self.path = 0, FlightPath([self.free_s, until_s], [start_m, start_m])
        else:
            stop_s, stop_m = self.free_s + fraction * step_s, start_m + fraction * move_m
            self.path = FlightPath([self.free_s, stop_s, until_s], [start_m, stop_m, stop_m])
        power_w = fraction * float(sky.power_w(move_m, step_s)) + (1 - fraction) * sky.holding_w
        self.free_s, self.energy_j = until_s, self.energy_j + power_w * step_s
        self.flown.t_s.extend(self.path.t_s[1:])
        self.flown.points_m.extend(self.path.points_m[1:])

    def wait_until(self, time_s: float) -> None:
        """It is steered ahead of the clock."""

    def track(self) -> tuple[Floats, Points]:
        return np.array(self.flown.t_s), np.array(self.flown.points_m)

    def _in_box(self, start_m: complex, move_m: complex) -> float:
        """The fraction of a move that stays in the flight box."""
        box_m, fraction = FLIGHT_BOX * self.physics.radius_m, 1.0
        for at_m, by_m in ((start_m.real, move_m.real), (start_m.imag, move_m.imag)):
            if by_m:
                fraction = min(fraction, (math.copysign(box_m, by_m) - at_m) / by_m)
        return max(fraction, 0)


class Steered(Strategy):
    """One UAV relays one request at a time, over `link`, by the policy's `offer`.

    A request is delivered with its last bit, wherever the UAV then is.
    """

    presolve_obstacle = "the agent flies the relays"

    def __init__(self, world: World) -> None:
        super().__init__(world)
        self.uav = SteeredUav(world.physics, world.fleet[0].post_m)
        self.link: TourLink | None = None
        self.offer_taken: Offer | None = None
        self.waiting: deque[Request] = deque()
        self._policy, self._began_s = world.policy, 0.0
        self._arrived = self._open = 0
        self._settled_s = 0.0

    @property
    def uavs(self) -> list[SteeredUav]:
        return [self.uav]

    @property
    def here_m(self) -> complex:
        """Where the UAV is now."""
        return self.uav.path.at(self.clock.now_s)

    @property
    def total_delay_s(self) -> float:
        """The time that all requests have spent in the cell so far."""
        return self._settled_s + self._open * self.clock.now_s

    @property
    def is_done(self) -> bool:
        """Whether nothing is left for the UAV to do."""
        return self._arrived == len(self.world.requests.time_s) and self.link is None

    def steer(self, air_mps: complex, until_s: float) -> None:
        """Set the UAV's path up to a time."""
        with self.channels.path_changing([self.link] if self.link else []):
            self.uav.steer(air_mps, until_s)

    def give_up(self) -> None:
        """Leave unserved all that the UAV has, or that waits for it."""
        if self.link:
            self.channels.close(self.link)
        self.link, self.waiting = None, deque()

    def arrive(self, request: Request) -> None:
        self._arrived, self._open = self._arrived + 1, self._open + 1
        self._settled_s -= request.arrival_s
        if self.link is None:
            request.found_free = True
            self._serve(request, queued=0)
        elif self._admits(request):
            self.waiting.append(request)
        else:
            self.upload(request)

    def deliver(self, request: Request) -> None:
        super().deliver(request)
        self._open, self._settled_s = self._open - 1, self._settled_s + self.clock.now_s

    def _admits(self, request: Request) -> bool:
        """With sizes that were not planned for, the policy needs to know the wait."""
        assert self.link and self.offer_taken
        policy, post_m, wait_s = self._policy, self.uav.post_m, None
        post_xy_m, others = (post_m.real, post_m.imag), [self.link.request, *self.waiting]
        if {each.mbit for each in (request, *others)} != {policy.plan.physics.payload_mbit}:
            offers = (
                policy.offer(post_xy_m, each.gn_xy_m, None, 1, each.mbit) for each in self.waiting
            )
            wait_s = max(self._began_s + self.offer_taken.delay_s - self.clock.now_s, 0)
            wait_s += sum(offer.delay_s for offer in offers if offer)
        return policy.admits(request.gn_xy_m, len(self.waiting), request.mbit, wait_s, post_xy_m)

    def _serve(self, request: Request, queued: int) -> None:
        request.queued_s = self.clock.now_s - request.arrival_s
        offer = self._policy.offer(
            self.planned_xy_m, request.gn_xy_m, self.world.rng, queued, request.mbit
        )
        if offer and offer.direct_s > offer.break_even_s:
            request.uav, self.offer_taken, self._began_s = 1, offer, self.clock.now_s
            self._open_link(request, Hop.DECODE)
        else:
            self.upload(request)

    @property
    def planned_xy_m(self) -> Position:
        """The nearest place to the UAV that the policy has rules for."""
        here_m = self.here_m
        here_m /= max(abs(here_m) / self._policy.grid.frame.reach_m, 1)
        return here_m.real, here_m.imag

    def _open_link(self, request: Request, hop: Hop) -> None:
        done = partial(self._open_link, request, Hop.FORWARD)
        if hop == Hop.FORWARD:
            done = partial(self._forwarded, request)
        self.link = TourLink(request, hop, self.uav, done, request.mbit)
        self.channels.open(self.link)

    def _forwarded(self, request: Request) -> None:
        self.deliver(request)
        self.uav.end_trip(Trip(self._began_s, self.clock.now_s, (request.number,)))
        self.link = None
        while self.link is None and (queued := len(self.waiting)):
            self._serve(self.waiting.popleft(), queued)
