"""A relay is called infeasible on evidence, and only then."""

import math

import pyomo.environ as pyo
import pytest

from models import Mesh, Relay, build_model
from runs import load_scenario
from solvers import Solver, SolverReport, solve_model
from solvers.relay.errors import InfeasibleError, RelayError
from solvers.relay.solver import RelaySolver

SCENARIO, MESH, RELAY = load_scenario("quick"), Mesh(2, 2), Relay(0, 850, 0, None, 0.3)


def cap(name, most):
    return lambda model: model.add_component(
        "cap", pyo.Constraint(expr=model.component(name) <= most)
    )


@pytest.mark.parametrize(("name", "tradeoff"), [("delay_s", 0), ("energy_j", 1 / math.e)])
def test_the_verdict_turns_at_the_unconstrained_least(name, tradeoff):
    least = getattr(RelaySolver(SCENARIO, mesh=MESH).fly(Relay(0, 850, 0, None, tradeoff)), name)
    flight = RelaySolver(SCENARIO, mesh=MESH, extend=cap(name, 1.01 * least)).fly(RELAY)
    assert getattr(flight, name) <= 1.012 * least
    with pytest.raises(InfeasibleError, match=r"^infeasible:.* cap "):
        RelaySolver(SCENARIO, mesh=MESH, extend=cap(name, 0.99 * least)).fly(RELAY)


def test_a_verdict_serves_other_tradeoffs_unless_the_limit_depends_on_them(monkeypatch):
    dear, cheap = (Relay(0, 850, 0, None, tradeoff) for tradeoff in (0.01, 0.3))
    hurried = RelaySolver(SCENARIO, mesh=MESH, extend=cap("delay_s", 20))
    within_budget = RelaySolver(SCENARIO, mesh=MESH, extend=cap("cost_s", 60))
    for solver in (hurried, within_budget):
        with pytest.raises(InfeasibleError):
            solver.fly(dear)  # at w = 3.6, its 34 s cost over 120 s
    assert within_budget.fly(cheap).delay_s > 33
    monkeypatch.setattr(
        "solvers.relay.compiled_problem.guesses_for", None
    )  # so that nothing can be solved
    with pytest.raises(InfeasibleError):
        hurried.fly(cheap)


def test_bounds_that_leave_too_little_time_are_infeasible_in_a_model_of_ones_own():
    model = build_model(SCENARIO, RELAY, Mesh(1, 1))
    for arc in (model.approach, model.decode_loiter, model.depart):
        arc.duration.setub(0.5)  # under 8 s in all, at 1.2 Mbit/s or less
    with pytest.raises(InfeasibleError, match="duration"):
        solve_model(model)


@pytest.mark.parametrize(("deadline_s", "crashes"), [(90, False), (20, True)])
def test_a_solvers_word_is_not_taken_against_evidence_or_after_a_crash(deadline_s, crashes):
    class Pessimist:
        def __init__(self, model, options, log):
            self.is_elastic = model.component("_elastic") is not None
            self.inner = Solver("ipopt", options).backend(model) if self.is_elastic else None

        def solve(self):
            if self.is_elastic and crashes:
                raise MemoryError
            return self.inner.solve() if self.is_elastic else SolverReport(False, "infeasible")

    solver = RelaySolver(SCENARIO, Solver(Pessimist), MESH, extend=cap("delay_s", deadline_s))
    with pytest.raises(RelayError) as raised:
        solver.fly(RELAY)
    assert (raised.type, raised.value.is_final) == (RelayError, not crashes)
