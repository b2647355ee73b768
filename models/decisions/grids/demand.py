"""Where requests come from, as weights on the grid's GN points, and what the BS would take.

A demand lists the requests that count toward each ring of the grid by their direct delay, so a
break-even delay splits them.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from models.arrays import Floats, Indices


class Quadrature(NamedTuple):
    """Whether direct delays are taken at every radius, and beyond which radius all are relayed."""

    is_exact: bool = False
    relayed_beyond_m: float = math.inf


class GnPoints(NamedTuple):
    """The ring ℓ of each GN point n, and p_A,ℓ,z, which sums to one on a ring."""

    ring: Indices
    angle_weight: Floats


class Demand:
    """Those of a UAV's requests that come from beyond some radius.

    They are a `share` of all its requests, and have the mean direct delay `mean_direct_s`. Ring ℓ
    has the rising direct delays `direct_s[ℓ]`, with `mass[ℓ]`. `weight[n]` is p_R,ℓ p_A,ℓ,z.
    """

    def __init__(
        self, points: GnPoints, mass: Floats, direct_s: Floats, share: float, mean_direct_s: float
    ) -> None:
        self.share, self.mean_direct_s = share, mean_direct_s
        ring, self._angle_weight = points
        order = direct_s.argsort(axis=1)
        self.mass, self.direct_s = (np.take_along_axis(each, order, 1) for each in (mass, direct_s))
        # Column i is for the case where a ring's i quickest go to the BS, and the rest are relayed.
        weighted_s = self.mass * np.where(self.mass > 0, self.direct_s, 0)
        none = np.zeros((len(mass), 1))
        self._direct_total_s = np.hstack([none, weighted_s.cumsum(axis=1)])
        self._relayed_mass = np.hstack([self.mass[:, ::-1].cumsum(axis=1)[:, ::-1], none])
        self._row_start = ring * self._relayed_mass.shape[1]
        self._points = [slice(*ends) for ends in pairwise([0, *np.bincount(ring).cumsum()])]
        self.weight = self._relayed_mass[ring, 0] * self._angle_weight

    def split(self, break_even_s: Floats) -> tuple[Floats, Floats]:
        """At each [..., n]: the weight relayed, and the weighted direct delay of the rest."""
        by_ring = [
            direct_s.searchsorted(break_even_s[..., points], side="right")
            for direct_s, points in zip(self.direct_s, self._points, strict=True)
        ]
        to_bs, weight = np.concatenate(by_ring, axis=-1) + self._row_start, self._angle_weight
        return self._relayed_mass.take(to_bs) * weight, self._direct_total_s.take(to_bs) * weight
