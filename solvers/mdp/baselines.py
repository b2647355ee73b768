"""What simpler systems achieve on the same physics."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from models.arrays import Floats
from models.decisions.grid import Grid
from models.decisions.policy import Policy

_HOVER_RADII = 101


@dataclass(frozen=True)
class Baseline:
    """Delays W and D. Only the hovering UAV has a `power_w` and a `radius_m`."""

    name: str
    delay_s: float
    all_request_delay_s: float
    power_w: float | None = None
    radius_m: float | None = None


class _Gns:
    """A sample of one UAV's GNs, with weights that sum to one."""

    def __init__(self, grid: Grid) -> None:
        self.grid, (self.gn_m, self.weight) = grid, grid.sample()
        self.direct_s = grid.physics.direct_delay_s(np.abs(self.gn_m))
        self.requests_per_s, self.mean_direct_s = grid.requests_per_s, grid.demand().mean_direct_s


def baselines(
    grids: Sequence[Grid], objective: str = "scheduled", queues: bool = False
) -> tuple[Baseline, ...]:
    """The BS alone, UAVs hovering at the radius best for `objective`, and the no-flight bound.

    Each UAV hovers where its grid could wait, and the radius given is the first one's.
    """
    physics, for_all = grids[0].physics, objective == "all-requests"
    samples = list(map(_Gns, grids))

    def overall_s(delays_s: list[tuple[float, float]]) -> Floats:
        return np.average(delays_s, axis=0, weights=[each.requests_per_s for each in samples])

    def hovering_s(gns: _Gns, radius_m: float) -> tuple[float, float]:
        uav_m = gns.grid.point_m(radius_m)
        relay_s = physics.gn_uav.time_s(np.abs(gns.gn_m - uav_m), physics.payload_mbit)
        relay_s += physics.uav_bs.time_s(abs(uav_m), physics.payload_mbit)
        return _best_delays_s(gns, relay_s, for_all)

    def no_flight_s(for_all: bool) -> Floats:
        relay_s = sum(
            physics.payload_mbit / link.peak_mbps for link in (physics.gn_uav, physics.uav_bs)
        )
        return overall_s([_best_delays_s(gns, np.array(relay_s), for_all) for gns in samples])

    def best_radius_m(gns: _Gns) -> float:
        tried_m = np.linspace(0, gns.grid.uav_m[-1], _HOVER_RADII).tolist()
        return min((hovering_s(gns, at_m)[for_all], at_m) for at_m in tried_m)[1]

    radii_m = list(map(best_radius_m, samples))
    hover_w_s, hover_d_s = overall_s(list(map(hovering_s, samples, radii_m))).tolist()
    least_w_s = float(no_flight_s(for_all=False)[0])
    # With a queue, every request might be relayed as soon as a scheduled one.
    least_d_s = least_w_s if queues else float(no_flight_s(for_all=True)[1])
    return (
        Baseline("BS only", physics.mean_direct_delay_s, physics.mean_direct_delay_s),
        Baseline("hovering UAV", hover_w_s, hover_d_s, physics.power.hover_w, radii_m[0]),
        Baseline("no-flight bound", least_w_s, least_d_s),
    )


@lru_cache(maxsize=16)
def baselines_of(policy: Policy) -> tuple[Baseline, ...]:
    """Those to set beside a policy."""
    grids = [plan.grid for plan in policy.fleet.plans]
    return baselines(grids, policy.objective, bool(policy.queue))


def _best_delays_s(gns: _Gns, relay_s: Floats, for_all: bool) -> tuple[float, float]:
    """W and D when each GN is relayed or not, to minimise D if `for_all` and W otherwise."""
    direct_s = gns.direct_s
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
