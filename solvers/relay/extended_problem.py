"""A model with a user's constraints, which every flight is checked against."""

import math
from collections.abc import Callable, Iterator
from dataclasses import astuple
from functools import cache, partial
from typing import Any

from models.relay.guards.between_points import BetweenPoints
from models.relay.guards.edits import broken_constraint
from models.relay.guards.names import added_constraints, added_variables
from models.relay.guards.snapshot import assign
from models.relay.guesses.guess import Guess
from models.relay.task import MAX_ELEMENTS, Mesh, Relay
from models.relay.trajectory import Trajectory
from solvers.nlp.backends.registry import Solver
from solvers.nlp.backends.termination import Termination
from solvers.relay.compiled_problem import Attempt, CompiledProblem
from solvers.relay.errors import InfeasibleError, RelayError
from solvers.relay.feasibility import ElasticProblem, Feasibility
from solvers.relay.replays import flight_within

# An answer that misses an added constraint is solved again, strictly, on a mesh this much finer.
_REFINEMENT = 2


class ExtendedProblem(CompiledProblem):
    """For the model `build(mesh)`. The sizes of its limits are taken on the relay `typical`."""

    rejected_excess = math.inf  # the guess knows nothing of the constraints

    def __init__(
        self, build: Callable[[Mesh], Any], mesh: Mesh, typical: Relay, solver: Solver, log: bool
    ) -> None:
        model = build(mesh)
        self._constraints = added_constraints(model)
        self._between = BetweenPoints(model, self._constraints)
        self._between.repeat_in(model)
        super().__init__(model, solver, log)
        # No guess sets these, so they are put back, or one answer would steer the next.
        self._own_starts = [(variable, variable.value) for variable in added_variables(model)]
        finer = Mesh(*(min(_REFINEMENT * count, MAX_ELEMENTS) for count in astuple(mesh)))
        self._finer = cache(lambda: ExtendedProblem(build, finer, typical, solver.strict(), log))
        self._new_elastic = partial(ElasticProblem, model, typical, solver)
        self._elastic: ElasticProblem | None = None
        self._finding = Feasibility.UNKNOWN

    def attempts(self, relay: Relay) -> Iterator[Attempt]:
        self._finding = Feasibility.UNKNOWN
        if self._elastic:
            self._elastic.recall(relay)
        for number, attempt in enumerate(super().attempts(relay)):
            if attempt.report.converged and attempt.trajectory is None:
                attempt = self._finer().attempt(relay, attempt.guess)
            if number == 0 and _may_be_infeasible(attempt.report.termination):
                assign(self._own_starts)
                self._elastic = self._elastic or self._new_elastic()
                self._finding = self._elastic.check(relay)
            yield attempt

    def attempt(self, relay: Relay, guess: Guess) -> Attempt:
        assign(self._own_starts)
        return super().attempt(relay, guess)

    def error(self, attempts: list[Attempt]) -> RelayError:
        error = super().error(attempts)
        by_end = {attempt.report.termination: attempt for attempt in reversed(attempts)}
        if self._finding is Feasibility.NO_VERDICT or any(end.is_cut_short for end in by_end):
            return RelayError(str(error), is_final=False)
        infeasible = by_end.get(Termination.CONTRADICTION) or by_end.get(Termination.INFEASIBLE)
        has_flight = self._finding is Feasibility.FEASIBLE or Termination.CONVERGED in by_end
        if has_flight or not infeasible:
            return error
        return InfeasibleError(
            f"infeasible: no flight keeps the extension's constraints ({infeasible.fault})",
            error.is_final,
        )

    def _flight(self, relay: Relay) -> Trajectory | str:
        self.complete()
        if name := broken_constraint(self._constraints):
            return f"the answer breaks {name}"
        if name := self._between.broken():
            return f"the path breaks {name} between collocation points"
        return flight_within(self.model, relay, self._constraints)


def _may_be_infeasible(end: Termination) -> bool:
    """Whether the solver gave up. A plain contradiction needs no more evidence."""
    return not (end.is_cut_short or end in (Termination.CONVERGED, Termination.CONTRADICTION))
