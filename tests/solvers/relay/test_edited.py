"""Ordinary edits to the Pyomo model give the right flight, or are refused by name."""

import math
import pickle
import re
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo import dae
from pyomo.gdp import Disjunction
from pyomo.mpec import Complementarity, complements

from models import ComputationError, InputError, Mesh, Relay, build_model, discretise
from models.relay.arcs import moving_arcs
from models.relay.task import relay_cost_s
from runs import examples, load_scenario
from solvers import Solver, solve_model, solve_relay
from solvers.relay.solver import RelaySolver
from tests.helpers import IPOPT_V2, SOLVERS, assert_flyable, curve_overrides, uav_links

SCENARIO, RELAY, MESH = load_scenario("quick"), Relay(250, 800, 90, 125, 0.3), Mesh(3, 2)
# The answers that edits must reach come from unedited models, solved from scratch.
FRESH = RelaySolver(SCENARIO, mesh=MESH).fly


def built(relay=RELAY, **how):
    return build_model(SCENARIO, relay, MESH, **how)


def with_objective(model, expression, sense=pyo.minimize):
    model.objective.deactivate()
    model.mine = pyo.Objective(expr=expression, sense=sense)
    return model


@pytest.fixture(scope="module")
def least_energy_j():
    return FRESH(Relay(250, 800, 90, 125, math.exp(-1))).energy_j  # T = 1/e puts no weight on time


@pytest.mark.parametrize(
    ("factor", "offset", "solver"),
    [
        (1 / 3.6e6, 0, "pyomo:pounce"),
        (-1e-12, 0, "fatrop"),
        (1e9, 0, "ipopt"),
        (1e-4, 1e5, "ipopt"),
    ],
)
def test_any_unit_offset_or_sense_reaches_the_same_flight(least_energy_j, factor, offset, solver):
    model = built()
    with_objective(
        model, factor * model.energy_j + offset, pyo.minimize if factor > 0 else pyo.maximize
    )
    assert solve_model(model, solver).trajectory.energy_j == pytest.approx(least_energy_j, rel=1e-3)


@pytest.mark.parametrize("solver", ["ipopt", "pyomo:pounce"])
def test_a_bare_back_end_scales_an_objective_too(least_energy_j, solver):
    model = built()
    model.kwh = pyo.Var(initialize=1e6)
    model.counts = pyo.Constraint(expr=3.6e6 * model.kwh == model.energy_j)
    assert Solver(solver).backend(with_objective(model, model.kwh)).solve().converged
    assert pyo.value(model.energy_j) == pytest.approx(least_energy_j, rel=2e-3)


@pytest.mark.parametrize("unit", [1e-7, 1e6])
def test_the_unit_of_a_constraint_does_not_matter(unit):
    model = built()
    model.deadline = pyo.Constraint(expr=unit * model.delay_s <= unit * 40)
    assert solve_model(model).nlp_delay_s == pytest.approx(40, rel=1e-4)


@pytest.mark.parametrize(
    ("before", "changes", "after"),
    [
        (Relay(250, 800, 90, 125, 0), {"time_weight": -1 - math.log(0.3)}, RELAY),
        (Relay(900, 800, -170, 125, 0.3), {"uav_m": 250, "gn_deg": 90}, RELAY),
        (Relay(250, 100, 90, None, 0.3), {"gn_m": 800, "end_m": 125}, RELAY),
        (Relay(250, 800, 90, None, 0.3), {"end_m": 0}, Relay(250, 800, 90, 0, 0.3)),
        (Relay(250, 800, 90, 700, 0.3), {"end_m": None}, Relay(250, 800, 90, None, 0.3)),
        (Relay(250, 800, 90, 700, 0.3), {"end_slack_m": 1000}, Relay(250, 800, 90, None, 0.3)),
    ],
)
def test_every_parameter_takes_effect(before, changes, after):
    model = built(before)
    for name, value in changes.items():
        model.component(name).value = value
    found, expected = solve_model(model), FRESH(after)
    assert found.relay.end_m == after.end_m
    assert found.trajectory.delay_s == pytest.approx(expected.delay_s, rel=5e-3)
    assert found.trajectory.energy_j == pytest.approx(expected.energy_j, rel=5e-3)


