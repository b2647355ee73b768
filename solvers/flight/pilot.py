"""Serve requests as a policy says, with trajectories solved for the true positions."""

import cmath
import math
from dataclasses import dataclass, replace

import numpy as np

from models.decisions.policy import Policy, Position
from models.physics.curves import physics_of
from models.relay.trajectory import Trajectory
from solvers.nlp.backends.registry import Solver, as_solver, check_solver
from solvers.relay.solver import RelaySolver


@dataclass(frozen=True)
class Service:
    """A request's delay, and its trajectory in cell coordinates, or None if it goes to the BS."""

    delay_s: float
    trajectory: Trajectory | None


class Pilot:
    """A policy together with the solver that flies its relays."""

    def __init__(self, policy: Policy, solver: Solver | str = "ipopt") -> None:
        check_solver(as_solver(solver))
        self.policy = policy
        self._physics = physics_of(policy.scenario)
        self._solver = RelaySolver(policy.scenario, solver)

    def serve(
        self, uav_xy_m: Position, gn_xy_m: Position, rng: np.random.Generator | None = None
    ) -> Service:
        """Decide between the BS and a relay, and solve the relay if there is one."""
        relay = self.policy.decide(uav_xy_m, gn_xy_m, rng)
        if relay is None:
            return Service(float(self._physics.direct_delay_s(math.hypot(*gn_xy_m))), None)
        # Solving on the tables' side and mirroring makes mirrored requests cost exactly the same.
        flight = self._solver.fly(replace(relay, gn_deg=abs(relay.gn_deg)))
        points_m = flight.points_m.conj() if relay.gn_deg < 0 else flight.points_m
        points_m = points_m * cmath.rect(1, cmath.phase(complex(*uav_xy_m)))
        return Service(flight.delay_s, replace(flight, x_m=points_m.real, y_m=points_m.imag))
