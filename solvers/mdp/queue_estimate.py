"""A cautious guess at what a queue would achieve, for a policy that was planned without one."""

import math

import numpy as np

from models.decisions.demand import Quadrature, demand_of
from models.decisions.policy import Policy
from models.physics.curves import physics_of
from models.relay.tradeoff import time_weight

_RADII = 20


def slow_queue_delay_s(policy: Policy) -> float:
    """D by the Pollaczek-Khinchine formula, if all beyond the best radius queued for slow relays.

    The relays are the policy's own, slowed to V_min, which any budget can afford.
    """
    physics, rules, grid = physics_of(policy.scenario), policy.rules, policy.grid
    direct_s = demand_of(grid, physics, Quadrature()).mean_direct_s
    if math.isinf(direct_s):
        return math.inf
    j, power = rules.requests_at.argmax(), physics.power
    speed_mps = np.array([power.cruise(time_weight(level))[0] for level in rules.tradeoff[0, j]])
    relay_s = rules.relay_delay_s[0, j] * speed_mps / power.slowest_cruise_mps
    best_s = math.inf
    for beyond_m in (grid.farthest_m * np.arange(_RADII) / _RADII).tolist():
        far = demand_of(grid, physics, Quadrature(), beyond_m)
        weight, rate_per_s = far.weight, far.share * grid.requests_per_s
        if (load := rate_per_s * weight @ relay_s) < 1:
            queued_s = weight @ relay_s + rate_per_s * weight @ relay_s**2 / (2 * (1 - load))
            best_s = min(best_s, direct_s - far.share * (far.mean_direct_s - queued_s))
    return best_s
