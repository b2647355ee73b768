"""No angle is special: a relay costs what its images and its neighbours do."""

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest

from models import Relay
from models.physics.curves import physics_of
from models.relay.guesses.radial import initial_guesses
from models.relay.task import relay_cost_s
from runs import load_scenario
from solvers.relay.solver import RelaySolver
from tests.helpers import curve_overrides

SOLVER_TOLERANCE = 1e-3


@pytest.fixture(scope="module")
def scenario(tmp_path_factory):
    """Links so fast that many relays hardly leave the BS, where a flight has no bearing."""
    distance_m = np.linspace(0, 2000, 201)
    rate_mbps = 20 / (1 + (distance_m / 250) ** 2)
    folder = tmp_path_factory.mktemp("curves")
    return load_scenario("quick", curve_overrides(folder, distance_m, rate_mbps))


def deadline(model):
    model.deadline = pyo.Constraint(expr=model.delay_s <= 2.5)


def costs_s(scenario, solver, relay, angles_deg):
    flights = (solver.fly(replace(relay, gn_deg=angle_deg)) for angle_deg in angles_deg)
    physics = physics_of(scenario)
    return np.array([relay_cost_s(physics, relay, one.delay_s, one.energy_j) for one in flights])


def random_relays(seed, count, uav_m):
    rng = np.random.default_rng(seed)
    for _ in range(count):
        # Round radii, as a grid has, make points coincide exactly.
        gn_m, end_m = 25.0 * rng.integers(4, 17), rng.choice([None, 0.0, 0.0, 50.0])
        yield Relay(
            rng.choice(uav_m), gn_m, rng.uniform(0, 180), end_m, rng.choice([0.2, 0.4, 0.5])
        )


@pytest.mark.parametrize(("extend", "count"), [(None, 16), (deadline, 6)])
def test_turning_a_relay_about_the_bs_keeps_its_cost(scenario, extend, count):
    solver = RelaySolver(scenario, extend=extend)
    for relay in random_relays(1, count, uav_m=[0.0]):
        found_s = costs_s(scenario, solver, relay, (relay.gn_deg, 0, 90, 180, 270))
        assert found_s == pytest.approx(found_s.min(), rel=SOLVER_TOLERANCE), relay


def test_mirroring_a_relay_keeps_its_cost_and_mirrors_every_start(scenario):
    solver, physics = RelaySolver(scenario), physics_of(scenario)
    for relay in random_relays(2, 6, uav_m=[1.0, 30.0, 250.0]):
        for angle_deg in (relay.gn_deg, 90, 180):
            found_s = costs_s(scenario, solver, relay, (angle_deg, -angle_deg))
            assert found_s[0] == pytest.approx(found_s[1], rel=SOLVER_TOLERANCE), relay
        left, right = (
            np.array([guess.corners_m for guess in initial_guesses(physics, image)])
            for image in (relay, replace(relay, gn_deg=-relay.gn_deg))
        )
        np.testing.assert_allclose(left, right.conj(), atol=1e-6)


def test_a_gn_straight_behind_the_bs_costs_what_one_beside_it_does(scenario):
    solver = RelaySolver(scenario)
    for relay in random_relays(3, 12, uav_m=[25.0, 50.0, 125.0]):
        behind_s, beside_s = costs_s(scenario, solver, replace(relay, end_m=50.0), (180, 179.9))
        assert behind_s == pytest.approx(beside_s, rel=SOLVER_TOLERANCE), relay
