"""Sites, against a scan over posts, the even disc, symmetry and the simulator."""

import cmath

import numpy as np
import pytest

from models import InputError, Relay, load_policy, poisson_requests, save_policy
from models.scenario import Nodes
from runs import load_scenario
from solvers import Method, Pilot, Resources, simulate, sweep
from solvers.relay.solver import RelaySolver
from tests.helpers import TINY
from tests.solvers.flight.audit import audit

CONTINUOUS = Method(table="continuous")
SLACK_W = 2100
HAMLETS_M = [700 + 300j, 650 + 420j, 780 + 250j, -500 - 600j, -420 - 640j, 30 + 10j]
HAMLET_WEIGHTS = [3, 2, 2, 2, 1, 1]


def site(gn_m, weight=None, **overrides):
    overrides = {key.replace("__", "."): value for key, value in overrides.items()}
    scenario, gn_m = load_scenario("quick", overrides), np.asarray(gn_m, dtype=complex)
    weight = np.ones(len(gn_m)) if weight is None else np.asarray(weight, dtype=float)
    columns = {"x_m": gn_m.real, "y_m": gn_m.imag, "weight": weight}
    nodes = Nodes(source="made-up.csv", **{name: each.tolist() for name, each in columns.items()})
    traffic = scenario.traffic.model_copy(update={"nodes": nodes})
    return scenario.model_copy(update={"traffic": traffic})


@pytest.fixture(scope="module")
def plan(cache):
    def planned(scenario, budget_w=SLACK_W, method=CONTINUOUS):
        return sweep(scenario, [budget_w], method, Resources(cache=cache)).policies[0]

    return planned


@pytest.mark.parametrize("copies", [1, 5])
def test_one_place_gets_the_best_post_on_the_way_to_it(plan, copies):
    scenario = site([600j] * copies, traffic__requests_per_min=0.002)
    policy, solver = plan(scenario), RelaySolver(scenario)
    posts_m = np.arange(400, 651, 25.0)
    scanned_s = [solver.fly(Relay(post_m, 600, 0, None, 0)).delay_s for post_m in posts_m]
    assert policy.prediction.delay_s == pytest.approx(min(scanned_s), rel=3e-3)
    assert policy.posts_xy_m[0] == pytest.approx((0, posts_m[np.argmin(scanned_s)]), abs=30)


def test_a_node_under_the_bs_sends_straight_to_it(plan):
    policy = plan(site([0]), 1000)
    flown = simulate(policy, poisson_requests(policy.scenario, 5))
    assert not flown.log.relayed.any()
    assert [policy.prediction.delay_s, flown.delay_s.value] == pytest.approx(
        [10 / 5.39682] * 2, 1e-4
    )


def test_many_evenly_spread_nodes_are_the_even_disc_and_cost_no_more_solves(cache):
    turns = np.arange(10_000)
    sunflower_m = 1000 * np.sqrt((turns + 0.5) / len(turns)) * np.exp(2.399963j * turns)
    nodes, disc = (
        sweep(scenario, [1000], CONTINUOUS, Resources(cache=cache))
        for scenario in (site(sunflower_m), load_scenario("quick"))
    )
    assert nodes.policies[0].prediction.delay_s == pytest.approx(
        disc.policies[0].prediction.delay_s, rel=0.01
    )
    assert nodes.cells_solved <= 2 * disc.cells_solved


@pytest.mark.parametrize("uavs", [1, 2])
def test_turning_a_site_turns_its_posts_and_keeps_its_delay(plan, uavs):
    turn = cmath.rect(1, 2.1)
    first, turned = (
        plan(site(np.multiply(HAMLETS_M, each), HAMLET_WEIGHTS, swarm__uavs=uavs), 1000)
        for each in (1, turn)
    )
    posts_m, turned_m = (np.array(each.posts_xy_m) @ [1, 1j] for each in (first, turned))
    assert turned_m == pytest.approx(posts_m * turn, abs=0.1)
    assert turned.prediction.delay_s == pytest.approx(first.prediction.delay_s, rel=1e-4)


