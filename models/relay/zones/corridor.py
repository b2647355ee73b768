"""Choose the edges that each element of a planar flight is kept from.

An element has few separating lines, and outlines may have many edges. So the nearest edge gets a
line, then the nearest that is not behind that line, and so on. An edge behind a line needs none of
its own, as long as the line turns no further than keeps it there.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyomo.environ as pyo

from models.arrays import Floats, Indices, Mask, Points
from models.relay.formulation import Barrier
from models.relay.zones.clearance import Lines, set_lines

# Each number of lines for an element is a model to compile, so there are few.
_COUNTS = (0, 2, 4, 8, 16)
# An edge that was hit from behind a line gets its own, up to this number of lines.
_FEW_LINES = 4
# Beyond the clearance, for a solver's tolerance.
_MARGIN_M = 0.02
# In the model's lengths, from the first path: an edge that near must be kept from, or is kept from
# if that takes no more lines, or gets a line that is left over.
_TOUCHING, _CLOSE, _NEAR = 0.04, 0.25, 0.7
# How far a line may turn, to either side of where it starts.
_TURNS_RAD = 2 * np.linspace(0, 1, 17) ** 2 * [[-1], [1]]


class OpenCorridor:
    """Where there are no zones or shadows, no lines are needed."""

    def set_lines(self) -> int:
        """Put the lines into the model at their first angles. Returns how many an element has."""
        return 0

    def add_edges_hit(self) -> bool:
        """Take in edges that the path now in the model runs into, and say whether there are any."""
        return False

    def solved(self, solve: Callable[[int], Any], restart: Callable[[], None]) -> Any:
        """`solve(lines)`, and again with more edges for as long as the answer runs into a zone."""
        while (report := solve(self.set_lines())).converged and self.add_edges_hit():
            restart()
        return report


def corridor_of(model: pyo.ConcreteModel) -> OpenCorridor:
    """The corridor about the path that the model holds now."""
    barriers = model._formulation.barriers(model)
    return Corridor(model, barriers) if barriers else OpenCorridor()


class Corridor(OpenCorridor):
    """Pairs of an element and an edge, starting with those near the path in the model.

    That path decides on which side of an edge an element stays.
    """

    def __init__(self, model: pyo.ConcreteModel, barriers: list[Barrier]) -> None:
        self._model, self._barriers, self._length_m = model, barriers, model.scales.length_m
        self._edges = barriers[0].edges.joined([each.edges for each in barriers[1:]])
        self._steps_m = self._steps_held_m()
        self._is_pinned = np.zeros(self._steps_m.shape, dtype=bool)
        self._is_pinned[0, 0] = True
        self._is_pinned[-1, 1] = model.outbound.x[1].lb == model.outbound.x[1].ub
        self._near = self._pairs_near(
            self._steps_m, [each.elements for each in barriers], _NEAR * self._length_m
        )
        self._hit = self._passed = self._near[:0]

    def set_lines(self) -> int:
        pairs = np.union1d(self._near, self._hit)
        elements, edges = np.divmod(pairs, len(self._edges.keep_m))
        normals, spare_m, is_tight = self._parting(elements, edges)
        spare, is_hit = spare_m / self._length_m, np.isin(pairs, self._hit)
        is_needed, is_close = is_hit | (spare < _TOUCHING), is_hit | (spare < _CLOSE)
        choice = _Choice(
            elements, spare, self._edges.ends_m[edges], self._edges.keep_m[edges], normals
        )
        choice.add_lines(is_needed, _COUNTS[-1])
        choice.add_lines(is_hit, _FEW_LINES, even_if_behind=True)
        count = next(each for each in _COUNTS if each > choice.line.max(initial=-1))
        choice.add_lines(is_close, count)
        choice.add_lines(spare < _NEAR, count, even_if_behind=True)

        own = np.flatnonzero(choice.line >= 0)
        # An end that is pinned at the clearance leaves its line one angle, and needs no constraint.
        turns_rad = choice.turns_rad(is_close)[own] * ~is_tight[own].any(axis=1, keepdims=True)
        turns_rad[np.isin(pairs[own], self._passed)] = 0
        # Nor can any pinned end make room for the margin.
        pinned_m = np.clip(spare_m[own, None], 0, _MARGIN_M) - _MARGIN_M / 10
        margin_m = np.where(self._is_pinned[elements[own]], pinned_m, _MARGIN_M)
        keep_m = self._edges.keep_m[edges[own], None] + margin_m - is_tight[own] * self._length_m
        ends_m, angles_rad = self._edges.ends_m[edges[own]], np.angle(normals[own])
        lines = Lines(choice.line[own], elements[own], ends_m, keep_m, angles_rad, turns_rad)
        set_lines(self._model, count, lines)
        return count

    def add_edges_hit(self) -> bool:
        steps_m = self._steps_held_m()
        if not np.isfinite(steps_m).all():
            return False
        blocked = [each.elements & ~each.is_clear(*steps_m.T) for each in self._barriers]
        if not np.any(blocked):
            return False
        # An element that lies deep in a zone is near no edge, but it passed one on its way there.
        swept_m = np.c_[self._steps_m, steps_m]
        crossed = self._pairs_near(swept_m, blocked, _MARGIN_M)
        pairs = np.setdiff1d(crossed, self._hit)
        elements, edges = np.divmod(pairs, len(self._edges.keep_m))
        is_hit = self._edges.spare_m(steps_m[elements], edges) < _MARGIN_M / 2
        is_swept = self._edges.spare_m(swept_m[elements], edges) < _MARGIN_M / 2
        new = pairs[is_hit | (is_swept & ~np.isin(elements, elements[is_hit]))]
        if len(new):
            self._hit = np.r_[self._hit, new]
            return True
        # A line that swung round its edge's end let the element by, so now it may not turn.
        new = np.setdiff1d(np.intersect1d(crossed, self._hit), self._passed)
        self._passed = np.r_[self._passed, new]
        return len(new) > 0

    def _steps_held_m(self) -> Points:
        legs = self._model._formulation.legs(self._model)
        return np.concatenate([np.c_[leg.points_m[:-1], leg.points_m[1:]] for leg in legs])

    def _pairs_near(self, corners_m: Points, elements: list[Mask], reach_m: float) -> Indices:
        """Those of each barrier's edges with some elements, which are rows of corners."""
        found, first = [], 0
        for barrier, own in zip(self._barriers, map(np.flatnonzero, elements), strict=True):
            rows, edges = barrier.edges.near(corners_m[own], reach_m)
            found.append((own[rows], first + edges))
            first += len(barrier.edges.keep_m)
        return self._pairs(*np.concatenate(found, axis=1))

    def _pairs(self, elements: Indices, edges: Indices) -> Indices:
        """A number for each pair. An element that is pinned may be unable to leave a coarse edge
        that it is too near, so it gets the true ones."""
        for element in np.flatnonzero(self._is_pinned.any(axis=1)):
            mine = np.flatnonzero(elements == element)
            spare_m = self._edges.spare_m(self._steps_m[elements[mine]], edges[mine])
            for pair in mine[spare_m < _MARGIN_M]:
                edges[pair], *others = self._edges.fine(edges[pair])
                elements = np.r_[elements, np.full(len(others), element)]
                edges = np.r_[edges, np.array(others, dtype=int)]
        return elements * len(self._edges.keep_m) + edges

    def _parting(self, elements: Indices, edges: Indices) -> tuple[Points, Floats, Mask]:
        """Each pair's normal and distance to spare, and which ends are pinned at the clearance."""
        steps_m, is_tight = self._steps_m[elements], self._is_pinned[elements]
        normals, spare_m = self._edges.parting(steps_m, edges)
        pairs, ends = np.nonzero(is_tight)
        from_end, left_m = self._edges.parting(
            steps_m[pairs, ends, None].repeat(2, 1), edges[pairs]
        )
        is_tight[pairs, ends] = is_close = left_m < 2 * _MARGIN_M
        normals[pairs[is_close]] = from_end[is_close]
        return normals, spare_m, is_tight