SIZED = replace(RELAY, payload_mbit=10.0)
# A new value for each parameter, and the fields of the relay that it then describes.
EDITS = {
    "uav_m": (500, {"uav_m": 500}),
    "gn_m": (400, {"gn_m": 400}),
    "gn_deg": (20, {"gn_deg": 20}),
    "end_m": (700, {"end_m": 700}),
    "end_slack_m": (2000, {"end_m": None, "end_deg": None}),
    "time_weight": (-1 - math.log(0.55), {"tradeoff": 0.55}),
    "cost_scale_s": (50, {}),
    "request_mbit": (20, {"payload_mbit": 20}),
    "uav_deg": (100, {"uav_deg": 100}),
    "end_deg": (90, {"end_deg": 90}),
    "end_is_point": (0, {"end_deg": None}),
}


@pytest.mark.parametrize("end_deg", [None, -100], ids=["radial", "planar"])
def test_each_parameter_in_turn_gives_the_flight_of_a_model_built_anew(end_deg):
    relay = replace(SIZED, end_m=600, end_deg=end_deg)
    # On the coarse mesh a replay may cost half a percent more than the NLP's optimum.
    unchanged, before = build_model(SCENARIO, relay), FRESH(relay)
    for name in (each.name for each in unchanged.component_objects(pyo.Param) if each.mutable):
        (value, fields), model = EDITS[name], unchanged.clone()
        model.component(name).value = value
        found, edited = solve_model(model), replace(relay, **fields)
        assert vars(found.relay) == pytest.approx(vars(edited)), name
        # Two local minima may differ by a percent in delay, and hardly at all in what they cost.
        anew = solve_model(build_model(SCENARIO, edited))
        cost_s, anew_s, before_s = (
            relay_cost_s(model.physics, edited, each.delay_s, each.energy_j)
            for each in (found.trajectory, anew.trajectory, before)
        )
        assert cost_s == pytest.approx(anew_s, rel=5e-3), name
        assert not fields or abs(before_s / anew_s - 1) > 0.01, name


@pytest.mark.parametrize(("built_mbit", "mbit"), [(10, 0.05), (0.05, 300), (300, 10)])
def test_a_size_far_from_the_one_built_for_is_delivered_as_quickly(built_mbit, mbit):
    relay = Relay(0, 60, 0, None, 0, mbit)
    model = built(replace(relay, payload_mbit=built_mbit))
    model.request_mbit.value = mbit
    flight = solve_model(model).trajectory
    assert flight.delay_s == pytest.approx(FRESH(relay).delay_s, rel=5e-3)
    sized = load_scenario("quick", {"traffic.payload_mbit": mbit})
    assert_flyable(sized, uav_links(sized), flight, 0, 60)


def test_the_model_of_a_relay_with_a_size_can_be_solved_again():
    first = solve_relay(SCENARIO, replace(RELAY, payload_mbit=3), mesh=MESH)
    again = solve_model(first.model).trajectory
    assert again.delay_s == pytest.approx(first.trajectory.delay_s, rel=2e-3)


@pytest.mark.parametrize(
    ("relay", "name", "value"),
    [
        (RELAY, "time_weight", -1000),
        (RELAY, "end_slack_m", -1),
        (RELAY, "cost_scale_s", -1),
        (RELAY, "request_mbit", 20),
        (RELAY, "uav_deg", 20),
        (RELAY, "tradeoff", 0.1),
        (SIZED, "request_mbit", 0),
        (replace(RELAY, end_deg=0), "end_is_point", 0.5),
    ],
)
def test_a_parameter_that_is_out_of_range_or_not_there_is_refused(relay, name, value):
    model = built(relay)
    setattr(model, name, value)
    with pytest.raises(InputError, match=name):
        solve_model(model)


def test_an_angle_for_an_end_that_is_no_point_is_refused():
    model = build_model(load_scenario("quick", {"airspace.wind_mps": 5}), RELAY, MESH)
    model.end_deg = 40
    with pytest.raises(InputError, match="set end_is_point to 1"):
        solve_model(model)


def test_a_cap_below_the_speed_of_circling_names_the_setting_for_it():
    with pytest.raises(InputError, match=r"15 m/s.*uav\.max_speed_mps"):
        solve_relay(SCENARIO, RELAY, mesh=MESH, extend=partial(examples.speed_cap, most_mps=15))
    model = built(discretised=False)
    arc = model.approach
    arc.cap = pyo.Constraint(arc.tau, rule=lambda arc, t: arc.airspeed_mps[t] <= 15)
    discretise(model)
    with pytest.raises(ComputationError, match=r"uav\.max_speed_mps"):
        solve_model(model)


