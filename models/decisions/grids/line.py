"""A site: a UAV waits on a line from the BS, so its process stays one-dimensional.

The grid's frame is the site turned so that this line runs along x. Its two sides are mirror images,
as in the even disc. Each GN point is a ring by itself.
"""

import cmath
import math
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from models.arrays import Floats, Indices, Mask, Points, as_pairs
from models.decisions.grids.cluster import Cluster, nearest, representatives, tree
from models.decisions.grids.demand import Demand, Quadrature
from models.decisions.grids.grid import Grid, Neighbours
from models.physics.curves import Physics, physics_of
from models.relay.frames import UavFrame
from models.relay.guesses.estimate import estimated_delay_s
from models.scenario import Scenario
from models.site import Site, nodes_of

# A swarm's UAVs split the grid's count of GN points, but each gets at least this fraction of it.
_LEAST_FRACTION_OF_POINTS = 0.3
# A node that the BS serves sooner hardly needs a relay solved near it.
_WEIGHT_IF_DIRECT = 0.02
# A post within this fraction of a step from the BS or the edge is taken to be there.
_NEAR_AN_END = 0.1
_NODES_AT_ONCE = 1000


class LineGrid(Grid):
    """The states of a cluster."""

    cluster: Cluster

    def __init__(self, scenario: Scenario, cluster: Cluster) -> None:
        self.cluster, self._areas, site = cluster, tree(cluster.areas_m), nodes_of(scenario)
        weight = site.weight * self.fraction_at(site.gn_m, 1)
        self._own = Site(site.gn_m[weight > 0], weight[weight > 0])
        self._nodes = Site(self._folded(self._own.gn_m), self._own.weight)
        self.cluster = cluster = cluster if len(cluster.uav_m) else self._with_states(scenario)
        count, self._points = len(cluster.points_m), tree(cluster.points_m)
        ring_m = np.minimum(np.abs(cluster.points_m), scenario.cell.radius_m)
        super().__init__(scenario, cluster.uav_m, ring_m, np.zeros(count, dtype=int))
        self.requests_per_s = scenario.requests_per_s * self._nodes.weight.sum()
        self.farthest_m = float(np.abs(self._nodes.gn_m).max())
        self.gn_deg, self.angle_weight = np.angle(cluster.points_m, deg=True), np.ones(count)

    def with_steps_of(self, scenario: Scenario) -> "LineGrid":
        return type(self)(scenario, replace(self.cluster, uav_m=np.zeros(0)))

    def bearing_rad(self, uav: int) -> float:
        return self.cluster.bearing_rad

    def fraction_at(self, gn_m: Points | complex, uav: int) -> Floats:
        return self.cluster.fraction[nearest(self._areas, gn_m)]

    def point_of(self, gn_m: Points | complex) -> Indices:
        return nearest(self._points, self._folded(gn_m))

    def neighbours(self, uav_m: complex, gn_m: complex) -> Neighbours:
        n, relay = int(self.point_of(gn_m)), UavFrame(self.physics.radius_m).relay(uav_m, gn_m)
        tabled_m = complex(relay.uav_m), complex(self.cluster.points_m[n])
        return Neighbours([(1.0, n)], tabled_m, (tabled_m[0], relay.gn_point_m))

    def sample(self) -> Site:
        return Site(self._own.gn_m, self._own.weight / self._own.weight.sum())

    def between_points(self) -> tuple[Floats, Floats, Indices]:
        gn_m, weight = self._nodes.gn_m, self._nodes.weight / self._nodes.weight.sum()
        away_m, points = self._points.query(as_pairs(gn_m), k=[1, 2])
        is_exact = (away_m[:, :1] < 1e-6) | np.isinf(away_m)
        return (
            self.physics.direct_delay_s(gn_m),
            weight,
            np.where(is_exact, points[:, :1], points).T,
        )

    def _demand(self, quadrature: Quadrature, beyond_m: float) -> Demand:
        """Each node counts toward its nearest GN point, with its own direct delay."""
        all_weight, point = self._nodes.weight, self._stratum
        weight = np.where(self._joins(beyond_m), all_weight, 0)
        share, direct_s = weight.sum() / all_weight.sum(), self._nodes_direct_s
        weight /= weight.sum() or 1
        place = _places_in_groups(point)
        masses, delays_s = np.zeros((2, len(self.gn_m), place.max() + 1))
        masses[point, place], delays_s[point, place] = weight, direct_s
        mean_s = float(weight @ np.where(weight > 0, direct_s, 0))
        return Demand(self.gn_points, masses, delays_s, share, mean_s)

    def _joins(self, level_m: float) -> Mask:
        return np.abs(self._nodes.gn_m) >= level_m

    @cached_property
    def _stratum(self) -> Indices:
        """The GN point that each node counts toward."""
        return nearest(self._points, self._nodes.gn_m)

    @cached_property
    def _nodes_direct_s(self) -> Floats:
        return self.physics.direct_delay_s(self._nodes.gn_m)

    def _with_states(self, scenario: Scenario) -> Cluster:
        """The cluster, with about as many states as the scenario's grid has for the even disc."""
        steps, physics, post_m = scenario.grid, physics_of(scenario), self.cluster.post_m
        fractions = np.arange(steps.uav_radius_steps + 1) / steps.uav_radius_steps
        uav_m = self._length_m(physics) * fractions
        place = post_m / uav_m[1]
        if _NEAR_AN_END < place < len(uav_m) - 1 - _NEAR_AN_END and len(uav_m) > 2:
            uav_m[min(max(round(place), 1), len(uav_m) - 2)] = post_m
        count = sum(each + 1 for each in steps.ring_angle_steps)
        count = math.ceil(count * max(1 / scenario.swarm.uavs, _LEAST_FRACTION_OF_POINTS))
        points_m = self._gn_points_m(physics, self._nodes, count)
        return replace(self.cluster, uav_m=uav_m, points_m=points_m)

    def _gn_points_m(self, physics: Physics, nodes: Site, count: int) -> Points:
        """Points whose relays from the post take as long as those of their nodes do on average."""
        if len(nodes.gn_m) <= count:
            return nodes.gn_m

        def relay_s(gn_m: Points) -> Floats:
            parts = np.array_split(gn_m, len(gn_m) // _NODES_AT_ONCE + 1)
            post_m, speed_mps = self._in_frame_m(self.cluster.post_m), physics.power.v_max_mps
            return np.concatenate(
                [estimated_delay_s(physics, post_m, part, speed_mps) for part in parts]
            )

        nodes_s = relay_s(nodes.gn_m)
        is_direct = physics.direct_delay_s(nodes.gn_m) < nodes_s
        weight = nodes.weight * np.where(is_direct, _WEIGHT_IF_DIRECT, 1)
        points_m = representatives(Site(nodes.gn_m, weight), count)
        # The delay is convex, so a group's centre is too quick. Newton's steps correct that.
        nudge_m = 0.02 * physics.radius_m
        for _ in range(3):
            point = nearest(tree(points_m), nodes.gn_m)
            total, sum_s = (
                np.bincount(point, weight * each, len(points_m)) for each in (1, nodes_s)
            )
            points_m, wanted_s = points_m[total > 0], sum_s[total > 0] / total[total > 0]
            here_s, east_s, north_s = (relay_s(points_m + nudge_m * way) for way in (0, 1, 1j))
            slope = (east_s - here_s + 1j * (north_s - here_s)) / nudge_m
            step_m = (wanted_s - here_s) * slope / np.maximum(np.abs(slope) ** 2, 1e-18)
            points_m = points_m + step_m / np.maximum(np.abs(step_m) / nudge_m, 1)
            points_m = self._on_left(points_m)
            points_m /= np.maximum(np.abs(points_m) / physics.radius_m, 1)
        return points_m

    def _length_m(self, physics: Physics) -> float:
        return physics.radius_m

    def _in_frame_m(self, radius_m: Any) -> Any:
        """The places at distances along the line."""
        return radius_m + 0j

    def _folded(self, gn_m: Points | complex) -> Points:
        """Places of the cell in the grid's frame, mirrored onto its left."""
        return self._on_left(np.asarray(gn_m) * cmath.rect(1, -self.cluster.bearing_rad))

    def _on_left(self, points_m: Points) -> Points:
        return points_m.real + 1j * np.abs(points_m.imag)


def _places_in_groups(group: Indices) -> Indices:
    """0 for the first member of each group, 1 for the second, and so on."""
    order, place = group.argsort(kind="stable"), np.empty_like(group)
    place[order] = np.arange(len(group)) - np.searchsorted(group[order], group[order])
    return place
