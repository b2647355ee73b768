"""Saved policies, the simulator and the baselines."""

import cmath
from dataclasses import fields

import numpy as np
import pytest
import xarray as xr

from models import InputError, load_policy, poisson_requests, save_policy
from models.decisions.grid import Grid
from models.decisions.requests import Requests
from models.physics.curves import physics_of
from runs import load_scenario
from solvers import Pilot, Resources, simulate, sweep
from solvers.flight.estimates import estimate
from solvers.mdp.baselines import baselines
from tests.helpers import TINY, assert_flyable, curve_overrides, rate_mbps, uav_links


@pytest.fixture
def policy(full_sweep):
    return full_sweep.policies[2]


def test_a_policy_file_is_exact_and_holds_its_curves(tmp_path):
    curves = curve_overrides(tmp_path, [0, 300, 2000], [3, 0.5, 0.01])
    policy = sweep(load_scenario("quick", dict.fromkeys(TINY, 1) | curves), [960.1]).policies[0]
    save_policy(policy, tmp_path / "policy.nc")
    (tmp_path / "curve.csv").unlink()
    loaded = load_policy(tmp_path / "policy.nc")
    assert (loaded.scenario, loaded.prediction) == (policy.scenario, policy.prediction)
    for field in fields(policy.rules):
        assert np.array_equal(getattr(loaded.rules, field.name), getattr(policy.rules, field.name))


def test_other_newer_and_broken_files_are_refused(policy, tmp_path):
    path = tmp_path / "policy.nc"
    save_policy(policy, path)
    dataset, raw = xr.load_dataset(path), path.read_bytes()
    for broken, cause in (
        (dataset.assign_attrs(format_version=2), "upgrade"),
        (dataset.assign_attrs(format="other"), "not a policy"),
        (dataset.drop_vars("end_m"), "damaged"),
        (dataset.isel(gn_point=slice(3)), "damaged"),
    ):
        broken.to_netcdf(path, engine="scipy")
        with pytest.raises(InputError, match=cause):
            load_policy(path)
    path.write_bytes(raw[:-100])
    with pytest.raises(InputError, match="damaged"):
        load_policy(path)


def test_on_the_grid_a_policy_does_what_was_optimised(full_sweep):
    policy = full_sweep.policies[-1]
    grid, rules = Grid(policy.scenario), policy.rules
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


def test_trajectories_are_rotated_and_mirrored_into_the_cell(policy):
    pilot, links, rng = Pilot(policy), uav_links(policy.scenario), np.random.default_rng(0)
    for uav, gn in rng.uniform(300, 1000, (8, 2)) * np.exp(2j * np.pi * rng.random((8, 2))):
        service = pilot.serve((uav.real, uav.imag), (gn.real, gn.imag))
        assert_flyable(policy.scenario, links, service.trajectory, uav, gn)
    near = pilot.serve((0, 500), (30, -40))
    assert near.trajectory is None
    assert near.delay_s == pytest.approx(
        10 / rate_mbps(policy.scenario.channel, 50, 80)[0], rel=1e-4
    )


def test_the_simulation_meets_the_prediction(cache):
    policy = sweep(load_scenario(), [990], resources=Resources(2, cache)).policies[0]
    flown = simulate(policy, poisson_requests(policy.scenario, 1500))
    assert flown.delay_s.value == pytest.approx(policy.prediction.delay_s, rel=0.03)
    assert flown.power_w.value == pytest.approx(990, rel=0.005)
    assert (
        abs(flown.all_request_delay_s.value - policy.prediction.all_request_delay_s)
        < 2 * flown.all_request_delay_s.half_width
    )


@pytest.mark.parametrize("when_busy", ["bs", "queue"])
def test_a_short_trace_adds_up_by_hand(full_sweep, when_busy):
    policy = full_sweep.policies[-1]
    pilot, direct_s = (
        Pilot(policy),
        physics_of(policy.scenario).direct_delay_s(np.array([900, 200, 10])),
    )
    flights = [pilot.serve((0, 0), (900, 0)).trajectory]
    second_s = direct_s[0]
    if when_busy == "queue":
        flights.append(pilot.serve((flights[0].x_m[-1], flights[0].y_m[-1]), (0, 900)).trajectory)
        second_s = flights[0].delay_s - 1 + flights[1].delay_s
    assert abs(flights[-1].points_m[-1]) < 1e-9  # it then rests, at P_min

    requests = Requests(np.array([7, 8, 9, 507.0]), np.array([900, 900j, 200, 10]))
    flown = simulate(policy, requests, when_busy=when_busy)
    assert flown.log.delay_s == pytest.approx([flights[0].delay_s, second_s, *direct_s[1:]])
    assert flown.log.found_free.tolist() == [True, False, False, True]
    resting_s = 500 - sum(flight.delay_s for flight in flights)
    assert 500 * flown.power_w.value == pytest.approx(
        sum(flight.energy_j for flight in flights) + resting_s * 936.4834
    )


def test_requests_are_poisson_uniform_and_seeded():
    scenario = load_scenario()
    requests = poisson_requests(scenario, 100_000, seed=4)
    gaps_s = np.diff(requests.time_s)
    assert (gaps_s.mean(), gaps_s.std(), np.mean(abs(requests.gn_m) < 500)) == pytest.approx(
        (300, 300, 0.25), rel=0.02
    )
    assert np.array_equal(poisson_requests(scenario, 9, seed=4).gn_m, requests.gn_m[:9])


def test_intervals_cover_the_mean_of_a_correlated_series_95_times_in_100():
    rng, covered = np.random.default_rng(0), 0
    for _ in range(400):
        series = np.convolve(rng.normal(size=2004), np.ones(5), "valid")
        value, half_width = estimate(
            lambda kept, series=series: series[kept].mean(), np.ones(2000, bool)
        )
        covered += abs(value) < half_width
    assert 0.92 < covered / 400 < 0.98


def test_baselines_match_closed_forms(tmp_path):
    # The BS takes 10 exp(r / 250) s, and any relay 10 + 10 s, so relays start at r = 250 ln 2.
    overrides = curve_overrides(tmp_path, [0, 2000], [1, 1])
    (tmp_path / "bs").mkdir()
    overrides |= curve_overrides(tmp_path / "bs", [0, 1000], [1, np.exp(-4)], links=["gn_bs"])
    bs_only, hover, bound = baselines(load_scenario("default", overrides))

    def direct_within_s(r):
        return 20 * 250 * (np.exp(r / 250) * (r - 250) + 250) / 1000**2

    edge_m = 250 * np.log(2)
    relay_s = 20 * (1 - (edge_m / 1000) ** 2)
    assert bs_only.delay_s == pytest.approx(direct_within_s(1000), rel=1e-4)
    assert [hover.delay_s, bound.delay_s] == pytest.approx(
        [direct_within_s(edge_m) + relay_s] * 2, rel=1e-4
    )
    overall_s = (hover.delay_s + relay_s / 300 * bs_only.delay_s) / (1 + relay_s / 300)
    assert hover.all_request_delay_s == pytest.approx(overall_s, rel=1e-3)
    assert bound.all_request_delay_s < hover.all_request_delay_s
