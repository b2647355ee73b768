"""A model and its back end, set up once to solve one relay after another."""

import math
from dataclasses import dataclass

import pyomo.environ as pyo

from models.errors import ComputationError
from models.relay.between_points import BetweenPoints
from models.relay.edits import added_rows, broken_row
from models.relay.initial_guess import InitialGuess
from models.relay.task import Relay, relay_cost_s
from models.relay.trajectory import Trajectory
from models.relay.values import fill_between_nodes, set_relay, set_scale, set_start
from solvers.nlp.backends.compiled import CompiledBackend
from solvers.nlp.backends.protocol import Backend, SolverReport, run_guarded
from solvers.nlp.backends.registry import Solver
from solvers.nlp.backends.termination import Termination
from solvers.relay.replays import flight_within, replayed

# More than one relay's starts, so that one bad relay is a failed cell and no more.
_MAX_TIME_OUTS_IN_A_ROW = 6


@dataclass(frozen=True)
class Attempt:
    """One start on one problem. If there is no trajectory, `fault` says why."""

    problem: "CompiledProblem"
    guess: InitialGuess
    report: SolverReport
    trajectory: Trajectory | None = None
    cost_s: float = math.inf
    fault: str = ""


def solve_from(guess: InitialGuess, model: pyo.ConcreteModel, backend: Backend) -> SolverReport:
    """A compiled back end needs the guess at the mesh's nodes alone, and answers there alone."""
    set_start(model, guess)
    if isinstance(backend, CompiledBackend):
        return run_guarded(backend.solve_nodes)
    fill_between_nodes(model)
    return run_guarded(backend.solve)


class CompiledProblem:
    """For the model as stated."""

    def __init__(self, model: pyo.ConcreteModel, solver: Solver, log: bool) -> None:
        self.model, self._backend = model, solver.backend(model, log)
        self._time_outs_in_a_row = 0

    def attempt(self, relay: Relay, guess: InitialGuess) -> Attempt:
        """Solve `relay` from `guess`, and replay the answer."""
        self.reset()
        set_relay(self.model, relay)
        set_scale(self.model, guess)
        report = solve_from(guess, self.model, self._backend)
        self._give_up_if_stuck(report)
        flight = self._flight(relay) if report.converged else report.status
        if isinstance(flight, str):
            return Attempt(self, guess, report, fault=flight)
        cost_s = relay_cost_s(self.model.physics, relay, flight.delay_s, flight.energy_j)
        return Attempt(self, guess, report, trajectory=flight, cost_s=cost_s)

    def reset(self) -> None:
        """Put back the starting values that no guess sets, or one answer would steer the next."""

    def complete(self) -> None:
        """Give every variable the value that the last answer implies."""
        if isinstance(self._backend, CompiledBackend):
            self._backend.nlp.store_eliminated()

    def _flight(self, relay: Relay) -> Trajectory | str:
        return replayed(self.model, relay) or "the answer is not a number"

    def _give_up_if_stuck(self, report: SolverReport) -> None:
        """A back end that runs to its limit on every relay would take as long as one that hangs."""
        is_stuck = report.termination is Termination.HUNG
        self._time_outs_in_a_row = self._time_outs_in_a_row + 1 if is_stuck else 0
        if self._time_outs_in_a_row >= _MAX_TIME_OUTS_IN_A_ROW:
            self._time_outs_in_a_row = 0
            raise ComputationError(f"the solver is stuck on every start: {report.status}")


class ExtendedProblem(CompiledProblem):
    """For a model with a user's constraints, which every flight is checked against."""

    def __init__(self, model: pyo.ConcreteModel, solver: Solver, log: bool) -> None:
        self._rows = added_rows(model)
        self._between = BetweenPoints(model, self._rows)
        self._between.repeat_in(model)
        super().__init__(model, solver, log)
        self._own_starts = [
            (variable, variable.value)
            for variable in model.component_data_objects(pyo.Var)
            if variable.parent_component().name not in model.stated
        ]

    def reset(self) -> None:
        for variable, value in self._own_starts:
            variable.set_value(value, skip_validation=True)

    def _flight(self, relay: Relay) -> Trajectory | str:
        self.complete()
        if name := broken_row(self._rows):
            return f"the answer breaks {name}"
        if name := self._between.broken():
            return f"the path breaks {name} between collocation points"
        return flight_within(self.model, relay, self._rows)
