"""Steer as the optimal policy flies, from wherever the agent has left the UAV."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from models.physics.path import FlightPath
from models.relay.tradeoff import cruise_mps
from models.relay.trajectory import Trajectory, path_of
from solvers.environment.steered import Steered
from solvers.flight.links import Hop, Request, TourLink
from solvers.flight.piloted_uav import PilotedUav

# Further than this from where it was sent, the UAV has left the relay.
_ON_COURSE_M = 0.01
# With more of the payload than this to go, a relay is solved for all of it.
_NEARLY_ALL = 0.95


class _Course(NamedTuple):
    """The solved relay of a request, and how far along it the UAV should be."""

    request: Request
    flight: Trajectory
    flown_s: float


class Expert:
    """It follows a solved relay, and solves another if the agent has gone its own way."""

    def __init__(self, steered: Steered, step_s: float) -> None:
        self._steered, self._step_s, self._physics = steered, step_s, steered.world.physics
        self._pilot = steered.world.fleet[0].pilot
        # Its own draws, so that asking the expert changes no episode.
        self._rng = np.random.default_rng([steered.world.seed, 2])
        self._course: _Course | None = None
        self._answer = -1.0, 0j

    def air_mps(self) -> complex:
        """The velocity through the air for the next step."""
        steered = self._steered
        if self._answer[0] != steered.clock.now_s:
            path = self._relaying(steered.link) if steered.link else self._waiting()
            move_m = path.points_m[-1] - steered.here_m
            self._answer = steered.clock.now_s, move_m / self._step_s - self._physics.sky.wind_mps
        return self._answer[1]

    def _waiting(self) -> FlightPath:
        planned = PilotedUav(1, self._pilot, self._rng, complex(*self._steered.planned_xy_m))
        planned.wait_until(self._step_s)
        return self._next_step(FlightPath(*(each.tolist() for each in planned.track())), 0)

    def _relaying(self, link: TourLink) -> FlightPath:
        here_m, course = self._steered.here_m, self._course
        if not (
            course
            and course.request is link.request
            and abs(path_of(course.flight).at(course.flown_s) - here_m) < _ON_COURSE_M
        ):
            course = self._course = self._solved(link) if link.hop == Hop.DECODE else None
        # A step cuts the relay's corners, so a phase may lack a few bits where it should end.
        is_early = course and link.hop == Hop.DECODE and course.flown_s > course.flight.handover_s
        if link.channel is None or (is_early and link.is_in_sight(here_m)):
            return FlightPath([0.0], [here_m])
        if course is None or is_early or course.flown_s >= course.flight.delay_s:
            return self._to_the_peer(link)
        step = self._next_step(path_of(course.flight), course.flown_s)
        self._course = course._replace(flown_s=step.t_s[-1])
        return step

    def _solved(self, link: TourLink) -> _Course | None:
        """The policy's relay from here, for the bits that are still to be decoded."""
        steered, request = self._steered, link.request
        assert steered.offer_taken
        start = self._pilot.relays.frame.relay(complex(*steered.planned_xy_m), request.gn_m)
        relay = replace(
            steered.offer_taken.relay, uav_m=start.uav_m, uav_deg=start.uav_deg, gn_deg=start.gn_deg
        )
        if (left := link.left_mbit(steered.clock.now_s) / request.mbit) < _NEARLY_ALL:
            relay = replace(relay, payload_mbit=max(left, 1 - _NEARLY_ALL) * request.mbit)
        flight = self._pilot.relays.flight(relay, steered.planned_xy_m)
        return _Course(request, flight, 0.0) if flight else None

    def _to_the_peer(self, link: TourLink) -> FlightPath:
        """At the relay's cruising speed. With only the BS left to reach, that is about the best."""
        assert self._steered.offer_taken
        speed_mps = cruise_mps(self._physics.power, self._steered.offer_taken.relay.tradeoff)
        leg = self._physics.sky.leg(self._steered.here_m, link.best_place_m, speed_mps, 0)
        return self._next_step(leg, 0)

    def _next_step(self, path: FlightPath, from_s: float) -> FlightPath:
        """A step along a path, but only to a corner if a straight line would meet a zone."""
        t_s, points_m = path.between(from_s, from_s + self._step_s)
        while len(t_s) > 2 and self._physics.sky.free_fraction(points_m[0], points_m[-1]) < 1:
            t_s, points_m = t_s[:-1], points_m[:-1]
        return FlightPath(t_s, points_m)
