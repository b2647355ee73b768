"""A model and its back end, set up once to solve one relay after another."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, partial

import pyomo.environ as pyo

from models.errors import ComputationError
from models.relay.guesses.guess import Guess
from models.relay.task import Relay, relay_cost_s
from models.relay.trajectory import Trajectory
from models.relay.values import fill_between_nodes, guesses_for, set_relay, set_scale, set_start
from models.relay.zones.corridor import corridor_of
from solvers.nlp.backends.compiled import CompiledBackend
from solvers.nlp.backends.protocol import SolverReport, run_guarded
from solvers.nlp.backends.registry import Solver
from solvers.nlp.backends.termination import Termination
from solvers.relay.errors import RelayError
from solvers.relay.replays import replayed

# More than one relay's starts, so that one bad relay is a failed cell and no more.
_MAX_TIME_OUTS_IN_A_ROW = 6


@dataclass(frozen=True)
class Attempt:
    """One start on one problem. If there is no trajectory, `fault` says why."""

    problem: "CompiledProblem"
    guess: Guess
    report: SolverReport
    trajectory: Trajectory | None = None
    cost_s: float = math.inf
    fault: str = ""


def all_gave_verdicts(attempts: list[Attempt]) -> bool:
    """Whether the same starts would end the same way again."""
    return all(attempt.report.termination.is_verdict for attempt in attempts)


class CompiledProblem:
    """For the model as stated."""

    # A guess is itself a flight, so what costs this fraction more is no answer.
    rejected_excess = 0.5

    def __init__(self, model: pyo.ConcreteModel, solver: Solver, log: bool) -> None:
        # A back end for each number of lines that keep an element from zones.
        self.model, self._backend_for = model, cache(lambda _lines: solver.backend(model, log))
        self._lines = 0
        if not model._formulation.barriers(model):
            self._backend_for(0)  # the only one, so a model that it refuses is refused at once
        self._time_outs_in_a_row = 0

    def attempts(self, relay: Relay) -> Iterator[Attempt]:
        """Solve `relay` from one start after another, for as long as the caller asks."""
        for guess in guesses_for(self.model, relay):
            yield self.attempt(relay, guess)

    def attempt(self, relay: Relay, guess: Guess) -> Attempt:
        """Solve `relay` from `guess`, and replay the answer."""
        set_relay(self.model, relay)
        report = self.solve_from(guess)
        self._give_up_if_stuck(report)
        flight = self._flight(relay) if report.converged else report.status
        if isinstance(flight, str):
            return Attempt(self, guess, report, fault=flight)
        cost_s = relay_cost_s(self.model.physics, relay, flight.delay_s, flight.energy_j)
        return Attempt(self, guess, report, trajectory=flight, cost_s=cost_s)

    def solve_from(self, guess: Guess) -> SolverReport:
        """Solve the relay that the model is set to."""
        set_scale(self.model, guess)
        set_start(self.model, guess)
        return corridor_of(self.model).solved(self._solve, partial(set_start, self.model, guess))

    def _solve(self, lines: int) -> SolverReport:
        """A compiled back end needs the guess at the mesh's nodes alone, and answers only there."""
        self._lines = lines
        if isinstance(backend := self._backend_for(self._lines), CompiledBackend):
            return run_guarded(backend.solve_nodes)
        fill_between_nodes(self.model)
        return run_guarded(backend.solve)

    def complete(self) -> None:
        """Give every variable the value that the last answer implies."""
        if isinstance(backend := self._backend_for(self._lines), CompiledBackend):
            backend.nlp.store_eliminated()

    def error(self, attempts: list[Attempt]) -> RelayError:
        """Why the latest `attempts` gave no answer."""
        cut_short = [attempt for attempt in attempts if attempt.report.termination.is_cut_short]
        has_flight = any(attempt.trajectory for attempt in attempts)
        cause = "the replay is far from optimal" if has_flight else (cut_short or attempts)[0].fault
        return RelayError(
            f"no trajectory from {len(attempts)} starts ({cause}); "
            "try another solver, other solver options or another mesh",
            all_gave_verdicts(attempts),
        )

    def _flight(self, relay: Relay) -> Trajectory | str:
        return replayed(self.model, relay)

    def _give_up_if_stuck(self, report: SolverReport) -> None:
        """A back end that runs to its limit on every relay would take as long as one that hangs."""
        is_stuck = report.termination is Termination.HUNG
        self._time_outs_in_a_row = self._time_outs_in_a_row + 1 if is_stuck else 0
        if self._time_outs_in_a_row >= _MAX_TIME_OUTS_IN_A_ROW:
            self._time_outs_in_a_row = 0
            raise ComputationError(f"the solver is stuck on every start: {report.status}")
