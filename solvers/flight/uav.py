"""One UAV in flight: where it is when it is next free, what it has used, and who waits for it."""

import cmath
import math
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from models.arrays import Floats, Points
from models.physics.curves import physics_of
from models.relay.trajectory import Trajectory
from solvers.flight.pilot import Pilot

# A long run keeps only its first paths.
_RELAYS_KEPT, _TRACK_POINTS_KEPT = 200, 20_000


class Waiting(NamedTuple):
    """A request in a queue, and how long its relay should take."""

    request: int
    expected_s: float


class Sortie(NamedTuple):
    """A relay in cell coordinates, when it began, and for which request."""

    began_s: float
    request: int
    trajectory: Trajectory


@dataclass(frozen=True, eq=False)
class UavLog:
    """One UAV's post as x + iy, its mean power, and its share of all relays.

    By `time_s` it had used `energy_j`. Its first relays and its early track are kept for pictures.
    """

    post_m: complex
    power_w: float
    work_share: float
    time_s: Floats
    energy_j: Floats
    sorties: tuple[Sortie, ...]
    track_s: Floats
    track_m: Points


class Uav:
    """With a `post_rad` it waits at that bearing. Alone it circles freely, as its policy says."""

    def __init__(self, pilot: Pilot, rng: np.random.Generator, post_rad: float | None) -> None:
        policy = pilot.policy
        self.pilot, self._rng, self._scenario = pilot, rng, policy.scenario
        self._power, self._has_post = physics_of(policy.scenario).power, post_rad is not None
        self._radius_m = policy.post_radius_m if self._has_post else policy.waiting_radius_m
        self._angle_rad = post_rad or 0.0
        self.post_m = self._point_m
        self.clock_s = self.energy_j = 0.0
        self.queue: deque[Waiting] = deque()
        self._used: list[tuple[float, float]] = []
        self._sorties: list[Sortie] = []
        self._track = [(0.0, self.post_m)]

    @property
    def xy_m(self) -> tuple[float, float]:
        """Where it is at `clock_s`."""
        point_m = self._point_m
        return point_m.real, point_m.imag

    def wait_until(self, time_s: float) -> None:
        """Fly as a waiting UAV does, if it is free before `time_s`."""
        while self.clock_s < time_s:
            step = self._step_to_post if self._has_post else self._step_along_radius
            until_s, speed_mps = step(time_s)
            power_w = self._power.at_airspeed_w(max(speed_mps, self._power.v_min_mps))
            self._spend(until_s, (until_s - self.clock_s) * power_w)
            if self._is_tracked:
                self._track.append((until_s, self._point_m))

    def fly(self, flight: Trajectory, request: int) -> None:
        """Fly a relay from `clock_s` on. Its energy is integrated anew along the path."""
        if self._is_tracked:
            self._sorties.append(Sortie(self.clock_s, request, flight))
            self._track += zip(
                (self.clock_s + flight.t_s).tolist(), flight.points_m.tolist(), strict=True
            )
        energy_j = float(self._power.at_ground_speed_w(flight.speed_mps) @ np.diff(flight.t_s))
        self._spend(self.clock_s + flight.delay_s, energy_j)
        self._move_to(flight.points_m[-1])
        self._used.append((self.clock_s, self.energy_j))

    def log(self, all_relays: int) -> UavLog:
        """What it did, in a run where the swarm flew `all_relays`."""
        time_s, energy_j = np.transpose([*self._used, (self.clock_s, self.energy_j)])
        track_s, track_m = map(np.array, zip(*self._track, strict=True))
        power_w = self.energy_j / (self.clock_s or math.nan)
        share = len(self._used) / (all_relays or math.nan)
        return UavLog(
            self.post_m, power_w, share, time_s, energy_j, tuple(self._sorties), track_s, track_m
        )

    def _step_along_radius(self, time_s: float) -> tuple[float, float]:
        radial_mps, angular_rad_s = self.pilot.waiting_velocity(self._radius_m, self._rng)
        resting = radial_mps == 0 and self.pilot.policy.rests_at(self._radius_m)
        until_s = time_s if resting else min(self.clock_s + self._scenario.grid.wait_step_s, time_s)
        step_s = until_s - self.clock_s
        reached_m = self._radius_m + radial_mps * step_s
        self._radius_m = min(abs(reached_m), self._scenario.cell.radius_m)
        self._angle_rad += angular_rad_s * step_s + (np.pi if reached_m < 0 else 0)
        return until_s, abs(radial_mps)

    def _step_to_post(self, time_s: float) -> tuple[float, float]:
        """Head straight for the post. Up to V_min, speed costs no more than circling does."""
        away_m = self.post_m - self._point_m
        if abs(away_m) < 1e-3:
            return time_s, 0.0
        planned_mps, _ = self.pilot.waiting_velocity(self._radius_m, self._rng)
        speed_mps = max(abs(planned_mps), self._power.slowest_cruise_mps)
        step_s = min(self._scenario.grid.wait_step_s, abs(away_m) / speed_mps)
        self._move_to(
            self._point_m + away_m / abs(away_m) * speed_mps * min(step_s, time_s - self.clock_s)
        )
        return min(self.clock_s + step_s, time_s), speed_mps

    def _spend(self, until_s: float, energy_j: float) -> None:
        if self.pilot.account:
            self.pilot.account.spend(until_s - self.clock_s, energy_j)
        self.clock_s, self.energy_j = until_s, self.energy_j + energy_j

    def _move_to(self, point_m: complex) -> None:
        radius_m, self._angle_rad = cmath.polar(point_m)
        self._radius_m = min(radius_m, self._scenario.cell.radius_m)

    @property
    def _point_m(self) -> complex:
        return cmath.rect(self._radius_m, self._angle_rad)

    @property
    def _is_tracked(self) -> bool:
        return len(self._sorties) < _RELAYS_KEPT and len(self._track) < _TRACK_POINTS_KEPT
