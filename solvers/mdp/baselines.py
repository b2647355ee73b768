"""What simpler systems achieve on the same physics."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from models.arrays import Floats, Points
from models.decisions.policy import Policy
from models.decisions.share import Share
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


class _Gns(NamedTuple):
    """A sample of one UAV's GNs, as seen from its line, with weights that sum to one."""

    gn_m: Points
    direct_s: Floats
    weight: Floats
    requests_per_s: float
    mean_direct_s: float


@lru_cache(maxsize=16)
def baselines(
    scenario: Scenario,
    objective: str = "scheduled",
    queues: bool = False,
    shares: tuple[Share, ...] = (),
) -> tuple[Baseline, ...]:
    """The BS alone, UAVs hovering at the radius best for `objective`, and the no-flight bound.

    On a site each UAV hovers on the line of its share, and the radius given is the first one's.
    """
    physics, for_all = physics_of(scenario), objective == "all-requests"
    samples = [_of_share(physics, share) for share in shares] or [_of_sector(physics)]

    def overall_s(delays_s: list[tuple[float, float]]) -> Floats:
        return np.average(delays_s, axis=0, weights=[each.requests_per_s for each in samples])

    def hovering_s(gns: _Gns, radius_m: float) -> tuple[float, float]:
        relay_s = physics.payload_mbit / physics.gn_uav.rate_mbps(np.abs(gns.gn_m - radius_m))
        relay_s += physics.payload_mbit / physics.uav_bs.rate_mbps(radius_m)
        return _best_delays_s(physics, gns, relay_s, for_all)

    def no_flight_s(for_all: bool) -> Floats:
        relay_s = sum(
            physics.payload_mbit / link.peak_mbps for link in (physics.gn_uav, physics.uav_bs)
        )
        return overall_s(
            [_best_delays_s(physics, gns, np.array(relay_s), for_all) for gns in samples]
        )

    tried_m = np.linspace(0, physics.radius_m, _HOVER_RADII).tolist()
    radii_m = [
        min((hovering_s(gns, at_m)[for_all], at_m) for at_m in tried_m)[1] for gns in samples
    ]
    hover_w_s, hover_d_s = overall_s(list(map(hovering_s, samples, radii_m))).tolist()
    least_w_s = float(no_flight_s(for_all=False)[0])
    # With a queue, every request might be relayed as soon as a scheduled one.
    least_d_s = least_w_s if queues else float(no_flight_s(for_all=True)[1])
    hover_w = float(physics.power.at_airspeed_w(0.0))
    return (
        Baseline("BS only", physics.mean_direct_delay_s, physics.mean_direct_delay_s),
        Baseline("hovering UAV", hover_w_s, hover_d_s, hover_w, radii_m[0]),
        Baseline("no-flight bound", least_w_s, least_d_s),
    )


def baselines_of(policy: Policy) -> tuple[Baseline, ...]:
    """Those to set beside a policy."""
    shares = tuple(own.share for own in policy.by_uav or [policy] if own.share)
    return baselines(policy.scenario, policy.objective, bool(policy.queue), shares)


def _of_sector(physics: Physics) -> _Gns:
    scenario = physics.scenario
    radius_m = physics.radius_m * (np.arange(_RINGS)[:, None] + 0.5) / _RINGS
    angle_rad = np.pi * (np.arange(_ANGLES) + 0.5) / (_ANGLES * scenario.swarm.uavs)
    weight = np.broadcast_to(radius_m / (radius_m.sum() * _ANGLES), (_RINGS, _ANGLES))
    gn_m = radius_m * np.exp(1j * angle_rad)
    return _Gns(
        gn_m,
        physics.direct_delay_s(radius_m),
        weight,
        scenario.requests_per_uav_s,
        physics.mean_direct_delay_s,
    )


def _of_share(physics: Physics, share: Share) -> _Gns:
    gn_m, weight = share.nodes(physics.scenario)
    direct_s = physics.direct_delay_s(np.abs(gn_m))
    mean_direct_s = float(np.average(direct_s, weights=weight))
    requests_per_s = physics.scenario.requests_per_s * weight.sum()
    return _Gns(gn_m, direct_s, weight / weight.sum(), requests_per_s, mean_direct_s)


def _best_delays_s(
    physics: Physics, gns: _Gns, relay_s: Floats, for_all: bool
) -> tuple[float, float]:
    """W and D when each GN is relayed or not, to minimise D if `for_all` and W otherwise."""
    direct_s = gns.direct_s
    relay_s = np.where(is_silent(physics.payload_mbit / relay_s), np.inf, relay_s)
    relay_weight = 1.0
    while True:  # Dinkelbach's iteration, which raises the weight until no decision changes
        relayed = relay_weight * relay_s < direct_s
        delay_s = float((gns.weight * np.where(relayed, relay_s, direct_s)).sum())
        busy_arrivals = gns.requests_per_s * float(
            (gns.weight * np.where(relayed, relay_s, 0)).sum()
        )
        to_bs_s = busy_arrivals * gns.mean_direct_s if busy_arrivals else 0.0
        overall_s = (delay_s + to_bs_s) / (1 + busy_arrivals)
        next_weight = 1 + gns.requests_per_s * (gns.mean_direct_s - overall_s)
        if not (for_all and math.isfinite(next_weight) and next_weight > relay_weight * (1 + 1e-9)):
            return delay_s, overall_s
        relay_weight = next_weight
