"""What simpler systems achieve on the same physics."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from models.arrays import Floats
from models.physics.channel import is_silent
from models.physics.curves import Physics, physics_of
from models.scenario import Scenario

_RINGS, _ANGLES, _HOVER_RADII = 400, 24, 101


@dataclass(frozen=True)
class Baseline:
    """Delays W and D. Only the hovering UAV has a `power_w` and a `radius_m`."""

    name: str
    delay_s: float
    all_request_delay_s: float
    power_w: float | None = None
    radius_m: float | None = None


@lru_cache(maxsize=16)
def baselines(
    scenario: Scenario, objective: str = "scheduled", queues: bool = False
) -> tuple[Baseline, ...]:
    """The BS alone, a UAV hovering at the radius best for `objective`, and the no-flight bound."""
    physics = physics_of(scenario)
    payload_mbit, for_all = physics.payload_mbit, objective == "all-requests"
    gn_radius_m = physics.radius_m * (np.arange(_RINGS)[:, None] + 0.5) / _RINGS
    gn_m = gn_radius_m * np.exp(
        1j * np.pi * (np.arange(_ANGLES) + 0.5) / (_ANGLES * scenario.swarm.uavs)
    )

    def hovering(radius_m: float) -> Baseline:
        relay_s = payload_mbit / physics.gn_uav.rate_mbps(np.abs(gn_m - radius_m))
        relay_s += payload_mbit / physics.uav_bs.rate_mbps(radius_m)
        delays_s = _best_delays_s(physics, gn_radius_m, relay_s, for_all)
        return Baseline(
            "hovering UAV", *delays_s, float(physics.power.at_airspeed_w(0.0)), radius_m
        )

    hover = min(
        map(hovering, np.linspace(0, physics.radius_m, _HOVER_RADII).tolist()),
        key=lambda baseline: baseline.all_request_delay_s if for_all else baseline.delay_s,
    )
    quickest_s = sum(payload_mbit / link.peak_mbps for link in (physics.gn_uav, physics.uav_bs))
    no_flight_s = np.full(gn_m.shape, quickest_s)
    least_w_s = _best_delays_s(physics, gn_radius_m, no_flight_s, for_all=False)[0]
    # With a queue, every request might be relayed as soon as a scheduled one.
    least_d_s = least_w_s if queues else _best_delays_s(physics, gn_radius_m, no_flight_s, True)[1]
    return (
        Baseline("BS only", physics.mean_direct_delay_s, physics.mean_direct_delay_s),
        hover,
        Baseline("no-flight bound", least_w_s, least_d_s),
    )


def _best_delays_s(
    physics: Physics, gn_radius_m: Floats, relay_s: Floats, for_all: bool
) -> tuple[float, float]:
    """W and D when each GN is relayed or not, to minimise D if `for_all` and W otherwise."""
    direct_s, mean_direct_s = physics.direct_delay_s(gn_radius_m), physics.mean_direct_delay_s
    rate_per_s = physics.scenario.requests_per_uav_s
    area = gn_radius_m / (gn_radius_m.sum() * relay_s.shape[1])
    relay_s = np.where(is_silent(physics.payload_mbit / relay_s), np.inf, relay_s)
    relay_weight = 1.0
    while True:  # Dinkelbach's iteration, which raises the weight until no decision changes
        relayed = relay_weight * relay_s < direct_s
        delay_s = float((area * np.where(relayed, relay_s, direct_s)).sum())
        busy_arrivals = rate_per_s * float((area * np.where(relayed, relay_s, 0)).sum())
        to_bs_s = busy_arrivals * mean_direct_s if busy_arrivals else 0.0
        overall_s = (delay_s + to_bs_s) / (1 + busy_arrivals)
        next_weight = 1 + rate_per_s * (mean_direct_s - overall_s)
        if not (for_all and math.isfinite(next_weight) and next_weight > relay_weight * (1 + 1e-9)):
            return delay_s, overall_s
        relay_weight = next_weight
