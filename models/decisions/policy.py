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
from models.decisions.rules import Prediction, QueueRules, Rules
from models.errors import InputError
from models.physics.curves import Physics, physics_of
from models.relay.task import Relay
from models.relay.tradeoff import critical_tradeoff
from models.scenario import Scenario

Position = tuple[float, float]
# Nearer the BS than this, the UAV circles as if at this radius.
_TIGHTEST_CIRCLE_M = 1.0
_AT_NODE = 1e-9


class Offer(NamedTuple):
    """A relay, the direct delay above which it is worth flying, and the true direct delay."""

    relay: Relay
    break_even_s: float
    direct_s: float


@dataclass(frozen=True, eq=False)
class Policy:
    """What the UAV does at any position. Positions are (x, y) in metres from the BS.

    Where the optimum randomises, a method draws from `rng`; without one it takes the likelier rule.
    `rules` is for a request that finds the UAV free, and `queue` for those that wait for it.
    """

    scenario: Scenario
    objective: str
    prediction: Prediction
    rules: Rules
    queue: QueueRules | None = None

    @property
    def waiting_radius_m(self) -> float:
        """The radius at which the UAV waits most."""
        return float(self._grid.uav_m[self.rules.waiting_at.argmax()])

    def admits(self, gn_xy_m: Position, waiting: int) -> bool:
        """Whether a request that finds the UAV busy joins those `waiting`, or goes to the BS."""
        return bool(self.queue and self.queue.admission.admits(math.hypot(*gn_xy_m), waiting))

    def flown_in(self, scenario: Scenario) -> "Policy":
        """The same rules and prediction with other traffic, channel or airframe."""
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
        radial_mps = self._radial_mps(radius_m, rng)
        across_mps = math.sqrt(max(self._physics.power.v_min_mps**2 - radial_mps**2, 0))
        return radial_mps, across_mps / max(radius_m, _TIGHTEST_CIRCLE_M)

    def rests_at(self, radius_m: float) -> bool:
        """Whether the UAV is sure to keep this radius until a request comes."""
        place = self._place(radius_m)
        j = round(place)
        chance, (first_mps, second_mps) = self.rules.waiting_chance[j], self.rules.radial_mps[:, j]
        return bool(
            abs(place - j) < _AT_NODE
            and (1 - chance) * abs(first_mps) + chance * abs(second_mps) == 0
        )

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
        rules = self._rules_for(queued)
        rule = _draw(rules.request_chance[round(self._place(uav_radius_m))], rng)
        corners = [
            (share, (rule, *state))
            for share, state in self._corners(uav_radius_m, gn_radius_m, abs(gn_deg))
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
        return Offer(
            Relay(uav_radius_m, gn_radius_m, gn_deg, end_m, float(rules.tradeoff[nearest])),
            break_even_s=mean(rules.break_even_s),
            direct_s=float(self._physics.direct_delay_s(gn_radius_m)),
        )

    def _rules_for(self, queued: int) -> Rules:
        if queued < 0:
            raise InputError(f"queued counts requests, so it must be 0 or more, not {queued}")
        by_length = (self.rules, *(self.queue.by_length if self.queue else ()))
        return by_length[min(queued, len(by_length) - 1)]

    def _radial_mps(self, radius_m: float, rng: np.random.Generator | None) -> float:
        """Between two radii, keep the speed of the one just left, and stop on one that rests.

        The process spends the same time and energy there on average; blending speeds would not.
        """
        place = self._place(radius_m)

        def speed_at(j: int) -> float:
            return float(self.rules.radial_mps[_draw(self.rules.waiting_chance[j], rng), j])

        if abs(place - round(place)) < _AT_NODE:
            return speed_at(round(place))
        inner, outer = math.floor(place), math.ceil(place)
        inner_mps, outer_mps = speed_at(inner), speed_at(outer)
        to_inner_mps, to_outer_mps = (
            self._grid.uav_m[[inner, outer]] - radius_m
        ) / self.scenario.grid.wait_step_s
        if inner_mps > 0 > outer_mps:
            return inner_mps + (place - inner) * (outer_mps - inner_mps)
        if outer_mps < 0:
            return outer_mps if inner_mps else max(outer_mps, float(to_inner_mps))
        if inner_mps > 0:
            return inner_mps if outer_mps else min(inner_mps, float(to_outer_mps))
        return inner_mps if place - inner < 0.5 else outer_mps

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


def _draw(chance: float, rng: np.random.Generator | None) -> int:
    return int(chance > (0.5 if rng is None or chance in (0, 1) else rng.random()))


def _neighbours(place: float) -> list[tuple[float, int]]:
    below = math.floor(place)
    return [(1 - (place - below), below), (place - below, math.ceil(place))]
