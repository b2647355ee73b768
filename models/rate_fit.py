"""A twice differentiable stand-in for R(r), which the NLP needs and the replay does not.

log R is a polynomial in u = asinh(ρ/H), mapped to [-1, 1]. R has a cusp overhead and r has no
derivative there, so ρ = r² / sqrt(r² + ε²) replaces r. It is exact at 0 and smooth in x and y.
"""

from dataclasses import dataclass
from types import ModuleType
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from models.channel import Link

_DEGREES = range(4, 21, 2)
_GOOD_LOG_ERROR = 3e-4
_CUSP_WIDTH_IN_HEIGHTS = 0.07
_SAMPLES = 4000
# A curve that reaches zero is fitted down to this share of its peak: log R would make it ring.
_FLOOR_OF_PEAK = 3e-3


@dataclass(frozen=True)
class RateFit:
    """The fit, and its error against the link as a share of the local throughput."""

    height_m: float
    u_max: float
    coefficients: tuple[float, ...]
    rms_error: float
    worst_error: float

    def coordinate(self, squared_distance_m2: Any, maths: ModuleType = np) -> Any:
        """u in [-1, 1]. `maths` is numpy for arrays and pyomo.environ for expressions."""
        squared = squared_distance_m2 / self.height_m**2
        rho = squared / maths.sqrt(squared + _CUSP_WIDTH_IN_HEIGHTS**2)
        return maths.asinh(rho) * (2 / self.u_max) - 1

    def log_rate(self, u: Any) -> Any:
        """log(R / (Mbit/s)) at coordinate u, by Horner's rule."""
        total = self.coefficients[-1]
        for coefficient in self.coefficients[-2::-1]:
            total = total * u + coefficient
        return total


def fit_rate(link: Link, reach_m: float) -> RateFit:
    """Fit `link` out to `reach_m`, with the lowest degree that higher ones barely improve on."""
    distance_m = link.distances_m(reach_m, _SAMPLES)
    rate_mbps = link.rate_mbps(distance_m)
    if rate_mbps.min() < 1e-100:
        rate_mbps = np.maximum(rate_mbps, _FLOOR_OF_PEAK * rate_mbps.max())
    log_rate = np.log(rate_mbps)
    u_max = float(np.arcsinh(reach_m / link.height_m))
    u = np.linspace(-1, 1, _SAMPLES)

    def of_degree(degree: int) -> RateFit:
        series = chebyshev.chebfit(u, log_rate, degree)
        error = np.abs(np.expm1(chebyshev.chebval(u, series) - log_rate))
        return RateFit(
            link.height_m,
            u_max,
            coefficients=tuple(chebyshev.cheb2poly(series).tolist()),
            rms_error=float(np.sqrt(np.mean(error**2))),
            worst_error=float(error.max()),
        )

    fits = [of_degree(degree) for degree in _DEGREES]
    enough = max(_GOOD_LOG_ERROR, 1.2 * fits[-1].rms_error)
    return next(fit for fit in fits if fit.rms_error <= enough)
