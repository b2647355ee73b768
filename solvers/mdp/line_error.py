"""How far a site's prediction is off because it takes every relay to end on its line or route.

A real relay ends toward its GN, or downwind. That matters only if the next request comes before the
UAV is back, and only where relays end far off. The figures here come from estimated delays.
"""

import cmath
import logging
from collections.abc import Iterable
from functools import lru_cache
from itertools import repeat

import numpy as np

from models.arrays import Floats, Points
from models.decisions.grids.nodes import stand_ins
from models.decisions.plan import Plan
from models.decisions.policy import Policy
from models.decisions.waiting import post_index, radial_mps_at
from models.relay.guesses.estimate import estimated_delay_s
from models.relay.guesses.planar import planar_guesses
from models.relay.tradeoff import cruise_mps

_PLACES, _PLACES_BY_ROUTE = 30, 12
_TOLERATED_FRACTION = 0.05
_log = logging.getLogger(__name__)


@lru_cache(maxsize=64)
def line_errors(policy: Policy) -> tuple[float, float]:
    """By what fractions the flown delay and power should exceed their predictions."""
    own = policy.fleet.plans
    weights = [each.grid.requests_per_s for each in own]
    delay, power = np.average([_of_one_uav(each) for each in own], axis=0, weights=weights)
    return float(delay), float(power)


def warn_of_line_errors(policies: Iterable[Policy]) -> None:
    """Warn once, of the prediction that is furthest off."""
    errors = {policy: line_errors(policy)[0] for policy in policies if policy.share}
    worst = max(errors, key=lambda policy: abs(errors[policy]), default=None)
    if worst and abs(errors[worst]) > _TOLERATED_FRACTION:
        _log.warning(
            "the delay predicted at %g W is off by roughly %+.0f %%, since requests often find the "
            "UAV far from where its plan has it; fly it with runs.simulate for the true figure",
            worst.prediction.p_avg_w,
            100 * errors[worst],
        )


def _of_one_uav(plan: Plan) -> tuple[float, float]:
    assert plan.grid.cluster
    is_on_route = len(plan.grid.cluster.route_m) > 0
    count = _PLACES_BY_ROUTE if is_on_route else _PLACES
    gn_m, weight = stand_ins(plan.physics, plan.grid.sample(), count)
    if not (is_relayed := plan.relays_from_post(gn_m)).any():
        return 0.0, 0.0
    gn_m, weight = gn_m[is_relayed], weight[is_relayed] / weight[is_relayed].sum()
    state = 0, post_index(plan.rules), plan.grid.point_of(gn_m)
    speed_mps = cruise_mps(plan.physics.power, float(np.median(plan.rules.tradeoff[state])))
    longer = (_off_route if is_on_route else _off_line)(plan, gn_m, weight, speed_mps)
    # A longer relay also delays those queued behind it, by the Pollaczek-Khinchine formula.
    load = min(1 - plan.queue.length_shares[0], 0.9)
    return longer / (1 - load), longer * (1 - plan.physics.power.p_min_w / plan.prediction.power_w)


def _off_line(plan: Plan, gn_m: Points, weight: Floats, speed_mps: float) -> float:
    """The fraction by which relays are longer than planned."""
    physics, rules = plan.physics, plan.rules
    j, point = post_index(rules), plan.grid.point_of(gn_m)
    gn_m = gn_m * cmath.rect(1, -plan.grid.bearing_rad(1))

    # A relay flies toward its GN for about half its time, which sets the bearing of its end.
    post_m, delay_s = plan.post_radius_m, rules.relay_delay_s[0, j, point]
    flown = np.minimum(speed_mps * delay_s / 2 / np.maximum(np.abs(gn_m - post_m), 1e-9), 1)
    on_line_m = rules.end_m[0, j, point] + 0j
    true_m = on_line_m * np.exp(1j * np.angle(post_m + flown * (gn_m - post_m)))
    true_s, on_line_s = (
        weight @ estimated_delay_s(physics, ends_m[:, None], gn_m, speed_mps) @ weight
        for ends_m in (true_m, on_line_m)
    )
    # Queued requests meet the UAV at a relay's end. On its way back it is about half as far off.
    queued = 1 - plan.queue.length_shares[0]
    meets = queued + (1 - queued) * (1 - rules.requests_at[j]) / 2
    return meets * (true_s - on_line_s) / (weight @ delay_s)


def _off_route(plan: Plan, gn_m: Points, weight: Floats, speed_mps: float) -> float:
    """The same where the way back may be slow. A relay ends about where its initial guess does."""
    physics, grid, post_m = plan.physics, plan.grid, plan.post_m()
    offers = [plan.offer(post_m, each_m, physics.payload_mbit) for each_m in gn_m.tolist()]
    true_m = np.array(
        [
            planar_guesses(physics, each.relay)[0].ways_m[-1][-1] if each else post_m
            for each in offers
        ]
    )
    radii_m = list(map(grid.radius_of, true_m))
    counted_m = np.array(list(map(grid.point_m, radii_m)))
    # A UAV that its plan has at the post goes back at the least airspeed that makes headway.
    back_mps = [
        max(
            grid.waiting_airspeed_mps(at_m, radial_mps_at(plan.rules, grid, at_m, None)),
            physics.power.slowest_cruise_mps,
        )
        for at_m in radii_m
    ]

    def next_relay_s(ends_m: Points) -> float:
        """It starts at the end if it was queued, and else on the way back or at the post."""
        back_s = np.array(list(map(physics.sky.time_s, ends_m, repeat(post_m), back_mps)))
        arrivals = grid.requests_per_s * back_s + 1e-9
        # The mean fraction of the way that is flown when a Poisson arrival comes.
        flown = plan.queue.length_shares[0] * -np.expm1(-arrivals) / arrivals
        at_end_s, at_post_s = (
            estimated_delay_s(physics, np.reshape(start_m, (-1, 1)), gn_m, speed_mps) @ weight
            for start_m in (ends_m, post_m)
        )
        return float(weight @ (at_end_s + flown * (at_post_s - at_end_s)))

    return next_relay_s(true_m) / next_relay_s(counted_m) - 1
