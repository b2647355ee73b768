"""One relay among zones and in wind, against closed forms and an independent check of its path."""

import cmath
import math
import pickle
from dataclasses import replace
from functools import cache

import numpy as np
import pyomo.environ as pyo
import pytest
import shapely

from models import InputError, Mesh, Relay, build_model
from models.physics.curves import physics_of
from models.relay.task import relay_cost_s
from models.relay.tradeoff import critical_tradeoff
from models.relay.values import read_legs
from runs import examples, trajectory
from solvers import solve_model
from solvers.nlp.backends.registry import Solver
from solvers.relay.errors import RelayError
from solvers.relay.extensions import as_extension
from solvers.relay.solver import RelaySolver
from solvers.tables.batch import Job
from tests.helpers import SOLVERS, csv_rows
from tests.skies import BS, feature, margin_m, random_shapes, sky_scenario, zones_file

SMALL = Mesh(2, 1)
# So light a payload is delivered on any way, which leaves the quickest way as the answer.
NO_LOAD = {"traffic.payload_mbit": 0.01}
WALL = [shapely.box(200, -150, 260, 300)]
WALLED = sky_scenario(WALL, wind_mps=10, wind_from_deg=200)
PAST_WALL = Relay(0, 600, 0, None, 0.1)


def between(start_m, gn_m, end_m=None, tradeoff=0.0):
    (uav_m, uav_deg), gn, (end_m, end_deg) = (
        (None, None) if each is None else (abs(each), math.degrees(cmath.phase(each)))
        for each in (start_m, gn_m, end_m)
    )
    return Relay(uav_m, *gn, end_m, tradeoff, None, uav_deg, end_deg)


def airspeeds_mps(scenario, flight):
    blows_from = math.radians(scenario.airspace.wind_from_deg)
    wind = -scenario.airspace.wind_mps * complex(math.sin(blows_from), math.cos(blows_from))
    return np.abs(np.diff(flight.points_m) / np.diff(flight.t_s) - wind)


def assert_flies(scenario, relay, flight, shapes=(), fence=None):
    physics, airspeeds = physics_of(scenario), airspeeds_mps(scenario, flight)
    assert margin_m(flight.points_m, shapes, fence, scenario.airspace.clearance_m) > -0.01
    assert airspeeds.max() <= scenario.uav.max_speed_mps * (1 + 1e-6)
    powers_w = physics.power.at_airspeed_w(np.maximum(airspeeds, physics.power.v_min_mps))
    assert flight.energy_j == pytest.approx(powers_w @ np.diff(flight.t_s))
    assert flight.points_m[0] == pytest.approx(relay.uav_point_m)
    for link, peer_m, span_s in (
        (physics.gn_uav, relay.gn_point_m, (0, flight.handover_s)),
        (physics.uav_bs, 0, (flight.handover_s, flight.delay_s)),
    ):
        places_m = np.interp(np.linspace(*span_s, 20_000), flight.t_s, flight.points_m)
        mbit = link.rate_mbps(np.abs(places_m - peer_m)).mean() * np.ptp(span_s)
        assert mbit > 0.999 * (relay.payload_mbit or physics.payload_mbit)


@cache
def past_wall():
    return solve_model(build_model(WALLED, PAST_WALL, SMALL)).trajectory


def test_in_open_air_the_start_turns_the_flight_and_both_models_agree():
    scenario, relay = sky_scenario(), Relay(250, 800, 90, 125, 0.3)
    solver = RelaySolver(scenario)
    plain, turned = solver.fly(relay), solver.fly(replace(relay, uav_deg=40, gn_deg=130))
    assert turned.points_m == pytest.approx(plain.points_m * cmath.rect(1, math.radians(40)))

    pinned = solver.fly(
        between(turned.points_m[0], cmath.rect(800, 2.2689), turned.points_m[-1], 0.3)
    )
    costs_s = [
        relay_cost_s(physics_of(scenario), relay, each.delay_s, each.energy_j)
        for each in (plain, pinned)
    ]
    assert costs_s[1] == pytest.approx(costs_s[0], rel=3e-3)
    assert solver.fly(replace(relay, end_deg=-90)).points_m[-1] == pytest.approx(-125j)


def test_a_wind_sets_the_least_time_and_above_v_min_drifting_pays():
    scenario = sky_scenario(overrides=NO_LOAD, wind_mps=35, wind_from_deg=270)
    solver, physics = RelaySolver(scenario, mesh=SMALL), physics_of(scenario)
    for start_m, end_m, ground_mps in (
        (-300, 300, 55 + 35),
        (300, -300, 55 - 35),
        (-300j, 300j, math.sqrt(55**2 - 35**2)),
    ):
        flight = solver.fly(between(start_m, start_m, end_m))
        assert flight.delay_s == pytest.approx(600 / ground_mps, rel=1e-3)

    relay = Relay(0, 0, 0, None, 0.999 * critical_tradeoff(physics.power))
    flight = solver.fly(relay)
    assert_flies(scenario, relay, flight)
    assert relay_cost_s(physics, relay, flight.delay_s, flight.energy_j) < 0
    assert flight.x_m[-1] == pytest.approx(1100, abs=2)


