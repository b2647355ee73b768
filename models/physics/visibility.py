"""Quickest ways through free space, on a visibility graph.

A quickest way is taut: it turns only on corners that jut into the free space, and each of its legs
just touches the outline there. That holds in a steady wind too.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from models.arrays import Floats, Indices, Mask, Points
from models.physics.free_space import FreeSpace

_POINTS_KEPT, _SEARCHES_KEPT, _ROWS_AT_ONCE = 20_000, 500, 200


class VisibilityGraph:
    """The jutting `corners_m` of a free space. `step_s` gives the time of a straight move."""

    def __init__(self, space: FreeSpace, step_s: Callable[[Points], Floats]) -> None:
        self._space, self._step_s = space, step_s
        rings = [_corners(part) for part in space.parts]
        self.corners_m, self._to_before_m, self._to_after_m = np.concatenate(rings, axis=1)
        first, second = self._touching_pairs()
        is_clear = space.is_clear(self.corners_m[first], self.corners_m[second])
        starts, ends = (
            np.r_[first[is_clear], second[is_clear]],
            np.r_[second[is_clear], first[is_clear]],
        )
        times_s = step_s(self.corners_m[ends] - self.corners_m[starts])
        self._edges = sparse.csr_matrix((times_s, (starts, ends)), shape=(len(self.corners_m),) * 2)
        self._seen: dict[complex, Indices] = {}
        self._from_point = lru_cache(_SEARCHES_KEPT)(self._search_from)

    def ways_round_m(self, starts_m: Points, ends_m: Points) -> Points:
        """`Sky.ways_m` of pairs that do not see each other.

        It searches from the side with fewer places.
        A steady wind changes the times of all ways between two points alike when they are flown
        backward, so the quickest way there is the quickest way back.
        """
        (from_m, start), (to_m, end) = (np.unique(each, False, True) for each in (starts_m, ends_m))
        if len(from_m) < len(to_m):
            return self.ways_round_m(ends_m, starts_m)[:, ::-1]
        # After the corners come the end itself, and a node that no way reaches.
        count, corners_m = len(self.corners_m), np.r_[self.corners_m, 0, 0]
        seen = self._seen_from(np.r_[from_m, to_m])[: len(from_m)]
        first = np.full((len(from_m), max(map(len, seen)) + 1), count + 1)
        for row, corners in zip(first, seen, strict=True):
            row[: len(corners)] = corners
        times_s, onward = map(np.array, zip(*map(self._from_point, to_m.tolist()), strict=True))
        first_s = self._step_s(from_m[:, None] - corners_m[first])
        totals_s = times_s[end[:, None], first[start]] + first_s[start]
        is_lost = np.isinf(totals_s.min(axis=1))
        at = np.where(is_lost, count, first[start, totals_s.argmin(axis=1)])
        turns_m = [np.where(is_lost, np.nan, starts_m)]
        while (at < count).any():
            turns_m.append(np.where(at < count, corners_m[at], ends_m))
            at = np.where(at < count, onward[end, at], count)
        return np.stack([*turns_m, ends_m], axis=-1)

    def _search_from(self, point_m: complex) -> tuple[Floats, Indices]:
        """The least time to each corner, and the node before it. The point is the next node."""
        first, count, edges = self._seen[point_m], len(self.corners_m), self._edges
        first_s = self._step_s(self.corners_m[first] - point_m) + 1e-12  # a zero would be no edge
        rows = (
            np.r_[edges.data, first_s],
            np.r_[edges.indices, first],
            np.r_[edges.indptr, [edges.nnz + len(first)] * 2],
        )
        graph = sparse.csr_matrix(rows, shape=(count + 2,) * 2)
        return dijkstra(graph, indices=count, return_predecessors=True)

    def _seen_from(self, points_m: Points) -> list[Indices]:
        """The corners at which a way from each point can turn first."""
        if len(self._seen) > _POINTS_KEPT:
            self._seen.clear()
        new_m = np.array([each for each in set(points_m.tolist()) if each not in self._seen])
        corners = np.arange(len(self.corners_m))
        for at in range(0, len(new_m), _ROWS_AT_ONCE):
            some_m = new_m[at : at + _ROWS_AT_ONCE, None]
            # From between an obstacle and its coarse outline, no leg touches that outline.
            sees = np.abs(self._space.nearest_m(some_m) - some_m) > 1e-9
            sees = sees | self._touches(corners, some_m - self.corners_m)
            point, corner = np.nonzero(sees)
            sees[point, corner] = self._space.is_clear(some_m[point, 0], self.corners_m[corner])
            self._seen |= zip(some_m[:, 0].tolist(), map(np.flatnonzero, sees), strict=True)
        return [self._seen[each] for each in points_m.tolist()]

    def _touching_pairs(self) -> Indices:
        corners, pairs = np.arange(len(self.corners_m)), [np.zeros((2, 0), dtype=np.intp)]
        for at in range(0, len(corners), _ROWS_AT_ONCE):
            rows = corners[at : at + _ROWS_AT_ONCE, None]
            legs_m = self.corners_m[at:] - self.corners_m[rows]
            touches = self._touches(rows, legs_m) & self._touches(corners[at:], legs_m)
            pairs.append(at + np.array(np.nonzero(np.triu(touches, 1))))
        return np.concatenate(pairs, axis=1)

    def _touches(self, corners: Indices, legs_m: Points) -> Mask:
        """Whether both neighbours of a corner lie on one side of a line through it."""
        before, after = (
            (to_m[corners].conj() * legs_m).imag for to_m in (self._to_before_m, self._to_after_m)
        )
        return before * after >= -1e-6 * np.abs(legs_m)


def _corners(part: Any) -> Points:
    """Each corner that juts into a polygon, and the directions to its two neighbours."""
    polygon, found = shapely.geometry.polygon.orient(part), []
    for ring in (polygon.exterior, *polygon.interiors):
        points_m = np.array(ring.coords)[:-1] @ [1, 1j]
        before, after = (np.sign(np.roll(points_m, shift) - points_m) for shift in (1, -1))
        found.append(np.array([points_m, before, after])[:, (before.conj() * after).imag > 0])
    return np.concatenate(found, axis=1)
