"""The trade-off T between a relay's delay Δ and its energy E.

A relay minimises the cost w Δ + E / P_max, in seconds, with time weight w = -ln(e T). Loitering
costs w + P_min / P_max a second, so there is no minimum past T_crit = exp(P_min / P_max - 1).
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from models.arrays import Floats
from models.errors import InputError
from models.physics.power import PowerCurve

# T = 0 asks for the least delay. A large finite weight gives that, with ties going to less energy.
MAX_TIME_WEIGHT = 1e4
_LAST_LEVEL_OF_CRITICAL = 0.999
_MAX_BUDGET_W = 1e12
# The least margin that is flown, and the ν P_max that stands for ν = 0.
_LEAST_MARGIN, _FREE_ENERGY = 1e-3, 1e-100


def time_weight(tradeoff: float) -> float:
    """w = -ln(e T)."""
    return -1 - math.log(tradeoff) if tradeoff > 0 else MAX_TIME_WEIGHT


def time_weights(tradeoff: Floats) -> Floats:
    """The same for an array."""
    with np.errstate(divide="ignore"):
        return np.minimum(-1 - np.log(tradeoff), MAX_TIME_WEIGHT)


def tradeoff_of_weight(weight: float) -> float:
    """T = exp(-1 - w)."""
    return math.exp(-1 - weight)


def critical_tradeoff(power: PowerCurve) -> float:
    """T_crit."""
    return tradeoff_of_weight(power.critical_weight)


@dataclass(frozen=True)
class FlightCost:
    """What time and energy cost a UAV, and so the trade-off at which it flies.

    A second of circling costs `time_value`, and each joule beyond that costs `nu`, both in seconds.
    Either may be an array.
    """

    power: PowerCurve
    nu: Any
    time_value: Any

    @classmethod
    def at_budget(
        cls, power: PowerCurve, nu: float, p_avg_w: float, relay_weight: float = 1.0
    ) -> "FlightCost":
        """The price where a second of relay costs ω + ν (P - P_avg)."""
        return cls(power, nu, relay_weight - nu * (p_avg_w - power.p_min_w))

    @property
    def margin(self) -> Any:
        """How far the time weight lies above the critical one."""
        return self.time_value / np.maximum(self.nu * self.power.p_max_w, _FREE_ENERGY)

    @property
    def weight(self) -> Any:
        """w, which for a budget is (ω/ν - P_avg) / P_max."""
        return self.power.critical_weight + self.margin

    @property
    def tradeoff(self) -> Any:
        """T, kept below T_crit however dear energy is."""
        return np.exp(-1 - (self.power.critical_weight + np.maximum(self.margin, _LEAST_MARGIN)))

    def cost_s(self, duration_s: float, airspeed_mps: float) -> float:
        """The cost of a cruise."""
        extra_w = max(self.power.at_airspeed_w(airspeed_mps) - self.power.p_min_w, 0)
        return duration_s * (self.time_value + self.nu * extra_w)


def nu_at_tradeoff(
    power: PowerCurve, tradeoff: float, p_avg_w: float, relay_weight: float
) -> float:
    """The ν at which `FlightCost.at_budget` calls for T."""
    return relay_weight / (time_weight(tradeoff) * power.p_max_w + p_avg_w)


def cruise_mps(power: PowerCurve, tradeoff: float) -> float:
    """The airspeed at which a relay covers ground."""
    return power.cruise(time_weight(tradeoff))[0]


def tradeoff_at_price(power: PowerCurve, nu: float, p_avg_w: float) -> float:
    """T for a user's price of energy ν in s/J, which is checked."""
    if not 0 <= nu < math.inf:
        raise InputError(f"nu must be a finite price of 0 s/J or more, not {nu:g}")
    check_budget(power, p_avg_w)
    if (price := FlightCost.at_budget(power, nu, p_avg_w)).time_value <= 0:
        raise InputError(
            f"nu = {nu:g} puts T past T_crit = {critical_tradeoff(power):.4f}, "
            f"where the problem is unbounded; at {p_avg_w:g} W, "
            f"keep nu below {1 / (p_avg_w - power.p_min_w):.4g}"
        )
    return tradeoff_of_weight(price.weight)


def tradeoff_levels(power: PowerCurve, steps: int) -> tuple[Floats, Floats]:
    """The levels T_q to solve, ending just under T_crit, and the levels q/G_T left out."""
    levels = np.arange(steps + 1) / steps
    last = _LAST_LEVEL_OF_CRITICAL * critical_tradeoff(power)
    return np.append(levels[levels < last], last), levels[levels >= last]


def check_budget(power: PowerCurve, p_avg_w: float) -> None:
    """Refuse a power budget that no flight can keep."""
    if not power.p_min_w < p_avg_w <= _MAX_BUDGET_W:
        wind = f" against airspace.wind_mps = {power.wind_mps:g}" * (
            power.wind_mps > power.v_min_mps
        )
        raise InputError(
            f"--p-avg must be above P_min = {power.p_min_w:.2f} W, the least power that keeps this "
            f"UAV in the air{wind}, and at most {_MAX_BUDGET_W:g} W, not {p_avg_w:g}"
        )


def check_tradeoff(power: PowerCurve, tradeoff: float) -> None:
    """Refuse a T for which the relay problem has no minimum."""
    critical = critical_tradeoff(power)
    if not 0 <= tradeoff < critical:
        raise InputError(
            f"tradeoff T = {tradeoff:g} must be at least 0 and below T_crit = {critical:.4f}; "
            "past T_crit the problem is unbounded, since loitering for ever lowers the cost"
        )
