"""What a policy does on and between grid points, and the requests that it meets."""

import cmath

import numpy as np
import pytest

from models import InputError, poisson_requests
from models.decisions.grids.sector import SectorGrid
from runs import load_scenario


def test_on_the_grid_a_policy_does_what_was_optimised(full_sweep):
    policy = full_sweep.policies[-1]
    grid, rules = SectorGrid(policy.scenario), policy.rules
    for j, n in np.ndindex(rules.end_m.shape[1:]):
        gn = cmath.rect(grid.gn_m[n], np.radians(grid.gn_deg[n]))
        relay = policy.decide((grid.uav_m[j], 0), (gn.real, gn.imag))
        assert (relay and relay.end_m) == (rules.end_m[0, j, n] if n else None)


def test_waiting_is_at_v_min_or_more_and_comes_to_rest(policy):
    for radius_m in np.random.default_rng(0).uniform(0, 1000, 20):
        for _ in range(100):
            radial, angular = policy.waiting_velocity(radius_m)
            assert np.hypot(radial, angular * max(radius_m, 1)) == pytest.approx(
                max(abs(radial), 21.47), abs=0.01
            )
            radius_m += radial
        assert radius_m == pytest.approx(policy.waiting_radius_m, abs=1e-6)
    with pytest.raises(InputError, match="outside the cell"):
        policy.waiting_velocity(1001)


def test_requests_are_poisson_uniform_and_seeded():
    scenario = load_scenario()
    requests = poisson_requests(scenario, 100_000, seed=4)
    gaps_s = np.diff(requests.time_s)
    assert (gaps_s.mean(), gaps_s.std(), np.mean(abs(requests.gn_m) < 500)) == pytest.approx(
        (300, 300, 0.25), rel=0.02
    )
    assert np.array_equal(poisson_requests(scenario, 9, seed=4).gn_m, requests.gn_m[:9])
