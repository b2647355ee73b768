"""What a policy's rules say of a request that lies between the grid's states."""

import cmath
import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from models.arrays import Floats, Mask
from models.decisions.grid import Grid
from models.decisions.rules import Rules
from models.physics.curves import Physics
from models.relay.estimate import estimated_delay_s
from models.relay.task import Relay
from models.relay.tradeoff import time_weight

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


@dataclass(frozen=True)
class Interpolation:
    """Makes offers on a grid that was planned for one of `sectors`, at the price `nu`.

    `usual_time_value` stands in where the rules hold none.
    """

    grid: Grid
    physics: Physics
    sectors: int
    nu: float
    usual_time_value: float

    def offer(
        self, rules: Rules, rule: int, uav_m: complex, gn_m: complex, payload_mbit: float
    ) -> Offer | None:
        """The offer of one of the two rules, or None if no state nearby has a flight."""
        radius_m = self.physics.radius_m
        uav_radius_m, gn_radius_m = min(abs(uav_m), radius_m), min(abs(gn_m), radius_m)
        gn_deg = math.degrees(math.remainder(cmath.phase(gn_m) - cmath.phase(uav_m), math.tau))
        points, tabled_m = self._points(gn_m, gn_radius_m, abs(gn_deg))
        corners = [
            (uav_share * point_share, (rule, j, n))
            for uav_share, j in _either_side(self.grid.place_of(uav_radius_m))
            for point_share, n in points
            if uav_share * point_share > 0 and math.isfinite(rules.break_even_s[rule, j, n])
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
            end_m = None if mean(rules.free_end) >= 0.5 else min(mean(rules.end_m), radius_m)
        time_value = self.usual_time_value if rules.time_value is None else mean(rules.time_value)
        offer = Offer(
            Relay(uav_radius_m, gn_radius_m, gn_deg, end_m, float(rules.tradeoff[nearest])),
            mean(rules.break_even_s),
            float(self.physics.direct_delay_s(gn_radius_m)),
            mean(rules.relay_delay_s),
            max(time_value, _LEAST_TIME_VALUE),
        )
        if self.grid.share is None and tabled_m is not None:
            offer, tabled_m = self._beyond_sector(offer, tabled_m), None
        if {self.physics.payload_mbit, self.physics.scenario.traffic.payload_mbit} != {
            payload_mbit
        }:
            offer = offer._replace(relay=replace(offer.relay, payload_mbit=payload_mbit))
        if payload_mbit != self.physics.payload_mbit:
            direct_s = offer.direct_s * payload_mbit / self.physics.payload_mbit
            offer = offer._replace(direct_s=direct_s)
        elif tabled_m is None:
            return offer
        return self._carried_over(offer, offer.relay.gn_point_m if tabled_m is None else tabled_m)

    def _points(
        self, gn_m: complex, radius_m: float, angle_deg: float
    ) -> tuple[list[tuple[float, int]], complex | None]:
        """The GN points n that stand for a GN, with their shares, and their place if it differs."""
        grid = self.grid
        if grid.share:
            n = int(grid.share.point_of(grid.share.folded(gn_m)))
            return [(1.0, n)], complex(grid.share.points_m[n])
        tabled_deg = min(angle_deg, 180 / self.sectors)
        turn = min(tabled_deg * self.sectors, 180) / 180
        points = [
            (ring_share * angle_share, int(grid.ring_start[ring]) + z)
            for ring_share, ring in _either_side(
                radius_m / self.physics.radius_m * (len(grid.ring_m) - 1)
            )
            for angle_share, z in _either_side(turn * grid.ring_steps[ring])
        ]
        edge_m = cmath.rect(radius_m, math.radians(tabled_deg))
        return points, None if tabled_deg == angle_deg else edge_m

    def _beyond_sector(self, offer: Offer, edge_m: complex) -> Offer:
        """The tables end at the sector's edge, so add the cruise from there."""
        relay = offer.relay
        further_m = abs(relay.gn_point_m - relay.uav_m) - abs(edge_m - relay.uav_m)
        return self._longer(offer, further_m / self._speed_mps(relay))

    def _carried_over(self, offer: Offer, tabled_m: complex) -> Offer:
        """From the tables' GN and size to the true ones, by the ratio of two estimated delays."""
        relay, planned_mbit = offer.relay, self.physics.payload_mbit
        tabled_s, true_s = estimated_delay_s(
            self.physics,
            complex(relay.uav_m),
            np.array([tabled_m, relay.gn_point_m]),
            self._speed_mps(relay),
            np.array([planned_mbit, relay.payload_mbit or planned_mbit]),
        )
        return self._longer(offer, offer.delay_s * float(true_s / tabled_s - 1))

    def _longer(self, offer: Offer, further_s: float) -> Offer:
        power = self.physics.power
        extra_w = power.at_airspeed_w(self._speed_mps(offer.relay)) - power.p_min_w
        break_even_s = offer.break_even_s + (offer.time_value + self.nu * extra_w) * further_s
        delay_s = offer.delay_s + further_s
        # A relay that shrinks to nothing would else seem to earn time.
        least_s = min(offer.break_even_s, delay_s)
        return offer._replace(break_even_s=max(break_even_s, least_s), delay_s=delay_s)

    def _speed_mps(self, relay: Relay) -> float:
        return self.physics.power.cruise(time_weight(relay.tradeoff))[0]


def _either_side(place: float) -> list[tuple[float, int]]:
    below = math.floor(place)
    return [(1 - (place - below), below), (place - below, math.ceil(place))]
