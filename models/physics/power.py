"""Propulsion power of a rotary-wing UAV in level flight.

    P(v) = P1 (1 + 3v²/v_tip²) + P2 (sqrt(1 + v⁴/(4 v_ind⁴)) - v²/(2 v_ind²))^½ + P3 v³

P is least at V_min. To cover ground more slowly than that, the UAV circles at V_min.
"""

from typing import Any

import numpy as np

from models.airframe import PowerConstants
from models.scenario import Uav

# The slowest cruise outdoes the wind by this fraction of the most that it could.
_LEAST_HEADWAY = 0.05


def level_power_w(uav: Uav | PowerConstants, speed_mps: Any) -> Any:
    """P(v), as above."""
    advance = speed_mps**2 / (2 * uav.induced_speed_mps**2)
    return (
        uav.blade_power_w * (1 + 3 * speed_mps**2 / uav.tip_speed_mps**2)
        # The reciprocal form of the induced term does not cancel at high speed.
        + uav.induced_power_w / ((1 + advance**2) ** 0.5 + advance) ** 0.5
        + uav.parasite_coeff * speed_mps**3
    )


class PowerCurve:
    """P(v) of the airspeed, its extremes over [0, V_max], and the best airspeed to cruise at.

    `p_min_w` keeps the UAV in one place, and is the least mean power of any long flight. A wind
    above V_min raises it. At `slowest_cruise_mps` the UAV still makes headway in any direction.
    """

    def __init__(self, uav: Uav, wind_mps: float = 0.0) -> None:
        self._uav, self.wind_mps = uav, wind_mps
        self.v_max_mps = uav.max_speed_mps
        speeds_mps = np.linspace(0, self.v_max_mps, 200_001)
        powers_w = self.at_airspeed_w(speeds_mps)
        self.v_min_mps = float(speeds_mps[powers_w.argmin()])
        self.p_min_w = float(self.at_airspeed_w(np.maximum([self.v_min_mps], wind_mps))[0])
        self.hover_w = float(self.at_airspeed_w(wind_mps))  # to stand still over the ground
        self.p_max_w = float(powers_w.max())
        headway_mps = (
            _LEAST_HEADWAY * (self.v_max_mps - wind_mps) if wind_mps else 1e-3 * self.v_max_mps
        )
        self.slowest_cruise_mps = max(self.v_min_mps, wind_mps + headway_mps)
        self._cruise_speeds_mps = np.linspace(self.slowest_cruise_mps, self.v_max_mps, 2001)
        self._cruise_powers_w = self.at_airspeed_w(self._cruise_speeds_mps)
        self._across_wind_mps = np.sqrt(self._cruise_speeds_mps**2 - wind_mps**2)

    @property
    def critical_weight(self) -> float:
        """-P_min / P_max, the weight on time at which a second of loiter costs nothing."""
        return -self.p_min_w / self.p_max_w

    def at_airspeed_w(self, speed_mps: Any) -> Any:
        """P(v) of a number, an array or a Pyomo expression."""
        return level_power_w(self._uav, speed_mps)

    def cruise(self, time_weight: float) -> tuple[float, float]:
        """The airspeed (m/s) at which w + P/P_max is least for each metre, and that cost (s/m).

        A way across the wind stands for all ways.
        """
        cost_s_per_m = (time_weight + self._cruise_powers_w / self.p_max_w) / self._across_wind_mps
        best = cost_s_per_m.argmin()
        return float(self._cruise_speeds_mps[best]), float(cost_s_per_m[best])

    def upwind_weight(self, airspeed_mps: float) -> float:
        """The time weight at which that is the best airspeed straight into the wind."""
        below_w, at_w, above_w = self.at_airspeed_w(airspeed_mps + np.array([-5e-4, 0, 5e-4]))
        return (
            float((above_w - below_w) / 1e-3 * (airspeed_mps - self.wind_mps) - at_w) / self.p_max_w
        )

    def fastest_within_mps(self, power_w: float) -> float:
        """The highest speed that takes no more than `power_w`, and at least the slowest cruise."""
        return float(np.interp(power_w, self._cruise_powers_w, self._cruise_speeds_mps))
