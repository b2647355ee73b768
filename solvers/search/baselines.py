"""What simpler systems achieve on the same physics, worked out and not flown."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from models.arrays import Floats, Points
from models.decisions.grids.grid import Grid
from models.decisions.grids.nodes import stand_ins
from models.decisions.policy import Policy
from models.physics.curves import Physics
from models.site import Site, nodes_of
from solvers.search.laps import COMPASS
from solvers.search.posts import best_candidates

_TOWARD_PLACE = np.linspace(0, 1, 101)
_LATTICE, _AREAS, _NEVER_S = np.linspace(-1, 1, 33), 150, 1e9
# A compass search takes steps of these fractions of the cell's radius.
_STEPS = 0.04 / 2 ** np.arange(7)


@dataclass(frozen=True)
class Baseline:
    """Delays W and D. Only the hovering UAV has a `power_w`, and a `radius_m` from the BS."""

    name: str
    delay_s: float
    all_request_delay_s: float
    power_w: float | None = None
    radius_m: float | None = None


class _Gns:
    """One UAV's GNs, with weights that sum to one, and the rate of their requests."""

    def __init__(self, physics: Physics, nodes: Site, requests_per_s: float) -> None:
        self.physics, self.requests_per_s = physics, requests_per_s
        self.gn_m, self.weight = nodes.gn_m, nodes.weight / nodes.weight.sum()
        self.direct_s = physics.direct_delay_s(self.gn_m)
        self.mean_direct_s = float(self.weight @ self.direct_s)

    @classmethod
    def of(cls, grid: Grid) -> "_Gns":
        gns = cls(grid.physics, grid.sample(), grid.requests_per_s)
        gns.mean_direct_s = grid.demand().mean_direct_s
        return gns

    def relay_s(self, uav_m: Points | complex) -> Floats:
        """How long a UAV that stands at a place takes for each."""
        physics, mbit = self.physics, self.physics.payload_mbit
        decode_s = physics.decode.time_s(uav_m, self.gn_m, mbit)
        return decode_s + physics.forward.time_s(uav_m, 0, mbit)

    def best_of(self, places_m: Points, for_all: bool) -> complex:
        """The first of the places that are best for D if `for_all`, and else for W."""
        delays_s = [_best_delays_s(self, self.relay_s(at_m), for_all) for at_m in places_m]
        return complex(places_m[np.argmin([each[for_all] for each in delays_s])])


def baselines(
    grids: Sequence[Grid], objective: str = "scheduled", queues: bool = False
) -> tuple[Baseline, ...]:
    """The BS alone, UAVs hovering where it is best for `objective`, and the no-flight bound.

    The radius given is the first UAV's.
    """
    physics, for_all, own = grids[0].physics, objective == "all-requests", list(map(_Gns.of, grids))

    def overall_s(relays_s: Mapping[_Gns, Floats | float], for_all: bool) -> list[float]:
        delays_s = [_best_delays_s(gns, relay_s, for_all) for gns, relay_s in relays_s.items()]
        return np.average(
            delays_s, axis=0, weights=[gns.requests_per_s for gns in relays_s]
        ).tolist()

    if grids[0].cluster:
        places_m = _hover_places_m(physics, for_all)
    else:  # the middle line of a sector is its line of symmetry
        places_m = {
            own[0]: own[0].best_of((physics.radius_m * _TOWARD_PLACE).astype(complex), for_all)
        }
    hover_w_s, hover_d_s = overall_s(
        {gns: gns.relay_s(at_m) for gns, at_m in places_m.items()}, for_all
    )
    radius_m = abs(next(iter(places_m.values())))

    links = physics.gn_uav, physics.uav_bs
    at_peak_s = dict.fromkeys(own, sum(physics.payload_mbit / link.peak_mbps for link in links))
    least_w_s = overall_s(at_peak_s, for_all=False)[0]
    # With a queue, every request might be relayed as soon as a scheduled one.
    least_d_s = least_w_s if queues else overall_s(at_peak_s, for_all=True)[1]
    return (
        Baseline("BS only", physics.mean_direct_delay_s, physics.mean_direct_delay_s),
        Baseline("hovering UAV", hover_w_s, hover_d_s, physics.power.hover_w, radius_m),
        Baseline("no-flight bound", least_w_s, least_d_s),
    )


def _hover_places_m(physics: Physics, for_all: bool) -> dict[_Gns, complex]:
    """Each UAV's nodes and place, from the best points of a lattice on.

    A post would not do, since it is chosen for flights, and so heeds the wind and the ways.
    """
    scenario, sky, nodes = physics.scenario, physics.sky, nodes_of(physics.scenario)
    few = stand_ins(physics, nodes, _AREAS)
    nodes = few if len(nodes.gn_m) > physics.decode.peers_to_try else nodes
    areas = _Gns(physics, few, scenario.requests_per_s)
    lattice_m = sky.nearest_m(physics.radius_m * (_LATTICE + 1j * _LATTICE[:, None]).ravel())
    costs_s = np.minimum(areas.relay_s(lattice_m[:, None]), areas.direct_s) * areas.weight
    starts_m = lattice_m[best_candidates(np.fmin(costs_s, _NEVER_S), scenario.swarm.uavs)]
    everyone = _Gns(physics, nodes, scenario.requests_per_s)
    owner, places_m = np.argmin(list(map(everyone.relay_s, starts_m)), axis=0), {}
    for uav in np.unique(owner):
        own = Site(nodes.gn_m[owner == uav], nodes.weight[owner == uav])
        gns = _Gns(physics, own, scenario.requests_per_s * own.weight.sum())
        place_m = gns.best_of(sky.nearest_m(starts_m[uav] * _TOWARD_PLACE[::-10]), for_all)
        for step_m in np.repeat(physics.radius_m * _STEPS, 2):
            tried_m = sky.nearest_m(place_m + step_m * np.array(COMPASS))
            place_m = gns.best_of(np.r_[place_m, tried_m], for_all)
        places_m[gns] = place_m
    return places_m


@lru_cache(maxsize=16)
def baselines_of(policy: Policy) -> tuple[Baseline, ...]:
    """Those to set beside a policy."""
    grids = [plan.grid for plan in policy.fleet.plans]
    return baselines(grids, policy.objective, bool(policy.queue))


def _best_delays_s(gns: _Gns, relay_s: Floats | float, for_all: bool) -> tuple[float, float]:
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
