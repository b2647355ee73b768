"""Relays among buildings, replayed on a plain test of the line over each wall."""

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
import shapely

from models import Relay, build_model
from models.physics.curves import physics_of
from models.relay.frames import frame_of
from models.relay.guesses.sighted import sighted_guesses
from models.relay.task import relay_cost_s
from runs import load_scenario
from solvers import RelaySolver, solve_model, solve_relay
from tests.cities import PlainCity, city_scenario, random_buildings
from tests.skies import margin_m

pytestmark = pytest.mark.filterwarnings("ignore::models.errors.InputNote")
WALL = [(shapely.box(270, -300, 290, 300), 30)]
BEHIND_IT, EDGE_M = Relay(0, 300, 0, None), 300 - 10 * 98.5 / 28.5 + 5


def assert_delivers(plain, relay, flight):
    path = flight.t_s, flight.points_m
    for peer_m, span_s in (
        (relay.gn_point_m, (0, flight.handover_s)),
        (0j, (flight.handover_s, flight.delay_s)),
    ):
        assert plain.moved_mbit(peer_m, *path, *span_s) > 0.995 * (relay.payload_mbit or 10)
    assert margin_m(flight.points_m, plain.tall()) > -0.02


@pytest.mark.parametrize("solver", ["ipopt", "fatrop", "pyomo:pounce"])
def test_a_strong_link_needs_only_a_step_past_the_shadow(solver, tmp_path):
    """The GN's bits take 0.2 s there, and the BS's about as long, so the flight is what counts."""
    scenario = city_scenario(tmp_path, WALL, channel__snr_at_1m_db=45, traffic__payload_mbit=1)
    flight = solve_relay(scenario, BEHIND_IT, solver).trajectory
    plain = PlainCity(scenario, WALL)
    decode_s = 1 / plain.rate_mbps(300 - EDGE_M, 100, True)
    assert EDGE_M < flight.x_m.max() < EDGE_M + 55 * decode_s
    assert flight.handover_s == pytest.approx(EDGE_M / 55 + decode_s, rel=0.02)


@pytest.mark.parametrize("seed", range(3))
def test_relays_in_random_cities_deliver_and_beat_their_guesses(seed, tmp_path):
    buildings = random_buildings(rng := np.random.default_rng(seed))
    scenario = city_scenario(tmp_path, buildings, airspace__wind_mps=4 * seed)
    physics, plain, solver = (
        physics_of(scenario),
        PlainCity(scenario, buildings),
        RelaySolver(scenario),
    )
    for at in range(5):
        uav_m, end_m = physics.sky.nearest_m(rng.uniform(-250, 250, 4).view(complex), 0j)
        relay = frame_of(physics).relay(uav_m, complex(*rng.uniform(-280, 280, 2)))
        relay = replace(relay, tradeoff=[0, 0.3][at % 2], payload_mbit=6.0 if at == 4 else None)
        if at in (1, 2):
            relay = replace(relay, end_m=abs(end_m), end_deg=np.angle(end_m, deg=True))
        assert_delivers(plain, relay, flight := solver.fly(relay))
        guess = sighted_guesses(physics.for_payload(relay.payload_mbit), relay)[0]
        cost_s = relay_cost_s(physics, relay, flight.delay_s, flight.energy_j)
        assert guess.cost_s - 0.2 * guess.scale_s < cost_s < guess.cost_s + 0.005 * guess.scale_s


def test_a_gn_in_a_light_well_is_decoded_out_of_sight_from_right_overhead(tmp_path):
    well = [(shapely.box(180, -20, 220, 20) - shapely.box(199, -1, 201, 1), 40)]
    scenario = city_scenario(tmp_path, well)
    flight = solve_relay(scenario, Relay(0, 200, 0, None)).trajectory
    overhead_s = 10 / PlainCity(scenario, well).rate_mbps(0, 100, False)
    assert overhead_s < flight.handover_s < overhead_s + 200 / 55 + 1


def test_a_constraint_that_bars_all_sight_still_leaves_a_relay(tmp_path):
    def short_of_it(model):
        for arc in (model.approach, model.depart):
            arc.short = pyo.Constraint(arc.tau, rule=lambda arc, t: arc.x_m[t] <= 250)

    scenario = city_scenario(tmp_path, WALL)
    flight = solve_relay(scenario, BEHIND_IT, extend=short_of_it).trajectory
    hidden_s = 10 / PlainCity(scenario, WALL).rate_mbps(50, 100, False)
    assert flight.x_m.max() < 250.1 and flight.delay_s == pytest.approx(hidden_s, rel=0.02)


def test_a_model_that_is_given_another_gn_gets_marks_for_that_one(tmp_path):
    buildings = random_buildings(np.random.default_rng(5))
    scenario, relay = city_scenario(tmp_path, buildings), Relay(0, 310, 200, None)
    model = build_model(scenario, BEHIND_IT)
    model.gn_m, model.gn_deg = relay.gn_m, relay.gn_deg
    result = solve_model(model)
    assert result.trajectory.delay_s == pytest.approx(
        solve_relay(scenario, relay).trajectory.delay_s, 0.01
    )
    assert result.nlp_delay_s == pytest.approx(result.trajectory.delay_s, rel=0.01)
    assert_delivers(PlainCity(scenario, buildings), relay, result.trajectory)


def test_a_sliver_of_sight_thinner_than_the_models_slack_fails_no_relay(tmp_path):
    """From 200 m, the well shows a square of 10.3 m, and the margin takes 10 m of that."""
    well = [(shapely.box(180, -20, 220, 20) - shapely.box(199, -1, 201, 1), 40)]
    scenario, relay = city_scenario(tmp_path, well, uav__height_m=200), Relay(0, 200, 0, None)
    flight = solve_relay(scenario, relay).trajectory
    assert flight.delay_s < 10 / PlainCity(scenario, well).rate_mbps(0, 200, False) + 30
    assert_delivers(PlainCity(scenario, well), relay, flight)


def test_a_flight_cannot_slip_round_the_end_of_a_shadows_edge():
    """A strong link far from its GN gains by being in sight early, on the edge's wrong side."""
    airframe = {"airframe.mass_kg": 6, "airframe.rotors": 4, "airframe.rotor_diameter_m": 0.53}
    settings = {"uav.max_speed_mps": 23, "channel.snr_at_1m_db": 84.5171}
    scenario = load_scenario("city", airframe | settings | {"traffic.payload_mbit": 200})
    relay = Relay(500, 435.85404667158934, -5.1511699099779245, None, uav_deg=-145.6724318599696)
    physics, flight = physics_of(scenario), RelaySolver(scenario).fly(relay)
    cost_s = relay_cost_s(physics, relay, flight.delay_s, flight.energy_j)
    assert cost_s < sighted_guesses(physics, relay)[0].cost_s
