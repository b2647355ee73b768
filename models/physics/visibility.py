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

_POINTS_KEPT, _SEARCHES_KEPT, _ROWS_AT_ONCE = 20_000, 2000, 200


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
        self._from_corner = lru_cache(_SEARCHES_KEPT)(self._search)
        self._from_point = lru_cache(_SEARCHES_KEPT // 4)(self._search_from)

    def ways_m(self, starts_m: Points, ends_m: Points) -> Points:
        """As `Sky.ways_m`. It searches once from each end, so there should be few of those.

        A steady wind changes the times of all ways between two points alike when they are flown
        backward, so the quickest way there is the quickest way back.
        """
        is_blocked = ~self._space.is_clear(starts_m[:, None], ends_m)
        rows, columns = (np.flatnonzero(is_blocked.any(axis=axis)) for axis in (1, 0))
        count, turns_m = len(self.corners_m), []
        if len(rows):
            self.look_from(np.r_[starts_m[rows], ends_m[columns]])
            seen = [self.seen_from(each) for each in starts_m[rows].tolist()]
            first = np.full((len(starts_m), max(map(len, seen)) + 1), count + 1)
            for row, corners in zip(rows, seen, strict=True):
                first[row, : len(corners)] = corners
            # After the corners come the end itself, and a node that no way reaches.
            times_s = np.full((len(ends_m), count + 2), np.inf)
            onward = np.full(times_s.shape, count)
            for column in columns:
                times_s[column, :-1], onward[column, :-1] = self._from_point(ends_m[column])
            corners_m, to_end = np.r_[self.corners_m, 0, 0], np.arange(len(ends_m))
            totals_s = times_s[:, first] + self._step_s(starts_m[:, None] - corners_m[first])
            at = np.take_along_axis(first, totals_s.argmin(axis=2).T, axis=1)
            is_lost = is_blocked & np.isinf(totals_s.min(axis=2).T)
            turns_m.append(np.where(is_lost, np.nan, starts_m[:, None]))
            at[is_lost | ~is_blocked] = count
            while (at < count).any():
                turns_m.append(np.where(at < count, corners_m[at], ends_m))
                at = np.where(at < count, onward[to_end, at], count)
        return np.stack(np.broadcast_arrays(*turns_m or [starts_m[:, None]], ends_m), axis=-1)

    def _search_from(self, point_m: complex) -> tuple[Floats, Indices]:
        """The least time to each corner, and the node before it. The point is the last node."""
        first, count, edges = self.seen_from(point_m), len(self.corners_m), self._edges
        first_s = self._step_s(self.corners_m[first] - point_m) + 1e-12  # a zero would be no edge
        rows = (
            np.r_[edges.data, first_s],
            np.r_[edges.indices, first],
            np.r_[edges.indptr, edges.nnz + len(first)],
        )
        graph = sparse.csr_matrix(rows, shape=(count + 1,) * 2)
        return dijkstra(graph, indices=count, return_predecessors=True)

    def look_from(self, points_m: Points) -> None:
        """Find what many points see in one go, which is far quicker than one by one."""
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

    def seen_from(self, point_m: complex) -> Indices:
        """The corners at which a way from a point can turn first."""
        if point_m not in self._seen:
            self.look_from(np.array([point_m]))
        return self._seen[point_m]

    def turns_m(self, start_m: complex, end_m: complex) -> list[complex] | None:
        """The corners on the quickest way between two points that do not see each other."""
        first, last = self.seen_from(start_m), self.seen_from(end_m)
        totals_s = np.reshape(
            [self._from_corner(each)[0][last] for each in first.tolist()], (len(first), len(last))
        )
        totals_s = (
            totals_s
            + self._step_s(self.corners_m[first, None] - start_m)
            + self._step_s(end_m - self.corners_m[last])
        )
        if not np.isfinite(totals_s).any():
            return None
        row, column = divmod(int(totals_s.argmin()), len(last))
        corners, before = [last[column]], self._from_corner(int(first[row]))[1]
        while before[corners[-1]] >= 0:
            corners.append(before[corners[-1]])
        return self.corners_m[corners[::-1]].tolist()

    def _search(self, corner: int) -> tuple[Floats, Indices]:
        """The least time from a corner to each, and the corner before each on its way."""
        return dijkstra(self._edges, indices=corner, return_predecessors=True)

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
