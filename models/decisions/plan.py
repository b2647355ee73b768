"""One UAV's plan: what its rules say between the grid's states."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from models.arrays import Floats, Mask, Points
from models.decisions.grids.grid import Grid, Neighbours, either_side
from models.decisions.rules import Prediction, QueueRules, Rules, draw_rule
from models.decisions.waiting import post_index
from models.physics.curves import Physics
from models.relay.guesses.estimate import estimated_delay_s
from models.relay.task import Relay
from models.relay.tradeoff import FlightCost, cruise_mps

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
class Plan:
    """Rules on a grid, made for the `physics` of one size of request, and what they promise.

    A plan without a queue has one with no room.
    """

    grid: Grid
    physics: Physics
    objective: str
    prediction: Prediction
    rules: Rules
    queue: QueueRules

    @property
    def by_length(self) -> tuple[Rules, ...]:
        """The rules with k = 0, 1, ... requests in the queue."""
        return self.rules, *self.queue.by_length

    @cached_property
    def post_radius_m(self) -> float:
        """The radius at which the UAV comes to rest if no request disturbs it."""
        return float(self.grid.uav_m[post_index(self.rules)])

    @property
    def traffic_share(self) -> float:
        """Its share of the cell's requests."""
        return self.grid.requests_per_s / self.grid.scenario.requests_per_s

    @property
    def sample_error_s(self) -> float:
        """The 95 % error of the delay that it minimises, if its GN points are only a sample."""
        break_even_s = self.rules.break_even_s[0, post_index(self.rules)]
        return self.grid.sample_error_s(break_even_s, self.post_m())

    def post_m(self, uav: int = 1) -> complex:
        """Where a UAV of the swarm that flies this plan comes to rest."""
        sky, planned_m = self.grid.physics.sky, self.grid.point_m(self.post_radius_m, uav)
        is_closed = sky.breach(np.array([planned_m]))  # by a zone that the plan did not know of
        return complex(sky.nearest_m(planned_m)) if is_closed else planned_m

    def relays_from_post(self, gn_m: Points) -> Mask:
        """Whether the UAV relays each request that finds it at its post."""
        break_even_s = self.rules.break_even_s[0, post_index(self.rules), self.grid.point_of(gn_m)]
        return self.physics.direct_delay_s(gn_m) > break_even_s

    def offer(
        self,
        uav_m: complex,
        gn_m: complex,
        mbit: float,
        queued: int = 0,
        rng: np.random.Generator | None = None,
    ) -> Offer | None:
        """The best relay by the tables, or None if no state nearby has a flight."""
        rules, grid = self.by_length[min(queued, self.queue.admission.room)], self.grid
        near, place = grid.neighbours(uav_m, gn_m), grid.place_of(grid.radius_of(uav_m))
        rule = draw_rule(rules.request_chance[round(place)], rng)
        corners = [
            (uav_weight * point_weight, (rule, j, n))
            for uav_weight, j in either_side(place)
            for point_weight, n in near.points
            if uav_weight * point_weight > 0 and math.isfinite(rules.break_even_s[rule, j, n])
        ]
        if not corners:
            return None

        def mean(values: Floats | Mask) -> float:
            total = sum(weight * values.item(state) for weight, state in corners)
            return total / sum(weight for weight, _ in corners)

        # A grid's end radii are actions in themselves, and continuous ones vary smoothly.
        nearest = max(corners)[1]
        end_m: float | None = float(rules.end_m[nearest])
        if rules.free_end is not None:
            end_m = (
                None
                if mean(rules.free_end) >= 0.5
                else min(mean(rules.end_m), grid.uav_m[-1].item())
            )
        if (tradeoff := float(rules.tradeoff[nearest])) >= grid.critical_tradeoff:
            tradeoff = float(grid.tradeoff[-1])  # the plan was made for a stronger wind
        is_usual = mbit == self.physics.payload_mbit == grid.physics.payload_mbit
        relay = replace(
            grid.frame.relay(uav_m, gn_m),
            tradeoff=tradeoff,
            payload_mbit=None if is_usual else mbit,
        )
        time_value = self._time_value if rules.time_value is None else mean(rules.time_value)
        offer = Offer(
            grid.ending_at(relay, end_m),
            mean(rules.break_even_s),
            float(grid.physics.direct_delay_s(gn_m, mbit)),
            mean(rules.relay_delay_s),
            max(time_value, _LEAST_TIME_VALUE),
        )
        if near.further_m:
            speed_mps = cruise_mps(self.physics.power, tradeoff)
            offer = self._longer(offer, self.physics.sky.step_s(near.further_m, speed_mps))
        if (near.tabled_m, mbit) != (near.true_m, self.physics.payload_mbit):
            offer = self._carried_over(offer, near, mbit)
        return offer

    @cached_property
    def _time_value(self) -> float:
        """That of every relay where there is no queue. It stands in where the rules hold none."""
        predicted, weight = self.prediction, 1.0
        if self.objective == "all-requests":
            saved_s = self.physics.mean_direct_delay_s - predicted.all_request_delay_s
            weight += self.grid.requests_per_s * max(saved_s, 0)
        return FlightCost.at_budget(
            self.physics.power, predicted.nu, predicted.p_avg_w, weight
        ).time_value

    def _carried_over(self, offer: Offer, near: Neighbours, mbit: float) -> Offer:
        """From the tables' places and size to the true ones, by the ratio of two estimates."""
        uavs_m, gns_m = np.transpose([near.tabled_m, near.true_m])
        tabled_s, true_s = estimated_delay_s(
            self.physics,
            uavs_m,
            gns_m,
            cruise_mps(self.physics.power, offer.relay.tradeoff),
            np.array([self.physics.payload_mbit, mbit]),
        )
        return self._longer(offer, offer.delay_s * float(true_s / tabled_s - 1))

    def _longer(self, offer: Offer, further_s: float) -> Offer:
        price = FlightCost(self.physics.power, self.prediction.nu, offer.time_value)
        cost_s = price.cost_s(further_s, cruise_mps(price.power, offer.relay.tradeoff))
        delay_s = offer.delay_s + further_s
        # A relay that shrinks to nothing would else seem to earn time.
        least_s = min(offer.break_even_s, delay_s)
        return offer._replace(
            break_even_s=max(offer.break_even_s + cost_s, least_s), delay_s=delay_s
        )
