"""runs.trajectory --equations prints what the Pyomo model states, on about two screens."""

import io
import json
import math
import re
import sys

import pyomo.environ as pyo
import pytest

from models import Relay
from models.relay import problem
from models.relay.statement import stated_model
from runs import load_scenario, trajectory
from runs.reports.equations import equations
from runs.reports.formula_layout import laid_out
from runs.reports.formulas import formula_of


def printed(capfd, flags=""):
    assert trajectory.main([*flags.split(), "--equations"]) == 0
    return capfd.readouterr().out


def text_with(extend):
    """On one line, so that no test depends on where lines break."""
    model = stated_model(load_scenario("quick"), Relay(250, 800, 90, 125), extend)
    return " ".join(equations(model).split())


@pytest.mark.parametrize(
    ("flags", "most", "shown"),
    [
        ("quick", 90, "handover_rad"),
        ("quick --index 1 4 2 0 3", 90, "gn_m = 1000 "),
        ("quick --end 125 180", 100, "end_deg = 180 "),
        ("quick --uav 10 --gn 20 30 --nu 0.0005 --p-avg 1000", 90, "time_weight = 0.49251 "),
        ("quick --set airspace.wind_mps=11", 100, "0.2*pace(τ))^2"),
        ("town --uav 0 --gn 10 0", 115, "apart: keep[arc, i, j] <= cos("),
        ("town --extend runs.examples:slow_near_gn", 120, "even_pace: pace(τ) = pace(τ_next)"),
    ],
)
def test_every_model_fits_about_two_screens(capfd, flags, most, shown):
    text = printed(capfd, flags)
    assert len(text.splitlines()) <= most and max(map(len, text.splitlines())) <= 100
    assert shown in text and text.count("energy_flow") == 1
    assert "disc_eq" not in text and not re.search(r"\(0\.\d+\)", text)


def test_the_start_that_nobody_gave_is_in_no_zone(capfd, tmp_path):
    ring = [[-1.8975, 52.299], [-1.893, 52.299], [-1.893, 52.301], [-1.8975, 52.301]]
    (tmp_path / "zone.geojson").write_text(
        json.dumps({"type": "Polygon", "coordinates": [[*ring, ring[0]]]})
    )
    flags = f"town --set traffic.nodes=none --set airspace.zones={tmp_path}/zone.geojson"
    assert trajectory.main([*flags.split(), "--equations", "--uav=300"]) == 2
    assert "uav_m = 300 " not in printed(capfd, flags)


def test_an_edit_to_the_models_source_shows(capfd, monkeypatch):
    monkeypatch.setattr(problem, "_LOITER_DISCOUNT", 0.0789)
    assert "minimise (cost_s - 0.0789*(" in printed(capfd)


def test_every_constraint_of_the_model_is_there_with_its_doc():
    model = stated_model(load_scenario("town"), Relay(0, 800, -40, None), None)
    text = equations(model)
    for part in model.component_objects(pyo.Constraint, active=True):
        assert f"  {part.local_name}: " in text and f"# {part.doc}" in text


def test_blocks_share_a_curve_only_if_it_is_the_same(capfd):
    text = printed(capfd, "town")
    assert text.count("rate_mbps(τ) = curve(fit_coordinate(τ))") == 2
    assert text.count("duration = integral(pace(τ) dτ)") == 1


def test_an_added_constraint_is_printed_once_for_the_arcs_that_have_it():
    def leash(model):
        for arc in (model.approach, model.outbound):
            arc.leash = pyo.Constraint(arc.tau, rule=lambda a, t: a.energy[t] <= 7, doc="short")

    text = text_with(leash)
    assert "In approach, outbound: leash: energy(τ) <= 7 # added: short" in text
    assert text.count("leash") == 1


