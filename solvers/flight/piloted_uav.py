"""A UAV that waits as its policy says, and keeps its pilot's account."""

import numpy as np

from solvers.flight.pilot import Pilot
from solvers.flight.uav import SimulatedUav


class PilotedUav(SimulatedUav):
    """It waits at its post, if it has one. Else it circles freely about the BS."""

    def __init__(
        self, number: int, pilot: Pilot, rng: np.random.Generator, start_m: complex | None = None
    ) -> None:
        self.pilot, self._rng, policy, grid = pilot, rng, pilot.policy, pilot.policy.grid
        post_m = policy.plan.post_m(number) if grid.has_post else policy.waiting_radius_m
        super().__init__(number, grid.physics, post_m, start_m)
        self._reach_m, self._longest_step_s = grid.frame.reach_m, policy.scenario.grid.wait_step_s

    @property
    def returns_to_post(self) -> bool:
        """Whether it waits at one point, and not anywhere on a circle."""
        return self.pilot.policy.grid.has_post or self.pilot.policy.post_radius_m == 0

    def _waiting_step(self, time_s: float) -> tuple[float, complex]:
        if self.pilot.policy.grid.has_post:
            return super()._waiting_step(time_s)
        radial_mps, angular_rad_s = self.pilot.waiting_velocity(self._radius_m, self._rng)
        resting = radial_mps == 0 and self.pilot.policy.rests_at(self._radius_m)
        until_s = time_s if resting else min(self.free_s + self._longest_step_s, time_s)
        step_s = until_s - self.free_s
        reached_m = self._radius_m + radial_mps * step_s
        self._radius_m = min(abs(reached_m), self.physics.radius_m)
        self._angle_rad += angular_rad_s * step_s + (np.pi if reached_m < 0 else 0)
        return until_s, radial_mps

    def _waiting_airspeed_mps(self, here_m: complex) -> float:
        """That of the waiting policy. Off its route the wind gives it another ground speed."""
        policy, account = self.pilot.policy, self.pilot.account
        radius_m = policy.grid.radius_of(here_m)
        radial_mps, _ = policy.waiting_velocity(radius_m, self._rng)
        airspeed_mps = policy.grid.waiting_airspeed_mps(radius_m, radial_mps)
        return account.waiting_mps(airspeed_mps) if account else airspeed_mps

    def _spend(self, until_s: float, energy_j: float) -> None:
        if self.pilot.account:
            self.pilot.account.spend(until_s - self.free_s, energy_j)
        super()._spend(until_s, energy_j)
