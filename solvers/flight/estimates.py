"""Confidence intervals for statistics of one long, correlated run."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from models.arrays import Mask

_BATCHES = 20


class Estimate(NamedTuple):
    """A value and the half-width of its 95 % confidence interval, which is NaN for a short run."""

    value: float
    half_width: float


def estimate(statistic: Callable[[Mask], Any], among: Mask) -> Estimate:
    """`statistic` of the entries `among`, with a jackknife over consecutive batches of them.

    Neighbouring requests are correlated and long batches hardly are.
    """
    count = int(among.sum())
    with np.errstate(invalid="ignore", divide="ignore"):
        value = float(statistic(among))
        if count < 2 * _BATCHES:
            return Estimate(value, math.nan)
        batch = (np.cumsum(among) - 1) * _BATCHES // count
        without_one = [statistic(among & (batch != left_out)) for left_out in range(_BATCHES)]
        deviation = math.sqrt((_BATCHES - 1) * np.var(without_one))
    return Estimate(value, float(stdtrit(_BATCHES - 1, 0.975) * deviation))
