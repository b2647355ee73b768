"""Serve requests as a policy says, with trajectories solved for the true positions."""

import copy
import math
import warnings
from dataclasses import dataclass

import numpy as np

from models.decisions.plan import Offer
from models.decisions.policy import Policy, Position
from models.errors import InputError, InputNote
from models.physics.curves import physics_of
from models.relay.task import Extend
from models.relay.trajectory import Trajectory
from solvers.flight.account import Account
from solvers.flight.relays import Relays
from solvers.nlp.backends.registry import Solver, as_solver, check_choice
from solvers.relay.extensions import as_extension, check_same
from solvers.tables.batch import Job


@dataclass(frozen=True)
class Service:
    """A request's delay, and its trajectory in cell coordinates, or None if it goes to the BS."""

    delay_s: float
    trajectory: Trajectory | None


class Pilot:
    """A policy together with the solver that flies its relays.

    With `hold_budget` it keeps an `account` of the energy used, and slows down while that is over
    the budget. `serve` enters the relays; enter the time between them with `wait`. A policy that
    was planned with an extension needs the same one as `extend`. On a site each UAV has its own
    rules, and `uav` says which this pilot flies. Positions are metres east and north of the BS.
    """

    def __init__(
        self,
        policy: Policy,
        solver: Solver | str = "ipopt",
        hold_budget: bool = False,
        extend: Extend | str | None = None,
        uav: int = 1,
    ) -> None:
        extension = as_extension(extend, policy.scenario)
        check_same(policy.extension, extension)
        check_choice(as_solver(solver))
        if type(policy).decide is not Policy.decide:
            warnings.warn(
                f"{type(policy).__name__}.decide is never called in flight, so overriding it "
                "changes nothing; a Pilot asks the policy's `offer`",
                InputNote,
                stacklevel=2,
            )
        self._swarm_policy, self.policy = policy, policy.of_uav(uav)
        self.account = Account(self.policy.plan) if hold_budget else None
        self._physics = physics_of(policy.scenario)
        self.relays = Relays(
            Job(policy.scenario, as_solver(solver), extension=extension), policy.grid.frame
        )

    def serve(
        self,
        uav_xy_m: Position,
        gn_xy_m: Position,
        rng: np.random.Generator | None = None,
        queued: int = 0,
        payload_mbit: float | None = None,
    ) -> Service:
        """Decide between the BS and a relay, and solve the relay if there is one.

        `queued` counts the requests in the queue, this one included; 0 if it found the UAV free.
        `payload_mbit` is its size, if that is not the scenario's.
        """
        service = self.plan(uav_xy_m, gn_xy_m, rng, queued, payload_mbit)
        if self.account and service.trajectory:
            self.account.spend(service.delay_s, service.trajectory.energy_j)
        return service

    def wait(self, duration_s: float, speed_mps: complex = 0.0) -> None:
        """Enter time spent waiting, at a ground speed. Below V_min the UAV circles.

        In wind the direction counts too, so give the velocity as east + i north.
        """
        if not 0 <= duration_s < math.inf:
            raise InputError(f"duration_s must be 0 or more and finite, not {duration_s}")
        if self.account:
            power_w = float(self._physics.sky.power_w(speed_mps))
            self.account.spend(duration_s, duration_s * power_w)

    def waiting_velocity(
        self, radius_m: float, rng: np.random.Generator | None = None
    ) -> tuple[float, float]:
        """`Policy.waiting_velocity`, slower if the account calls for it."""
        radial_mps, angular_rad_s = self.policy.waiting_velocity(radius_m, rng)
        return self.account.waiting_mps(radial_mps) if self.account else radial_mps, angular_rad_s

    def twin(self, uav: int | None = None) -> "Pilot":
        """A pilot for another UAV of the swarm, with its own account and this one's solver."""
        twin = copy.copy(self)
        twin.policy = self.policy if uav is None else self._swarm_policy.of_uav(uav)
        twin.account = Account(twin.policy.plan) if self.account else None
        return twin

    def offer(
        self,
        uav_xy_m: Position,
        gn_xy_m: Position,
        rng: np.random.Generator | None = None,
        queued: int = 0,
        payload_mbit: float | None = None,
    ) -> Offer | None:
        """`Policy.offer` at this UAV's own price of energy. It solves nothing."""
        offer = self.policy.offer(uav_xy_m, gn_xy_m, rng, queued, payload_mbit)
        return self.account.repriced(offer) if self.account and offer else offer

    def plan(
        self,
        uav_xy_m: Position,
        gn_xy_m: Position,
        rng: np.random.Generator | None = None,
        queued: int = 0,
        payload_mbit: float | None = None,
    ) -> Service:
        """`serve` without the entry in the account, for a relay that may not be flown."""
        offer = self.offer(uav_xy_m, gn_xy_m, rng, queued, payload_mbit)
        flight = None
        if offer and offer.direct_s > offer.break_even_s:
            flight = self.relays.flight(offer.relay, uav_xy_m)
        if flight is None:
            direct_s = self._physics.direct_delay_s(complex(*gn_xy_m), payload_mbit)
            return Service(float(direct_s), None)
        return Service(flight.delay_s, flight)
