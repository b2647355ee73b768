"""A cautious guess at what a queue would achieve, for a policy that was planned without one."""

import math

import numpy as np

from models.decisions.policy import Policy
from models.relay.tradeoff import cruise_mps

_RADII = 20


def slow_queue_delay_s(policy: Policy) -> float:
    """D by the Pollaczek-Khinchine formula, if all beyond the best radius queued for slow relays.

    The relays are the policy's own, slowed to V_min, which any budget can afford.
    """
    rules, grid = policy.rules, policy.grid
    if math.isinf(direct_s := grid.demand().mean_direct_s):
        return math.inf
    j, power = rules.requests_at.argmax(), grid.physics.power
    speed_mps = np.array([cruise_mps(power, level) for level in rules.tradeoff[0, j]])
    relay_s = rules.relay_delay_s[0, j] * speed_mps / power.slowest_cruise_mps
    best_s = math.inf
    for beyond_m in (grid.farthest_m * np.arange(_RADII) / _RADII).tolist():
        far = grid.demand(beyond_m=beyond_m)
        weight, rate_per_s = far.weight, far.share * grid.requests_per_s
        if (load := rate_per_s * weight @ relay_s) < 1:
            queued_s = weight @ relay_s + rate_per_s * weight @ relay_s**2 / (2 * (1 - load))
            best_s = min(best_s, direct_s - far.share * (far.mean_direct_s - queued_s))
    return best_s
