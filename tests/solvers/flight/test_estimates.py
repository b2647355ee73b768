"""Confidence intervals cover as often as they claim, on series whose answers are closed forms."""

import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.stats import norm

from solvers.flight.estimates import mean_estimate, percentile_estimate

RANKS = np.array([50, 90, 99])
RUNS = 400


def lognormal(rng, count):
    """exp of a standard normal AR(1) series."""
    return np.exp(lfilter([np.sqrt(1 - 0.7**2)], [1, -0.7], rng.normal(size=count + 50))[50:])


def queue(rng, count):
    """Sojourn times of an M/M/1 queue at half load, which are exponential with mean 1."""
    service = rng.exponential(0.5, count + 100)
    walk = np.r_[0, np.cumsum(service[:-1] - rng.exponential(1, count + 99))]
    return (walk - np.minimum.accumulate(walk) + service)[100:]


TRUTH = {
    lognormal: [np.exp(0.5), *np.exp(norm.ppf(RANKS / 100))],
    queue: [1, *-np.log(1 - RANKS / 100)],
}


def estimates(draw, count):
    rng = np.random.default_rng(count)
    series = (draw(rng, count) for _ in range(RUNS))
    found = [[mean_estimate(x), *(percentile_estimate(x, rank) for rank in RANKS)] for x in series]
    return np.moveaxis(found, 2, 0)


@pytest.mark.parametrize("count", [100, 400, 1000, 5000, 20_000])
@pytest.mark.parametrize("draw", TRUTH)
def test_the_intervals_given_cover_the_truth(draw, count):
    value, half_width = estimates(draw, count)
    given, missed = np.isfinite(half_width).sum(0), (abs(value - TRUTH[draw]) > half_width).sum(0)
    # 5 % of those given, and three standard deviations of that count.
    assert (missed <= 0.05 * given + 3 * np.sqrt(0.05 * 0.95 * given)).all()
    if count == 100:
        assert not given.any()
    if count == 20_000:
        assert (given > 0.9 * RUNS).all()
        assert (np.nanmedian(half_width, axis=0) < 4 * value.std(axis=0)).all()


def test_a_ratio_is_weighted_by_its_spans():
    rng = np.random.default_rng(0)
    spans = rng.exponential(size=10_000)
    value, half_width = mean_estimate(1000 * spans + rng.normal(0, 50, spans.size), spans)
    assert abs(value - 1000) < half_width
    assert half_width == pytest.approx(1.96 * 50 / 100, rel=0.5)


@pytest.mark.parametrize("values", [np.ones(5000), np.r_[np.arange(5000), np.inf], np.ones(1)])
def test_constant_infinite_and_single_values_get_no_interval(values):
    assert np.isnan(mean_estimate(values).half_width)