@pytest.mark.parametrize(
    ("rule", "shown"),
    [
        (lambda a, t: a.x[t] <= a.x[1], "x(τ) <= x(1) #"),
        (lambda a, t: a.x[t] >= -9 if t else pyo.Constraint.Skip, "x(τ) >= -9 for τ > 0 #"),
        (lambda a, t: a.x[t] <= t, "x(τ) <= τ #"),
        (lambda a, t: a.x[t] <= 2 + t, "x(τ) <= c for c = 2, 2.2845, ..., 3 in turn #"),
        (lambda a, t: (1, a.dx[t], a.model().gn_m), "1 <= x'(τ) <= gn_m #"),
        (lambda a, t: a.y[t] == a.model().depart.y[0], "y(τ) = depart.y(0) #"),
    ],
)
def test_an_indexed_constraint_has_a_symbol_only_where_its_members_differ(rule, shown):
    def extend(model):
        model.approach.mine = pyo.Constraint(model.approach.tau, rule=rule)

    assert f"mine: {shown}" in text_with(extend)


def test_a_block_over_tau_is_printed_once():
    def extend(model):
        @model.depart.Block(model.depart.tau)
        def at(block, t):
            block.spare = pyo.Var(bounds=(0, 3))
            block.low = pyo.Constraint(expr=model.depart.y[t] <= block.spare)

    text = text_with(extend)
    assert "low: y(τ) <= at(τ).spare #" in text and text.count("low:") == 1 + text.count("flow:")


def test_other_edits_show():
    def extend(model):
        model.inbound.airspeed.setub(0.5)
        model.depart.y[1].fix(2)
        model.forwarded.deactivate()
        model.deadline_s = pyo.Param(mutable=True, initialize=61)
        model.laps = pyo.Var(within=pyo.NonNegativeIntegers)
        model.objective.deactivate()
        model.goal = pyo.Objective(expr=-model.energy_j, sense=pyo.maximize)

    text = text_with(extend)
    assert "In inbound: 0.31236 <= airspeed(τ) <= 0.5" in text and "In depart: y(1) = 2" in text
    assert "deadline_s = 61" in text and "laps >= 0, an integer" in text
    assert "maximise -energy_j" in text and "minimise" not in text and "forwarded:" not in text


@pytest.mark.parametrize(
    "source",
    [
        "a - (b - c)",
        "a - 2*(b + c) - 3*c",
        "-(a + b)*c",
        "a/(b*c) + a/(b/c)",
        "a*(-b) - (-c)*(-a)",
        "(-a)**2 - a**2 + (a**b)**c + a**(-b)",
        "(a + b)**0.5/(-c)",
        "a - (-b + c)",
        "a - (-b)/c",
    ],
)
def test_a_formula_has_the_value_of_its_expression(source):
    model, values = pyo.ConcreteModel(), {"a": 1.3, "b": 2.9, "c": 0.7}
    for name in values:
        model.add_component(name, pyo.Var())
    expression = eval(source, {name: model.component(name) for name in values})
    text = "".join(map(str, formula_of(expression, model))).replace("^", "**")
    assert eval(text, values | {"sqrt": math.sqrt}) == pytest.approx(eval(source, values))


@pytest.mark.parametrize("formula", ["x" * 333, " + ".join(["(a + b)*c"] * 40)])
def test_a_long_formula_is_wrapped_whole(formula):
    lines = laid_out(formula, "")
    assert max(map(len, lines)) <= 100
    assert "".join(lines).replace(" ", "") == formula.replace(" ", "")


def test_tau_is_spelt_where_it_cannot_be_printed(monkeypatch):
    monkeypatch.setattr(sys, "stdout", out := io.TextIOWrapper(io.BytesIO(), "cp1252"))
    assert trajectory.main(["--equations"]) == 0
    assert b"airspeed(tau)" in out.buffer.getvalue()


@pytest.mark.parametrize(
    "flag",
    [
        "--json",
        "--print-model",
        "--list-solvers",
        "--mesh 5 4",
        "--plot a.png",
        "--csv a.csv",
        "--write-nl a.nl",
        "--log",
        "--solver fatrop",
        "--solver-option tol=1",
        "--time-limit 1",
    ],
)
def test_a_flag_for_a_solve_is_refused_by_name(flag, capfd):
    try:
        code = trajectory.main(["--equations", *flag.split()])
    except SystemExit as stop:
        code = stop.code
    out, err = capfd.readouterr()
    assert (code, out) == (2, "")
    assert {"--equations", flag.split()[0]} <= set(re.findall(r"--[\w-]+", err.splitlines()[-1]))
