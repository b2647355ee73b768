"""How a UAV gets from a to b: by which way, in what time, and for what energy.

Whatever moves a UAV, or estimates or bounds a move, asks the scenario's `Sky`. Only the Pyomo model
states the same physics again, as constraints. Arrays of points broadcast against each other.
"""

from typing import Any

import numpy as np

from models.arrays import Floats, Mask, Points
from models.physics.path import FlightPath
from models.physics.power import PowerCurve
from models.zones import Obstacle


class Sky:
    """Open, still air, in which the way is straight. `holding_w` keeps the UAV in one place."""

    wind_mps = 0j
    obstacles: tuple[Obstacle, ...] = ()

    def __init__(self, power: PowerCurve) -> None:
        self.power, self.holding_w = power, power.p_min_w

    def nearest_m(self, points_m: Any, start_m: complex | None = None) -> Points:
        """The nearest places where the UAV may be, and that it can reach if a start is given."""
        return np.asarray(points_m, dtype=complex)

    def breach(self, points_m: Points) -> str | None:
        """The name of a zone that a point, or a path through several, comes too near to."""
        return None

    def is_clear(self, starts_m: Any, ends_m: Any) -> Mask:
        """Whether each straight move keeps its clearance."""
        return np.ones(np.broadcast(starts_m, ends_m).shape, dtype=bool)

    def free_fraction(self, start_m: complex, end_m: complex) -> float:
        """How much of a straight move can be flown before it comes too near to a zone."""
        return 1.0

    def has_gap(self, width_m: float) -> bool:
        """Whether the free space is anywhere narrower than a width."""
        return False

    def way_m(self, start_m: complex, end_m: complex) -> list[complex]:
        """The corners of the quickest way, after its start. It ends as near `end_m` as it can."""
        return [end_m]

    def ways_m(self, starts_m: Any, ends_m: Any) -> Points:
        """The corners of each way with both its ends, along a new last axis.

        A short way repeats an end, and one that is closed has a NaN.
        """
        return np.stack(np.broadcast_arrays(starts_m, ends_m), axis=-1)

    def are_apart(self, way_m: Points, others_m: Points, near_m: float) -> Mask:
        """Whether a zone lies between a way and each row of corners. Ends within `near_m` of each
        other count as joined, and a zone of under half that width is overlooked."""
        return np.zeros(len(others_m), dtype=bool)

    def along_m(self, start_m: Any, end_m: Any, fraction: Any) -> Points:
        """The point at a fraction of that way."""
        return start_m + (end_m - start_m) * fraction

    def time_s(self, start_m: Any, end_m: Any, airspeed_mps: float) -> Any:
        """How long that way takes."""
        return self.step_s(end_m - start_m, airspeed_mps)

    def detour(self, start_m: Any, end_m: Any) -> tuple[Any, Any]:
        """How many times longer than a straight flight that way is, and how far short it ends."""
        return 1.0, 0.0

    def ground_mps(self, move_m: Any, airspeed_mps: float) -> Any:
        """The ground speed of a straight move."""
        return airspeed_mps

    def leg(self, start_m: complex, end_m: complex, airspeed_mps: float, at_s: float) -> FlightPath:
        """That way, flown from a time on."""
        path = FlightPath([at_s], [start_m])
        for corner_m in self.way_m(start_m, end_m):
            path.t_s.append(path.t_s[-1] + self.step_s(corner_m - path.points_m[-1], airspeed_mps))
            path.points_m.append(corner_m)
        return path

    def step_s(self, move_m: Any, airspeed_mps: float) -> Any:
        """How long a straight move takes."""
        return abs(move_m) / airspeed_mps

    def cruise_cost_s(self, start_m: Any, end_m: Any, time_weight: float) -> Any:
        """w Δ + E / P_max of flying the way at the cruise speed for w."""
        airspeed_mps = self.power.cruise(time_weight)[0]
        cost_per_s = time_weight + self.power.at_airspeed_w(airspeed_mps) / self.power.p_max_w
        return cost_per_s * self.time_s(start_m, end_m, airspeed_mps)

    def airspeed_mps(self, move_m: Any, step_s: Any = 1.0) -> Any:
        """The airspeed that a straight move needs."""
        return np.abs(move_m - self.wind_mps * step_s) / np.maximum(step_s, 1e-300)

    def power_w(self, move_m: Any, step_s: Any = 1.0) -> Any:
        """The least power of a straight move. With time to spare, the UAV circles at V_min."""
        airspeed_mps = np.maximum(self.airspeed_mps(move_m, step_s), self.power.v_min_mps)
        return self.power.at_airspeed_w(np.minimum(airspeed_mps, self.power.v_max_mps))

    def steps_j(self, path: FlightPath) -> Floats:
        """The energy from each corner of a path to the next."""
        steps_s = np.diff(path.t_s)
        return self.power_w(np.diff(path.points_m), steps_s) * steps_s

    def energy_j(self, path: FlightPath) -> float:
        """The energy from its first corner to its last."""
        return float(self.steps_j(path).sum())


class WindySky(Sky):
    """A steady wind, the same everywhere. There and back are two different times."""

    def __init__(self, power: PowerCurve, wind_mps: complex) -> None:
        super().__init__(power)
        self.wind_mps = wind_mps

    def ground_mps(self, move_m: Any, airspeed_mps: float) -> Any:
        move_m = np.where(move_m == 0, 1j * self.wind_mps or 1, move_m)
        return np.abs(move_m) / self.step_s(move_m, airspeed_mps)

    def step_s(self, move_m: Any, airspeed_mps: float) -> Any:
        """The t that solves |move - wind t| = airspeed t, at no less than the slowest cruise."""
        spare = max(airspeed_mps, self.power.slowest_cruise_mps) ** 2 - abs(self.wind_mps) ** 2
        along, squared_m2 = (move_m * self.wind_mps.conjugate()).real, abs(move_m) ** 2
        return squared_m2 / (along + (along**2 + spare * squared_m2) ** 0.5 + 1e-300)
