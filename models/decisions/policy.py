"""An optimal policy, and what it does between the grid points."""

import cmath
import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from models.arrays import Floats, Mask
from models.decisions.grid import Grid
from models.decisions.requests import EDGE_MARGIN
from models.decisions.rules import (
    ExtensionMark,
    FlownPrediction,
    Prediction,
    QueueRules,
    Rules,
    draw_rule,
)
from models.decisions.waiting import radial_mps_at, rests_at
from models.errors import InputError
from models.physics.curves import Physics, physics_of
from models.relay.task import Relay
from models.relay.tradeoff import critical_tradeoff, time_weight
from models.scenario import Scenario

Position = tuple[float, float]
# Nearer the BS than this, the UAV circles as if at this radius.
_TIGHTEST_CIRCLE_M = 1.0
_LEAST_TIME_VALUE = 1e-3


class Offer(NamedTuple):
    """A relay, the direct delay above which it is worth flying, and the true direct delay.

    `delay_s` is how long the relay should take, and `time_value` what a second more would cost.
    A UAV in debt asks `surcharge_s` more when it bids, so that a neighbour takes the work.
    """

    relay: Relay
    break_even_s: float
    direct_s: float
    delay_s: float
    time_value: float
    surcharge_s: float = 0.0


@dataclass(frozen=True, eq=False)
class Policy:
    """What the UAV does at any position. Positions are (x, y) in metres from the BS.

    Where the optimum randomises, a method draws from `rng`; without one it takes the likelier rule.
    `rules` is for a request that finds the UAV free, and `queue` for those that wait for it.
    The rules were planned for one of `sectors` equal sectors, however many UAVs now fly them.
    `method` names the table, the dual search and the solver that planned them.
    """

    scenario: Scenario
    objective: str
    prediction: Prediction
    rules: Rules
    queue: QueueRules | None = None
    sectors: int = 1
    extension: ExtensionMark | None = None
    method: str = ""

    @property
    def when_busy(self) -> str:
        """The way of flying that was planned: "bs", "queue" or "tour"."""
        if isinstance(self.prediction, FlownPrediction):
            return "tour"
        return "queue" if self.queue else "bs"

    @property
    def waiting_radius_m(self) -> float:
        """The radius at which the UAV waits most."""
        return float(self._grid.uav_m[self.rules.waiting_at.argmax()])

    @cached_property
    def post_radius_m(self) -> float:
        """The radius at which the UAV comes to rest if no request disturbs it."""
        rules, j = self.rules, int(self.rules.waiting_at.argmax())
        heading = np.sign(np.where(rules.waiting_chance > 0.5, *rules.radial_mps[::-1])).astype(int)
        while (
            heading[j]
            and 0 <= j + heading[j] < len(heading)
            and heading[j + heading[j]] != -heading[j]
        ):
            j += heading[j]
        return float(self._grid.uav_m[j])

    def admits(self, gn_xy_m: Position, waiting: int) -> bool:
        """Whether a request that finds the UAV busy joins those `waiting`, or goes to the BS."""
        return bool(self.queue and self.queue.admission.admits(math.hypot(*gn_xy_m), waiting))

    def flown_in(self, scenario: Scenario) -> "Policy":
        """The same rules and prediction with other traffic, channel, airframe or swarm."""
        if scenario.grid != self.scenario.grid or scenario.cell.radius_m != self._physics.radius_m:
            raise InputError(
                "a policy is tied to its grid.* and cell.radius_m; run a new sweep to change them"
            )
        power = physics_of(scenario).power
        every = [self.rules, *(self.queue.by_length if self.queue else ())]
        too_fast = np.abs(self.rules.radial_mps).max() > power.v_max_mps
        if too_fast or max(rules.tradeoff.max() for rules in every) >= critical_tradeoff(power):
            raise InputError(
                "this policy's speeds or trade-offs are beyond the changed uav.*; run a new sweep"
            )
        return replace(self, scenario=scenario)

    def waiting_velocity(
        self, radius_m: float, rng: np.random.Generator | None = None
    ) -> tuple[float, float]:
        """Radial (m/s, outward) and angular (rad/s) velocity for the next waiting step.

        The angular part brings the airspeed up to V_min.
        """
        self._check_inside("the UAV", radius_m)
        radial_mps = radial_mps_at(self.rules, self.scenario, radius_m, rng)
        across_mps = math.sqrt(max(self._physics.power.v_min_mps**2 - radial_mps**2, 0))
        return radial_mps, across_mps / max(radius_m, _TIGHTEST_CIRCLE_M)

    def rests_at(self, radius_m: float) -> bool:
        """Whether the UAV is sure to keep this radius until a request comes."""
        return rests_at(self.rules, self._place(radius_m))

    def decide(
        self,
        uav_xy_m: Position,
        gn_xy_m: Position,
        rng: np.random.Generator | None = None,
        queued: int = 0,
    ) -> Relay | None:
        """The relay to fly, in the frame that puts the UAV at angle 0, or None for the BS.

        `queued` counts the requests in the queue, this one included; 0 if it found the UAV free.
        The exact direct delay is compared with the interpolated break-even delay.
        """
        offer = self.offer(uav_xy_m, gn_xy_m, rng, queued)
        return offer.relay if offer and offer.direct_s > offer.break_even_s else None

    def offer(
        self,
        uav_xy_m: Position,
        gn_xy_m: Position,
        rng: np.random.Generator | None = None,
        queued: int = 0,
    ) -> Offer | None:
        """The best relay for a request by the policy's tables, or None if they hold none."""
        uav_m, gn_m = complex(*uav_xy_m), complex(*gn_xy_m)
        self._check_inside("the UAV", abs(uav_m))
        self._check_inside("the GN", abs(gn_m))
        uav_radius_m, gn_radius_m = (
            min(abs(point), self._physics.radius_m) for point in (uav_m, gn_m)
        )
        gn_deg = math.degrees(math.remainder(cmath.phase(gn_m) - cmath.phase(uav_m), math.tau))
        rules, tabled_deg = self._rules_for(queued), min(abs(gn_deg), 180 / self.sectors)
        rule = draw_rule(rules.request_chance[round(self._place(uav_radius_m))], rng)
        corners = [
            (share, (rule, *state))
            for share, state in self._corners(
                uav_radius_m, gn_radius_m, min(tabled_deg * self.sectors, 180)
            )
            if share > 0 and math.isfinite(rules.break_even_s[rule, *state])
        ]
        if not corners:
            return None

        def mean(values: Floats | Mask) -> float:
            total = sum(share * values.item(state) for share, state in corners)
            return total / sum(share for share, _ in corners)

        # A grid's end radii are actions in themselves, and continuous ones vary smoothly.
        nearest = max(corners)[1]
        end_m: float | None = float(rules.end_m[nearest])
        if rules.free_end is not None:
            end_m = (
                None
                if mean(rules.free_end) >= 0.5
                else min(mean(rules.end_m), self._physics.radius_m)
            )
        relay = Relay(uav_radius_m, gn_radius_m, gn_deg, end_m, float(rules.tradeoff[nearest]))
        time_value = self._usual_time_value if rules.time_value is None else mean(rules.time_value)
        direct_s = float(self._physics.direct_delay_s(gn_radius_m))
        offer = Offer(
            relay,
            mean(rules.break_even_s),
            direct_s,
            mean(rules.relay_delay_s),
            max(time_value, _LEAST_TIME_VALUE),
        )
        return offer if tabled_deg == abs(gn_deg) else self._beyond_sector(offer, tabled_deg)

    def _beyond_sector(self, offer: Offer, edge_deg: float) -> Offer:
        """The tables end at the sector's edge, so add the cruise from there."""
        relay, power = offer.relay, self._physics.power
        edge_m = cmath.rect(relay.gn_m, math.radians(edge_deg))
        further_m = abs(relay.gn_point_m - relay.uav_m) - abs(edge_m - relay.uav_m)
        speed_mps, _ = power.cruise(time_weight(relay.tradeoff))
        per_s = offer.time_value + self.prediction.nu * (
            power.at_airspeed_w(speed_mps) - power.p_min_w
        )
        further_s = further_m / speed_mps
        return offer._replace(
            break_even_s=offer.break_even_s + per_s * further_s, delay_s=offer.delay_s + further_s
        )

    @cached_property
    def _usual_time_value(self) -> float:
        """ω - ν (P_avg - P_min), which is the time value of every relay when there is no queue."""
        predicted, weight = self.prediction, 1.0
        if self.objective == "all-requests":
            saved_s = self._physics.mean_direct_delay_s - predicted.all_request_delay_s
            weight += self.scenario.requests_per_uav_s * max(saved_s, 0)
        return weight - predicted.nu * (predicted.p_avg_w - self._physics.power.p_min_w)

    def _rules_for(self, queued: int) -> Rules:
        if queued < 0:
            raise InputError(f"queued counts requests, so it must be 0 or more, not {queued}")
        by_length = (self.rules, *(self.queue.by_length if self.queue else ()))
        return by_length[min(queued, len(by_length) - 1)]

    def _corners(
        self, uav_m: float, gn_m: float, gn_deg: float
    ) -> list[tuple[float, tuple[int, int]]]:
        """The grid states (j, n) around a request, each with its interpolation weight."""
        grid = self._grid
        return [
            (uav_share * ring_share * angle_share, (j, int(grid.ring_start[ring]) + z))
            for uav_share, j in _neighbours(self._place(uav_m))
            for ring_share, ring in _neighbours(
                gn_m / self._physics.radius_m * (len(grid.ring_m) - 1)
            )
            for angle_share, z in _neighbours(gn_deg / 180 * grid.ring_steps[ring])
        ]

    def _place(self, radius_m: float) -> float:
        return min(radius_m / self._physics.radius_m, 1) * self.scenario.grid.uav_radius_steps

    def _check_inside(self, who: str, radius_m: float) -> None:
        if not 0 <= radius_m <= self._physics.radius_m * (1 + EDGE_MARGIN):
            raise InputError(
                f"{who} at radius {radius_m:g} m is outside the cell; "
                f"give 0 to {self._physics.radius_m:g} m"
            )

    @cached_property
    def _grid(self) -> Grid:
        return Grid(self.scenario)

    @cached_property
    def _physics(self) -> Physics:
        return physics_of(self.scenario)


def _neighbours(place: float) -> list[tuple[float, int]]:
    below = math.floor(place)
    return [(1 - (place - below), below), (place - below, math.ceil(place))]
