"""Policies among zones and in wind, against closed forms, a linear program and the audit."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

from models import InputError, load_policy, poisson_requests, save_policy
from models.decisions.prices import Prices
from models.decisions.process import DecisionProcess
from models.scenario import Nodes
from solvers import Method, Pilot, Resources, simulate, sweep
from solvers.search.posts import grids_of
from tests.helpers import TINY, power_w
from tests.skies import margin_m, random_shapes, sky_scenario
from tests.solvers.flight.audit import audit
from tests.solvers.flight.test_channels import released
from tests.solvers.mdp.linear_program import least_objective_s

CONTINUOUS = Method(table="continuous")
NODES_M = np.array([700 + 300j, 520 + 560j, -250 + 610j])
WALL = shapely.box(200, -100, 260, 420)


def site(gn_m=NODES_M, shapes=(), settings=None, **airspace):
    nodes = Nodes(
        source="site.csv", x_m=gn_m.real.tolist(), y_m=gn_m.imag.tolist(), weight=[1.0] * len(gn_m)
    )
    settings = TINY | {"traffic.nodes": nodes} | (settings or {})
    return sky_scenario(shapes, overrides=settings, **airspace)


def test_waiting_pays_for_its_airspeed_and_never_outruns_the_uav_or_the_route():
    scenario = site(np.array([800 + 0j]), wind_mps=30, wind_from_deg=270)
    (grid,), speeds_mps = grids_of(scenario), np.array([0, 55, 10, -20, -30])
    airspeeds_mps = np.array([30, 25, 21.47, 50, np.nan])
    powers_w = grid.waiting_power_w(speeds_mps)
    assert powers_w[1] == pytest.approx(power_w(scenario.uav, airspeeds_mps), rel=1e-3, nan_ok=True)
    assert np.isnan(powers_w[0, 3]) and np.isnan(powers_w[-1, 2])


def test_a_place_off_the_route_counts_where_the_post_is_as_far_in_time():
    (grid,) = grids_of(site(np.array([800 + 0j]), wind_mps=25, wind_from_deg=270))
    post_m = grid.cluster.post_m
    across_s = 100 / (55**2 - 25**2) ** 0.5
    assert grid.radius_of(post_m - 0.01 + 100j) == pytest.approx(post_m - 80 * across_s, abs=1)
    assert [grid.radius_of(each) for each in grid.waiting_m] == pytest.approx(grid.uav_m)


def test_a_route_starts_at_the_edge_of_the_zone_that_holds_the_bs():
    shapes = [shapely.box(-300, -60, 200, 400), WALL]
    (grid,) = grids_of(site(shapes=shapes))
    assert grid.waiting_m[0] == pytest.approx(-71j, abs=2)
    assert margin_m(grid.cluster.route_m, shapes) > 0


def test_each_part_of_a_divided_sky_gets_the_nodes_on_its_side():
    river = shapely.box(-3000, 150, 3000, 450)
    gn_m = np.array([100 + 900j, -100 - 800j])
    for grid in grids_of(site(gn_m, [river], {"swarm.uavs": 2})):
        (own_m,), _ = grid.sample()
        assert ((grid.waiting_m.imag > 300) == (own_m.imag > 300)).all()


@pytest.fixture(scope="module")
def walled(cache):
    scenario = site(
        shapes=[WALL], settings={"traffic.requests_per_min": 0.5}, wind_mps=14, wind_from_deg=200
    )
    return sweep(scenario, [1100], CONTINUOUS, Resources(cache=cache))


def test_the_optimum_on_a_route_is_that_of_the_linear_program(walled):
    predicted = walled.policies[0].prediction
    least_s = least_objective_s(DecisionProcess(walled._tables[0]), Prices(1100))
    assert predicted.delay_s == pytest.approx(least_s, rel=1e-6)
    assert predicted.dual_bound_s <= predicted.delay_s and predicted.power_w <= 1100 + 1e-6


def test_a_second_sweep_finds_every_relay_and_its_end_in_the_cache(walled, cache):
    again = sweep(walled.policies[0].scenario, [1100], CONTINUOUS, Resources(cache=cache))
    assert again.nlp_solves == 0
    assert again.policies[0].prediction == walled.policies[0].prediction


def test_turning_the_zones_the_wind_and_the_nodes_together_keeps_the_delay(walled):
    wall = shapely.affinity.rotate(WALL, 110, origin=(0, 0))
    turned = site(
        NODES_M * np.exp(1j * np.radians(110)),
        [wall],
        {"traffic.requests_per_min": 0.5},
        wind_mps=14,
        wind_from_deg=90,
    )
    delay_s = sweep(turned, [1100], CONTINUOUS).policies[0].prediction.delay_s
    assert delay_s == pytest.approx(walled.policies[0].prediction.delay_s, rel=3e-3)


def test_a_saved_policy_flies_as_predicted(walled, tmp_path):
    save_policy(walled.policies[0], tmp_path / "policy.nc")
    policy = load_policy(tmp_path / "policy.nc")
    flown = simulate(policy, poisson_requests(policy.scenario, 200))
    assert flown.delay_s.value == pytest.approx(policy.prediction.delay_s, rel=0.04)
    assert flown.power_w.value == pytest.approx(policy.prediction.power_w, rel=0.015)
    assert margin_m(flown.uavs[0].track_m, [WALL]) > -0.02


@pytest.mark.parametrize(
    ("seed", "how"),
    [
        (0, {}),
        (1, {"hold_budget": True}),
        (2, {"when_busy": "tour"}),
        (3, {"when_busy": "tour", "hold_budget": False}),
    ],
)
def test_every_track_in_a_random_sky_passes_the_audit(seed, how):
    rng, planned = np.random.default_rng(seed), released("swarm" if seed % 2 else "queue")
    shapes = random_shapes(rng, 7)
    fence = shapely.Point(0, 0).buffer(950) - shapely.box(300, -2000, 420, 100)
    sky = sky_scenario(shapes, fence, wind_mps=9.0 * seed, wind_from_deg=rng.uniform(0, 360))
    channel = planned.scenario.channel.model_copy(update={"count": 2, "reuse_m": 400.0})
    changes = {"cell": sky.cell, "airspace": sky.airspace, "channel": channel}
    scenario = planned.scenario.model_copy(update=changes)
    requests = poisson_requests(scenario, 9, seed)
    flown = simulate(
        planned.flown_in(scenario), replace(requests, time_s=requests.time_s * 0.7), **how
    )
    audit(scenario, flown)
    assert flown.log.relayed.sum() > 3 and flown.relays_failed == 0
    assert min(margin_m(uav.track_m, shapes, fence) for uav in flown.uavs) > -0.02


def test_a_uav_in_debt_still_makes_headway_against_a_wind_above_v_min():
    planned = released("queue")
    gale = planned.scenario.model_copy(
        update={"airspace": site(wind_mps=27, wind_from_deg=90).airspace}
    )
    pilot = Pilot(planned.flown_in(gale), hold_budget=True)
    pilot.account.spend(0, 1e9)
    flight = pilot.serve((0, 0), (900, 0)).trajectory
    holding_w, first_w = power_w(gale.uav, 27 + np.array([0, flight.speed_mps[0]]))
    assert first_w - holding_w == pytest.approx(0.8 * (1100 - holding_w), rel=0.1)
    assert flight.energy_j < 1100 * flight.delay_s


def test_a_budget_that_the_wind_puts_out_of_reach_is_refused():
    with pytest.raises(InputError, match=r"P_min = 12\d\d.*airspace.wind_mps = 40"):
        sweep(site(wind_mps=40), [1100])
    planned = released("queue")
    gale = planned.scenario.model_copy(update={"airspace": site(wind_mps=40).airspace})
    with pytest.raises(InputError, match="budget of 1100 W is out of reach"):
        planned.flown_in(gale)


@pytest.mark.parametrize(("wind_mps", "is_off"), [(54, True), (20, False)])
def test_a_sweep_warns_just_where_a_gale_keeps_the_uav_from_its_route(wind_mps, is_off, caplog):
    gn_m = np.array([600, 500j, -500j, -700])
    scenario = site(gn_m, wind_mps=wind_mps, wind_from_deg=90)
    (policy,) = sweep(scenario, [2000], CONTINUOUS).policies
    flown = simulate(policy, poisson_requests(scenario, 60))
    nodes = np.abs(flown.log.requests.gn_m[:, None] - gn_m).argmin(axis=1)
    by_node_s = [flown.log.delay_s[flown.log.found_free & (nodes == n)].mean() for n in range(4)]
    assert (np.mean(by_node_s) > 1.05 * policy.prediction.delay_s) == is_off
    assert ("is off by roughly +" in caplog.text) == is_off
