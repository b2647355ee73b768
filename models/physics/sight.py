"""Where a UAV is in sight of one peer: `margin_m` or more from all that is hidden from it."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from models.arrays import Floats, Mask, Points, as_pairs
from models.physics.edges import Edges
from models.physics.free_space import GEOMETRY_LOCK
from models.physics.shadows import cross
from models.zones import Obstacle

# The model keeps this much more than the margin, since the exact outline has chords for arcs. A
# guess keeps more again, so that it starts inside the model's limits.
_MODEL_SLACK_M, _GUESS_SLACK_M = 0.04, 0.3
# Places to try lie on the outline and on rings about the peer, whose radii count in heights.
_RINGS, _SPOKES = np.array([0.15, 0.35, 0.6, 0.9, 1.3, 1.9, 2.8, 4, 6]), 16
_MOST_PLACES = 56


class Area:
    """A part of the plane of flight."""

    def __init__(self, shape: Any) -> None:
        self.shape = shape
        shapely.prepare(shape)

    def contains(self, points_m: Any) -> Any:
        """Whether each point is in it."""
        with GEOMETRY_LOCK:
            return shapely.contains_xy(self.shape, np.real(points_m), np.imag(points_m))

    def holds(self, starts_m: Points, ends_m: Points) -> Mask:
        """Whether each straight step is wholly in it."""
        with GEOMETRY_LOCK:
            is_held = shapely.covers(
                self.shape, shapely.linestrings(as_pairs(np.c_[starts_m, ends_m]))
            )
        return np.where(starts_m == ends_m, self.contains(starts_m), is_held)

    def crossings(self, points_m: Points) -> Floats:
        """Where a path enters or leaves it, counted in steps from the path's start."""
        first_m, along_m = self._outline
        moves_m, apart_m = np.diff(points_m)[:, None], first_m - points_m[:-1, None]
        with np.errstate(divide="ignore", invalid="ignore"):
            on_step, on_edge = (
                cross(apart_m, each) / cross(moves_m, along_m) for each in (along_m, moves_m)
            )
        step, edge = np.nonzero((on_step > 0) & (on_step < 1) & (on_edge >= 0) & (on_edge <= 1))
        return np.unique(step + on_step[step, edge])

    @cached_property
    def _outline(self) -> tuple[Points, Points]:
        rings = shapely.get_rings(shapely.get_parts(self.shape))
        xy_m, ring = shapely.get_coordinates(rings, return_index=True)
        corners_m, is_edge = xy_m @ [1, 1j], ring[1:] == ring[:-1]
        return corners_m[:-1][is_edge], np.diff(corners_m)[is_edge]


class Sight:
    """`seen_m` outlines what the peer sees, and `free_m` moves places to where the UAV may be."""

    def __init__(
        self,
        peer_m: complex,
        seen_m: Points,
        margin_m: float,
        height_m: float,
        free_m: Callable[[Points], Points],
    ) -> None:
        self._peer_m, self._margin_m, self._height_m, self._free_m = (
            peer_m,
            margin_m,
            height_m,
            free_m,
        )
        self._seen = shapely.polygons(as_pairs(seen_m))

    @cached_property
    def exact(self) -> Area:
        """Every replay uses this area."""
        return Area(self._seen.buffer(-max(self._margin_m, 1e-6), quad_segs=16))

    @cached_property
    def inner(self) -> Area:
        """One a little inside it, with fewer corners, for guesses."""
        return Area(self._seen.buffer(-1.04 * self._margin_m - _GUESS_SLACK_M, quad_segs=3))

    @cached_property
    def edges(self) -> Edges:
        """The outline of the shadows, as a relay's model keeps from it."""
        return Edges([Obstacle("a shadow", self._seen.exterior, self._margin_m + _MODEL_SLACK_M)])

    @cached_property
    def places_m(self) -> Points:
        """Free places spread over the inner area, densest near the peer, the nearest first."""
        core, peer_m = self.inner.shape.buffer(-_GUESS_SLACK_M, quad_segs=1), self._peer_m
        if core.is_empty:
            return np.zeros(0, complex)
        nearest = shapely.shortest_line(core, shapely.Point(peer_m.real, peer_m.imag))
        rim = core.simplify(self._height_m / 100).segmentize(self._height_m / 4)
        turns = (np.arange(_SPOKES) + np.arange(len(_RINGS))[:, None] / 2) / _SPOKES
        rings_m = peer_m + self._height_m * _RINGS[:, None] * np.exp(2j * np.pi * turns)
        pool_m = np.r_[shapely.get_coordinates([nearest, rim]) @ [1, 1j], rings_m.ravel()]
        pool_m = self._free_m(pool_m[self.inner.contains(pool_m)])
        from_peer_m = pool_m[self.inner.contains(pool_m)] - peer_m
        shrunk = np.sign(from_peer_m) * np.arctan(np.abs(from_peer_m) / (1.5 * self._height_m))
        return peer_m + from_peer_m[_spread(shrunk, _MOST_PLACES)]

    def nearest_m(self, points_m: Points) -> Points:
        """Each point if it is in the inner area, and else the nearest of `places_m`, if any."""
        if not len(self.places_m):
            return points_m
        nearest_m = self.places_m[np.abs(points_m[..., None] - self.places_m).argmin(axis=-1)]
        return np.where(self.inner.contains(points_m), points_m, nearest_m)


def _spread(points: Points, count: int) -> list[int]:
    """The one nearest to 0, and then each time the one farthest from all that are chosen."""
    if not len(points):
        return []
    chosen, away = [int(np.abs(points).argmin())], np.full(len(points), np.inf)
    while (away := np.minimum(away, np.abs(points - points[chosen[-1]]))).max() > 0.02:
        if len(chosen) == count:
            break
        chosen.append(int(away.argmax()))
    return chosen
