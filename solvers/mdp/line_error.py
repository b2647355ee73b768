"""How far a site's prediction is off because it takes every relay to end on the UAV's line.

A real relay ends toward its GN. That matters only if the next request comes before the UAV is back
on its line, and only where relays end far from the BS. The figures here come from estimated delays.
"""

import cmath
import math

import numpy as np

from models.decisions.plan import Plan
from models.decisions.policy import Policy
from models.decisions.share import gathered
from models.decisions.waiting import post_index
from models.relay.estimate import estimated_delay_s
from models.relay.tradeoff import cruise_mps

_PLACES = 30


def line_errors(policy: Policy) -> tuple[float, float]:
    """By what shares the flown delay and power should exceed their predictions. NaN on a route."""
    if not policy.plan.physics.sky.is_symmetric:
        return math.nan, math.nan
    own = policy.fleet.plans
    weights = [each.grid.requests_per_s for each in own]
    delay, power = np.average([_of_one_uav(each) for each in own], axis=0, weights=weights)
    return float(delay), float(power)


def _of_one_uav(plan: Plan) -> tuple[float, float]:
    physics, rules, predicted = plan.physics, plan.rules, plan.prediction
    gn_m, weight = gathered(plan.grid.sample(), _PLACES)
    if not (is_relayed := plan.relays_from_post(gn_m)).any():
        return 0.0, 0.0
    gn_m, weight = gn_m[is_relayed], weight[is_relayed] / weight[is_relayed].sum()
    j, point = post_index(rules), plan.grid.point_of(gn_m)
    gn_m = gn_m * cmath.rect(1, -plan.grid.bearing_rad(1))

    # A relay flies toward its GN for about half its time, which sets the bearing of its end.
    speed_mps = cruise_mps(physics.power, float(np.median(rules.tradeoff[0, j, point])))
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
    longer = meets * (true_s - on_line_s) / (weight @ delay_s)
    # A longer relay also delays those queued behind it, by the Pollaczek-Khinchine formula.
    load = min(queued, 0.9)
    return longer / (1 - load), longer * (1 - physics.power.p_min_w / predicted.power_w)
