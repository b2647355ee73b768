"""Small NLPs with answers by inspection, on a back end that is used again."""

import math

import pyomo.environ as pyo
import pytest
from pyomo.core.expr.relational_expr import NotEqualExpression

from solvers import Solver
from tests.helpers import SOLVERS


def pulled_toward_five():
    model = pyo.ConcreteModel()
    model.x, model.limit = pyo.Var(bounds=(-10, 10), initialize=1), pyo.Var(initialize=2)
    model.twice, model.ceiling = pyo.Var(initialize=0), pyo.Param(mutable=True, initialize=math.inf)
    model.target = pyo.Expression(expr=5)
    model.limit.fix()
    model.spare = pyo.Var(bounds=(-1, 1), initialize=0.5)
    model.doubles = pyo.Constraint(expr=model.twice == 2 * model.x)
    model.cap = pyo.Constraint(expr=model.x <= model.limit)
    model.roof = pyo.Constraint(expr=model.x <= model.ceiling)
    model.cost = pyo.Objective(
        expr=(model.x - model.target) ** 2 + (model.spare - model.x / 10) ** 2
    )
    return model


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_reused_back_end_sees_every_change(solver):
    model = pulled_toward_five()
    backend = Solver(solver).backend(model)
    for change, expected in [
        (lambda: None, 2),
        (lambda: model.limit.fix(4), 4),
        (lambda: model.twice.setub(7), 3.5),
        (lambda: model.ceiling.set_value(3), 3),
        (lambda: model.ceiling.set_value(2.5), 2.5),
        (lambda: model.x.fix(1), 1),
        (lambda: model.x.unfix(), 2.5),
        (lambda: model.roof.deactivate(), 3.5),
        (lambda: model.target.set_value(-3), -3),
        (lambda: model.add_component("floor", pyo.Constraint(expr=model.x >= -2)), -2),
        (lambda: model.floor.set_value(model.x >= -1), -1),
        (lambda: model.cost.set_sense(pyo.maximize), 3.5),
    ]:
        change()
        assert backend.solve().converged
        assert (model.x.value, model.twice.value) == pytest.approx(
            (expected, 2 * expected), abs=0.01
        )


RELATIONS = {
    "at most": (lambda v: v <= 2, True),
    "below": (lambda v: v < 2, False),
    "above": (lambda v: v > 1, True),
    "equal": (lambda v: v == 2, True),
    "unequal": (lambda v: NotEqualExpression((v, 2)), False),
    "within": (lambda v: pyo.inequality(1, v, 2), True),
    "strictly within": (lambda v: pyo.inequality(1, v, 2, strict=True), False),
    "constant": (lambda v: True, True),
}


@pytest.mark.parametrize("name", RELATIONS)
@pytest.mark.parametrize("of_variable", [False, True])
def test_expr_if_takes_any_relation(name, of_variable):
    relation, holds_at_two = RELATIONS[name]
    model = pyo.ConcreteModel()
    model.two = (
        pyo.Var(bounds=(2, 2), initialize=2)
        if of_variable
        else pyo.Param(mutable=True, initialize=2)
    )
    model.x, model.target = pyo.Var(bounds=(0, 9), initialize=1), pyo.Var(initialize=0)
    # The slopes of this row are constant, so eliminating `target` by them would lose the jump.
    model.switch = pyo.Constraint(expr=model.target == pyo.Expr_if(relation(model.two), 7, 3))
    model.cost = pyo.Objective(expr=(model.x - model.target) ** 2)
    assert Solver().backend(model).solve().converged
    assert model.x.value == pytest.approx(7 if holds_at_two else 3, abs=0.01)


@pytest.mark.parametrize("solver", [name for name in SOLVERS if name != "pyomo:pounce"])
def test_the_multiplier_of_a_bound_is_the_slope_of_the_objective(solver):
    model = pulled_toward_five()
    model.x.setub(1)
    model.ipopt_zU_out = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    assert Solver(solver).backend(model).solve().converged
    assert model.ipopt_zU_out[model.x] == pytest.approx(2 * (1 - 5), rel=1e-3)
