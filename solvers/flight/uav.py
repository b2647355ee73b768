"""One UAV in flight: the path that it is on, what it has used, and how it waits."""

import cmath
import math
from abc import ABC, abstractmethod
from array import array
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from models.arrays import Floats, Points
from models.physics.curves import Physics
from models.physics.lap import Lap
from models.physics.path import FlightPath
from models.relay.frames import frame_of
from models.relay.trajectory import Trajectory, path_of

_SORTIES_KEPT = 200
_SAME_TIME_S, _SAME_PLACE_M, _REACHED_M = 1e-7, 1e-9, 1e-3


class Sortie(NamedTuple):
    """A solved relay in cell coordinates, when it began, and for which request."""

    began_s: float
    request: int
    trajectory: Trajectory


class Trip(NamedTuple):
    """A stretch of flight that ends with nothing left on board, and the requests it delivered."""

    began_s: float
    ended_s: float
    requests: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class UavLog:
    """One UAV's post as x + iy, its mean power, and its share of all relayed requests.

    By `time_s` it had used `energy_j`. It flew straight between the points `track_m`, which it
    reached at `track_s`. `sorties` holds its first solved relays, and `trips` all its trips.
    """

    post_m: complex
    power_w: float
    work_share: float
    time_s: Floats
    energy_j: Floats
    sorties: tuple[Sortie, ...]
    track_s: Floats
    track_m: Points
    trips: tuple[Trip, ...] = ()

    def path_m(self, trip: Trip) -> Points:
        """The corners of one trip."""
        first, last = np.searchsorted(self.track_s, (trip.began_s, trip.ended_s))
        return np.interp(
            [trip.began_s, *self.track_s[first + 1 : last], trip.ended_s],
            self.track_s,
            self.track_m,
        )


class Aircraft(ABC):
    """A UAV as the simulator and the channels see it.

    It has paid `energy_j` for all up to `free_s`. Its `path` is where it flies while it has a link.
    """

    path: FlightPath | Lap
    post_m: complex

    def __init__(self, number: int, physics: Physics) -> None:
        self.number, self.physics = number, physics
        self.top_ground_mps = physics.power.v_max_mps + physics.power.wind_mps
        self.free_s = self.energy_j = self.paused_s = 0.0
        self._used: list[tuple[float, float]] = []
        self._sorties: list[Sortie] = []
        self._trips: list[Trip] = []

    @abstractmethod
    def wait_until(self, time_s: float) -> None:
        """Catch up with the clock."""

    @abstractmethod
    def track(self) -> tuple[Floats, Points]:
        """The times and places of all corners so far."""

    def end_trip(self, trip: Trip) -> None:
        """Log a trip."""
        self._trips.append(trip)
        self._used.append((self.free_s, self.energy_j))

    def log(self, all_relayed: int) -> UavLog:
        """What it did, in a run where the swarm relayed `all_relayed` requests."""
        time_s, energy_j = np.transpose([*self._used, (self.free_s, self.energy_j)])
        share = sum(len(trip.requests) for trip in self._trips) / (all_relayed or math.nan)
        used = self.energy_j / (self.free_s or math.nan), share, time_s, energy_j
        return UavLog(self.post_m, *used, tuple(self._sorties), *self.track(), tuple(self._trips))


class FreeFlier(Aircraft):
    """One that keeps to no lap, so its path ends."""

    path: FlightPath