def test_the_way_round_a_circle_is_two_tangents_and_an_arc_even_from_its_rim():
    ring = 100j + shapely.get_coordinates(shapely.Point(0, 0).buffer(190, 200)) @ [1, 1j]
    shapes = [shapely.Polygon(np.c_[ring.real, ring.imag])]
    scenario = sky_scenario(shapes, overrides=NO_LOAD)
    solver = RelaySolver(scenario, mesh=Mesh(2, 2))
    tangent_m, arc_rad = math.sqrt(500**2 - 200**2), math.pi / 2 - math.acos(200 / 500)
    for start_m, end_m in ((-100j, 500 + 100j), (500 + 100j, -100j)):
        flight = solver.fly(relay := between(start_m, 0, end_m))
        assert_flies(scenario, relay, flight, shapes)
        assert 1 < flight.delay_s * 55 / (tangent_m + 200 * arc_rad) < 1.005


def test_relays_in_a_random_sky_are_clear_and_depend_on_nothing_before_them():
    rng = np.random.default_rng(3)
    shapes = [*random_shapes(rng, 8), (shapely.Point(20, 0), 60)]
    fence = shapely.box(-950, -950, 950, 950) - shapely.box(300, 300, 1000, 1000)
    scenario = sky_scenario(shapes, fence, wind_mps=25, wind_from_deg=40)
    physics, solver = physics_of(scenario), RelaySolver(scenario, mesh=Mesh(3, 3))
    home_m = here_m = complex(physics.sky.nearest_m(0))
    flown = []
    for number in range(9):
        gn_m = cmath.rect(1000 * rng.random() ** 0.5, 2 * math.pi * rng.random())
        tradeoff = number % 2 * rng.random() * critical_tradeoff(physics.power)
        relay = between(here_m, gn_m, home_m if number % 3 == 1 else None, tradeoff)
        relay = replace(relay, end_m=400) if number % 3 == 2 else relay
        flown.append((relay, flight := solver.fly(relay)))
        assert_flies(scenario, relay, flight, shapes, fence)
        here_m = flight.points_m[-1]
        assert relay.end_m is None or abs(here_m) == pytest.approx(relay.end_m)
        assert relay.end_deg is None or here_m == pytest.approx(home_m)
    for relay, flight in flown[2::-1]:
        assert np.array_equal(solver.fly(relay).points_m, flight.points_m)


@pytest.mark.parametrize(("radius_m", "gap_m"), [(1000, 21), (5000, 30)])
def test_a_relay_flies_straight_through_a_narrow_gap(radius_m, gap_m):
    wall = [shapely.box(300, side * gap_m / 2, 500, side * 20_000) for side in (1, -1)]
    walled, open_air = (
        sky_scenario(shapes, overrides={"cell.radius_m": radius_m}) for shapes in (wall, ())
    )
    relay = Relay(0, 900, 0, None)
    flight = RelaySolver(walled).fly(relay)
    assert_flies(walled, relay, flight, wall)
    assert flight.delay_s == pytest.approx(RelaySolver(open_air).fly(relay).delay_s, rel=5e-3)


def test_cells_that_may_have_gone_round_a_narrow_gap_are_not_reused(monkeypatch):
    def keys():
        walls = ([shapely.box(300, y * gap_m, 500, y * 9e3) for y in (1, -1)] for gap_m in (11, 20))
        return [Job(sky_scenario(wall), Solver()).key for wall in walls]

    now = keys()
    monkeypatch.setattr("models.physics.zoned_sky.ZonedSky.has_gap", lambda *_: False)
    assert [new == old for new, old in zip(now, keys(), strict=True)] == [False, True]


def test_a_size_of_its_own_is_served_through_the_gap_in_a_line_of_no_clearance():
    shapes = [shapely.LineString([(300, -1200), (300, 400)])]
    scenario, relay = sky_scenario(shapes, clearance_m=0), Relay(0, 900, 0, None, 0, 40)
    flight = RelaySolver(scenario, mesh=SMALL).fly(relay)
    assert_flies(scenario, relay, flight)
    assert not shapely.LineString(np.c_[flight.x_m, flight.y_m]).intersects(shapes[0])
    assert flight.x_m.max() > 700


