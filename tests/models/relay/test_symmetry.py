"""A policy takes only limits that turn and mirror with the flight."""

import math

import pyomo.environ as pyo
import pytest
from pyomo import dae

from models import InputError, Mesh, Relay
from models.relay.guards.extension import extended_model
from models.relay.guards.symmetry import check_symmetry
from runs import examples, load_scenario
from solvers import Method, solve_relay, sweep

SCENARIO = load_scenario("quick")


def along(*rules):
    def extend(model):
        arc = model.depart
        arc.mine = pyo.Constraint(range(len(rules)), arc.tau, rule=lambda b, i, t: rules[i](b, t))

    return extend


def from_m2(arc, t, x_m):
    return (arc.x_m[t] - x_m) ** 2 + arc.y_m[t] ** 2


def bearing(arc):
    angle = arc.model().gn_deg * math.pi / 180
    return pyo.cos(angle), pyo.sin(angle)


def aside_m(arc, t):
    cos, sin = bearing(arc)
    return arc.y_m[t] * cos - arc.x_m[t] * sin


def through_a_variable(x_m):
    def extend(model):
        arc = model.depart
        arc.mine = pyo.Var(arc.tau, bounds=(1, None))
        arc.gap = pyo.Constraint(
            arc.tau, rule=lambda b, t: 1e4 * b.mine[t] == from_m2(b, t, x_m(model))
        )

    return extend


def turns_over_the_gn(model):
    arc, (cos, sin) = model.approach, bearing(model.approach)
    model.over_x = pyo.Constraint(expr=arc.x_m[1] == model.gn_m * cos)
    model.over_y = pyo.Constraint(expr=arc.y_m[1] == model.gn_m * sin)


def own_derivatives(model):
    arc = model.depart
    arc.u, arc.v = pyo.Var(arc.tau), pyo.Var(arc.tau)
    arc.du, arc.dv = dae.DerivativeVar(arc.u), dae.DerivativeVar(arc.v)
    arc.is_u = pyo.Constraint(arc.tau, rule=lambda b, t: b.u[t] * b.duration == b.dx[t])
    arc.is_v = pyo.Constraint(arc.tau, rule=lambda b, t: b.v[t] * b.duration == b.dy[t])
    arc.mine = pyo.Constraint(arc.tau, rule=lambda b, t: b.du[t] ** 2 + b.dv[t] ** 2 <= 9)


def check(extend):
    model = extended_model(SCENARIO, Relay(0, 0, 0, 0), Mesh(2, 1), extend)
    check_symmetry(model)
    return model


@pytest.mark.parametrize(
    ("extend", "name"),
    [
        (along(lambda b, t: from_m2(b, t, 400) >= 50**2), "mine"),
        (along(lambda b, t: 1e-12 * from_m2(b, t, 2) <= 1e-6), "mine"),
        (along(lambda b, t: aside_m(b, t) <= 50), "mine changes when the flight is mirrored"),
        (along(lambda b, t: b.airspeed[t] <= pyo.Expr_if(from_m2(b, t, 400) <= 9, 0.5, 1)), "mine"),
        (along(lambda b, t: b.y[t] == 0), "mine"),
        (through_a_variable(lambda model: 400), "mine"),
        (lambda model: model.depart.y.setub(6), r"depart\.y"),
        (lambda model: model.depart.dx[1].setlb(0), r"depart\.dx"),
        (lambda model: model.approach.x[1].fix(3), r"approach\.x"),
        (lambda model: model.handover_rad.fix(0), "handover_rad"),
    ],
)
def test_a_limit_fixed_in_the_cell_is_named(extend, name):
    with pytest.raises(InputError, match=name):
        check(extend)


@pytest.mark.parametrize(
    "extend",
    [
        *(examples.stand_off, examples.slow_near_gn, examples.gentle, examples.speed_cap),
        along(lambda b, t: from_m2(b, t, b.model().uav_m) <= 700**2),
        along(lambda b, t: aside_m(b, t) <= 50, lambda b, t: aside_m(b, t) >= -50),
        along(lambda b, t: (-50, aside_m(b, t), 50)),
        along(lambda b, t: aside_m(b, t) == 0),
        through_a_variable(lambda model: model.uav_m),
        lambda model: (model.depart.x[1].fix(0), model.depart.y[1].fix(0)),
        lambda model: model.inbound.r.setlb(0.5),
        turns_over_the_gn,
        own_derivatives,
    ],
)
def test_a_limit_that_moves_with_the_flight_passes_its_trials(extend):
    assert check(extend).gn_m.value > 0


def test_a_single_relay_keeps_the_zone_that_a_sweep_refuses():
    def fence(model):
        for arc in (model.approach, model.depart):
            arc.y.setub(500 / model.scales.length_m)

    with pytest.raises(InputError, match=r"approach\.y"):
        sweep(SCENARIO, [1000], Method(extend=fence))
    flight = solve_relay(SCENARIO, Relay(0, 800, 90, 0), mesh=Mesh(2, 1), extend=fence).trajectory
    assert flight.y_m.max() == pytest.approx(500, abs=1)