@pytest.mark.parametrize("unit_m", [1e-3, 1, 1e6])
def test_fatrop_takes_a_limit_in_any_unit(unit_m):
    def leash(model, unit_m=unit_m):
        def rule(arc, t):
            return (arc.x_m[t] ** 2 + arc.y_m[t] ** 2) / unit_m**2 <= (600 / unit_m) ** 2

        for arc in (model.approach, model.depart):
            arc.leash = pyo.Constraint(arc.tau, rule=rule)

    expected = RelaySolver(SCENARIO, mesh=MESH, extend=partial(leash, unit_m=600)).fly(RELAY)
    flight = RelaySolver(SCENARIO, "fatrop", MESH, extend=leash).fly(RELAY)
    assert flight.delay_s == pytest.approx(expected.delay_s, rel=5e-3)


def test_the_manuals_multiplier_is_the_slope_of_the_least_delay(capsys):
    page = (Path(__file__).parents[3] / "docs" / "extending.md").read_text("utf-8")
    code = "".join(
        re.findall(r"^```python\n(.*?)^```", page.partition("## One model")[2], re.S | re.M)
    )
    delays_s = []
    for fence_m in (645, 655, 650):
        exec(code.replace("650", str(fence_m)), names := {})
        delays_s.append(pyo.value(names["model"].delay_s))
    slope = float(capsys.readouterr().out.split()[-1])
    assert slope == pytest.approx((delays_s[1] - delays_s[0]) / 10, rel=0.02) and slope < -0.01


UNSOLVABLE = {
    "either": lambda m: Disjunction(expr=[[m.delay_s <= 30], [m.delay_s >= 90]]),
    "late": lambda m: dae.DerivativeVar(m.approach.airspeed, wrt=m.approach.tau),
    "clock": lambda m: dae.ContinuousSet(bounds=(0, 1)),
    "logic": lambda m: pyo.LogicalConstraint(expr=pyo.lor(m.delay_s <= 30, m.delay_s >= 90)),
    "paired": lambda m: Complementarity(expr=complements(m.delay_s >= 50, m.handover_rad >= 0)),
}


@pytest.mark.parametrize("solver", ["ipopt", "pyomo:pounce"])
def test_a_component_that_would_be_dropped_is_refused_by_name(solver):
    for name, make in UNSOLVABLE.items():
        model = build_model(SCENARIO, RELAY, Mesh(1, 1))
        model.add_component(name, make(model))
        with pytest.raises(InputError, match=rf"\b{name}\b"):
            Solver(solver).backend(model).solve()


@pytest.mark.parametrize(
    ("lift", "rule"),
    [
        (lambda m: m.decoded.deactivate(), "payload"),
        (lambda m: m.start_y.deactivate(), "one path"),
        (lambda m: m.approach.airspeed.setub(1.5), "V_max"),
        (lambda m: m.outbound.r[1].setlb(0) or m.outbound.r[1].setub(9), "end radius"),
    ],
)
def test_lifting_a_rule_that_the_replay_would_put_back_is_refused(lift, rule):
    model = built(Relay(250, 800, 90, 600, 0))
    lift(model)
    with pytest.raises(InputError, match=rule):
        solve_model(model)


def test_the_replay_keeps_a_loiter_that_the_user_asked_for():
    model = built()
    model.forward_loiter.duration.setlb(30 / model.forward_loiter.time_scale_s)
    flight = solve_model(model).trajectory
    assert np.diff(flight.t_s)[flight.arc == 4] == pytest.approx(30, rel=2e-3)


def test_a_deadline_that_only_the_smooth_fit_meets_is_no_success(tmp_path):
    # The fit overshoots this narrow peak, on which the UAV is held.
    curves = curve_overrides(tmp_path, [0, 4, 5, 2000], [2, 2, 1, 1])
    model = build_model(load_scenario("quick", curves), Relay(0, 0, 0, 0), MESH)
    for arc in moving_arcs(model):
        for axis in arc.axes:
            arc.component(axis).setlb(-0.01)
            arc.component(axis).setub(0.01)
    model.deadline = pyo.Constraint(expr=model.delay_s <= 9.5)  # the true delay is 2 * 10 / 2
    with pytest.raises(ComputationError, match="deadline holds on the smooth fit"):
        solve_model(model)


def test_a_bound_on_the_first_airspeed_survives_discretising():
    model = built(discretised=False)
    model.approach.airspeed[0].setub(0.5)
    discretise(model)
    assert solve_model(model).trajectory.speed_mps[0] == pytest.approx(27.5, rel=2e-3)


