"""Where a UAV may be among its obstacles, and which straight lines keep clear of them."""

import math
import threading
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from models.arrays import Indices, Mask, Points, as_pairs
from models.errors import InputError
from models.zones import Obstacle, grown, parts_of, square

# A path may come this much nearer than its clearance, for rounding.
TOLERANCE_M = 0.01
# Ways turn on an outline that lies SLACK_M beyond the clearance, give or take STRAY_M, which lets
# it have few corners. So a gap is used once it has half a metre to spare on each side.
SLACK_M, STRAY_M = 0.25, 0.2
# A prepared geometry builds its index as it is used, so GEOS crashes if two threads share one.
GEOMETRY_LOCK = threading.RLock()
_PROBES, _WORTH_PROBING = (np.arange(1, 65) * (5**0.5 - 1) / 2 % 1).reshape(-1, 8), 100
_MANY_OBSTACLES, _PIXELS, _LINES_AT_ONCE = 30, 1024, 10_000


class FreeSpace:
    """The square of half-width `box_m`, less each obstacle and its clearance.

    `parts` are its connected pieces, as polygons with few corners. They lie a little inside it.
    """

    def __init__(self, obstacles: Sequence[Obstacle], box_m: float) -> None:
        self.obstacles, self.box_m = obstacles, box_m
        self._grown = list(map(_with_clearance, obstacles))
        self._blocked = shapely.union_all(self._grown)
        shapely.prepare(self._blocked)

    @cached_property
    def parts(self) -> list[Any]:
        """Never none: a sky with no free space is refused."""
        outlines = shapely.buffer(shapely.simplify(self._grown, TOLERANCE_M), SLACK_M, quad_segs=3)
        coarse = shapely.union_all(outlines).simplify(STRAY_M)
        box = square(self.box_m)
        parts = [part for part in shapely.get_parts(box - coarse) if part.area > SLACK_M**2]
        if not parts:
            areas_m2 = shapely.area(shapely.intersection(outlines, box))
            largest = self.obstacles[int(areas_m2.argmax())]
            raise InputError(
                f"the zones leave no space to fly in, and {largest.name} takes the most; check "
                "airspace.zones, airspace.fence, airspace.clearance_m and where the BS stands"
            )
        shapely.prepare(parts)
        return parts

    def has_gap(self, width_m: float) -> bool:
        """Whether some passage, inlet or pocket is narrower than a width."""
        with GEOMETRY_LOCK:
            free = square(self.box_m) - self._blocked.simplify(TOLERANCE_M)
        wide = free.buffer(-width_m / 2)
        rings = [sorted(shapely.get_num_interior_rings(parts_of(each))) for each in (free, wide)]
        return rings[0] != rings[1] or not wide.buffer(2 * width_m).covers(free)

    def is_clear(self, start_m: Any, end_m: Any) -> Mask:
        """Whether each straight line keeps its clearance."""
        ends_m = np.stack(np.broadcast_arrays(start_m, end_m), axis=-1).astype(complex)
        pairs_m, is_clear = ends_m.reshape(-1, 2), np.zeros(ends_m.shape[:-1], dtype=bool)
        left = np.arange(len(pairs_m))
        with GEOMETRY_LOCK:
            if len(left) > _WORTH_PROBING and len(self.obstacles) > _MANY_OBSTACLES:
                batches = np.array_split(left, len(left) // _LINES_AT_ONCE + 1)
                left = np.concatenate([each[self._may_be_clear(pairs_m[each])] for each in batches])
            lines = shapely.linestrings(as_pairs(pairs_m[left]))
            is_clear.flat[left] = ~shapely.intersects(self._blocked, lines)
        return is_clear

    def breach(self, points_m: Points) -> str | None:
        """The name of an obstacle that a point or a path comes too near to."""
        xy_m = as_pairs(points_m)
        path = shapely.linestrings(xy_m) if np.ptp(xy_m, axis=0).any() else shapely.points(xy_m[0])
        with GEOMETRY_LOCK:
            if not self._blocked.intersects(path):
                return None
            return self.obstacles[shapely.intersects(self._grown, path).argmax()].name

    def nearest_m(self, points_m: Any, start_m: complex | None = None) -> Points:
        """The nearest places in any part, or in the one that holds a start or is nearest to it."""
        places_m = np.array(points_m, dtype=complex)
        with GEOMETRY_LOCK:
            area = self._whole
            if start_m is not None and len(self.parts) > 1:
                area = min(self.parts, key=shapely.Point(start_m.real, start_m.imag).distance)
            is_outside = ~shapely.intersects_xy(area, places_m.real, places_m.imag)
            outside = shapely.points(as_pairs(places_m[is_outside]))
            ends = shapely.get_coordinates(shapely.shortest_line(area, outside))
        places_m[is_outside] = ends[::2] @ [1, 1j]
        return places_m

    def _may_be_clear(self, pairs_m: Points) -> Indices:
        """Among many zones most lines are blocked, and a few points on each show that quickly."""
        left = np.arange(len(pairs_m))
        pixels = (pairs_m / self.box_m + 1 + 1j) * (_PIXELS / 2)
        for fractions in _PROBES:
            first, last = pixels[left].T
            probes = (first + (last - first) * fractions[:, None]).view(float).astype(int)
            probes = probes.clip(0, _PIXELS - 1)
            left = left[~self._is_solid[probes[:, ::2], probes[:, 1::2]].any(axis=0)]
        return left

    @cached_property
    def _is_solid(self) -> Mask:
        """Whether each pixel of the box is blocked all over. Those on its rim never count."""
        side_m = 2 * self.box_m / _PIXELS
        centres_m = (np.arange(1, _PIXELS - 1) + 0.5) * side_m - self.box_m
        shapely.prepare(inner := self._blocked.simplify(side_m / 20).buffer(-0.8 * side_m))
        return np.pad(shapely.intersects_xy(inner, centres_m[:, None], centres_m), 1)

    @cached_property
    def _whole(self) -> Any:
        shapely.prepare(whole := shapely.multipolygons(self.parts))
        return whole


def _with_clearance(obstacle: Obstacle) -> Any:
    """An obstacle with all of its clearance but half the tolerance, and less on its arcs."""
    error_m = TOLERANCE_M / 2
    reach_m = max(obstacle.keep_m - error_m, error_m / 10)
    return grown(obstacle.shape, reach_m, sides=math.ceil(math.sqrt(reach_m / error_m)))
