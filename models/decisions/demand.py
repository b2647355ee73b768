"""Where requests come from, as weights on the grid's GN points, and what the BS would take.

There are two kinds of demand: the even disc, and the nodes of a site. Both list the requests that
count toward each ring of the grid by their direct delay, so a break-even delay splits them.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from models.arrays import Floats, Indices
from models.decisions.grid import Grid
from models.physics.curves import Physics

_PIECES = 24
# Two Gauss points on each piece of the way from one ring to the next.
_SHARES = (np.arange(_PIECES)[:, None] + 0.5 + np.array([-1, 1]) / 12**0.5).ravel() / _PIECES


class Quadrature(NamedTuple):
    """Whether direct delays are taken at every radius, and beyond which radius all are relayed."""

    is_exact: bool = False
    relayed_beyond_m: float = math.inf


class Demand:
    """Those of a UAV's requests that come from beyond some radius.

    They are a `share` of all its requests, and have the mean direct delay `mean_direct_s`. Ring ℓ
    has the rising direct delays `direct_s[ℓ]`, with `mass[ℓ]`. `weight[n]` is p_R,ℓ p_A,ℓ,z.
    """

    def __init__(
        self, grid: Grid, mass: Floats, direct_s: Floats, share: float, mean_direct_s: float
    ) -> None:
        self._grid, self.share, self.mean_direct_s = grid, share, mean_direct_s
        order = direct_s.argsort(axis=1)
        self.mass, self.direct_s = (np.take_along_axis(each, order, 1) for each in (mass, direct_s))
        # Column i is for the case where a ring's i quickest go to the BS, and the rest are relayed.
        weighted_s = self.mass * np.where(self.mass > 0, self.direct_s, 0)
        none = np.zeros((len(mass), 1))
        self._direct_total_s = np.hstack([none, weighted_s.cumsum(axis=1)])
        self._relayed_mass = np.hstack([self.mass[:, ::-1].cumsum(axis=1)[:, ::-1], none])
        self._row_start = grid.ring * self._relayed_mass.shape[1]
        self._points = list(map(slice, grid.ring_start, grid.ring_start + grid.ring_steps + 1))
        self.weight = self._relayed_mass[grid.ring, 0] * grid.angle_weight

    def split(self, break_even_s: Floats) -> tuple[Floats, Floats]:
        """At each [..., n]: the weight relayed, and the weighted direct delay of the rest."""
        by_ring = [
            direct_s.searchsorted(break_even_s[..., points], side="right")
            for direct_s, points in zip(self.direct_s, self._points, strict=True)
        ]
        to_bs, weight = np.concatenate(by_ring, axis=-1) + self._row_start, self._grid.angle_weight
        return self._relayed_mass.take(to_bs) * weight, self._direct_total_s.take(to_bs) * weight


@lru_cache(maxsize=64)
def demand_of(grid: Grid, physics: Physics, quadrature: Quadrature, beyond_m: float = 0) -> Demand:
    """The demand on a grid, of whichever kind it was made for."""
    if grid.share:
        return _of_nodes(grid, physics, beyond_m)
    return _of_even_disc(grid, physics, quadrature, beyond_m)


def _of_nodes(grid: Grid, physics: Physics, beyond_m: float) -> Demand:
    """Each node counts toward its nearest GN point, which is a ring by itself."""
    assert grid.share
    nodes = grid.share.nodes(physics.scenario)
    radius_m = np.abs(nodes.gn_m)
    weight = np.where(radius_m >= beyond_m, nodes.weight, 0)
    share, direct_s = weight.sum() / nodes.weight.sum(), physics.direct_delay_s(radius_m)
    weight /= weight.sum() or 1
    point = grid.share.point_of(nodes.gn_m)
    place = _places_in_groups(point)
    masses, delays_s = np.zeros((2, len(grid.gn_m), place.max() + 1))
    masses[point, place], delays_s[point, place] = weight, direct_s
    return Demand(grid, masses, delays_s, share, float(weight @ np.where(weight > 0, direct_s, 0)))


def _places_in_groups(group: Indices) -> Indices:
    """0 for the first member of each group, 1 for the second, and so on."""
    order, place = group.argsort(kind="stable"), np.empty_like(group)
    place[order] = np.arange(len(group)) - np.searchsorted(group[order], group[order])
    return place


def _of_even_disc(grid: Grid, physics: Physics, quadrature: Quadrature, beyond_m: float) -> Demand:
    """A request between two rings counts toward each, by its nearness.

    Its direct delay is the ring's, as the published method has it, or its own: that is known at
    every radius, and rises too steeply for a straight line between rings.
    """
    # Samples of the radius r over [interval between rings, sample], with the density 2 r / a².
    inner_m, outer_m = grid.ring_m[:-1, None], grid.ring_m[1:, None]
    first_m = np.clip(beyond_m, inner_m, outer_m)
    radius_m = first_m + (outer_m - first_m) * _SHARES
    area = radius_m * (outer_m - first_m)

    # Linear interpolation gives the outer ring r G_R / a - ℓ of each sample.
    to_outer = (radius_m - inner_m) / (outer_m - inner_m)
    first = np.searchsorted(grid.ring_m, max(quadrature.relayed_beyond_m, beyond_m))
    correction = _cubic_correction(area[first:].sum(axis=1))
    to_outer[first:] += correction[:, None] * 6 * _SHARES * (1 - _SHARES)
    mass = _by_ring(area * to_outer, area * (1 - to_outer)) / area.sum()

    if quadrature.is_exact:
        direct_s = physics.direct_delay_s(_by_ring(radius_m, radius_m))
    else:
        mass = mass.sum(axis=1, keepdims=True)  # p_R,ℓ
        direct_s = physics.direct_delay_s(grid.ring_m)[:, None]
    share = 1 - (beyond_m / physics.radius_m) ** 2
    return Demand(grid, mass, direct_s, share, physics.mean_direct_delay_beyond_s(beyond_m))


def _by_ring(from_inside: Floats, from_outside: Floats) -> Floats:
    """For each ring, the samples of the interval inside it and then of the one outside it."""
    return np.hstack(
        [np.pad(from_inside, ((1, 0), (0, 0))), np.pad(from_outside, ((0, 1), (0, 0)))]
    )


def _cubic_correction(areas: Floats) -> Floats:
    """The share of each interval to move outward, so that the rings get the weights of a cubic.

    A relay's cost is convex in the GN's radius, so straight lines overstate it by 1/12 of its
    second difference. This holds only where all requests are relayed.
    """
    if len(areas) < 2:
        return np.zeros(len(areas))
    second_differences = np.gradient(np.eye(len(areas)), axis=0)  # from the first differences
    return np.clip(-areas @ second_differences / 12 / areas, -1 / 6, 1 / 6)
