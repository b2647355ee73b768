"""One UAV's tour.

A lone request is flown by its solved relay. With more requests, or without a channel, the UAV
follows a route of straight legs, which it plans again as it goes.
"""

import math
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from models.physics.path import FlightPath
from models.relay.tradeoff import FlightCost
from models.relay.trajectory import Trajectory, path_of
from solvers.flight.account import typical_relay
from solvers.flight.clock import Event
from solvers.flight.links import Hop, OpenLink, PlannedLink, Request, TourLink
from solvers.flight.piloted_uav import PilotedUav
from solvers.flight.strategies.itinerary import FORWARD, RouteProblem, Routes
from solvers.flight.strategies.itinerary_search import improved, insertions
from solvers.flight.strategy import Strategy
from solvers.flight.uav import Trip

MAX_TO_DECODE, _MAX_HELD = 14, 42
# Rounds of search after a route has gained a request, and otherwise.
_LONG_SEARCH, _SHORT_SEARCH = 8, 2
# The arrival rate is that of so many latest requests.
_RATE_MEMORY = 20
# A request that arrives during a tour can often join it, so it waits for only part of the rest.
# In a swarm that share is split among the UAVs, any of which could take it.
_SHARE_KEPT_WAITING = 0.3


class Stop(NamedTuple):
    """Whom a stop is for, or None for forwarding, where it is, and when the UAV will leave it."""

    request: Request | None
    point_m: complex
    leaves_s: float = math.inf


class Bid(NamedTuple):
    """What a request would add to the cost of a tour, and the stops that it would then have."""

    cost_s: float
    tour: "Tour"
    stops: list[Stop]