class _Choice:
    """For each pair, the number of its element's `line` that it has, or -1."""

    def __init__(
        self, elements: Indices, spare: Floats, ends_m: Points, keep_m: Floats, normals: Points
    ) -> None:
        self._elements, self._ends_m, self._keep_m, self._normals = (
            elements,
            ends_m,
            keep_m,
            normals,
        )
        self._nearest_first = np.argsort(spare, kind="stable")
        self._counts = np.zeros(elements.max(initial=0) + 1, dtype=int)
        self.line = np.full(len(elements), -1)
        self._behind = np.full(len(elements), -1)  # the pair whose line this one lies behind

    def add_lines(self, is_wanted: Mask, most: int, even_if_behind: bool = False) -> None:
        """Give lines to the nearest wanted pairs, until each element has `most`."""
        while True:
            is_open = is_wanted & (self.line < 0) & (self._counts[self._elements] < most)
            is_open &= (self._behind < 0) | even_if_behind
            if not is_open.any():
                return
            waiting = self._nearest_first[is_open[self._nearest_first]]
            elements, first = np.unique(self._elements[waiting], return_index=True)
            self.line[waiting[first]] = self._counts[elements]
            self._counts[elements] += 1
            newest = np.full(len(self._counts), -1)
            newest[elements] = waiting[first]
            pairs = np.flatnonzero((self._behind < 0) & (newest[self._elements] >= 0))
            fronts = newest[self._elements[pairs]]
            is_behind = self._is_behind(pairs, fronts, np.zeros(1))[:, 0]
            self._behind[pairs[is_behind]] = fronts[is_behind]

    def turns_rad(self, is_kept: Mask) -> Floats:
        """How far each pair's line may turn to either side, with the `is_kept` pairs behind it."""
        pairs = np.flatnonzero(is_kept & (self.line < 0) & (self._behind >= 0))
        steps = np.full((len(self.line), 2), _TURNS_RAD.shape[1] - 1)
        stays = self._is_behind(pairs, self._behind[pairs], _TURNS_RAD[:, 1:].ravel())
        stays = stays.reshape(len(pairs), 2, _TURNS_RAD.shape[1] - 1)
        np.minimum.at(steps, self._behind[pairs], stays.cumprod(axis=2).sum(axis=2))
        return _TURNS_RAD[[0, 1], steps]

    def _is_behind(self, pairs: Indices, fronts: Indices, turns_rad: Floats) -> Mask:
        """Whether each pair's edge is behind the line of another pair, at each turn of the line."""
        normals = (self._normals[fronts, None] * np.exp(1j * turns_rad)).conj()
        own_m, front_m = (
            (self._ends_m[each, :, None] * normals[:, None]).real.max(axis=1)
            + self._keep_m[each, None]
            for each in (pairs, fronts)
        )
        return own_m <= front_m + _MARGIN_M / 2
