"""Throughput R(r) of a link against ground distance r, from equations or measurements.

At height difference H the link has length d = hypot(r, H) and elevation φ in degrees. With
probability 1 / (1 + z1 exp(-z2 (φ - z1))) it is in line of sight, with mean SNR γ d^-α and Rician
factor F = k1 exp(k2 φ). Otherwise it has mean SNR γ κ d^-α̃ and F = 0. In each state the sender
picks the fixed rate of highest expected throughput, and R averages the two states. Among buildings
each state has its own curve.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import chndtr, expit

from models.arrays import Floats
from models.scenario import Channel, Curve

# Stands in for zero, which has no logarithm.
_NO_RATE_MBPS = 1e-200
_EVEN_STEPS = 16384
_GOLDEN_RATIO = (5**0.5 - 1) / 2


@dataclass(frozen=True, eq=False)
class LinkCurve:
    """R(r), with log R linear between knots. Every replay uses this curve.

    The equations' curve is smooth. A measured one has `corners_m`, between which it is smooth.
    """

    knots_m: Floats
    log_rates: Floats
    height_m: float
    corners_m: Floats | None = None

    @cached_property
    def peak_mbps(self) -> float:
        """The highest R at any distance."""
        return math.exp(self.log_rates.max())

    def rate_mbps(self, distance_m: Floats | float) -> Any:
        """R at ground distances in metres."""
        return np.exp(np.interp(distance_m, self.knots_m, self.log_rates))

    def rough_rate_mbps(self, distance_m: Floats, reach_m: float) -> Floats:
        """R from even steps out to `reach_m`, which are several times faster to read."""
        steps = (distance_m / (reach_m / _EVEN_STEPS)).astype(int)
        return _at_even_steps_mbps(self, reach_m).take(steps, mode="clip")

    def distances_m(self, reach_m: float, count: int) -> Floats:
        """Distances from 0 to `reach_m`, closest together where R changes fastest."""
        return _stretched_m(self.height_m, reach_m, count)

    def coverage_m(self, payload_mbit: float, speed_mps: float) -> float | None:
        """How near a flight must come if the curve ends in zeros; None if it does not.

        Passing in to this distance and out again moves the payload, or 3 % of what any pass can.
        """
        if not is_silent(np.exp(self.log_rates[-1])):
            return None
        inward_m = np.linspace(self.knots_m[-1], 0, 20_000)
        pass_mbit = 2 * np.cumsum(self.rate_mbps(inward_m)) * inward_m[-2] / speed_mps
        return float(inward_m[np.searchsorted(pass_mbit, min(payload_mbit, 0.03 * pass_mbit[-1]))])


@lru_cache(maxsize=16)
def _at_even_steps_mbps(link: LinkCurve, reach_m: float) -> Floats:
    return link.rate_mbps((np.arange(_EVEN_STEPS) + 0.5) * (reach_m / _EVEN_STEPS))


def is_silent(rate_mbps: Floats) -> Any:
    """Where a throughput stands for zero."""
    return rate_mbps < _NO_RATE_MBPS**0.5


def _stretched_m(height_m: float, reach_m: float, count: int) -> Floats:
    return height_m * np.sinh(np.linspace(0, np.arcsinh(reach_m / height_m), count))


def spectral_efficiency(mean_snr: Floats, rician_k: Floats | float) -> Floats:
    """max over y of log2(1 + y) Q1(sqrt(2F), sqrt(2 (F+1) y / SNR)), in bit/s/Hz."""

    def expected(log_fade: Floats) -> Floats:
        fade = np.exp(log_fade)
        success = 1 - chndtr(2 * (rician_k + 1) * fade, 2, 2 * rician_k)
        return np.log1p(fade * mean_snr) / np.log(2) * success

    # Golden-section search over log(y / SNR), for all distances at once.
    low, high = np.full_like(mean_snr, -12.0), np.full_like(mean_snr, 1.0)
    for _ in range(36):
        step = _GOLDEN_RATIO * (high - low)
        rising = expected(low + step) > expected(high - step)
        low, high = np.where(rising, high - step, low), np.where(rising, high, low + step)
    return expected((low + high) / 2)


def _efficiencies(channel: Channel, distance_m: Floats, height_m: float) -> Floats:
    """In bit/s/Hz: in line of sight, out of it, and their mean."""
    length_m = np.hypot(distance_m, height_m)
    elevation_deg = np.degrees(np.arctan2(height_m, distance_m))
    los_fraction = expit(channel.los_z2 * (elevation_deg - channel.los_z1) - np.log(channel.los_z1))
    snr_at_1m = 10 ** (channel.snr_at_1m_db / 10)
    los = spectral_efficiency(
        snr_at_1m * length_m**-channel.los_exponent,
        channel.rician_k1 * np.exp(channel.rician_k2 * elevation_deg),
    )
    nlos = spectral_efficiency(
        snr_at_1m * channel.nlos_attenuation * length_m**-channel.nlos_exponent, 0.0
    )
    return np.array([los, nlos, los_fraction * los + (1 - los_fraction) * nlos])


def throughput_mbps(
    channel: Channel, distance_m: Floats, height_m: float, in_sight: bool | None = None
) -> Floats:
    """R from the equations, at ground distances r and height difference H. None is the mean."""
    state = (True, False, None).index(in_sight)
    return channel.bandwidth_mhz * _efficiencies(channel, distance_m, height_m)[state]


def modelled_link(
    channel: Channel, height_m: float, reach_m: float, in_sight: bool | None = None
) -> LinkCurve:
    """The curve that the equations give, tabulated out to `reach_m`."""
    samples_m = _stretched_m(height_m, reach_m, 200)
    spline = CubicSpline(samples_m, np.log(throughput_mbps(channel, samples_m, height_m, in_sight)))
    knots_m = _stretched_m(height_m, reach_m, 4000)
    return LinkCurve(knots_m, spline(knots_m), height_m)


def measured_link(curve: Curve, height_m: float, reach_m: float) -> LinkCurve:
    """The link through a curve's rows: level before the first, a power law after the last."""
    knots_m, rates_mbps = np.array(curve.distance_m), np.array(curve.rate_mbps)
    if knots_m[-1] < reach_m:
        beyond_m = np.geomspace(knots_m[-1], reach_m, 400)[1:]
        tail_mbps = rates_mbps[-1] * (beyond_m / knots_m[-1]) ** _final_exponent(
            knots_m, rates_mbps
        )
        knots_m, rates_mbps = np.r_[knots_m, beyond_m], np.r_[rates_mbps, tail_mbps]

    # No exponential reaches zero, so a row of zero is joined to its neighbours by straight lines.
    edges = np.flatnonzero((rates_mbps[:-1] == 0) != (rates_mbps[1:] == 0))
    ramps_m = np.linspace(knots_m[edges], knots_m[edges + 1], 200)
    all_knots_m = np.union1d(knots_m, ramps_m)
    rates_mbps = np.maximum(np.interp(all_knots_m, knots_m, rates_mbps), _NO_RATE_MBPS)
    log_rates = np.log(rates_mbps)
    return LinkCurve(all_knots_m, log_rates, height_m, _corners_m(all_knots_m, log_rates, reach_m))


def _corners_m(knots_m: Floats, log_rates: Floats, reach_m: float) -> Floats:
    """The knots, and enough more that neither R nor r changes by more than half between two."""
    pieces = np.ceil(np.abs(np.diff(log_rates)) / np.log(1.5)).astype(int)
    steep = [
        np.linspace(knots_m[at], knots_m[at + 1], pieces[at] + 1)
        for at in np.flatnonzero(pieces > 1)
    ]
    return np.unique(np.concatenate([knots_m, reach_m / 1.5 ** np.arange(35), *steep]))


def _final_exponent(distance_m: Floats, rate_mbps: Floats) -> float:
    """The slope of log R against log r at the end of a curve. It never rises."""
    # A dense curve's last two rows may differ by noise alone, so its last 2 % count as well.
    usable = (distance_m > 0) & (rate_mbps > 0)
    usable[:-2] &= distance_m[:-2] >= 0.98 * distance_m[-1]
    if usable.sum() < 2:
        return 0.0
    return min(float(np.polyfit(np.log(distance_m[usable]), np.log(rate_mbps[usable]), 1)[0]), 0.0)
