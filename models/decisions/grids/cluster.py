"""One UAV's cluster of a site, and the few points that stand for many nodes."""

import heapq
from dataclasses import dataclass, field

import numpy as np
from scipy.spatial import KDTree

from models.arrays import Floats, Indices, Points, as_pairs
from models.site import Site


@dataclass(frozen=True, eq=False)
class Cluster:
    """The UAV gets `fraction[i]` of the requests that lie nearest to `areas_m[i]`.

    It waits on the line from the BS at `bearing_rad`, or else on a route with the corners
    `route_m`. The best post is `post_m` along that. Its states are the radii `uav_m` and the GN
    points `points_m`, in its grid's frame. A grid that is given none lays out its own.
    """

    bearing_rad: float
    post_m: float
    areas_m: Points
    fraction: Floats
    uav_m: Floats = field(default_factory=lambda: np.zeros(0))
    points_m: Points = field(default_factory=lambda: np.zeros(0, complex))
    route_m: Points = field(default_factory=lambda: np.zeros(0, complex))
    among_buildings: bool = False  # as planned, whatever it is now flown among


def tree(points_m: Points) -> KDTree:
    """An index for `nearest`."""
    return KDTree(as_pairs(points_m))


def nearest(index: KDTree, places_m: Points | complex) -> Indices:
    """The indexed point nearest to each place."""
    return index.query(as_pairs(places_m))[1]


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


def gathered(nodes: Site, count: int) -> Site:
    """The same points, each with the weight of its nodes."""
    points_m = representatives(nodes, count)
    group = nearest(tree(points_m), nodes.gn_m)
    return Site(points_m, np.bincount(group, nodes.weight, len(points_m)).astype(float))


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
