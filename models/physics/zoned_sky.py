"""A sky with no-fly zones, and perhaps a wind."""

from functools import cached_property, lru_cache, partial
from typing import Any

import numpy as np

from models.arrays import Mask, Points
from models.physics.edges import Edges
from models.physics.free_space import GEOMETRY_LOCK, FreeSpace
from models.physics.power import PowerCurve
from models.physics.sky import WindySky
from models.physics.visibility import VisibilityGraph
from models.zones import Obstacle

_WAYS_KEPT, _FRACTIONS_TRIED = 16384, 128


class ZonedSky(WindySky):
    """Ways go round the obstacles. Each is the quickest at V_max, whatever its airspeed."""

    def __init__(
        self, power: PowerCurve, wind_mps: complex, obstacles: tuple[Obstacle, ...], box_m: float
    ) -> None:
        super().__init__(power, wind_mps)
        self.obstacles, self.space = obstacles, FreeSpace(obstacles, box_m)
        # A UAV goes back to its post by the same few ways, and asks at each step.
        self._one_way_m = lru_cache(_WAYS_KEPT)(self._corners_m)

    @cached_property
    def graph(self) -> VisibilityGraph:
        """Built for the first way that is not straight. Thousands of corners take seconds."""
        return VisibilityGraph(self.space, partial(self.step_s, airspeed_mps=self.power.v_max_mps))

    @cached_property
    def edges(self) -> Edges:
        """The outlines, as a relay's model keeps from them."""
        return Edges(self.obstacles)

    def __deepcopy__(self, memo: Any) -> "ZonedSky":
        return self  # the clone of a model shares what is dear to build

    def __reduce__(self) -> tuple[Any, ...]:
        return ZonedSky, (self.power, self.wind_mps, self.obstacles, self.space.box_m)

    def nearest_m(self, points_m: Any, start_m: complex | None = None) -> Points:
        return self.space.nearest_m(points_m, start_m)

    def breach(self, points_m: Points) -> str | None:
        return self.space.breach(points_m)

    def is_clear(self, starts_m: Any, ends_m: Any) -> Mask:
        return self.space.is_clear(starts_m, ends_m)

    def free_fraction(self, start_m: complex, end_m: complex) -> float:
        if self.space.is_clear(start_m, end_m):
            return 1.0
        tried = np.arange(1, _FRACTIONS_TRIED + 1) / _FRACTIONS_TRIED
        is_clear = self.space.is_clear(start_m, start_m + (end_m - start_m) * tried)
        return float(is_clear.argmin() / _FRACTIONS_TRIED)

    def has_gap(self, width_m: float) -> bool:
        return self.space.has_gap(width_m)

    def way_m(self, start_m: complex, end_m: complex) -> list[complex]:
        return self._one_way_m(complex(start_m), complex(end_m))[1:].tolist()

    def ways_m(self, starts_m: Any, ends_m: Any) -> Points:
        starts_m, ends_m = (each.astype(complex) for each in np.broadcast_arrays(starts_m, ends_m))
        is_blocked = ~self.space.is_clear(starts_m, ends_m)
        if not is_blocked.any():
            return np.stack([starts_m, ends_m], axis=-1)
        with GEOMETRY_LOCK:
            found_m = self.graph.ways_round_m(starts_m[is_blocked], ends_m[is_blocked])
        ways_m = np.repeat(ends_m[..., None], found_m.shape[1], axis=-1)
        ways_m[..., 0], ways_m[is_blocked] = starts_m, found_m
        return ways_m

    def are_apart(self, way_m: Points, others_m: Points, near_m: float) -> Mask:
        loops_m = np.c_[np.tile(way_m, (len(others_m), 1)), others_m[:, ::-1]]
        ends_m = way_m[[0, -1]], others_m[:, [0, -1]]
        is_joined = (np.abs(ends_m[0] - ends_m[1]) < near_m) | self.space.is_clear(*ends_m)
        return ~is_joined.all(axis=1) | self.edges.are_enclosed(loops_m, near_m / 2)

    def along_m(self, start_m: Any, end_m: Any, fraction: Any) -> Points:
        corners_m = self._corners_m(start_m, end_m)
        legs_m = np.diff(corners_m)
        reached_m = np.abs(legs_m).cumsum(axis=-1)
        left_m = reached_m - np.asarray(fraction)[..., None] * reached_m[..., -1:]
        flown = 1 - np.clip(left_m / np.maximum(np.abs(legs_m), 1e-300), 0, 1)
        return corners_m[..., 0] + (flown * legs_m).sum(axis=-1)

    def time_s(self, start_m: Any, end_m: Any, airspeed_mps: float) -> Any:
        return self.step_s(np.diff(self._corners_m(start_m, end_m)), airspeed_mps).sum(axis=-1)

    def detour(self, start_m: Any, end_m: Any) -> tuple[Any, Any]:
        corners_m, top_mps = self._corners_m(start_m, end_m), self.power.v_max_mps
        move_m, short_m = end_m - start_m, np.abs(end_m - corners_m[..., -1])
        straight_s = (np.abs(move_m) - short_m) / self.ground_mps(move_m, top_mps)
        way_s = self.step_s(np.diff(corners_m), top_mps).sum(axis=-1)
        return np.maximum(way_s / np.maximum(straight_s, 1e-3), 1), short_m

    def _corners_m(self, start_m: Any, end_m: Any) -> Points:
        """`ways_m`, where an end out of reach is moved to the nearest place within it."""
        ways_m = self.ways_m(start_m, end_m)
        if not (is_lost := np.isnan(ways_m).any(axis=-1)).any():
            return ways_m
        starts_m, ends_m = (np.array(each, complex) for each in np.broadcast_arrays(start_m, end_m))
        for each_m in np.unique(starts_m[is_lost]).tolist():
            is_own = is_lost & (starts_m == each_m)
            ends_m[is_own] = self.nearest_m(ends_m[is_own], each_m)
        ways_m = self.ways_m(starts_m, ends_m)
        return np.where(np.isnan(ways_m).any(axis=-1, keepdims=True), starts_m[..., None], ways_m)
