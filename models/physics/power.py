"""Propulsion power of a rotary-wing UAV in level flight.

    P(v) = P1 (1 + 3v²/v_tip²) + P2 (sqrt(1 + v⁴/(4 v_ind⁴)) - v²/(2 v_ind²))^½ + P3 v³

P is least at V_min. To cover ground more slowly than that, the UAV circles at V_min.
"""

from typing import Any

import numpy as np

from models.scenario import Uav


class PowerCurve:
    """P(v), its extremes over [0, V_max], and the best speed to cruise at."""

    def __init__(self, uav: Uav) -> None:
        self._uav = uav
        self.v_max_mps = uav.max_speed_mps
        speeds_mps = np.linspace(0, self.v_max_mps, 200_001)
        powers_w = self.at_airspeed_w(speeds_mps)
        self.v_min_mps = float(speeds_mps[powers_w.argmin()])
        self.p_min_w = float(powers_w.min())
        self.p_max_w = float(powers_w.max())
        self._cruise_speeds_mps = np.linspace(self.slowest_cruise_mps, self.v_max_mps, 2001)
        self._cruise_powers_w = self.at_airspeed_w(self._cruise_speeds_mps)

    @property
    def slowest_cruise_mps(self) -> float:
        """V_min, kept off zero for an airframe that hovers most cheaply."""
        return max(self.v_min_mps, 1e-3 * self.v_max_mps)

    @property
    def critical_weight(self) -> float:
        """-P_min / P_max, the weight on time at which a second of loiter costs nothing."""
        return -self.p_min_w / self.p_max_w

    def at_airspeed_w(self, speed_mps: Any) -> Any:
        """P(v) of a number, an array or a Pyomo expression."""
        uav = self._uav
        advance = speed_mps**2 / (2 * uav.induced_speed_mps**2)
        return (
            uav.blade_power_w * (1 + 3 * speed_mps**2 / uav.tip_speed_mps**2)
            # The reciprocal form of the induced term does not cancel at high speed.
            + uav.induced_power_w / ((1 + advance**2) ** 0.5 + advance) ** 0.5
            + uav.parasite_coeff * speed_mps**3
        )

    def cruise(self, time_weight: float) -> tuple[float, float]:
        """The speed (m/s) that minimises (w + P(v)/P_max) / v, and that cost (s/m)."""
        cost_s_per_m = (
            time_weight + self._cruise_powers_w / self.p_max_w
        ) / self._cruise_speeds_mps
        best = cost_s_per_m.argmin()
        return float(self._cruise_speeds_mps[best]), float(cost_s_per_m[best])

    def fastest_within_mps(self, power_w: float) -> float:
        """The highest speed that takes no more than `power_w`, and at least the slowest cruise."""
        return float(np.interp(power_w, self._cruise_powers_w, self._cruise_speeds_mps))
