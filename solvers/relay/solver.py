"""Solve one relay: start from a guess, run the back end, replay, and retry if need be."""

import math
import time
from dataclasses import replace
from functools import cache

from models.physics.curves import physics_of
from models.relay.extension import (
    ObjectiveChangedError,
    check_extension,
    extended_model,
    typical_relay,
)
from models.relay.initial_guess import InitialGuess, initial_guesses
from models.relay.task import DEFAULT_MESH, MAX_ELEMENTS, Extend, Mesh, Relay, check_relay
from models.relay.trajectory import Trajectory
from models.relay.values import build_model
from models.scenario import Scenario
from solvers.nlp.backends.registry import Solver, as_solver, check_solver
from solvers.nlp.backends.termination import Termination
from solvers.nlp.components import MULTIPLIERS, imported_suffix
from solvers.relay.compiled_problem import Attempt, CompiledProblem, ExtendedProblem
from solvers.relay.edited import solve_model
from solvers.relay.errors import InfeasibleError, RelayError
from solvers.relay.extensions import as_extension
from solvers.relay.feasibility import ElasticProblem, Feasibility
from solvers.relay.result import Effort, RelayResult, result_of

# A guess is itself a flight. An answer that costs more is a poor local minimum or a noisy curve,
# so other starts get a turn, and one that costs far more is no answer, unless it is constrained.
_DOUBTFUL_COST_RATIO = 1.005
_REJECTED_COST_RATIO = 1.5
_STARTS_AGREE = 2e-3
# An answer that misses an added constraint is solved again, strictly, on a mesh this much finer.
_REFINEMENT = 2
_ANY_RELAY = Relay(0, 0, 0, 0)


class RelaySolver:
    """Builds and compiles the model once, then flies any relay of a scenario."""

    def __init__(
        self,
        scenario: Scenario,
        solver: Solver | str = "ipopt",
        mesh: Mesh = DEFAULT_MESH,
        log: bool = False,
        extend: Extend | None = None,
    ) -> None:
        self._physics, self._is_extended = physics_of(scenario), bool(extend)
        chosen = as_solver(solver)

        @cache
        def problem(payload_mbit: float | None, times: int = 1) -> CompiledProblem:
            relay = replace(_ANY_RELAY, payload_mbit=payload_mbit)
            if extend is None:
                return CompiledProblem(build_model(scenario, relay, mesh), chosen, log)
            finer = Mesh(
                *(min(times * count, MAX_ELEMENTS) for count in (mesh.decode, mesh.forward))
            )
            model = extended_model(scenario, relay, finer, extend)
            return ExtendedProblem(model, chosen if times == 1 else chosen.strict(), log)

        def elastic(payload_mbit: float | None) -> ElasticProblem:
            relay = replace(typical_relay(scenario), payload_mbit=payload_mbit)
            return ElasticProblem(problem(payload_mbit).model, relay, chosen)

        self._problem, self._new_elastic = problem, elastic
        self._elastic: dict[float | None, ElasticProblem] = {}
        problem(None)

    def fly(self, relay: Relay) -> Trajectory:
        """The replayed optimum of `relay`. Raises `ComputationError` if every start fails."""
        return self._best(relay)[0]

    def fly_for_table(self, relay: Relay) -> tuple[Trajectory, bool]:
        """The same, and whether it is final. It is not if a start that mattered gave no verdict."""
        trajectory, best, attempts = self._best(relay)
        is_sure = best.cost_s < _DOUBTFUL_COST_RATIO * attempts[0].guess.cost_s
        return trajectory, is_sure or _all_gave_verdicts(attempts)

    def inspect(self, relay: Relay) -> RelayResult:
        """The same, with the model that holds the answer."""
        began_s = time.perf_counter()
        trajectory, best, attempts = self._best(relay)
        effort = Effort(best.report, len(attempts), time.perf_counter() - began_s)
        if best is not attempts[-1]:
            best.problem.attempt(relay, best.guess)  # puts the best answer back into the model
        best.problem.complete()
        return result_of(best.problem.model, relay, trajectory, effort)

    def _best(self, relay: Relay) -> tuple[Trajectory, Attempt, list[Attempt]]:
        check_relay(self._physics, relay)
        attempts: list[Attempt] = []
        finding = Feasibility.UNKNOWN
        size_mbit = _model_payload_mbit(relay)
        if size_mbit in self._elastic:
            self._elastic[size_mbit].recall(relay)
        for guess in initial_guesses(self._physics.for_payload(relay.payload_mbit), relay):
            attempts.append(self._attempt(relay, guess))
            if self._is_extended and len(attempts) == 1 and _may_be_infeasible(attempts[0]):
                self._problem(size_mbit).reset()
                if size_mbit not in self._elastic:
                    self._elastic[size_mbit] = self._new_elastic(size_mbit)
                finding = self._elastic[size_mbit].check(relay)
            best, *others = sorted(attempts, key=lambda attempt: attempt.cost_s)
            cost_ratio = best.cost_s / attempts[0].guess.cost_s
            is_plausible = self._is_extended or cost_ratio < _REJECTED_COST_RATIO
            confirmed = others and others[0].cost_s < best.cost_s * (1 + _STARTS_AGREE)
            if cost_ratio < _DOUBTFUL_COST_RATIO or (confirmed and is_plausible):
                break
        if best.trajectory is None or not is_plausible:
            raise self._error(attempts, best, finding)
        return best.trajectory, best, attempts

    def _attempt(self, relay: Relay, guess: InitialGuess) -> Attempt:
        attempt = self._problem(_model_payload_mbit(relay)).attempt(relay, guess)
        if self._is_extended and attempt.report.converged and attempt.trajectory is None:
            return self._problem(_model_payload_mbit(relay), _REFINEMENT).attempt(relay, guess)
        return attempt

    def _error(self, attempts: list[Attempt], best: Attempt, finding: Feasibility) -> RelayError:
        by_end = {attempt.report.termination: attempt for attempt in reversed(attempts)}
        cut_short = [attempt for attempt in attempts if attempt.report.termination.is_cut_short]
        was_fair = not cut_short and finding is not Feasibility.NO_VERDICT
        is_final = was_fair and _all_gave_verdicts(attempts)
        infeasible = by_end.get(Termination.CONTRADICTION) or by_end.get(Termination.INFEASIBLE)
        has_flight = finding is Feasibility.FEASIBLE or Termination.CONVERGED in by_end
        if self._is_extended and was_fair and infeasible and not has_flight:
            return InfeasibleError(
                f"infeasible: no flight keeps the extension's constraints ({infeasible.fault})",
                is_final,
            )
        cause = (
            "the replay is far from optimal"
            if best.trajectory
            else (cut_short or attempts)[0].fault
        )
        return RelayError(
            f"no trajectory from {len(attempts)} starts ({cause}); "
            "try another solver, other solver options or another mesh",
            is_final,
        )