def test_each_uav_takes_a_hamlet_at_its_own_price_and_flies_what_was_predicted(plan):
    policy = plan(site(HAMLETS_M, HAMLET_WEIGHTS, swarm__uavs=2), 960)
    east_m, west_m = np.array(policy.posts_xy_m) @ [1, 1j]
    assert abs(east_m - HAMLETS_M[0]) < 200 and abs(west_m - HAMLETS_M[3]) < 200
    assert policy.of_uav(1).prediction.nu > policy.of_uav(2).prediction.nu

    traffic = poisson_requests(policy.scenario, 600)
    flown = simulate(policy, traffic, dispatch="sectors", hold_budget=False)
    assert flown.delay_s.value == pytest.approx(policy.prediction.delay_s, rel=0.03)
    assert flown.power_w.value == pytest.approx(policy.prediction.power_w, rel=0.005)
    assert set(flown.log.uav[traffic.gn_m.real < -100]) == {0, 2}


def test_solving_on_demand_finds_the_full_tables_optimum_on_a_site(plan):
    steps = {key.replace(".", "__"): value for key, value in TINY.items()}
    scenario = site(HAMLETS_M[:3], **steps, grid__tradeoff_steps=4)
    some, full = (plan(scenario, 990, Method(table=each)) for each in ("on-demand", "full"))
    assert some.prediction.dual_bound_s <= full.prediction.delay_s * (1 + 1e-9)
    assert some.prediction.delay_s == pytest.approx(full.prediction.delay_s, rel=3e-4)


@pytest.fixture(scope="module")
def busy_pair(plan):
    scenario = site(HAMLETS_M, HAMLET_WEIGHTS, swarm__uavs=2, traffic__requests_per_min=2)
    return plan(scenario, 1200, Method(table="continuous", when_busy="queue"))


def test_a_policy_file_holds_the_site_and_every_uavs_plan(busy_pair, tmp_path):
    save_policy(busy_pair, tmp_path / "policy.nc")
    loaded, traffic = load_policy(tmp_path / "policy.nc"), poisson_requests(busy_pair.scenario, 40)
    assert loaded.scenario == busy_pair.scenario and loaded.prediction == busy_pair.prediction
    assert loaded.posts_xy_m == busy_pair.posts_xy_m
    before, after = (simulate(each, traffic).log for each in (busy_pair, loaded))
    assert before.queued_s.any() and (before.delay_s == after.delay_s).all()


def test_a_site_policy_flies_on_no_other_nodes(busy_pair):
    for other in (load_scenario("quick", {"swarm.uavs": 2}), site(HAMLETS_M, swarm__uavs=2)):
        with pytest.raises(InputError, match="tied to its traffic"):
            busy_pair.flown_in(other)


def test_a_pilot_takes_and_gives_positions_in_the_sites_frame(busy_pair):
    gn_m, post_xy_m = HAMLETS_M[3], busy_pair.posts_xy_m[1]
    flight = Pilot(busy_pair, uav=2).serve(post_xy_m, (gn_m.real, gn_m.imag)).trajectory
    assert (flight.x_m[0], flight.y_m[0]) == pytest.approx(post_xy_m)
    assert np.abs(flight.points_m - gn_m).min() < 150


@pytest.mark.parametrize("when_busy", ["bs", "queue", "tour"])
def test_requests_of_any_size_arrive_whole(busy_pair, when_busy):
    traffic = poisson_requests(busy_pair.scenario, 30, seed=3)
    sizes_mbit = 10 ** np.random.default_rng(3).uniform(-1, 1.8, 30)
    flown = simulate(
        busy_pair, type(traffic)(traffic.time_s, traffic.gn_m, sizes_mbit), when_busy=when_busy
    )
    assert flown.log.relayed.sum() > 15
    audit(busy_pair.scenario, flown, sizes_mbit)


@pytest.mark.parametrize("size_mbit", [0.5, 80])
def test_a_relay_with_its_own_size_is_that_of_a_scenario_with_that_size(size_mbit):
    where = 200, 800, 70, None, 0.3
    own = RelaySolver(load_scenario("quick")).fly(Relay(*where, payload_mbit=size_mbit))
    usual = RelaySolver(load_scenario("quick", {"traffic.payload_mbit": size_mbit})).fly(
        Relay(*where)
    )
    assert (own.delay_s, own.energy_j) == pytest.approx((usual.delay_s, usual.energy_j), rel=2e-3)
