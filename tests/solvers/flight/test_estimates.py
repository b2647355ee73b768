"""Confidence intervals cover as often as they claim."""

import numpy as np

from solvers.flight.estimates import estimate


def test_intervals_cover_the_mean_of_a_correlated_series_95_times_in_100():
    rng, covered = np.random.default_rng(0), 0
    for _ in range(400):
        series = np.convolve(rng.normal(size=2004), np.ones(5), "valid")
        value, half_width = estimate(
            lambda kept, series=series: series[kept].mean(), np.ones(2000, bool)
        )
        covered += abs(value) < half_width
    assert 0.92 < covered / 400 < 0.98
