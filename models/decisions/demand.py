"""Where requests come from, as weights on the grid's GN points, and what the BS would take.

A request between two rings counts toward each, by its nearness. Its direct delay is the ring's, as
the published method has it, or its own: that is known at every radius, and rises too steeply for
a straight line between rings.

A relay's cost is convex in the GN's radius, so straight lines overstate it. Where all requests are
relayed, leaning their shares gives each ring the weight that a cubic would.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from models.arrays import Floats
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
    """Requests uniform over the cell beyond `beyond_m`.

    `weight[n]` sums to one. Ring ℓ has the rising direct delays `direct_s[ℓ]`, with `mass[ℓ]`.
    """

    def __init__(
        self, grid: Grid, physics: Physics, quadrature: Quadrature, beyond_m: float = 0
    ) -> None:
        self._grid = grid
        inner_m, outer_m = grid.ring_m[:-1, None], grid.ring_m[1:, None]
        first_m = np.clip(beyond_m, inner_m, outer_m)
        radius_m = first_m + (outer_m - first_m) * _SHARES
        area = radius_m * (outer_m - first_m)
        to_outer = (radius_m - inner_m) / (outer_m - inner_m)
        first = np.searchsorted(grid.ring_m, max(quadrature.relayed_beyond_m, beyond_m))
        to_outer[first:] += _lean(area[first:].sum(axis=1))[:, None] * 6 * _SHARES * (1 - _SHARES)

        def by_ring(from_inside: Floats, from_outside: Floats) -> Floats:
            return np.hstack(
                [np.pad(from_inside, ((1, 0), (0, 0))), np.pad(from_outside, ((0, 1), (0, 0)))]
            )

        mass = by_ring(area * to_outer, area * (1 - to_outer)) / area.sum()
        if quadrature.is_exact:
            direct_s = physics.direct_delay_s(by_ring(radius_m, radius_m))
        else:
            mass, direct_s = (
                mass.sum(axis=1, keepdims=True),
                physics.direct_delay_s(grid.ring_m)[:, None],
            )
        order = direct_s.argsort(axis=1)
        self.mass, self.direct_s = (np.take_along_axis(each, order, 1) for each in (mass, direct_s))

        totals_s = self.mass * np.where(self.mass > 0, self.direct_s, 0)
        self._quickest_s = np.pad(totals_s.cumsum(axis=1), ((0, 0), (1, 0)))
        self._slowest_mass = np.pad(self.mass[:, ::-1].cumsum(axis=1)[:, ::-1], ((0, 0), (0, 1)))
        self.weight = self._slowest_mass[grid.ring, 0] * grid.angle_weight

    def split(self, break_even_s: Floats) -> tuple[Floats, Floats]:
        """At each [..., n]: the weight relayed, and the weighted direct delay of the rest."""
        grid = self._grid
        direct = np.empty(break_even_s.shape, dtype=np.intp)
        for direct_s, first, steps in zip(
            self.direct_s, grid.ring_start, grid.ring_steps, strict=True
        ):
            points = slice(first, first + steps + 1)
            direct[..., points] = direct_s.searchsorted(break_even_s[..., points], side="right")
        return (
            self._slowest_mass[grid.ring, direct] * grid.angle_weight,
            self._quickest_s[grid.ring, direct] * grid.angle_weight,
        )


demand_of = lru_cache(maxsize=64)(Demand)


def _lean(areas: Floats) -> Floats:
    """The share of each interval to move outward, which takes off 1/12 of its second difference."""
    if len(areas) < 2:
        return np.zeros(len(areas))
    second_differences = np.gradient(np.eye(len(areas)), axis=0)  # from the first differences
    return np.clip(-areas @ second_differences / 12 / areas, -1 / 6, 1 / 6)
