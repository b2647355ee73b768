"""A sky with no-fly zones, and perhaps a wind."""

from functools import cached_property, lru_cache, partial
from typing import Any

import numpy as np

from models.arrays import Mask, Points
from models.physics.edges import Edges
from models.physics.free_space import FreeSpace
from models.physics.power import PowerCurve
from models.physics.sky import WindySky
from models.physics.visibility import VisibilityGraph
from models.zones import Obstacle

_WAYS_KEPT = 16384


class ZonedSky(WindySky):
    """Ways go round the obstacles. Each is the quickest at V_max, whatever its airspeed."""

    def __init__(
        self, power: PowerCurve, wind_mps: complex, obstacles: tuple[Obstacle, ...], box_m: float
    ) -> None:
        super().__init__(power, wind_mps)
        self.obstacles, self.space = obstacles, FreeSpace(obstacles, box_m)
        self._way_round_m = lru_cache(_WAYS_KEPT)(self._find_way_round_m)

    @cached_property
    def graph(self) -> VisibilityGraph:
        """Built on first use, which among thousands of corners takes seconds."""
        return VisibilityGraph(self.space, partial(self.step_s, airspeed_mps=self.power.v_max_mps))

    @cached_property
    def edges(self) -> Edges:
        """The outlines, as a relay's model keeps from them."""
        return Edges(self.obstacles, self.space.box_m)

    def __deepcopy__(self, memo: Any) -> "ZonedSky":
        return self  # the clone of a model shares what is dear to build

    def __reduce__(self) -> tuple[Any, ...]:
        return ZonedSky, (self.power, self.wind_mps, self.obstacles, self.space.box_m)

    def nearest_m(self, points_m: Any, start_m: complex | None = None) -> Points:
        return self.space.nearest_m(
            points_m, None if start_m is None else self.space.part_at(start_m)
        )

    def breach(self, points_m: Points) -> str | None:
        return self.space.breach(points_m)

    def way_m(self, start_m: complex, end_m: complex) -> list[complex]:
        if self.space.is_clear(start_m, end_m):
            return [end_m]
        return list(self._way_round_m(complex(start_m), complex(end_m)))

    def ways_m(self, starts_m: Points, ends_m: Points) -> Points:
        return self.graph.ways_m(starts_m, ends_m)

    def are_apart(self, way_m: Points, others_m: Points, near_m: float) -> Mask:
        loops_m = np.c_[np.tile(way_m, (len(others_m), 1)), others_m[:, ::-1]]
        ends_m = way_m[[0, -1]], others_m[:, [0, -1]]
        is_joined = (np.abs(ends_m[0] - ends_m[1]) < near_m) | self.space.is_clear(*ends_m)
        return ~is_joined.all(axis=1) | self.edges.are_enclosed(loops_m, near_m / 2)

    def along_m(self, start_m: Any, end_m: Any, share: Any) -> Points:
        corners_m = self._corners_m(start_m, end_m)
        legs_m = np.diff(corners_m)
        reached_m = np.abs(legs_m).cumsum(axis=-1)
        left_m = reached_m - np.asarray(share)[..., None] * reached_m[..., -1:]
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
        """Each way with its start, along a new last axis. A short one repeats its end."""
        starts_m, ends_m = (each.astype(complex) for each in np.broadcast_arrays(start_m, end_m))
        is_blocked = ~self.space.is_clear(starts_m, ends_m)
        if is_blocked.any():
            self.graph.look_from(np.r_[starts_m[is_blocked], ends_m[is_blocked]])
        pairs = zip(starts_m[is_blocked].tolist(), ends_m[is_blocked].tolist(), strict=True)
        ways_m = [self._way_round_m(*pair) for pair in pairs]
        most = max(map(len, ways_m), default=1)
        corners_m = np.repeat(ends_m[..., None], most, axis=-1)
        corners_m[is_blocked] = np.reshape(
            [way + way[-1:] * (most - len(way)) for way in ways_m], (-1, most)
        )
        return np.concatenate([starts_m[..., None], corners_m], axis=-1)

    def _find_way_round_m(self, start_m: complex, end_m: complex) -> tuple[complex, ...]:
        """An end out of reach is moved to the nearest place within it."""
        if turns_m := self.graph.turns_m(start_m, end_m):
            return *turns_m, end_m
        end_m = complex(self.nearest_m(end_m, start_m))
        if self.space.is_clear(start_m, end_m):
            return (end_m,)
        turns_m = self.graph.turns_m(start_m, end_m)
        return (*turns_m, end_m) if turns_m else (start_m,)
