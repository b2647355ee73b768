"""Choose each UAV's post on a site, and its cluster of the nodes.

The search alternates between giving each area of the site to its cheapest post and moving the
posts, from several starts. It uses estimated delays at full speed, and so serves every budget. All
its steps turn with the site.
"""

import cmath
from functools import lru_cache

import numpy as np

from models.arrays import Floats, Points
from models.decisions.fleet import grid_of
from models.decisions.grids.cluster import Cluster, representatives
from models.decisions.grids.grid import Grid
from models.decisions.grids.nodes import stand_ins
from models.decisions.grids.route import on_route
from models.physics.curves import physics_of
from models.relay.guesses.estimate import estimated_delay_s
from models.scenario import Scenario
from models.site import Site, nodes_of, site_of

_AREAS, _ANCHORS, _STARTS = 150, 24, 12
_AREAS_IN_A_CITY, _AREAS_A_UAV = 32, 16
# Candidate posts lie on the lines from the BS to some points of the site, at these fractions.
_ALONG = np.array([0.2, 0.4, 0.6, 0.8, 1])
_COMPASS = np.r_[0, np.exp(2j * np.pi * np.arange(6) / 6)]
_BALANCING_STEPS, _LEAST_FRACTION = 200, 0.05


class _Problem:
    """The site in areas, and what each would take from any post."""

    def __init__(self, scenario: Scenario, site: Site) -> None:
        self.physics = physics_of(scenario)
        count = _AREAS
        if self.physics.city:  # where each costs a search of its own
            count = min(_AREAS, _AREAS_IN_A_CITY + _AREAS_A_UAV * scenario.swarm.uavs)
        self.areas_m, self.weight = stand_ins(self.physics, site, count)
        self.direct_s = self.physics.direct_delay_s(self.areas_m)

    def relay_s(self, posts_m: Points, areas: np.ndarray | slice = slice(None)) -> Floats:
        """The relay's delay over [post, area]."""
        speed_mps = self.physics.power.v_max_mps
        return estimated_delay_s(self.physics, posts_m[:, None], self.areas_m[areas], speed_mps)

    def moved_m(self, post_m: complex, weight: Floats, step_m: float) -> complex:
        """The best post for areas with these weights, by a compass search from `post_m`."""
        own, radius_m = np.flatnonzero(weight), self.physics.radius_m
        heading = cmath.rect(1, cmath.phase(post_m or self.areas_m @ weight))
        while step_m > 2e-3 * radius_m:
            tried_m = post_m + step_m * heading * _COMPASS
            tried_m /= np.maximum(np.abs(tried_m) / radius_m, 1)
            tried_m = self.physics.sky.nearest_m(tried_m, post_m)
            delays_s = np.minimum(self.relay_s(tried_m, own), self.direct_s[own]) @ weight[own]
            if delays_s.min() < delays_s[0] * (1 - 1e-6):
                post_m = complex(tried_m[delays_s.argmin()])
            else:
                step_m /= 2
        return post_m


@lru_cache(maxsize=4)
def grids_of(scenario: Scenario) -> tuple[Grid, ...]:
    """A grid for each UAV, the busiest first. On a symmetric even disc, one for all."""
    physics, site = physics_of(scenario), nodes_of(scenario)
    if physics.is_symmetric and site_of(scenario) is None:
        return (grid_of(scenario),)
    problem, uavs = _Problem(scenario, site), scenario.swarm.uavs
    anchors_m = representatives(site, max(_ANCHORS, uavs))
    candidates_m = physics.sky.nearest_m(np.r_[0, np.outer(_ALONG, anchors_m).ravel()])
    delays_s = np.minimum(problem.relay_s(candidates_m), problem.direct_s)
    posts_m = candidates_m[best_candidates(delays_s * problem.weight, uavs)]
    for step_m in scenario.cell.radius_m * np.array([0.06, 0.02]):
        fractions = _fractions(problem, posts_m, scenario.requests_per_s)
        posts_m = np.array(
            [
                problem.moved_m(post_m, fraction * problem.weight, step_m)
                for post_m, fraction in zip(posts_m, fractions, strict=True)
            ]
        )
    fractions = _fractions(problem, posts_m, scenario.requests_per_s)
    grids = []
    for at in np.argsort(-(fractions @ problem.weight).round(9), kind="stable"):
        # A post over the BS has no bearing of its own, so the line runs toward the nodes.
        toward_m = posts_m[at] or fractions[at] * problem.weight @ problem.areas_m
        line = Cluster(cmath.phase(toward_m), abs(posts_m[at]), problem.areas_m, fractions[at])
        cluster = line if physics.is_symmetric else on_route(physics, complex(posts_m[at]), line)
        grids.append(grid_of(scenario, cluster))
    return tuple(grids)


def best_candidates(costs_s: Floats, count: int) -> list[int]:
    """The rows of `costs_s[candidate, area]` whose least in each column has the least sum."""

    def best_beside(others: list[int]) -> int:
        covered_s = costs_s[others].min(axis=0, initial=np.inf)
        # Where a further post gains nothing, it goes where it would be most use alone.
        totals_s = np.minimum(costs_s, covered_s).sum(axis=1) + 1e-6 * costs_s.sum(axis=1)
        return int(totals_s.argmin())

    found = []
    for first in np.argsort(costs_s.sum(axis=1))[:: max(len(costs_s) // _STARTS, 1)].tolist():
        chosen = [first]
        while len(chosen) < count:
            chosen.append(best_beside(chosen))
        for at in list(range(count)) * 3:
            chosen[at] = best_beside(chosen[:at] + chosen[at + 1 :])
        found.append(chosen)
    return min(found, key=lambda chosen: costs_s[chosen].min(axis=0).sum())


def _fractions(problem: _Problem, posts_m: Points, requests_per_s: float) -> Floats:
    """The fraction of each area that each post gets, over [post, area].

    A post's delays count 1 + its load times, so in light traffic the cheapest post gets all. The
    Frank-Wolfe method finds that balance, and splits an area that two posts serve equally well.
    """
    relay_s = problem.relay_s(posts_m)
    work_s = np.where(relay_s < problem.direct_s, relay_s, 0) * problem.weight
    fractions, areas = np.zeros_like(relay_s), np.arange(relay_s.shape[1])
    for step in range(_BALANCING_STEPS):
        load = requests_per_s * (fractions * work_s).sum(axis=1, keepdims=True)
        fractions *= step / (step + 2)
        fractions[(relay_s * (1 + load)).argmin(axis=0), areas] += 2 / (step + 2)
    fractions[fractions < _LEAST_FRACTION * fractions.max(axis=0)] = 0
    for idle in np.flatnonzero(fractions @ problem.weight == 0):  # it helps where it is best
        area = np.where(problem.weight > 0, relay_s[idle] / relay_s.min(axis=0), np.inf).argmin()
        fractions[idle, area] = fractions[:, area].max()
    return fractions / fractions.sum(axis=0)
