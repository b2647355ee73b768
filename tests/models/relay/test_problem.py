"""The Pyomo model as users meet it, and its compiled form."""

import casadi as ca
import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo import dae

from models import ComputationError, InputError, Mesh, Relay, build_model, discretise
from models.relay.arcs import moving_arcs
from models.relay.guards.edits import worst_violation
from runs import load_scenario
from solvers import solve_model, solve_relay
from solvers.nlp.compiler import CompiledModel
from tests.helpers import SOLVERS, assert_flyable, power_w, uav_links

SCENARIO, RELAY = load_scenario(), Relay(250, 800, 90, 125, 0.3)


@pytest.mark.parametrize("discretised", [False, True])
def test_the_model_is_plain_initialised_and_documented(discretised):
    model = build_model(SCENARIO, RELAY, discretised=discretised)
    assert type(model) is pyo.ConcreteModel
    assert isinstance(model.approach.tau, dae.ContinuousSet)
    assert bool(list(model.component_objects(dae.DerivativeVar))) != discretised
    assert all(variable.value is not None for variable in model.component_data_objects(pyo.Var))
    undocumented = [part.name for part in model.component_objects() if not part.doc]
    assert all(name.endswith("_disc_eq") for name in undocumented)


def test_eliminated_variables_satisfy_pyomos_own_equations_at_any_point():
    model = build_model(SCENARIO, RELAY, Mesh(3, 2))
    nlp = CompiledModel(model)
    # Each planar element has x, y and airspeed, and each radial one r and airspeed. Then come six
    # durations, and the handover's radius and angle in place of its x and y.
    assert nlp.x.numel() == 3 * 6 + 2 * 4 + 6
    now = nlp.instance()
    x = now.start * np.random.default_rng(0).uniform(0.9, 1, now.start.size)
    nlp.store(x)
    nlp.store_eliminated()
    rows = list(model.component_data_objects(pyo.Constraint, active=True))
    assert max(abs(row.lslack()) for row in rows if row.equality) < 1e-9
    f, g = ca.Function("nlp", [nlp.x, nlp.p], [nlp.f, nlp.g])(x, now.parameters)
    assert float(f) == pytest.approx(pyo.value(model.objective))
    assert g.full().ravel() == pytest.approx([row.slack() for row in rows if not row.equality])


def test_bits_and_energy_are_integrated_to_high_order_and_every_control_is_held():
    model = solve_relay(SCENARIO, RELAY).model
    arc = model.approach
    nodes = arc.tau.get_finite_elements()
    steps_s = np.diff(nodes) * pyo.value(arc.duration_s)
    airspeed = np.array([pyo.value(arc.airspeed_mps[t]) for t in nodes[1:]])
    assert arc.energy[1].value * model.scales.time_s * 2030.41 == pytest.approx(
        steps_s @ power_w(SCENARIO.uav, airspeed), rel=1e-5
    )
    tau = np.linspace(0, 1, 20_001)
    points = np.interp(
        tau, nodes, [pyo.value(arc.x_m[t]) + 1j * pyo.value(arc.y_m[t]) for t in nodes]
    )
    mbit = (
        np.trapezoid(model.physics.gn_uav_fits[0].rate_mbps(abs(points - 800j)), tau)
        * steps_s.sum()
    )
    assert 10 * arc.bits[1].value == pytest.approx(mbit, rel=1e-4)
    for arc in moving_arcs(model):
        for t in arc.tau:
            end = min(node for node in arc.tau.get_finite_elements()[1:] if node >= t)
            for name in ("airspeed", *(f"d{axis}" for axis in arc.axes)):
                assert arc.component(name)[t].value == pytest.approx(
                    arc.component(name)[end].value, abs=1e-9
                )


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_users_constraint_shapes_the_replayed_flight(solver):
    model = build_model(SCENARIO, RELAY, discretised=False)
    model.fence = pyo.Constraint(model.approach.tau, rule=lambda m, t: m.approach.y_m[t] <= 650)
    model.fence_after = pyo.Constraint(model.depart.tau, rule=lambda m, t: m.depart.y_m[t] <= 650)
    discretise(model)
    flight = solve_model(model, solver).trajectory
    assert flight.y_m.max() == pytest.approx(650, abs=0.5)
    assert solve_relay(SCENARIO, RELAY).trajectory.y_m.max() > 700
    assert worst_violation(model) < 1e-3
    assert_flyable(SCENARIO, uav_links(SCENARIO), flight, 250, 800j, 125)


def test_a_users_equality_variable_and_changed_parameter_are_honoured():
    model = solve_relay(SCENARIO, RELAY).model
    model.turn_x_m = pyo.Var(initialize=0)
    model.defines = pyo.Constraint(expr=model.turn_x_m == model.approach.x_m[1])
    model.pins = pyo.Constraint(expr=model.turn_x_m == 60)
    model.end_m = 500
    result = solve_model(model)
    assert pyo.value(model.approach.x_m[1]) == pytest.approx(60)
    assert abs(result.trajectory.points_m[-1]) == pytest.approx(500)


def test_an_impossible_constraint_gives_an_error_and_no_flight():
    model = build_model(SCENARIO, RELAY, Mesh(2, 2))
    model.deadline = pyo.Constraint(expr=model.delay_s <= 5)
    with pytest.raises(ComputationError, match="added constraints"):
        solve_model(model)


def test_what_cannot_be_compiled_is_named():
    model = build_model(SCENARIO, RELAY)
    model.rounded = pyo.Constraint(expr=pyo.floor(model.delay_s) <= 50)
    with pytest.raises(InputError, match=r"rounded.*floor"):
        solve_model(model)


def test_a_clone_of_the_continuous_model_stands_alone():
    twin = build_model(SCENARIO, RELAY, discretised=False).clone()
    twin.gn_m = 400
    discretise(twin)
    expected = solve_relay(SCENARIO, Relay(250, 400, 90, 125, 0.3)).trajectory
    assert solve_model(twin).trajectory.delay_s == pytest.approx(expected.delay_s)


def test_discretising_happens_exactly_once():
    model = build_model(SCENARIO, RELAY, discretised=False)
    with pytest.raises(InputError, match="discretise"):
        solve_model(model)
    discretise(model)
    with pytest.raises(InputError, match="already"):
        discretise(model)