class Tour:
    """The requests that a UAV holds, each with its link. It calls `has_spare` as they get fewer."""

    def __init__(
        self, strategy: Strategy, uav: PilotedUav, has_spare: Callable[["Tour"], None]
    ) -> None:
        self.uav, self._strategy, self._has_spare = uav, strategy, partial(has_spare, self)
        self._clock, self._channels = strategy.clock, strategy.channels
        self._links: dict[Request, OpenLink] = {}
        self._stops: list[Stop] = []
        self._relay: Trajectory | None = None
        self._next_plan: Event | None = None
        self._trip = Trip(0.0, math.nan, ())
        self._taken_s: deque[float] = deque(maxlen=_RATE_MEMORY)
        self._rng = np.random.default_rng(uav.number)
        # Throughput changes over about the UAV's height, so it plans again when it has flown that.
        reach_m = min(uav.physics.gn_uav.height_m, uav.physics.radius_m)
        self._replan_s = reach_m / uav.physics.power.v_max_mps

    @property
    def is_idle(self) -> bool:
        """Whether it holds no request."""
        return not self._links

    @property
    def has_room(self) -> bool:
        """Whether it can take one more."""
        return len(self._to_decode()) < MAX_TO_DECODE and len(self._links) < _MAX_HELD

    def detour_s(self, request: Request) -> float:
        """Roughly, the time that a request would add to the route."""
        physics = self.uav.physics
        points_m = [self.uav.position_m(self._clock.now_s), *(stop.point_m for stop in self._stops)]
        away_s = physics.sky.time_s(np.array(points_m), request.gn_m, physics.power.v_max_mps)
        return away_s.min() + request.mbit / physics.gn_uav.peak_mbps

    def bid(self, request: Request) -> Bid:
        """The cost of a request at its best place in the route."""
        before, route = self._problem(len(self._links) + 1)
        after = before.with_request(request.gn_m, request.mbit)
        trials = insertions(after, route, len(before.gns_m))
        costs_s = after.evaluate(trials)[0]
        cost_s = float(costs_s.min())
        if not self.is_idle:
            cost_s -= before.evaluate(route)[0][0]
        elif offer := self._strategy.offer(self.uav, request):
            cost_s = min(cost_s, offer.break_even_s + offer.surcharge_s)
        stops = _stops_of(trials.picked(costs_s.argmin()), [*self._to_decode(), request])
        return Bid(cost_s, self, stops)

    def take(self, request: Request, stops: list[Stop]) -> None:
        """Begin to serve a request."""
        request.uav, self._stops = self.uav.number, stops
        self._taken_s.append(self._clock.now_s)
        if self.is_idle:
            self._trip = Trip(self._clock.now_s, math.nan, ())
            if self._book_relay(request):
                self._open(request, Hop.DECODE)
                return
        self._leave_relay()
        self._open(request, Hop.DECODE)
        self._plan(_LONG_SEARCH)

    def _book_relay(self, request: Request) -> bool:
        """Book a lone request's solved relay, if there is one and the budget allows it."""
        uav, account = self.uav, self.uav.pilot.account
        offer = self._strategy.offer(uav, request, is_drawn=True)
        flight = self._strategy.solve(uav, offer) if offer else None
        if not flight or (account and not account.can_afford(flight.delay_s, flight.energy_j)):
            return False
        uav.book(flight, request.number)
        turn, points_m = int(np.searchsorted(flight.arc, 2)), flight.points_m.tolist()
        self._relay = flight
        self._stops = [
            Stop(request, points_m[turn], self._clock.now_s + flight.t_s[turn]),
            Stop(None, points_m[-1]),
        ]
        return True

    def _leave_relay(self) -> None:
        """Turn from a solved relay to a route, with the bits that have arrived so far."""
        if self._relay is None:
            return
        ((request, planned),), now_s = self._links.items(), self._clock.now_s
        assert isinstance(planned, PlannedLink)
        unflown = path_of(self._relay).between(planned.flown(now_s).t_s[-1], self._relay.delay_s)
        link = TourLink(request, planned.hop, self.uav, planned.done, planned.left_mbit(now_s))
        self._channels.close(planned)
        self.uav.cancel(now_s, unflown)
        self._relay, self._links[request] = None, link
        self._channels.open(link)

    def _open(self, request: Request, hop: Hop) -> None:
        done = partial(self._decoded if hop == Hop.DECODE else self._forwarded, request)
        if self._relay is None:
            self._links[request] = TourLink(request, hop, self.uav, done, request.mbit)
            self._channels.open(self._links[request])
            return
        link = self._strategy.open_phase(self.uav, request, self._relay, hop, done)
        # The check waits until the channels have been shared out.
        check = partial(self._clock.at, self._clock.now_s, partial(self._check_channel, link))
        self._links[request], link.interrupted = link, check
        check()

    def _check_channel(self, link: PlannedLink) -> None:
        """A solved relay stands still without a channel, where a route goes on."""
        if self._links.get(link.request) is link and link.channel is None:
            self._leave_relay()
            self._plan(_SHORT_SEARCH)

    def _decoded(self, request: Request) -> None:
        self._stops = [stop for stop in self._stops if stop.request is not request]
        self._open(request, Hop.FORWARD)
        if self._relay is None:
            self._go_on()

    def _forwarded(self, request: Request) -> None:
        now_s = self._clock.now_s
        self._strategy.deliver(request)
        del self._links[request]
        self._trip = Trip(self._trip.began_s, now_s, (*self._trip.requests, request.number))
        if self._relay is None:
            self._plan(_SHORT_SEARCH)
        if len(self._to_decode()) == len(self._links):
            self.uav.end_trip(self._trip)
            self._trip = Trip(now_s, math.nan, ())
        if self.is_idle:
            self._relay, self._stops = None, []
            self.uav.go_off_duty(now_s)
        self._has_spare()

    def _go_on(self) -> None:
        self._plan(_SHORT_SEARCH)
        self._has_spare()

    def _plan(self, rounds: int) -> None:
        """Improve the route, and set off along it."""
        if self._next_plan:
            self._next_plan.cancel()
        with self._channels.path_changing(list(self._links.values())):
            self.uav.cancel(self._clock.now_s)
            if self._links:
                self.uav.fly(self._next_stretch(rounds))
                self._next_plan = self._clock.at(self.uav.free_s, self._go_on)

    def _next_stretch(self, rounds: int) -> FlightPath:
        """The start of the best route found."""
        problem, route = self._problem(len(self._links))
        route, circling_s = improved(problem, route, rounds, self._rng)
        now_s, stops = self._clock.now_s, _stops_of(route, self._to_decode())
        t_s, points_m, self._stops = [now_s], [problem.start_m], []
        for stop, stay_s in zip(stops, circling_s.tolist(), strict=True):
            leg = problem.physics.sky.leg(points_m[-1], stop.point_m, problem.speed_mps, t_s[-1])
            t_s += [*leg.t_s[1:], leg.t_s[-1] + stay_s]
            points_m += [*leg.points_m[1:], leg.points_m[-1]]
            self._stops.append(Stop(stop.request, points_m[-1], t_s[-1]))
        # Little changes during a long leg or stay, and the end of a link brings a new plan.
        steady_s = next((at_s - now_s for at_s in t_s if at_s > now_s), 0)
        stretch_s = min(max(steady_s / 4, self._replan_s), 100 * self._replan_s)
        return FlightPath(t_s, points_m).between(now_s, now_s + stretch_s)

    def _problem(self, held: int) -> tuple[RouteProblem, Routes]:
        """What is left to do and the route as it stands, at the speed for `held` requests."""
        now_s, uav, to_decode = self._clock.now_s, self.uav, self._to_decode()
        here_m = uav.position_m(now_s)
        left_mbit = {request: link.left_mbit(now_s) for request, link in self._links.items()}
        on_board_mbit = [mbit for request, mbit in left_mbit.items() if request not in to_decode]
        span_s = now_s - self._taken_s[0] + _RATE_MEMORY * self._replan_s if self._taken_s else 1
        problem = RouteProblem(
            uav.physics,
            here_m,
            np.array([request.gn_m for request in to_decode], dtype=complex),
            np.array([left_mbit[request] for request in to_decode]),
            np.array([*(request.mbit for request in to_decode), *on_board_mbit]),
            self._speed_mps(held),
            _SHARE_KEPT_WAITING
            / len(self._strategy.world.fleet)
            * max(len(self._taken_s) - 1, 0)
            / span_s,
            self._channels.count,
        )
        # A stop that the UAV has left stays with it, until the last bits have arrived.
        stops = [
            (to_decode.index(request) if request else FORWARD, point_m if at_s > now_s else here_m)
            for request, point_m, at_s in self._stops
            if request or at_s > now_s
        ]
        wanted = 1 + (held > 1) + (len(to_decode) > 4)
        by_bs_m = complex(problem.stops_m(np.zeros(1, complex), FORWARD)[0])
        stops += [(FORWARD, by_bs_m)] * (wanted - len(stops) + len(to_decode))
        jobs, points_m = (np.array([each]) for each in zip(*stops, strict=True))
        return problem, Routes(jobs, problem.in_sight_m(points_m, jobs))

    def _speed_mps(self, held: int) -> float:
        """The cruise speed at the UAV's price of energy. Each request adds to the value of time."""
        pilot, power = self.uav.pilot, self.uav.physics.power
        nu = pilot.account.nu if pilot.account else pilot.policy.prediction.nu
        time_value = typical_relay(pilot.policy.plan)[1] * (held + 1) / 2
        speed_mps = power.cruise(FlightCost(power, nu, time_value).weight)[0]
        if pilot.account:
            return pilot.account.allowed_mps(speed_mps, 2 * self._replan_s)
        return speed_mps

    def _to_decode(self) -> list[Request]:
        return [request for request, link in self._links.items() if link.hop == Hop.DECODE]


def _stops_of(route: Routes, to_decode: list[Request]) -> list[Stop]:
    pairs = zip(route.jobs[0].tolist(), route.points_m[0].tolist(), strict=True)
    return [Stop(None if job == FORWARD else to_decode[job], point_m) for job, point_m in pairs]
