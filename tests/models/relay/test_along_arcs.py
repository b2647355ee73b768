"""What a user states on the continuous model reaches every point, or is refused by name."""

import logging

import pyomo.environ as pyo
import pytest
from pyomo import dae

from models import InputError, Mesh, Relay, build_model, discretise
from models.relay.guards.between_points import BetweenPoints
from models.relay.guards.extension import extended_model
from models.relay.guards.names import added_constraints
from runs import examples, load_scenario
from solvers import solve_model

SCENARIO, RELAY, MESH = load_scenario("quick"), Relay(0, 700, 0, 0), Mesh(3, 1)


def clear(arc, t, radius_m=80):
    return (arc.x_m[t] - 350) ** 2 + arc.y_m[t] ** 2 >= radius_m**2


def listed(model, rule=clear, points=slice(None)):
    model.mine = pyo.ConstraintList()
    for t in list(model.approach.tau)[points]:
        model.mine.add(rule(model.approach, t))


def over_a_copy(model):
    model.depart.mine = pyo.Constraint(list(model.depart.tau), rule=clear)


def scalars(model):
    for number, t in enumerate(model.depart.tau):
        model.add_component(f"mine{number}", pyo.Constraint(expr=clear(model.depart, t)))


def filled_by_hand(model):
    model.depart.mine = pyo.Constraint(model.depart.tau)
    for t in model.depart.tau:
        model.depart.mine[t] = clear(model.depart, t)


def skips_new_points(model):
    known = set(model.depart.tau)
    model.depart.mine = pyo.Constraint(
        model.depart.tau, rule=lambda arc, t: clear(arc, t) if t in known else pyo.Constraint.Skip
    )


def own_variable(model, then=lambda mine: mine.setlb(80**2), **declared):
    arc = model.depart
    arc.mine = pyo.Var(arc.tau, **declared)
    arc.defines = pyo.Constraint(arc.tau, rule=lambda b, t: b.mine[t] == b.squared_distance_m2[t])
    then(arc.mine)


def own_parameter(model):
    arc = model.depart
    arc.mine = pyo.Param(arc.tau, initialize=dict.fromkeys(arc.tau, 80), default=0)
    arc.off = pyo.Constraint(arc.tau, rule=lambda arc, t: clear(arc, t, arc.mine[t]))


def in_a_loop(make):
    def extend(model):
        now = {}  # as a closure sees a loop's variables
        for now["arc"], now["limit"] in ((model.approach, 30), (model.depart, 90)):
            arc = now["arc"]
            arc.mine = make(arc, now)
            if arc.mine.ctype is pyo.Var:
                arc.uses = pyo.Constraint(arc.tau, rule=lambda b, t: b.mine[t] >= b.x[t] ** 2)

    return extend


def ring_block(block, t, radius_m=80):
    block.ring = pyo.Constraint(expr=clear(block.parent_block(), t, radius_m))


def neighbours(model):
    model.depart.mine = pyo.Constraint(
        model.depart.tau,
        rule=lambda b, t: b.dx[t] - b.dx[b.tau.prev(t)] <= 1 if t else pyo.Constraint.Skip,
    )


def half_deactivated(model):
    model.depart.mine = pyo.Constraint(model.depart.tau, rule=clear)
    for t in list(model.depart.tau)[:2]:
        model.depart.mine[t].deactivate()


LOST = {
    "list": listed,
    "list without the start": lambda model: listed(model, points=slice(1, None)),
    "list with a limit that varies": lambda m: listed(m, lambda arc, t: clear(arc, t, 50 + t)),
    "list on speed and position": lambda m: listed(m, lambda b, t: b.airspeed[t] <= b.x[t]),
    "list on the rate": lambda m: listed(m, lambda arc, t: arc.rate_mbps[t] <= 1),
    "copy of tau": over_a_copy,
    "scalars": scalars,
    "filled by hand": filled_by_hand,
    "skips new points": skips_new_points,
    "setlb": own_variable,
    "fix": lambda model: own_variable(model, lambda mine: mine.fix(1e4)),
    "parameter": own_parameter,
    "neighbours": neighbours,
    "deactivated": half_deactivated,
    "loop limit": in_a_loop(
        lambda arc, now: pyo.Constraint(arc.tau, rule=lambda b, t: clear(b, t, now["limit"]))
    ),
    "loop arc": in_a_loop(
        lambda arc, now: pyo.Constraint(arc.tau, rule=lambda _, t: clear(now["arc"], t))
    ),
    "loop expression": in_a_loop(
        lambda arc, now: pyo.Expression(arc.tau, rule=lambda b, t: b.x_m[t] - now["limit"])
    ),
    "loop bounds": in_a_loop(
        lambda arc, now: pyo.Var(arc.tau, bounds=lambda b, t: (0, now["limit"]))
    ),
    "loop block": in_a_loop(
        lambda arc, now: pyo.Block(arc.tau, rule=lambda b, t: ring_block(b, t, now["limit"]))
    ),
}


