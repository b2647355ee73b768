"""How a UAV gets from a to b: by which way, in what time, and for what energy.

Whatever moves a UAV, or estimates or bounds a move, asks the scenario's `Sky`. Only the Pyomo model
states the same physics again, as constraints. Arrays of points broadcast against each other.
"""

from typing import Any

import numpy as np

from models.arrays import Floats, Points
from models.physics.path import FlightPath
from models.physics.power import PowerCurve


class Sky:
    """Open, still air, in which the way is straight. `holding_w` keeps the UAV in one place."""

    def __init__(self, power: PowerCurve) -> None:
        self.power, self.holding_w = power, power.p_min_w

    def way_m(self, start_m: complex, end_m: complex) -> list[complex]:
        """The corners of the quickest way, after its start."""
        return [end_m]

    def along_m(self, start_m: Any, end_m: Any, share: Any) -> Points:
        """The point at a share of that way."""
        return start_m + (end_m - start_m) * share

    def time_s(self, start_m: Any, end_m: Any, airspeed_mps: float) -> Any:
        """How long that way takes."""
        return self.step_s(end_m - start_m, airspeed_mps)

    def closing_mps(self, start_m: Any, end_m: Any, airspeed_mps: float) -> Any:
        """How fast the distance between the two shrinks on that way, on average."""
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
        """The least w Δ + E / P_max of flying the way."""
        return self.power.cruise(time_weight)[1] * abs(end_m - start_m)

    def power_w(self, move_m: Any, step_s: Any = 1.0) -> Any:
        """The least power of a straight move. With time to spare, the UAV circles at V_min."""
        airspeed_mps = np.abs(move_m) / np.maximum(step_s, 1e-300)
        return self.power.at_airspeed_w(
            np.clip(airspeed_mps, self.power.v_min_mps, self.power.v_max_mps)
        )

    def steps_j(self, path: FlightPath) -> Floats:
        """The energy from each corner of a path to the next."""
        steps_s = np.diff(path.t_s)
        return self.power_w(np.diff(path.points_m), steps_s) * steps_s

    def energy_j(self, path: FlightPath) -> float:
        """The energy from its first corner to its last."""
        return float(self.steps_j(path).sum())
