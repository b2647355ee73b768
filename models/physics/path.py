"""Where a UAV is at each time."""

from bisect import bisect_left, bisect_right
from typing import NamedTuple

import numpy as np


class FlightPath(NamedTuple):
    """Corners x + iy, joined at constant ground speed. After the last, the UAV circles there."""

    t_s: list[float]
    points_m: list[complex]

    def at(self, time_s: float) -> complex:
        """The position at a time."""
        after = bisect_right(self.t_s, time_s)
        if after == len(self.t_s):
            return self.points_m[-1]
        (start_s, end_s), (start_m, end_m) = (each[after - 1 : after + 1] for each in self)
        return start_m + (end_m - start_m) * ((time_s - start_s) / (end_s - start_s))

    def moves_from_s(self, time_s: float) -> float:
        """The first time from `time_s` on at which the UAV covers ground, or infinity."""
        for corner in range(bisect_right(self.t_s, time_s), len(self.t_s)):
            if self.points_m[corner] != self.points_m[corner - 1]:
                return max(self.t_s[corner - 1], time_s)
        return np.inf

    def between(self, start_s: float, end_s: float) -> "FlightPath":
        """The part between two times."""
        inside = slice(bisect_right(self.t_s, start_s), bisect_left(self.t_s, end_s))
        points_m = [self.at(start_s), *self.points_m[inside], self.at(end_s)]
        return FlightPath([start_s, *self.t_s[inside], end_s], points_m)

    def starting_at(self, start_s: float) -> "FlightPath":
        """The same flight, begun at another time."""
        return FlightPath([start_s + (each - self.t_s[0]) for each in self.t_s], self.points_m)