@pytest.mark.parametrize("case", LOST)
def test_what_discretising_would_lose_is_refused(case):
    model = build_model(SCENARIO, RELAY, MESH, discretised=False)
    LOST[case](model)
    with pytest.raises(InputError, match="mine"):
        discretise(model)
    with pytest.raises(InputError, match="build it again"):
        solve_model(model)


def test_an_integral_is_refused_only_if_its_rule_has_changed():
    def integrals(weight_of):
        return in_a_loop(
            lambda arc, now: dae.Integral(
                arc.tau, wrt=arc.tau, rule=lambda b, t: weight_of(now) * b.x[t]
            )
        )

    assert extended_model(SCENARIO, RELAY, MESH, integrals(lambda now: 2)).depart.mine() > 0
    with pytest.raises(InputError, match=r"approach\.mine"):
        extended_model(SCENARIO, RELAY, MESH, integrals(lambda now: now["limit"]))


def bound_limit(arc, now):
    return pyo.Constraint(arc.tau, rule=lambda b, t, limit=now["limit"]: clear(b, t, limit))


@pytest.mark.parametrize(
    ("extend", "rows"),
    [
        (examples.gentle, 4),
        (lambda model: listed(model, points=slice(-1, None)), 1),
        (lambda model: listed(model, points=slice(1, 2)), 1),
        (lambda model: listed(model, points=slice(None, None, 3)), 2),
        (lambda model: listed(model, lambda arc, t: arc.y_m[t] <= 100), 4),
        (lambda model: listed(model, lambda arc, t: arc.squared_distance_m2[t] <= 800**2), 4),
        (lambda model: listed(model, lambda arc, t: arc.airspeed_mps[t] ** 2 <= 900), 4),
        (lambda model: own_variable(model, lambda mine: mine[1].setlb(5), bounds=(1, None)), 10),
        (in_a_loop(bound_limit), 20),
        (lambda model: setattr(model, "hold", pyo.Constraint(expr=model.delay_s <= 90)), 1),
    ],
)
def test_what_holds_as_written_is_kept(extend, rows):
    assert len(added_constraints(extended_model(SCENARIO, RELAY, MESH, extend))) == rows


def test_a_block_over_tau_is_held_between_points():
    def extend(model):
        model.depart.mine = pyo.Block(model.depart.tau, rule=lambda b, t: ring_block(b, t))

    model = extended_model(SCENARIO, RELAY, MESH, extend)
    BetweenPoints(model, added_constraints(model)).repeat_in(model)
    assert len(model.between_points) == 2 * 9


@pytest.mark.parametrize(
    "path",
    [
        *("energy_j", "scales", "stated", "between_points", "depart.hold", "depart.axes"),
        *("inbound.speed_limit", "inbound.dr_disc_eq", "decode_loiter.time_scale_s"),
    ],
)
def test_a_name_of_the_models_is_refused_on_both_routes(path):
    *blocks, name = path.split(".")

    def extend(model):
        block = model.component(blocks[0]) if blocks else model
        setattr(block, name, pyo.Constraint(expr=model.delay_s <= 90))

    with pytest.raises(InputError, match=f"{name} is taken"):
        extended_model(SCENARIO, RELAY, Mesh(1, 1), extend)
    extend(model := build_model(SCENARIO, RELAY, Mesh(1, 1), discretised=False))
    with pytest.raises(InputError, match=f"{name} is taken"):
        discretise(model)


def test_a_name_used_twice_is_refused_though_pyomo_is_silenced(caplog):
    def twice(model):
        for arc in (model.approach, model.depart):
            model.brief = pyo.Constraint(expr=arc.duration_s <= 20)

    caplog.set_level(logging.ERROR, "pyomo.core")
    with pytest.raises(InputError, match="brief is taken"):
        extended_model(SCENARIO, RELAY, Mesh(1, 1), twice)
