"""Solve a relay model that a user has changed, and refuse any answer that drops a change."""

import time
from functools import cache
from itertools import chain
from typing import Any, NamedTuple

import pyomo.environ as pyo

from models.errors import InputError
from models.relay.arcs import check_airspeed_caps
from models.relay.collocation import is_discretised
from models.relay.ends import check_relay
from models.relay.guards.edits import broken_limit, is_extended
from models.relay.guards.names import added_constraints, added_expressions, check_stated
from models.relay.guards.sizes import number
from models.relay.guards.snapshot import Snapshot
from models.relay.task import Relay
from models.relay.trajectory import Trajectory
from models.relay.values import fill_between_nodes, guesses_for, relay_of, set_start
from models.relay.zones.corridor import OpenCorridor, corridor_of
from solvers.nlp.backends.protocol import Backend, SolverReport, run_guarded
from solvers.nlp.backends.registry import Solver, as_solver, check_solver
from solvers.nlp.components import check_components, the_objective
from solvers.relay.errors import RelayError
from solvers.relay.feasibility import ElasticProblem
from solvers.relay.replays import flight_within
from solvers.relay.result import RelayResult, result_of


class _Answer(NamedTuple):
    cost: float
    trajectory: Trajectory
    report: SolverReport
    held: Snapshot
    corridor: OpenCorridor


def solve_model(
    model: pyo.ConcreteModel, solver: Solver | str = "ipopt", *, log: bool = False
) -> RelayResult:
    """Solve a relay model with your own changes, starting from the values that it holds."""
    check_stated(model)
    if model.values_for is None:
        raise InputError("discretise(model) failed on this model; build it again")
    if not is_discretised(model):
        raise InputError("the model is still continuous; call discretise(model) before solving it")
    check_components(model, also=[pyo.SOSConstraint])  # the compiler refuses that one too
    relay, solver = relay_of(model), as_solver(solver)
    check_relay(model.physics, relay)
    check_airspeed_caps(model)
    check_solver(solver)
    model._formulation.adapt_to_edits(model, added_expressions(model))
    # Strict tolerances suit constraints of any unit, but are out of reach at a rough one's kink.
    solvers = [solver.strict(), solver] if is_extended(model) else [solver]
    backend_for = cache(lambda choice: solvers[choice].backend(model, log))
    # Values left by another relay may lie in another valley, so a fresh guess gets a turn too.
    wanted = 1 if relay == model.values_for else 2
    given, began_s = Snapshot(model), time.perf_counter()
    answers: list[_Answer] = []
    for starts, guess in enumerate(chain([None], guesses_for(model, relay)), start=1):
        for choice in range(len(solvers)):
            given.restore()
            if guess is not None:
                set_start(model, guess)
                fill_between_nodes(model)
            if isinstance(outcome := _try(model, relay, backend_for(choice)), _Answer):
                answers.append(outcome)
                break
        if answers and starts >= wanted and not (guess and guess.has_rival):
            best = min(answers, key=lambda answer: answer.cost)
            best.corridor.set_lines()
            best.held.restore()
            effort = {"starts": starts, "solve_time_s": time.perf_counter() - began_s}
            return result_of(model, relay, best.trajectory, report=best.report, **effort)

    given.restore()
    ElasticProblem(model, relay, solver).check(relay)
    raise RelayError(
        f"no trajectory from {starts} starts ({outcome}); "
        "check that the added constraints can be met, or try another solver"
    )


def _try(model: Any, relay: Relay, backend: Backend) -> _Answer | str:
    """An answer that keeps every limit once it is replayed, or why there is none."""
    corridor = corridor_of(model)
    report = corridor.solved(lambda _lines: run_guarded(backend.solve), Snapshot(model).restore)
    if not report.converged:
        return report.status
    if name := broken_limit(model):
        return f"the answer breaks the limits of {name}"
    if isinstance(trajectory := flight_within(model, relay, added_constraints(model)), str):
        return trajectory
    objective = the_objective(model)
    cost = int(objective.sense) * number(objective.expr)
    return _Answer(cost, trajectory, report, Snapshot(model), corridor)
