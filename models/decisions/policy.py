"""An optimal policy, and what it does between the grid points."""

import cmath
import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from models.decisions.grid import Grid
from models.decisions.offers import Interpolation, Offer
from models.decisions.rules import (
    ExtensionMark,
    FlownPrediction,
    Prediction,
    QueueRules,
    Rules,
    draw_rule,
)
from models.decisions.share import Share
from models.decisions.waiting import post_index, radial_mps_at, rests_at
from models.errors import InputError
from models.physics.curves import Physics, physics_of
from models.relay.task import Relay
from models.relay.tradeoff import critical_tradeoff
from models.scenario import Scenario
from models.site import EDGE_MARGIN, site_of

Position = tuple[float, float]
# Nearer the BS than this, the UAV circles as if at this radius.
_TIGHTEST_CIRCLE_M = 1.0


@dataclass(frozen=True, eq=False)
class Policy:
    """What the UAV does at any position. Positions are metres east and north of the BS.

    Where the optimum randomises, a method draws from `rng`; without one it takes the likelier rule.
    `rules` is for a request that finds the UAV free, and `queue` for those that wait for it.
    The rules were planned for one of `sectors` equal sectors, however many UAVs now fly them.
    `method` names the table, the dual search and the solver that planned them. `planned_mbit` is
    the size that they were planned for, where the scenario now has another.

    On a site the rules are for one UAV's `share`. A swarm there has a policy for each in `by_uav`;
    its own prediction is for them all, and its own rules are those of the first.
    """

    scenario: Scenario
    objective: str
    prediction: Prediction
    rules: Rules
    queue: QueueRules | None = None
    sectors: int = 1
    extension: ExtensionMark | None = None
    method: str = ""
    share: Share | None = None
    by_uav: tuple["Policy", ...] = ()
    planned_mbit: float | None = None

    @property
    def when_busy(self) -> str:
        """The way of flying that was planned: "bs", "queue" or "tour"."""
        if isinstance(self.prediction, FlownPrediction):
            return "tour"
        return "queue" if self.queue else "bs"

    @property
    def waiting_radius_m(self) -> float:
        """The radius at which the UAV waits most."""
        return float(self.grid.uav_m[self.rules.waiting_at.argmax()])

    @cached_property
    def post_radius_m(self) -> float:
        """The radius at which the UAV comes to rest if no request disturbs it."""
        return float(self.grid.uav_m[post_index(self.rules)])

    @property
    def posts_xy_m(self) -> list[Position]:
        """Where each UAV comes to rest. A lone UAV on the even disc may do so at any bearing."""
        uavs, posts_m = self.scenario.swarm.uavs, []
        for at in range(uavs):
            own = self.of_uav(at + 1)
            bearing_rad = own.share.bearing_rad if own.share else math.tau * at / uavs
            posts_m.append(cmath.rect(own.post_radius_m, bearing_rad))
        return [(post_m.real, post_m.imag) for post_m in posts_m]

    def of_uav(self, number: int) -> "Policy":
        """The policy of one UAV, counted from 1. Further UAVs than were planned copy those."""
        if number not in range(1, self.scenario.swarm.uavs + 1):
            raise InputError(f"uav must be from 1 to {self.scenario.swarm.uavs}, not {number}")
        return self.by_uav[(number - 1) % len(self.by_uav)] if self.by_uav else self

    def admits(
        self,
        gn_xy_m: Position,
        waiting: int,
        payload_mbit: float | None = None,
        wait_s: float | None = None,
        uav_xy_m: Position = (0, 0),
    ) -> bool:
        """Whether a request that finds the UAV busy joins those `waiting`, or goes to the BS.

        The plan admits by position, which is right if every request has the plan's size. If this
        one or any ahead of it has another, give `wait_s`, the time until its turn. It then joins
        only if that wait and a relay from `uav_xy_m` beat the BS.
        """
        if self.queue is None or waiting >= self.queue.admission.room:
            return False
        if (payload_mbit or self.scenario.traffic.payload_mbit) == self._physics.payload_mbit:
            is_far = self.queue.admission.admits(math.hypot(*gn_xy_m), waiting)
            if wait_s is None or not is_far:
                return is_far
        offer = self.offer(uav_xy_m, gn_xy_m, queued=1, payload_mbit=payload_mbit)
        return bool(
            offer and (wait_s or 0) + max(offer.break_even_s, offer.delay_s) < offer.direct_s
        )

    def flown_in(self, scenario: Scenario) -> "Policy":
        """The same rules and prediction with other traffic, channel, airframe or swarm."""
        if scenario.grid != self.scenario.grid or scenario.cell.radius_m != self._physics.radius_m:
            raise InputError(
                "a policy is tied to its grid.* and cell.radius_m; run a new sweep to change them"
            )
        if self.share and not _have_same_nodes(scenario, self.scenario):
            raise InputError(
                "a policy is tied to its traffic.nodes; run a new sweep to change them"
            )
        power = physics_of(scenario).power
        every = [self.rules, *(self.queue.by_length if self.queue else ())]
        too_fast = np.abs(self.rules.radial_mps).max() > power.v_max_mps
        if too_fast or max(rules.tradeoff.max() for rules in every) >= critical_tradeoff(power):
            raise InputError(
                "this policy's speeds or trade-offs are beyond the changed uav.*; run a new sweep"
            )
        if scenario.swarm.uavs < len(self.by_uav):
            raise InputError(
                f"this site is shared among {len(self.by_uav)} UAVs, each with its own post; "
                "run a new sweep for a smaller swarm.uavs"
            )
        by_uav = tuple(each.flown_in(scenario) for each in self.by_uav)
        planned_mbit = self.planned_mbit or self.scenario.traffic.payload_mbit
        if planned_mbit == scenario.traffic.payload_mbit:
            return replace(self, scenario=scenario, by_uav=by_uav, planned_mbit=None)
        return replace(self, scenario=scenario, by_uav=by_uav, planned_mbit=planned_mbit)

    def waiting_velocity(
        self, radius_m: float, rng: np.random.Generator | None = None
    ) -> tuple[float, float]:
        """Radial (m/s, outward) and angular (rad/s) velocity for the next waiting step.

        The angular part brings the airspeed up to V_min.
        """
        self._check_inside("the UAV", radius_m)
        radial_mps = radial_mps_at(
            self.rules, self.grid, self.scenario.grid.wait_step_s, radius_m, rng
        )
        across_mps = math.sqrt(max(self._physics.power.v_min_mps**2 - radial_mps**2, 0))
        return radial_mps, across_mps / max(radius_m, _TIGHTEST_CIRCLE_M)

    def rests_at(self, radius_m: float) -> bool:
        """Whether the UAV is sure to keep this radius until a request comes."""
        return rests_at(self.rules, self.grid.place_of(radius_m))

    def decide(
        self,
        uav_xy_m: Position,
        gn_xy_m: Position,
        rng: np.random.Generator | None = None,
        queued: int = 0,
        payload_mbit: float | None = None,
    ) -> Relay | None:
        """The relay to fly, in the frame that puts the UAV at angle 0, or None for the BS.

        `queued` counts the requests in the queue, this one included; 0 if it found the UAV free.
        The exact direct delay is compared with the interpolated break-even delay. `payload_mbit` is
        the request's size, if that is not the scenario's.
        """
        offer = self.offer(uav_xy_m, gn_xy_m, rng, queued, payload_mbit)
        return offer.relay if offer and offer.direct_s > offer.break_even_s else None

    def offer(
        self,
        uav_xy_m: Position,
        gn_xy_m: Position,
        rng: np.random.Generator | None = None,
        queued: int = 0,
        payload_mbit: float | None = None,
    ) -> Offer | None:
        """The best relay for a request by the policy's tables, or None if they hold none."""
        uav_m, gn_m = complex(*uav_xy_m), complex(*gn_xy_m)
        self._check_inside("the UAV", abs(uav_m))
        self._check_inside("the GN", abs(gn_m))
        if payload_mbit is not None and not 0 < payload_mbit < math.inf:
            raise InputError(f"payload_mbit must be above 0 and finite, not {payload_mbit}")
        rules = self._rules_for(queued)
        rule = draw_rule(rules.request_chance[round(self.grid.place_of(abs(uav_m)))], rng)
        size_mbit = payload_mbit or self.scenario.traffic.payload_mbit
        return self._interpolation.offer(rules, rule, uav_m, gn_m, size_mbit)

    @cached_property
    def grid(self) -> Grid:
        """The states that the rules are for."""
        return Grid(self.scenario, self.share)

    @cached_property
    def _interpolation(self) -> Interpolation:
        # With no queue every relay has the time value ω - ν (P_avg - P_min).
        predicted, weight = self.of_uav(1).prediction, 1.0
        if self.objective == "all-requests":
            saved_s = self._physics.mean_direct_delay_s - predicted.all_request_delay_s
            weight += self.scenario.requests_per_uav_s * max(saved_s, 0)
        time_value = weight - predicted.nu * (predicted.p_avg_w - self._physics.power.p_min_w)
        return Interpolation(self.grid, self._physics, self.sectors, predicted.nu, time_value)

    def _rules_for(self, queued: int) -> Rules:
        if queued < 0:
            raise InputError(f"queued counts requests, so it must be 0 or more, not {queued}")
        by_length = (self.rules, *(self.queue.by_length if self.queue else ()))
        return by_length[min(queued, len(by_length) - 1)]

    def _check_inside(self, who: str, radius_m: float) -> None:
        if not 0 <= radius_m <= self._physics.radius_m * (1 + EDGE_MARGIN):
            raise InputError(
                f"{who} at radius {radius_m:g} m is outside the cell; "
                f"give 0 to {self._physics.radius_m:g} m"
            )

    @cached_property
    def _physics(self) -> Physics:
        return physics_of(self.scenario).for_payload(self.planned_mbit)


def _have_same_nodes(one: Scenario, other: Scenario) -> bool:
    ours, theirs = site_of(one), site_of(other)
    if not (ours and theirs and len(ours.gn_m) == len(theirs.gn_m)):
        return False
    return np.allclose(ours.gn_m, theirs.gn_m, atol=1e-3) and np.allclose(
        ours.weight, theirs.weight
    )
