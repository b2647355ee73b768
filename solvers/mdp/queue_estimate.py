"""A cautious guess at what a queue would achieve, for a policy that was planned without one."""

import math

import numpy as np

from models.decisions.demand import Demand, Quadrature
from models.decisions.grid import Grid
from models.decisions.policy import Policy
from models.physics.curves import physics_of
from models.relay.tradeoff import time_weight

_RADII = 20


def slow_queue_delay_s(policy: Policy) -> float:
    """D by the Pollaczek-Khinchine formula, if all beyond the best radius queued for slow relays.

    The relays are the policy's own, slowed to V_min, which any budget can afford.
    """
    physics, rules, grid = physics_of(policy.scenario), policy.rules, Grid(policy.scenario)
    if math.isinf(physics.mean_direct_delay_s):
        return math.inf
    j, power = rules.requests_at.argmax(), physics.power
    speed_mps = np.array([power.cruise(time_weight(level))[0] for level in rules.tradeoff[0, j]])
    relay_s = rules.relay_delay_s[0, j] * speed_mps / power.slowest_cruise_mps
    best_s = math.inf
    for beyond_m in (physics.radius_m * np.arange(_RADII) / _RADII).tolist():
        far = 1 - (beyond_m / physics.radius_m) ** 2
        weight = Demand(grid, physics, Quadrature(), beyond_m).weight
        rate_per_s = far * policy.scenario.requests_per_uav_s
        if (load := rate_per_s * weight @ relay_s) < 1:
            queued_s = weight @ relay_s + rate_per_s * weight @ relay_s**2 / (2 * (1 - load))
            saved_s = physics.mean_direct_delay_beyond_s(beyond_m) - queued_s
            best_s = min(best_s, physics.mean_direct_delay_s - far * saved_s)
    return best_s
