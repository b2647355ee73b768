"""A twice differentiable stand-in for R(r), which the NLP needs and the replay does not.

log R is a polynomial in u = asinh(r̃/H), mapped to [-1, 1]. R has a cusp overhead and r has no
derivative there, so r̃ = r² / sqrt(r² + ε²) replaces r. It is exact at 0 and smooth in x and y.
"""

from dataclasses import dataclass
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from models.arrays import Floats
from models.physics.channel import LinkCurve, is_silent

_DEGREES = range(4, 21, 2)
_GOOD_LOG_ERROR = 3e-4
_CUSP_WIDTH_IN_HEIGHTS = 0.07
_SAMPLES = 4000
# No polynomial follows log R down to a throughput of zero, so the fit falls this steeply in u.
_SLOPE_INTO_SILENCE = 10


class FitError(NamedTuple):
    """How far a fit is from a curve's rows, as fractions of the throughput in each row."""

    rms: float
    worst: float


@dataclass(frozen=True)
class RateFit:
    """The polynomial, lowest power first, and the value of asinh(r̃/H) that maps to 1."""

    height_m: float
    u_max: float
    coefficients: tuple[float, ...]

    def coordinate(self, squared_distance_m2: Any, maths: ModuleType = np) -> Any:
        """u in [-1, 1]. `maths` is numpy for arrays and pyomo.environ for expressions."""
        squared = squared_distance_m2 / self.height_m**2
        rounded = squared / maths.sqrt(squared + _CUSP_WIDTH_IN_HEIGHTS**2)
        return maths.asinh(rounded) * (2 / self.u_max) - 1

    def log_rate(self, u: Any) -> Any:
        """log(R / (Mbit/s)) at coordinate u, by Horner's rule."""
        total = self.coefficients[-1]
        for coefficient in self.coefficients[-2::-1]:
            total = total * u + coefficient
        return total

    def rate_mbps(self, distance_m: Floats) -> Floats:
        """The fitted R at ground distances in metres."""
        return np.exp(self.log_rate(self.coordinate(distance_m**2)))

    def error(self, distance_m: Floats, rate_mbps: Floats) -> FitError:
        """The error at those of these measurements that are not zero."""
        heard = ~is_silent(rate_mbps)
        errors = np.abs(self.rate_mbps(distance_m[heard]) / rate_mbps[heard] - 1)
        return FitError(float(np.sqrt(np.mean(errors**2))), float(errors.max()))


def fit_rate(link: LinkCurve, reach_m: float) -> RateFit:
    """Fit `link` out to `reach_m`, with the lowest degree that higher ones barely improve on."""
    u = np.linspace(-1, 1, _SAMPLES)
    rate_mbps = link.rate_mbps(link.distances_m(reach_m, _SAMPLES))
    log_rate = _bridged(u, np.log(rate_mbps)) if is_silent(rate_mbps).any() else np.log(rate_mbps)
    fits = [chebyshev.chebfit(u, log_rate, degree) for degree in _DEGREES]
    errors = np.array([np.std(chebyshev.chebval(u, series) - log_rate) for series in fits])
    series = fits[np.argmax(errors <= max(_GOOD_LOG_ERROR, 1.03 * errors[-1]))]
    u_max = float(np.arcsinh(reach_m / link.height_m))
    return RateFit(link.height_m, u_max, tuple(chebyshev.cheb2poly(series).tolist()))


def _bridged(u: Floats, log_rate: Floats) -> Floats:
    """The least curve above `log_rate` that is nowhere too steep."""
    fall = _SLOPE_INTO_SILENCE * u
    outward = np.maximum.accumulate(log_rate + fall) - fall
    inward = np.maximum.accumulate((log_rate - fall)[::-1])[::-1] + fall
    return np.maximum(outward, inward)
