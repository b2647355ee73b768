"""The outlines of obstacles as straight edges, each with the distance to keep from it.

A circle is an edge of no length. A run of short edges also has one coarse edge that stands for it,
whose distance is larger by as much as the run strays from it.
"""

from collections.abc import Sequence
from copy import copy
from itertools import pairwise
from typing import Any

import numpy as np
import shapely

from models.arrays import Floats, Indices, Mask, Points, as_pairs
from models.physics.free_space import GEOMETRY_LOCK, STRAY_M
from models.zones import Obstacle, parts_of


class Edges:
    """Edge i joins the two `ends_m[i]`, and `coarse[i]` stands for it. That may be i itself."""

    def __init__(self, obstacles: Sequence[Obstacle]) -> None:
        outlines = [(line_m, each.keep_m) for each in obstacles for line_m in _lines_m(each.shape)]
        parts, owners = shapely.get_parts([each.shape for each in obstacles], return_index=True)
        self._anchors_m = shapely.get_coordinates(shapely.point_on_surface(parts)) @ [1, 1j]
        radii_m = shapely.minimum_bounding_radius(parts) + [obstacles[at].keep_m for at in owners]
        self._widths_m = 2 * radii_m
        rows: list[tuple[complex, complex, float, int]] = []
        for line_m, keep_m in outlines:
            for run_m in _runs_m(line_m, STRAY_M):
                coarse, stray_m = len(rows), _from_edge_m(run_m, run_m[0], run_m[-1]).max()
                rows.append((run_m[0], run_m[-1], keep_m + stray_m, coarse))
                if len(run_m) > 2:
                    rows += [(*ends_m, keep_m, coarse) for ends_m in pairwise(run_m)]
        first_m, last_m, self.keep_m, self.coarse = map(np.array, zip(*rows, strict=True))
        self.ends_m = np.c_[first_m, last_m]
        self._shapes = _hulls(self.ends_m)
        self._coarse_ones = np.unique(self.coarse)
        # A circle's radius counts in its box, so that one large circle widens no other search.
        boxes_m = shapely.bounds(self._shapes) + self.keep_m[:, None] * [-1, -1, 1, 1]
        self._tree = shapely.STRtree(shapely.box(*boxes_m[self._coarse_ones].T))

    def joined(self, others: Sequence["Edges"]) -> "Edges":
        """These and then those, numbered on. Ask each of them which are `near`."""
        if not others:
            return self
        parts, whole = [self, *others], copy(self)
        firsts = np.cumsum([0, *(len(each.keep_m) for each in parts[:-1])])
        whole.coarse = np.concatenate([e.coarse + at for e, at in zip(parts, firsts, strict=True)])
        for name in ("ends_m", "keep_m", "_shapes"):
            setattr(whole, name, np.concatenate([getattr(each, name) for each in parts]))
        return whole

    def near(self, corners_m: Points, reach_m: float) -> tuple[Indices, Indices]:
        """Pairs of a row of points and a coarse edge, with all in which its hull has less to spare
        than `reach_m`."""
        xy_m = np.stack([corners_m.real, corners_m.imag])
        boxes = shapely.box(*xy_m.min(axis=2) - reach_m, *xy_m.max(axis=2) + reach_m)
        with GEOMETRY_LOCK:
            rows, found = self._tree.query(boxes)
        return rows, self._coarse_ones[found]

    def spare_m(self, corners_m: Points, edges: Indices) -> Floats:
        """How far the hull of each row of points is from its edge, beyond what it must keep."""
        return shapely.distance(_hulls(corners_m), self._shapes[edges]) - self.keep_m[edges]

    def parting(self, steps_m: Points, edges: Indices) -> tuple[Points, Floats]:
        """The unit normal, toward each step, of the line that best parts it from its edge.

        With it comes the distance to spare, which is negative if the step comes too near.
        """
        ends_m = self.ends_m[edges]
        apart_m = (steps_m[:, :, None] - ends_m[:, None, :]).reshape(-1, 4)
        across_m = 1j * np.c_[np.diff(steps_m), np.diff(ends_m)]
        normals = np.exp(1j * np.angle(np.c_[apart_m, across_m, -across_m]))
        gaps_m = (normals.conj()[:, :, None] * apart_m[:, None, :]).real.min(axis=2)
        best = np.arange(len(edges)), gaps_m.argmax(axis=1)
        return normals[best], gaps_m[best] - self.keep_m[edges]

    def are_enclosed(self, loops_m: Points, width_m: float) -> Mask:
        """Whether each row of corners, once it is closed, winds round an obstacle of some width."""
        anchors_m = self._anchors_m[self._widths_m >= width_m]
        for part in (np.real, np.imag):
            low_m, high_m = part(loops_m).min(initial=np.inf), part(loops_m).max(initial=-np.inf)
            anchors_m = anchors_m[(low_m < part(anchors_m)) & (part(anchors_m) < high_m)]
        rays_m = loops_m[:, :, None] - anchors_m
        turned_rad = np.angle(np.roll(rays_m, 1, axis=1) * rays_m.conj()).sum(axis=1)
        return (np.abs(turned_rad) > np.pi).any(axis=1)

    def fine(self, edge: int) -> Indices:
        """The true edges that a coarse one stands for."""
        first, last = np.searchsorted(self.coarse, [edge, edge + 1])
        return np.arange(min(first + 1, last - 1), last)


def _hulls(corners_m: Points) -> Any:
    return shapely.convex_hull(shapely.linestrings(as_pairs(corners_m)))


def _lines_m(shape: Any) -> list[Points]:
    """Each ring, line and point of a geometry. A point is given twice."""
    lines = [
        line
        for part in parts_of(shape)
        for line in (shapely.get_rings(part) if part.geom_type == "Polygon" else [part])
    ]
    found_m = [shapely.get_coordinates(line) @ [1, 1j] for line in lines if not line.is_empty]
    return [np.resize(line_m, max(len(line_m), 2)) for line_m in found_m]


def _runs_m(line_m: Points, stray_m: float) -> list[Points]:
    """A line cut into nearly straight runs."""
    numbered = shapely.linestrings(line_m.real, line_m.imag, np.arange(len(line_m)))
    simple = shapely.simplify(numbered, stray_m, preserve_topology=False)
    kept = shapely.get_coordinates(simple, include_z=True)[:, 2].astype(int)
    return [line_m[at : to + 1] for at, to in pairwise(np.union1d(kept, [0, len(line_m) - 1]))]


def _from_edge_m(points_m: Points, first_m: complex, last_m: complex) -> Floats:
    fraction = np.clip(((points_m - first_m) / (last_m - first_m or 1)).real, 0, 1)
    return np.abs(points_m - first_m - fraction * (last_m - first_m))