class SimulatedUav(FreeFlier):
    """It flies what is booked, and else heads for its post at the speed of least power.

    A flight is paid for when it is booked, so `energy_j` and `xy_m` are those at `free_s`.
    """

    _longest_step_s = math.inf

    def __init__(
        self, number: int, physics: Physics, post_m: complex, start_m: complex | None = None
    ) -> None:
        super().__init__(number, physics)
        self._sky, self._reach_m = physics.sky, frame_of(physics).reach_m
        self.head_for(post_m)
        self._radius_m, self._angle_rad = self._post if start_m is None else cmath.polar(start_m)
        self.path = FlightPath([0.0], [self._point_m])
        self._is_on_duty = self._is_paused = False
        self._track = array("d", (0.0, *self.xy_m))

    def head_for(self, post_m: complex) -> None:
        """Wait there from now on."""
        self._post = cmath.polar(post_m)
        self.post_m = cmath.rect(*self._post)

    @property
    def xy_m(self) -> tuple[float, float]:
        """Where it will be at `free_s`."""
        point_m = self._point_m
        return point_m.real, point_m.imag

    def wait_until(self, time_s: float) -> None:
        """Book the waiting up to a time. It bears on nobody else, so it takes no events."""
        if self._is_paused:
            paused_s = time_s - self.path.t_s[0]
            self._spend(self.free_s + paused_s, paused_s * self._sky.holding_w)
            self._follow(FlightPath([time_s], self.path.points_m))
            self.paused_s += paused_s
        while self.free_s < time_s:
            until_s, velocity_mps = self._waiting_step(time_s)
            self._spend(until_s, (until_s - self.free_s) * float(self._sky.power_w(velocity_mps)))
            self._track.extend((until_s, *self.xy_m))

    def position_m(self, now_s: float) -> complex:
        """Where it is, once it has caught up with the clock."""
        return self.path.at(now_s) if self._is_on_duty else self._point_m

    def book(self, flight: Trajectory, request: int) -> None:
        """Pay for a relay that begins at `free_s`. Its energy is integrated anew along the path."""
        if len(self._sorties) < _SORTIES_KEPT:
            self._sorties.append(Sortie(self.free_s, request, flight))
        if not self._is_on_duty:
            self._go_on_duty(self.free_s)
            self._is_paused = True
        self._spend(self.free_s + flight.delay_s, self._sky.energy_j(path_of(flight)))
        self._move_to(flight.points_m[-1])

    def pause(self, now_s: float) -> None:
        """Circle here, and put off the rest of what is booked."""
        self._follow(FlightPath([now_s], [self.path.at(now_s)]))
        self._is_paused = True

    def resume(self, booked: FlightPath) -> None:
        """Fly the next part of what is booked."""
        if self._is_paused:
            self.wait_until(booked.t_s[0])
        self._follow(booked)
        self._is_paused = False

    def cancel(self, now_s: float, unflown: FlightPath | None = None) -> None:
        """Stop here, and take back the pay for what is `unflown`: by default the path's rest."""
        self.wait_until(now_s)
        if not self._is_on_duty:
            self._go_on_duty(now_s)
        unflown = unflown or self.path.between(now_s, self.free_s)
        self._spend(now_s, -self._sky.energy_j(unflown))
        self._follow(FlightPath([now_s], [self.path.at(now_s)]))
        self._move_to(self.path.points_m[0])
        self._is_paused = False

    def fly(self, path: FlightPath) -> None:
        """Pay for `path` and fly it, after `cancel`."""
        self._spend(path.t_s[-1], self._sky.energy_j(path))
        self._follow(path)

    def go_off_duty(self, now_s: float) -> None:
        """Wait from here on."""
        self.free_s = min(self.free_s, now_s)  # a relay's two phases add up to it but for rounding
        self._follow(FlightPath([now_s], [self.path.at(now_s)]))
        self._is_on_duty = self._is_paused = False

    def track(self) -> tuple[Floats, Points]:
        track = np.array(self._track).reshape(-1, 3)
        track = track[track[:, 0].argsort(kind="stable")]
        track_s, x_m, y_m = track[np.diff(track[:, 0], prepend=-1) > _SAME_TIME_S].T
        return track_s, x_m + 1j * y_m

    def _go_on_duty(self, now_s: float) -> None:
        self.path, self._is_on_duty = FlightPath([now_s], [self._point_m]), True

    def _follow(self, path: FlightPath) -> None:
        """Log the present path as far as it was flown, and take another."""
        for time_s, point_m in zip(*self.path.between(self.path.t_s[0], path.t_s[0]), strict=True):
            self._track.extend((time_s, point_m.real, point_m.imag))
        self.path = path

    def _waiting_step(self, time_s: float) -> tuple[float, complex]:
        """Take a step toward the post, and give its end and its velocity."""
        here_m = self._point_m
        # A corner that the UAV is at, but for rounding, would take no time and never be passed.
        moves_m = (corner_m - here_m for corner_m in self._sky.way_m(here_m, self.post_m))
        if not (move_m := next((each for each in moves_m if abs(each) >= _REACHED_M), 0)):
            return time_s, 0.0
        speed_mps = max(self._waiting_airspeed_mps(here_m), self._sky.power.slowest_cruise_mps)
        move_s = self._sky.step_s(move_m, speed_mps)
        step_s = min(self._longest_step_s, move_s)
        self._move_to(here_m + move_m / move_s * min(step_s, time_s - self.free_s))
        if abs(self.post_m - self._point_m) < _SAME_PLACE_M:  # so that its relays repeat exactly
            self._radius_m, self._angle_rad = self._post
        return min(self.free_s + step_s, time_s), move_m / move_s

    def _waiting_airspeed_mps(self, here_m: complex) -> float:
        return self._sky.power.v_min_mps

    def _spend(self, until_s: float, energy_j: float) -> None:
        self.free_s, self.energy_j = until_s, self.energy_j + energy_j

    def _move_to(self, point_m: complex) -> None:
        radius_m, self._angle_rad = cmath.polar(point_m)
        self._radius_m = min(radius_m, self._reach_m)

    @property
    def _point_m(self) -> complex:
        return cmath.rect(self._radius_m, self._angle_rad)
