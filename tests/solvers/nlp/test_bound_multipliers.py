"""Every solver gives a bound's multiplier as the slope of the objective in that bound."""

import pyomo.environ as pyo
import pytest

from models import Mesh, Relay
from runs import load_scenario
from solvers import Solver, solve_relay
from tests.helpers import IPOPT_V2


@pytest.mark.parametrize("solver", ["ipopt", "pyomo:pounce", IPOPT_V2])
@pytest.mark.parametrize(
    ("name", "sense", "slopes"),
    [
        ("rc", 1, [6, -4, 0, 10]),
        ("ipopt_zL_out", -1, [-6, 0, 0, -10]),
        ("ipopt_zU_out", 1, [0, -4, 0, 0]),
    ],
)
def test_a_suffix_asked_for_alone_is_filled(solver, name, sense, slopes):
    model = pyo.ConcreteModel()
    bounds = [(1, 5), (-5, 2), (0, 1), (5, 5)]
    x = model.x = pyo.Var(range(4), bounds=lambda _, at: bounds[at])
    model.tied = pyo.Constraint(expr=x[2] == x[1] - 1.5)
    cost = 3 * x[0] ** 2 + (x[1] - 4) ** 2 + x[3] ** 2
    model.cost = pyo.Objective(expr=sense * cost, sense=sense)
    model.add_component(name, suffix := pyo.Suffix(direction=pyo.Suffix.IMPORT))
    assert Solver(solver).strict().backend(model).solve().converged
    assert [suffix[part] for part in x.values()] == pytest.approx(slopes, abs=1e-3)
    assert list(model.component_map(pyo.Suffix)) == [name]


def test_an_extension_gets_the_slope_of_its_cost_in_a_bound():
    def solved(most):
        def extend(model):
            model.approach.duration.setub(most)
            model.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT)

        relay = Relay(0, 800, 0, 0, 0.3)
        return solve_relay(load_scenario("quick"), relay, mesh=Mesh(1, 1), extend=extend).model

    tight, loose = solved(8), solved(8.02)
    slope = pyo.value(loose.objective - tight.objective) / 0.02
    assert tight.rc[tight.approach.duration] == pytest.approx(slope, rel=0.05)
    assert slope < -0.01
