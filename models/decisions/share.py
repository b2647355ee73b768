"""One UAV's share of a site, and the states that it is planned on.

The UAV waits on a line from the BS, so its process stays one-dimensional. The *line's frame* is the
site turned so that this line runs along x. Its two sides are mirror images, as in the even disc.
"""

import cmath
import heapq
import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from models.arrays import Floats, Indices, Points
from models.physics.curves import Physics, physics_of
from models.relay.estimate import estimated_delay_s
from models.scenario import Scenario
from models.site import Site, nodes_of

# A swarm's UAVs split the grid's count of GN points, but each gets at least this share of it.
_LEAST_SHARE_OF_POINTS = 0.3
# A node that the BS serves sooner hardly needs a relay solved near it.
_WEIGHT_IF_DIRECT = 0.02
# A post within this share of a step from the BS or the edge is taken to be there.
_NEAR_AN_END = 0.1
_NODES_AT_ONCE = 1000


@dataclass(frozen=True, eq=False)
class Share:
    """The UAV gets `fraction[i]` of the requests that lie nearest to `areas_m[i]`.

    Its line runs at `bearing_rad`, with the best post at `post_m` along it. Its states are the
    radii `uav_m` and the GN points `points_m`, which are in the line's frame.
    """

    bearing_rad: float
    post_m: float
    areas_m: Points
    fraction: Floats
    uav_m: Floats = field(default_factory=lambda: np.zeros(0))
    points_m: Points = field(default_factory=lambda: np.zeros(0, complex))

    def fraction_at(self, gn_m: Points | complex) -> Floats:
        """The fraction of the requests from a place that this UAV gets."""
        return self.fraction[nearest(self._areas, gn_m)]

    def own_nodes(self, scenario: Scenario) -> Site:
        """Its nodes in the site's frame. The weights sum to its share of all requests."""
        site = nodes_of(scenario)
        weight = site.weight * self.fraction_at(site.gn_m)
        return Site(site.gn_m[weight > 0], weight[weight > 0])

    def nodes(self, scenario: Scenario) -> Site:
        """The same in the line's frame."""
        gn_m, weight = self.own_nodes(scenario)
        return Site(self.folded(gn_m), weight)

    def folded(self, gn_m: Points | complex) -> Points:
        """Places in the line's frame, mirrored onto its left."""
        return self._on_left(np.asarray(gn_m) * cmath.rect(1, -self.bearing_rad))

    def point_of(self, folded_m: Points) -> Indices:
        """The GN point whose flights stand for those from a place."""
        return nearest(self._points, folded_m)

    def on_grid(self, scenario: Scenario) -> "Share":
        """This share with about as many states as the scenario's grid has for the even disc."""
        steps, physics, nodes = scenario.grid, physics_of(scenario), self.nodes(scenario)
        uav_m = self._length_m(physics) * (
            np.arange(steps.uav_radius_steps + 1) / steps.uav_radius_steps
        )
        place = self.post_m / uav_m[1]
        if _NEAR_AN_END < place < len(uav_m) - 1 - _NEAR_AN_END and len(uav_m) > 2:
            uav_m[min(max(round(place), 1), len(uav_m) - 2)] = self.post_m

        count = sum(each + 1 for each in steps.ring_angle_steps)
        count = math.ceil(count * max(1 / scenario.swarm.uavs, _LEAST_SHARE_OF_POINTS))
        return replace(self, uav_m=uav_m, points_m=self._gn_points_m(physics, nodes, count))

    def _gn_points_m(self, physics: Physics, nodes: Site, count: int) -> Points:
        """Points whose relays from the post take as long as those of their nodes do on average."""
        if len(nodes.gn_m) <= count:
            return nodes.gn_m

        def relay_s(gn_m: Points) -> Floats:
            parts = np.array_split(gn_m, len(gn_m) // _NODES_AT_ONCE + 1)
            post_m, speed_mps = self._post_point_m, physics.power.v_max_mps
            return np.concatenate(
                [estimated_delay_s(physics, post_m, part, speed_mps) for part in parts]
            )

        nodes_s = relay_s(nodes.gn_m)
        is_direct = physics.direct_delay_s(np.abs(nodes.gn_m)) < nodes_s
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

    def _on_left(self, points_m: Points) -> Points:
        return points_m.real + 1j * np.abs(points_m.imag)

    @property
    def _post_point_m(self) -> complex:
        return complex(self.post_m)

    @cached_property
    def _areas(self) -> KDTree:
        return tree(self.areas_m)

    @cached_property
    def _points(self) -> KDTree:
        return tree(self.points_m)


def tree(points_m: Points) -> KDTree:
    """An index for `nearest`."""
    return KDTree(np.c_[points_m.real, points_m.imag])


def nearest(index: KDTree, places_m: Points | complex) -> Indices:
    """The indexed point nearest to each place."""
    return index.query(np.stack([np.asarray(places_m).real, np.asarray(places_m).imag], axis=-1))[1]


def representatives(nodes: Site, count: int) -> Points:
    """At most `count` points, each for the nodes nearest to it: the nodes themselves, if so few.

    This is k-means from a start that turns with the site. A point keeps its nodes' mean radius,
    since a relay's cost rises almost in proportion to that.
    """
    if len(nodes.gn_m) <= count:
        return nodes.gn_m
    group = _bisected(nodes, count)
    for _ in range(8):
        _, group = np.unique(group, return_inverse=True)
        weight, x_m, y_m, radius_m = (
            np.bincount(group, nodes.weight * each)
            for each in (1, nodes.gn_m.real, nodes.gn_m.imag, np.abs(nodes.gn_m))
        )
        points_m = (np.exp(1j * np.arctan2(y_m, x_m)) * radius_m / weight).astype(complex)
        group = nearest(tree(points_m), nodes.gn_m)
    return points_m[np.unique(group)]


def _bisected(nodes: Site, count: int) -> Indices:
    """Groups made by cutting the most spread one across its longest axis, again and again."""

    def entry(members: Indices) -> tuple[float, int, Indices, Points]:
        weight = nodes.weight[members]
        offsets_m = nodes.gn_m[members] - np.average(nodes.gn_m[members], weights=weight)
        return -float(weight @ np.abs(offsets_m) ** 2), int(members[0]), members, offsets_m

    groups = [entry(np.arange(len(nodes.gn_m)))]
    while len(groups) < count and groups[0][0] < -1e-12:
        _, _, members, offsets_m = heapq.heappop(groups)
        axis = np.exp(0.5j * np.angle(nodes.weight[members] @ offsets_m**2))
        is_ahead = (offsets_m / axis).real > 0
        for half in (members[is_ahead], members[~is_ahead]):
            heapq.heappush(groups, entry(half))
    group = np.empty(len(nodes.gn_m), dtype=np.intp)
    for number, (_, _, members, _) in enumerate(groups):
        group[members] = number
    return group
