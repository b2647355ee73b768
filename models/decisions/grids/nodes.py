"""Among buildings, a UAV is planned on nodes themselves, since a few metres can hide one.

Where they are too many, it is planned on a stratified sample. A stratum is the nodes that lie
nearest to a sampled one, among those that take about as long to decode from their best place. Every
node keeps its own direct delay.
"""

from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from models.arrays import Floats, Indices, Mask, Points, as_pairs
from models.decisions.grids.cluster import gathered, nearest, representatives, tree
from models.decisions.grids.route import RouteGrid
from models.decisions.queue import Admission
from models.physics.curves import Physics
from models.site import Site, site_of

# The spread of delays in a stratum whose decoding is slow, which spans a factor of two.
_SLOW_SPREAD = 0.2


def stand_ins(physics: Physics, nodes: Site, count: int) -> Site:
    """About `count` points with the weight of the nodes. Among buildings each is a node itself."""
    if not physics.city:
        return gathered(nodes, count)
    if len(nodes.gn_m) <= count:
        return nodes
    points_m = _sample_m(physics, nodes, count)
    stratum = _strata(physics, points_m).query(_traits(physics, nodes.gn_m))[1]
    return Site(points_m, np.bincount(stratum, nodes.weight, len(points_m)).astype(float))


def _slowness(physics: Physics, gn_m: Points) -> Indices:
    """How many doublings slower than the link's peak each GN is, from its best place."""
    return (
        np.log2(physics.gn_uav.peak_mbps / physics.decode.best_rates_mbps(gn_m)).round().astype(int)
    )


def _traits(physics: Physics, gn_m: Points) -> Floats:
    return np.c_[as_pairs(gn_m), 4 * physics.radius_m * _slowness(physics, gn_m)]


def _strata(physics: Physics, points_m: Points) -> KDTree:
    return KDTree(_traits(physics, points_m))


def _sample_m(physics: Physics, nodes: Site, count: int) -> Points:
    """Slow nodes are rare and count for much, so they get more than their weight's share."""
    levels, level = np.unique(_slowness(physics, nodes.gn_m), return_inverse=True)
    need, chosen = np.bincount(level, nodes.weight) * 2.0 ** (levels / 2), []
    for at, share in enumerate(need / need.sum()):
        own = Site(nodes.gn_m[level == at], nodes.weight[level == at])
        centres_m = representatives(own, max(round(share * count), 1))
        chosen.append(own.gn_m[np.unique(nearest(tree(own.gn_m), centres_m))])
    return np.concatenate(chosen)


class NodeGrid(RouteGrid):
    """The states of a cluster on a route among buildings. Its queue admits by direct delay."""

    @property
    def tabled_physics(self) -> Physics:
        return self.physics

    @cached_property
    def direct_s(self) -> Floats:
        """The longest in each stratum."""
        np.maximum.at(longest_s := np.zeros(len(self.gn_m)), self._stratum, self._nodes_direct_s)
        return longest_s

    def point_of(self, gn_m: Points | complex) -> Indices:
        return self._index.query(_traits(self.physics, np.ravel(gn_m)))[1].reshape(np.shape(gn_m))

    def admission_at(self, level_m: float, room: int) -> Admission:
        """Levels run over the nodes' direct delays, on a logarithmic scale."""
        above_s = np.exp(np.interp(level_m, (0, self.farthest_m), self._log_direct_range))
        return Admission(room=room, above_s=float(above_s) if level_m else 0.0)

    def level_of(self, admission: Admission) -> float:
        log_above = np.log(admission.above_s or 1e-300)
        return float(np.interp(log_above, self._log_direct_range, (0, self.farthest_m)))

    def sample_error_s(self, break_even_s: Floats, post_m: complex) -> float:
        """Each stratum is judged by how far its own node lies from a plane in the distances flown.

        The even disc's nodes are themselves a sample, in which the slow ones are few.
        """
        points_m, (gn_m, weight) = self.cluster.points_m, self.sample()
        cost_s = np.minimum(break_even_s[self._stratum], self._nodes_direct_s)
        is_relayed, is_sampled = cost_s < self._nodes_direct_s, np.isin(gn_m, points_m)
        whole, total_s, relayed, sampled = (
            np.bincount(self._stratum, weight * each, len(points_m))
            for each in (1, cost_s, is_relayed, is_relayed & is_sampled)
        )
        is_slow = _slowness(self.physics, points_m) > 0
        is_plain, relay_s = (relayed > 0) & ~is_slow, np.where(relayed > 0, break_even_s, 0)
        terms = np.c_[np.ones(len(points_m)), np.abs(points_m - post_m), np.abs(points_m)]
        fitted_s = terms @ np.linalg.lstsq(terms[is_plain], relay_s[is_plain])[0]
        off_s = np.where(is_slow, _SLOW_SPREAD * relay_s, relay_s - fitted_s)
        variance = relayed * (relayed - sampled) @ off_s**2
        if site_of(self.scenario) is None:
            variance += (total_s[is_slow] ** 2 / whole[is_slow]).sum() / len(gn_m)
        return 2 * float(np.sqrt(max(variance, 0)))

    def _gn_points_m(self, physics: Physics, nodes: Site, count: int) -> Points:
        return stand_ins(physics, nodes, 2 * count).gn_m

    def _joins(self, level_m: float) -> Mask:
        return self._nodes_direct_s >= self.admission_at(level_m, 1).above_s

    @cached_property
    def _index(self) -> KDTree:
        return _strata(self.physics, self.cluster.points_m)

    @cached_property
    def _stratum(self) -> Indices:
        return self.point_of(self._nodes.gn_m)

    @cached_property
    def _log_direct_range(self) -> tuple[float, float]:
        return np.log(self._nodes_direct_s.min() / 2), np.log(self._nodes_direct_s.max())