def _model_payload_mbit(relay: Relay) -> float | None:
    """The size that a relay's model is scaled for: the power of 4 at or below its own."""
    return relay.payload_mbit and 4.0 ** math.floor(math.log(relay.payload_mbit, 4))


def _may_be_infeasible(attempt: Attempt) -> bool:
    """Whether the solver gave up. A plain contradiction needs no more evidence."""
    end = attempt.report.termination
    return not (end.is_cut_short or end in (Termination.CONVERGED, Termination.CONTRADICTION))


def _all_gave_verdicts(attempts: list[Attempt]) -> bool:
    return all(attempt.report.termination.is_verdict for attempt in attempts)


def solve_relay(
    scenario: Scenario,
    relay: Relay,
    solver: Solver | str = "ipopt",
    mesh: Mesh = DEFAULT_MESH,
    *,
    log: bool = False,
    extend: Extend | str | None = None,
) -> RelayResult:
    """Solve one relay exactly as a table would, and keep the model for inspection.

    `extend(model)` may add to the continuous model. Only here may it set an objective too.
    """
    check_solver(as_solver(solver))
    check_relay(physics_of(scenario), relay)
    extension = as_extension(extend)
    try:
        if extension:
            check_extension(scenario, extension)
    except ObjectiveChangedError:
        assert extension
        return solve_model(
            extended_model(scenario, relay, mesh, extension, any_objective=True), solver, log=log
        )
    result = RelaySolver(scenario, solver, mesh, log, extension).inspect(relay)
    if any(imported_suffix(result.model, name) is not None for name in MULTIPLIERS):
        return solve_model(result.model, solver, log=log)  # a table's quick solve fills none
    return result
