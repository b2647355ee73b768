"""The trade-off T between a relay's delay Δ and its energy E.

A relay minimises the cost w Δ + E / P_max, in seconds, with time weight w = -ln(e T). Loitering
costs w + P_min / P_max a second, so there is no minimum past T_crit = exp(P_min / P_max - 1).
"""

import math

import numpy as np

from models.arrays import Floats
from models.errors import InputError
from models.physics.power import PowerCurve

# T = 0 asks for the least delay. A large finite weight gives that, with ties going to less energy.
MAX_TIME_WEIGHT = 1e4
_LAST_LEVEL_OF_CRITICAL = 0.999
_MAX_BUDGET_W = 1e12


def time_weight(tradeoff: float) -> float:
    """w = -ln(e T)."""
    return -1 - math.log(tradeoff) if tradeoff > 0 else MAX_TIME_WEIGHT


def tradeoff_of_weight(weight: float) -> float:
    """T = exp(-1 - w)."""
    return math.exp(-1 - weight)


def critical_tradeoff(power: PowerCurve) -> float:
    """T_crit."""
    return tradeoff_of_weight(power.critical_weight)


def tradeoff_at_price(power: PowerCurve, nu: float, p_avg_w: float) -> float:
    """T = exp(-1 - (1/ν - P_avg) / P_max), for a price of energy ν in s/J."""
    if not 0 <= nu < math.inf:
        raise InputError(f"nu must be a finite price of 0 s/J or more, not {nu:g}")
    check_budget(power, p_avg_w)
    if nu * (p_avg_w - power.p_min_w) >= 1:
        raise InputError(
            f"nu = {nu:g} puts T past T_crit = {critical_tradeoff(power):.4f}, "
            f"where the problem is unbounded; at {p_avg_w:g} W, "
            f"keep nu below {1 / (p_avg_w - power.p_min_w):.4g}"
        )
    return tradeoff_of_weight((1 / nu - p_avg_w) / power.p_max_w) if nu else 0.0


def tradeoff_levels(power: PowerCurve, steps: int) -> tuple[Floats, Floats]:
    """The levels T_q to solve, ending just under T_crit, and the levels q/G_T left out."""
    levels = np.arange(steps + 1) / steps
    last = _LAST_LEVEL_OF_CRITICAL * critical_tradeoff(power)
    return np.append(levels[levels < last], last), levels[levels >= last]


def check_budget(power: PowerCurve, p_avg_w: float) -> None:
    """Refuse a power budget that no flight can keep."""
    if not power.p_min_w < p_avg_w <= _MAX_BUDGET_W:
        raise InputError(
            f"--p-avg must be above P_min = {power.p_min_w:.2f} W, the least power that keeps this "
            f"UAV in the air, and at most {_MAX_BUDGET_W:g} W, not {p_avg_w:g}"
        )


def check_tradeoff(power: PowerCurve, tradeoff: float) -> None:
    """Refuse a T for which the relay problem has no minimum."""
    critical = critical_tradeoff(power)
    if not 0 <= tradeoff < critical:
        raise InputError(
            f"tradeoff T = {tradeoff:g} must be at least 0 and below T_crit = {critical:.4f}; "
            "past T_crit the problem is unbounded, since loitering for ever lowers the cost"
        )
