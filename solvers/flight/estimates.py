"""95 % confidence intervals from one long run of skewed, correlated values.

Neighbouring requests are correlated and long batches hardly are, so the error of a mean comes from
the spread of 20 consecutive batches. A sample that cannot support an interval gets none.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from models.arrays import Floats, Mask

_BATCHES = 20
# Values that an interval needs: any values, tame ones, and those beyond a percentile.
_FEWEST, _FEWEST_TAME, _FEWEST_IN_TAIL = 1000, 200, 40
# Batches more correlated than this are too short to show the error.
_MOST_MEMORY = 0.6


class Estimate(NamedTuple):
    """A value and the half-width of its 95 % confidence interval, or NaN where there is none."""

    value: float
    half_width: float


def mean_estimate(totals: Floats | Mask, spans: Floats | None = None) -> Estimate:
    """The mean of `totals`, or their sum over that of `spans`."""
    spans = np.ones(len(totals)) if spans is None else spans
    with np.errstate(invalid="ignore", divide="ignore"):
        value = float(totals.sum() / spans.sum())
        return Estimate(
            value, float(_error_of_mean(totals - value * spans) * len(spans) / spans.sum())
        )


def paired_half_width(differences: Floats) -> float:
    """That of the mean difference between two runs on the same requests.

    What the runs share cancels, long delays included, so a few hundred requests are enough.
    """
    if len(differences) >= _FEWEST_TAME and not differences.any():
        return 0.0
    return _error_of_mean(differences - differences.mean(), _FEWEST_TAME)


def percentile_estimate(values: Floats, rank: float) -> Estimate:
    """A percentile, by Woodruff's method: an interval on the tail beyond it, read off the sample.

    That interval is lopsided, and the half-width is its longer side.
    """

    def quantile(fraction: float) -> float:
        return float(np.quantile(values, fraction, method="inverted_cdf"))

    if not len(values):
        return Estimate(math.nan, math.nan)
    fraction = rank / 100
    value, tail = quantile(fraction), min(fraction, 1 - fraction)
    beyond = values > value if (values > value).any() else values >= value
    error = _error_of_mean(beyond - beyond.mean())
    if not (len(values) * min(rank, 100 - rank) >= 100 * _FEWEST_IN_TAIL and error < tail):
        return Estimate(value, math.nan)
    return Estimate(
        value, max(quantile(fraction + error) - value, value - quantile(fraction - error))
    )


def _error_of_mean(residuals: Floats, fewest: int = _FEWEST) -> float:
    """The half-width for the mean of centred values."""
    count = len(residuals)
    if count < _FEWEST_TAME or not 0 < residuals.var() < math.inf:
        return math.nan
    # Only short runs are screened: screening keeps the samples that happen to lack their tail.
    is_tame = _memory(residuals) < 0.2 and count >= _FEWEST_TAME + 50 * _skewness(residuals) ** 2
    if count < fewest and not is_tame:
        return math.nan
    batches = np.bincount(np.arange(count) * _BATCHES // count, residuals) * (_BATCHES / count)
    if not batches.any():
        return math.nan
    # Batches that still resemble their neighbours hide part of the variance.
    memory = _memory(batches)
    if memory > _MOST_MEMORY:
        return math.nan
    variance = batches.var(ddof=1) / _BATCHES * (1 + memory) / (1 - memory)
    # Skew moves one end of Student's interval out, by the first term of its Edgeworth expansion.
    student = stdtrit(_BATCHES - 1, 0.975)
    student += abs(_skewness(batches)) * (2 * student**2 + 1) / (6 * math.sqrt(_BATCHES))
    return float(student * np.sqrt(variance))


def _memory(centred: Floats) -> float:
    return max(float(centred[1:] @ centred[:-1] / (centred @ centred)), 0)


def _skewness(centred: Floats) -> float:
    return float(np.mean(centred**3) / np.mean(centred**2) ** 1.5)
