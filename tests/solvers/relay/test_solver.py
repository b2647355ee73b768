import numpy as np
import pytest

from models import Mesh, Relay
from models.physics.curves import physics_of
from models.relay.task import Leg, relay_cost_s
from models.relay.tradeoff import tradeoff_levels
from models.relay.trajectory import replay
from runs import load_scenario
from solvers import Solver, solve_relay
from solvers.relay.solver import RelaySolver
from tests.helpers import SOLVERS, assert_flyable, curve_overrides, power_w, uav_links


def random_relays(scenario, rng, count):
    """Half of all coordinates are at the centre or the edge, so that points often coincide."""
    levels = tradeoff_levels(physics_of(scenario).power, 10)[0]
    for _ in range(count):
        uav, gn, end, turn = np.where(rng.random(4) < 0.5, rng.integers(2, size=4), rng.random(4))
        radius = scenario.cell.radius_m
        yield Relay(uav * radius, gn * radius, 360 * turn - 180, end * radius, rng.choice(levels))


@pytest.mark.parametrize("seed", range(10))
def test_random_relays_deliver_and_match_a_finer_tighter_solve(seed):
    rng = np.random.default_rng(seed)
    scenario = load_scenario(
        "default",
        {
            "cell.radius_m": rng.choice([100, 400, 1000, 5000]),
            "traffic.payload_mbit": 10 ** rng.uniform(-1, 2.5),
            "uav.max_speed_mps": rng.choice([8, 20, 55, 80]),
            "uav.height_m": rng.uniform(100, 300),
            "uav.blade_power_w": rng.uniform(80, 800),
            "uav.induced_power_w": rng.uniform(80, 1000),
        },
    )
    physics, links = physics_of(scenario), uav_links(scenario)
    solver, finer = (
        RelaySolver(scenario),
        RelaySolver(scenario, Solver("ipopt", {"tol": 1e-4}), Mesh(9, 6)),
    )
    for relay in random_relays(scenario, rng, 6):
        flight, best = solver.fly(relay), finer.fly(relay)
        assert_flyable(scenario, links, flight, relay.uav_m, relay.gn_point_m, relay.end_m)
        costs = [relay_cost_s(physics, relay, one.delay_s, one.energy_j) for one in (flight, best)]
        assert costs[0] < 1.005 * costs[1]


# The least costs that a separately written NLP found from many starts, replayed on its own physics.
@pytest.mark.parametrize(
    ("payload", "relay", "best_known_s"),
    [
        (1, Relay(1000, 1000, 180, 1000, 0), 53.8232),
        (1, Relay(622, 607, 92, 663, 0.5), 6.5222),
        (10, Relay(89, 416, 4, 839, 0.1), 67.3877),
        (100, Relay(626, 379, 80, 786, 0), 140.5558),
    ],
)
def test_costs_reach_those_of_an_independent_search(payload, relay, best_known_s):
    scenario = load_scenario("default", {"traffic.payload_mbit": payload})
    flight = solve_relay(scenario, relay).trajectory
    cost_s = relay_cost_s(physics_of(scenario), relay, flight.delay_s, flight.energy_j)
    assert (cost_s if relay.tradeoff else flight.delay_s) == pytest.approx(best_known_s, rel=0.005)


def test_at_zero_distance_the_uav_circles_for_both_payloads():
    flight = solve_relay(load_scenario(), Relay(0, 0, 0, 0)).trajectory
    # The links' rates overhead and P_min, which test_curves.py checks against the equations.
    assert flight.delay_s == pytest.approx(10 / 1.20729 + 10 / 2.93028, rel=1e-4)
    assert flight.energy_j / flight.delay_s == pytest.approx(936.48, abs=0.01)


def test_every_relay_from_a_gn_under_the_uav_over_the_bs_solves():
    solver = RelaySolver(load_scenario())
    delays_s = [
        solver.fly(Relay(0, 0, 0, end_m, 0.5)).delay_s for end_m in np.linspace(250, 1000, 19)
    ]
    assert (np.diff(delays_s) > 0).all()


def test_least_delay_breaks_its_ties_toward_less_energy(tmp_path):
    scenario = load_scenario("default", curve_overrides(tmp_path, [0, 2000], [1, 1]))
    flight = solve_relay(scenario, Relay(500, 900, 120, 500, 0)).trajectory
    assert (flight.delay_s, flight.energy_j) == pytest.approx((20, 20 * 936.48), rel=1e-4)


def test_with_a_light_payload_the_uav_cruises_straight_to_its_end(tmp_path):
    scenario = load_scenario("default", curve_overrides(tmp_path, [0, 2000], [100, 100]))
    v = np.linspace(10, 55, 10_000)
    best_mps = v[np.argmin((-np.log(np.e * 0.3) + power_w(scenario.uav, v) / 2030.41) / v)]
    flight = solve_relay(scenario, Relay(100, 500, 70, 900, 0.3)).trajectory
    assert flight.delay_s == pytest.approx(800 / best_mps, rel=0.01)


R = np.linspace(0, 2000, 201)
STEPPED = [0, 100, 101, 250, 251, 500, 501, 2000], [20, 20, 8, 8, 2, 2, 0.1, 0.1]
CURVES = {
    "sparse": (R[::25], 20 * np.exp(-R[::25] / 300)),
    "noisy": (R, 5 / (1 + (R / 200) ** 2) * np.random.default_rng(0).lognormal(0, 0.1, R.size)),
    "peaks away from the peer": (R, 0.02 + 4 * np.exp(-(((R - 250) / 150) ** 2))),
    "falls to zero": (R, np.maximum(5 - R / 100, 0)),
    "drops to zero": (R, np.where(R <= 300, 5, 0)),
}


@pytest.mark.parametrize("name", [*CURVES, "stepped"])
@pytest.mark.parametrize("backend", SOLVERS)
def test_flights_deliver_on_the_users_own_curve(tmp_path, backend, name):
    light = 1 if name == "stepped" else 0.1  # the manual names that limit
    for payload in (light, 10) if backend == "ipopt" else (light,):
        assert_delivers(tmp_path, backend, name, payload)


def assert_delivers(tmp_path, backend, name, payload):
    scenario = load_scenario(
        "default",
        curve_overrides(tmp_path, *CURVES.get(name, STEPPED)) | {"traffic.payload_mbit": payload},
    )
    solver, links = RelaySolver(scenario, backend), uav_links(scenario)
    count = {"ipopt": 6, "pyomo:pounce": 1}.get(backend, 3)
    for relay in [Relay(0, 0, 0, None), *random_relays(scenario, np.random.default_rng(1), count)]:
        assert_flyable(
            scenario, links, solver.fly(relay), relay.uav_m, relay.gn_point_m, relay.end_m
        )


def test_the_replay_repairs_a_flight_that_is_too_fast_too_short_and_off_its_end():
    scenario, relay = load_scenario(), Relay(0, 600, 0, 300)
    corners = np.array([0, 550, 550, 200, 10, 10, 299], dtype=complex)
    legs = [Leg(corners[at : at + 2], np.array([0.1])) for at in range(6)]
    assert_flyable(
        scenario, uav_links(scenario), replay(physics_of(scenario), relay, legs), 0, 600, 300
    )


def test_an_answer_does_not_depend_on_what_was_solved_before():
    scenario = load_scenario()
    relays = list(random_relays(scenario, np.random.default_rng(3), 8))
    solver = RelaySolver(scenario)
    forward = [solver.fly(relay).energy_j for relay in relays]
    assert [solver.fly(relay).energy_j for relay in relays[::-1]] == forward[::-1]