@pytest.mark.parametrize(
    ("relay", "fault"),
    [
        (between(195, 600), "the start at 195.0 m .* zone 1; the nearest free place is at 18"),
        (between(0, 600, 230), "the end at 230.0 m .* zone 1"),
        (between(0, 600, -900), "no way leads .* zone 2"),
        (between(1050 + 1050j, 600, 1150), "end radius 1150 m is outside the flight box"),
        (Relay(900, 600, 0, 100, uav_deg=180), "no way leads .* zone 2"),
        (Relay(0, 600, 0, None, end_deg=10), "end_deg needs an end_m"),
    ],
)
def test_a_start_or_an_end_that_cannot_be_is_refused_by_its_zone(relay, fault):
    scenario = sky_scenario([*WALL, shapely.LineString([(-700, -1500), (-700, 1500)])])
    with pytest.raises(InputError, match=fault):
        build_model(scenario, relay)


def test_a_guess_is_never_passed_off_as_an_answer():
    with pytest.raises(RelayError, match="no trajectory"):
        RelaySolver(WALLED, Solver("ipopt", {"max_iter": 1}), SMALL).fly(PAST_WALL)


@pytest.mark.parametrize("solver", SOLVERS)
def test_each_solver_finds_the_same_way_round(solver):
    flight = RelaySolver(WALLED, solver, SMALL).fly(PAST_WALL)
    assert_flies(WALLED, PAST_WALL, flight, WALL)
    assert flight.delay_s == pytest.approx(past_wall().delay_s, rel=0.01)


def test_an_edit_that_sends_the_flight_past_a_zone_keeps_clear_of_it():
    model = build_model(WALLED, Relay(0, 400, 180, None), SMALL)
    assert not list(model.clearance.component_objects())
    model.far = pyo.Constraint(expr=model.outbound.x_m[1] >= 500)
    result = pickle.loads(pickle.dumps(solve_model(model)))
    assert_flies(WALLED, result.relay, result.trajectory, WALL)
    assert result.trajectory.x_m[-1] == pytest.approx(500, abs=0.5)
    assert result.violation < 1e-6


def test_the_examples_mean_what_they_say_although_elements_have_their_own_durations():
    def both(model):
        examples.slow_near_gn(model)
        examples.gentle(model)

    result = RelaySolver(WALLED, mesh=SMALL, extend=both)._inspect(PAST_WALL)
    assert_flies(WALLED, PAST_WALL, result.trajectory, WALL)
    # On so coarse a mesh the replay slows a step for missing bits, so these are the model's own.
    approach, _, depart, *_ = read_legs(result.model)
    shares, accelerations = [], []
    for points_m, steps_s in (approach, depart):
        velocities = np.diff(points_m) / steps_s
        limits_mps = np.hypot(15, math.sqrt(55**2 - 15**2) * np.abs(points_m[1:] - 600) / 300)
        shares += list(np.abs(velocities) / limits_mps)
        accelerations += list(2 * np.abs(np.diff(velocities)) / (steps_s[1:] + steps_s[:-1]))
    assert max(shares) == pytest.approx(1, abs=0.01)
    assert max(accelerations) == pytest.approx(2, abs=0.02)


def test_a_limit_fixed_in_the_cell_suits_a_policy_only_where_nothing_turns():
    def south(model):
        model.south = pyo.Constraint(expr=model.depart.y_m[1] <= 100)

    with pytest.raises(InputError, match=r"airspace\.zones"):
        as_extension(south, sky_scenario())
    assert as_extension(south, sky_scenario([(shapely.Point(0, 0), 100)])).statement


def test_the_command_takes_angles_and_writes_the_zones_into_the_nl_file(tmp_path, capfd):
    settings = BS | {"airspace.zones": zones_file(tmp_path, feature(WALL[0]))}
    sky = ["quick", *(f"--set={key}={value}" for key, value in settings.items())]
    relay = ["--uav", "100", "-90", "--gn", "600", "0", "--end", "50", "180", "--mesh", "2", "1"]
    files = [f"--csv={tmp_path}/path.csv", f"--write-nl={tmp_path}/relay.nl"]
    assert trajectory.main([*sky, *relay, *files]) == 0
    places = "UAV at 100 m and -90 deg, GN at 600 m and 0 deg, end at 50 m and 180 deg"
    assert places in capfd.readouterr().out
    path_m = [
        complex(float(row["x_m"]), float(row["y_m"])) for row in csv_rows(tmp_path / "path.csv")
    ]
    assert [path_m[0], path_m[-1]] == pytest.approx([-100j, -50])
    assert margin_m(path_m, WALL) > 0
    assert "clearance.line_0.apart" in (tmp_path / "relay.row").read_text()

    for words, fault in (("--index 1 1 1 0 0", "--index"), ("--uav 1 2 3 --gn 5 0", "one angle")):
        assert trajectory.main([*sky, *words.split()]) == 2
        assert fault in capfd.readouterr().err