@pytest.mark.parametrize("solver", [*SOLVERS, IPOPT_V2])
def test_a_whole_control_can_be_fixed(solver):
    model = built()
    for arc in moving_arcs(model):
        arc.airspeed.fix(0.5)
    slower = load_scenario("quick", {"uav.max_speed_mps": 27.5})
    expected = RelaySolver(slower, mesh=MESH).fly(Relay(250, 800, 90, 125, 0))
    flight = solve_model(model, solver).trajectory
    assert flight.speed_mps.max() <= 27.5 * (1 + 1e-4)
    assert flight.delay_s == pytest.approx(expected.delay_s, rel=5e-3)


def test_fixings_that_contradict_the_model_are_named():
    model = built()
    model.approach.airspeed.fix(0.5)
    model.approach.airspeed[1].fix(0.6)
    with pytest.raises(ComputationError, match=r"approach\.hold"):
        solve_model(model)


@pytest.mark.parametrize("solver", [*SOLVERS, IPOPT_V2])
def test_a_dual_is_the_slope_of_the_objective_in_its_limit(solver):
    model = built()
    model.fence_m = pyo.Param(mutable=True, initialize=650)
    model.fence = pyo.Constraint(expr=model.approach.y_m[1] <= model.fence_m)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    with_objective(model, -model.cost_s / 3600, pyo.maximize)

    def optimum(parameter, value):
        parameter.value = value
        solve_model(model, solver)
        return pyo.value(model.mine)

    here = optimum(model.fence_m, 650)
    fence, start = model.dual[model.fence], model.dual[model.start_x]
    assert abs(fence) > 1e-8
    moved = optimum(model.fence_m, 650.5)
    assert fence == pytest.approx((moved - here) / 0.5, rel=0.02)
    # This row is eliminated from the compiled NLP. Its limit is in units of 100 m.
    assert start == pytest.approx((optimum(model.uav_m, 250.5) - moved) / 0.005, rel=0.02)


def test_a_result_pickles_with_the_users_rules_and_solves_again():
    model = built(discretised=False)
    model.approach.fence = pyo.Constraint(model.approach.tau, rule=lambda arc, t: arc.y_m[t] <= 650)
    discretise(model)
    result = solve_model(model)
    copy = pickle.loads(pickle.dumps(result))
    assert copy.trajectory.delay_s == result.trajectory.delay_s
    assert solve_model(copy.model).trajectory.delay_s == pytest.approx(
        result.trajectory.delay_s, rel=1e-3
    )


def edit_at_random(model, rng):
    """Two changes, each of which leaves the relay possible."""
    arc = moving_arcs(model)[rng.integers(4)]
    share, unit = rng.uniform(0.55, 0.9), 10 ** rng.uniform(-6, 4)
    edits = [
        lambda: arc.airspeed.fix(share),
        lambda: arc.airspeed.setub(share),
        lambda: model.time_weight.set_value(share**3),
        lambda: model.end_m.set_value(1000 * share),
        lambda: model.gn_m.set_value(1000 * share),
        lambda: with_objective(model, unit * (model.delay_s + model.energy_j / 2000)),
        lambda: model.add_component(
            "slow", pyo.Constraint(expr=unit * arc.duration_s >= unit * 20)
        ),
        lambda: model.add_component(
            "fence", pyo.Constraint(expr=unit * model.approach.y_m[1] <= unit * 700 * share)
        ),
    ]
    for choice in rng.choice(len(edits), 2, replace=False):
        edits[choice]()


@pytest.mark.parametrize("seed", range(10))
def test_the_compiled_model_and_pyomos_own_route_agree_on_random_edits(seed):
    objectives, links = [], uav_links(SCENARIO)
    for solver in ("ipopt", "pyomo:pounce"):
        rng = np.random.default_rng(seed)
        model = built(Relay(*rng.uniform(0.1, 1, 4) * [1000, 1000, 150, 1000], 0.3))
        edit_at_random(model, rng)
        result = solve_model(model, solver)
        relay = result.relay
        assert_flyable(
            SCENARIO, links, result.trajectory, relay.uav_m, relay.gn_point_m, relay.end_m
        )
        assert result.trajectory.delay_s == pytest.approx(result.nlp_delay_s, rel=0.01)
        objectives.append(pyo.value(next(model.component_data_objects(pyo.Objective, active=True))))
    assert objectives[0] == pytest.approx(objectives[1], rel=2e-3)
