"""An optimal policy: the public face of each UAV's `plan` and of their `fleet`."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from models.decisions.fleet import Fleet, grid_of
from models.decisions.grids.cluster import Cluster
from models.decisions.grids.grid import Grid
from models.decisions.plan import Offer, Plan
from models.decisions.rules import (
    NOBODY_WAITS,
    ExtensionMark,
    Prediction,
    QueueRules,
    Rules,
)
from models.decisions.waiting import radial_mps_at, rests_at
from models.errors import InputError
from models.physics.curves import physics_of
from models.relay.task import Relay
from models.relay.tradeoff import critical_tradeoff
from models.scenario import Scenario
from models.site import EDGE_MARGIN, site_of
from models.zones import check_same_zones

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
    the size that they were planned for, where the scenario now has another. `mode` names their way
    of flying, where the other fields do not tell it.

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
    share: Cluster | None = None
    by_uav: tuple["Policy", ...] = ()
    planned_mbit: float | None = None
    mode: str = ""

    @property
    def when_busy(self) -> str:
        """The way of flying that was planned: "bs", "queue" or "tour"."""
        if self.prediction.is_flown:
            return self.mode or "tour"
        return self.mode or ("queue" if self.queue else "bs")

    @property
    def waiting_radius_m(self) -> float:
        """The radius at which the UAV waits most."""
        return float(self.grid.uav_m[self.rules.waiting_at.argmax()])

    @property
    def post_radius_m(self) -> float:
        """The radius at which the UAV comes to rest if no request disturbs it."""
        return self.plan.post_radius_m

    @property
    def posts_xy_m(self) -> list[Position]:
        """Where each UAV comes to rest. A lone UAV on the even disc may do so at any bearing."""
        return [(post_m.real, post_m.imag) for post_m in self.fleet.posts_m]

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
        admission = self.plan.queue.admission
        if (payload_mbit or self.scenario.traffic.payload_mbit) == self.plan.physics.payload_mbit:
            direct_s = float(self.grid.physics.direct_delay_s(complex(*gn_xy_m), payload_mbit))
            may_join = admission.admits(math.hypot(*gn_xy_m), waiting, direct_s)
            if wait_s is None or not may_join:
                return may_join
        offer = self.offer(uav_xy_m, gn_xy_m, queued=1, payload_mbit=payload_mbit)
        if offer is None or waiting >= admission.room:
            return False
        return (wait_s or 0) + max(offer.break_even_s, offer.delay_s) < offer.direct_s

    def flown_in(self, scenario: Scenario) -> "Policy":
        """The same rules and prediction with other traffic, channel, airframe, swarm or sky.

        One that was planned without buildings may be given some.
        """
        if (scenario.grid, scenario.cell.radius_m) != (
            self.scenario.grid,
            self.scenario.cell.radius_m,
        ):
            raise InputError(
                "a policy is tied to its grid.* and cell.radius_m; run a new sweep to change them"
            )
        if self.share and not _have_same_nodes(scenario, self.scenario):
            raise InputError(
                "a policy is tied to its traffic.nodes; run a new sweep to change them"
            )
        planned, flown = (
            each.buildings.model_copy(update={"margin_m": 0}) for each in (self.scenario, scenario)
        )
        if self.share and self.share.among_buildings and planned != flown:
            raise InputError("a policy is tied to its buildings; run a new sweep to change them")
        check_same_zones(self.scenario, scenario)
        power = physics_of(scenario).power
        too_fast = np.abs(self.rules.radial_mps).max() > power.v_max_mps
        slowest = max(rules.tradeoff.max() for rules in self.plan.by_length)
        if scenario.uav != self.scenario.uav and (too_fast or slowest >= critical_tradeoff(power)):
            raise InputError(
                "this policy's speeds or trade-offs are beyond the changed uav.*; run a new sweep"
            )
        if scenario.airspace != self.scenario.airspace and power.p_min_w >= self.prediction.p_avg_w:
            raise InputError(
                f"airspace.wind_mps = {power.wind_mps:g} takes {power.p_min_w:.2f} W to hold a "
                f"place, so this policy's budget of {self.prediction.p_avg_w:g} W is out of "
                "reach; run a sweep for a larger --p-avg"
            )
        if scenario.swarm.uavs < len(self.by_uav):
            raise InputError(
                f"this site is shared among {len(self.by_uav)} UAVs, each with its own post; "
                "run a new sweep for a smaller swarm.uavs"
            )
        by_uav = tuple(each.flown_in(scenario) for each in self.by_uav)
        size_mbit = self.plan.physics.payload_mbit
        planned_mbit = None if size_mbit == scenario.traffic.payload_mbit else size_mbit
        return replace(self, scenario=scenario, by_uav=by_uav, planned_mbit=planned_mbit)

    def waiting_velocity(
        self, radius_m: float, rng: np.random.Generator | None = None
    ) -> tuple[float, float]:
        """Radial (m/s, outward) and angular (rad/s) velocity for the next waiting step.

        The angular part brings the airspeed up to V_min.
        """
        _check_within("the UAV", radius_m, max(self.grid.frame.reach_m, self.grid.uav_m[-1]))
        radial_mps = radial_mps_at(self.rules, self.grid, radius_m, rng)
        across_mps = math.sqrt(max(self.grid.physics.power.v_min_mps**2 - radial_mps**2, 0))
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
        """The relay to fly, or None for the BS. Open, still air is turned to put the UAV at 0°.

        `queued` counts the requests in the queue, this one included; 0 if it found the UAV free.
        The exact direct delay is compared with the interpolated break-even delay. `payload_mbit` is
        the request's size, if that is not the scenario's.

        This only reads out `offer`. A `Pilot` and `simulate` never call it, so overriding it
        changes no flight.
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
        _check_within("the UAV", abs(uav_m), self.grid.frame.reach_m)
        _check_within("the GN", abs(gn_m), self.scenario.cell.radius_m)
        if payload_mbit is not None and not 0 < payload_mbit < math.inf:
            raise InputError(f"payload_mbit must be above 0 and finite, not {payload_mbit}")
        if queued < 0:
            raise InputError(f"queued counts requests, so it must be 0 or more, not {queued}")
        mbit = payload_mbit or self.scenario.traffic.payload_mbit
        return self.plan.offer(uav_m, gn_m, mbit, queued, rng)

    @cached_property
    def grid(self) -> Grid:
        """The states that the rules are for."""
        return grid_of(self.scenario, self.share, self.sectors)

    @cached_property
    def plan(self) -> Plan:
        """The part that one UAV flies."""
        physics, queue = (
            self.grid.tabled_physics.for_payload(self.planned_mbit),
            self.queue or NOBODY_WAITS,
        )
        return Plan(
            self.grid, physics, self.objective, self.of_uav(1).prediction, self.rules, queue
        )

    @cached_property
    def fleet(self) -> Fleet:
        """The part that says which UAV flies which plan."""
        return Fleet(tuple(each.plan for each in self.by_uav or [self]), self.scenario.swarm.uavs)


def _check_within(who: str, radius_m: float, most_m: float) -> None:
    if not 0 <= radius_m <= most_m * (1 + EDGE_MARGIN):
        raise InputError(
            f"{who} at radius {radius_m:g} m is outside the cell; give 0 to {most_m:g} m"
        )


def _have_same_nodes(one: Scenario, other: Scenario) -> bool:
    ours, theirs = site_of(one), site_of(other)
    if ours is None or theirs is None:
        return ours is theirs
    if len(ours.gn_m) != len(theirs.gn_m):
        return False
    return np.allclose(ours.gn_m, theirs.gn_m, atol=1e-3) and np.allclose(
        ours.weight, theirs.weight
    )
