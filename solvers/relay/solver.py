"""Solve one relay: start from a guess, run the back end, replay, and retry if need be."""

import math
import threading
import time
from dataclasses import replace
from functools import cache, partial
from typing import Any

from models.physics.curves import physics_of
from models.relay.ends import check_relay
from models.relay.formulation import Formulation
from models.relay.guards.extension import (
    ObjectiveChangedError,
    check_extension,
    extended_model,
    typical_relay,
)
from models.relay.task import DEFAULT_MESH, Extend, Mesh, Relay
from models.relay.trajectory import Trajectory
from models.relay.values import formulation_for, mesh_for, model_on_mesh
from models.scenario import Scenario
from solvers.nlp.backends.registry import Solver, as_solver, check_solver
from solvers.nlp.components import MULTIPLIERS, imported_suffix
from solvers.relay.arguments import check_relay_types, check_setup_types
from solvers.relay.compiled_problem import Attempt, CompiledProblem, all_gave_verdicts
from solvers.relay.edited import solve_model
from solvers.relay.extended_problem import ExtendedProblem
from solvers.relay.extensions import as_extension
from solvers.relay.result import RelayResult, result_of
from solvers.runtime.user_code import UserCode

# A guess is itself a flight. An answer that costs more is a poor local minimum or a noisy curve,
# so other starts get a turn.
_DOUBTFUL_EXCESS = 0.005
_STARTS_AGREE = 2e-3


class RelaySolver:
    """Compiles each model that it needs once, then flies any number of a scenario's relays.

    The arguments are those of `solve_relay`, but `extend` may not set an objective. Threads that
    share one take turns. A copy that is sent to another process compiles again there.
    """

    def __init__(
        self,
        scenario: Scenario,
        solver: Solver | str = "ipopt",
        mesh: Mesh = DEFAULT_MESH,
        log: bool = False,
        extend: Extend | str | None = None,
    ) -> None:
        check_setup_types(scenario, solver, mesh)
        chosen, extension = as_solver(solver), as_extension(extend)
        check_solver(chosen)
        if extension and not isinstance(extend, UserCode):  # a sweep has checked its own
            check_extension(scenario, extension)
        self._arguments = scenario, chosen, mesh, log, extension
        self._physics, self._mesh = physics_of(scenario), mesh
        self._lock = threading.Lock()  # a model holds one relay at a time

        @cache
        def problem(kind: Formulation, mesh: Mesh, payload_mbit: float | None) -> CompiledProblem:
            relay = replace(kind.blank, payload_mbit=payload_mbit)
            if extension is None:
                return CompiledProblem(model_on_mesh(scenario, relay, mesh), chosen, log)
            build = partial(extended_model, scenario, relay, extend=extension)
            typical = replace(typical_relay(scenario), payload_mbit=payload_mbit)
            return ExtendedProblem(build, mesh, typical, chosen, log)

        self._problem = problem
        problem(formulation_for(self._physics, Relay(0, 0, 0, 0)), mesh, None)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self._arguments

    def fly(self, relay: Relay) -> Trajectory:
        """The replayed optimum of `relay`, as `solve_relay` finds it, whatever was flown before.

        Raises `InputError` for a relay out of bounds, and `ComputationError` if every start fails.
        """
        check_relay_types(relay)
        with self._lock:
            return self._best(relay)[0]

    def fly_for_table(self, relay: Relay) -> tuple[Trajectory, bool]:
        """A flight, and whether it is final. It is not if a start that mattered gave no verdict."""
        trajectory, best, attempts = self._best(relay)
        is_sure = _excess(best, attempts) < _DOUBTFUL_EXCESS
        return trajectory, is_sure or all_gave_verdicts(attempts)

    def _inspect(self, relay: Relay) -> RelayResult:
        """A flight with the model that holds it, until the next relay overwrites that."""
        began_s = time.perf_counter()
        trajectory, best, attempts = self._best(relay)
        effort = {"starts": len(attempts), "solve_time_s": time.perf_counter() - began_s}
        if best is not attempts[-1]:
            best.problem.attempt(relay, best.guess)  # puts the best answer back into the model
        best.problem.complete()
        return result_of(best.problem.model, relay, trajectory, report=best.report, **effort)

    def _best(self, relay: Relay) -> tuple[Trajectory, Attempt, list[Attempt]]:
        check_relay(self._physics, relay)
        problem = self._problem(
            formulation_for(self._physics, relay),
            mesh_for(self._physics, relay, self._mesh),
            _model_payload_mbit(relay),
        )
        attempts: list[Attempt] = []
        for latest in problem.attempts(relay):
            attempts.append(latest)
            best, *others = sorted(attempts, key=lambda attempt: attempt.cost_s)
            excess = _excess(best, attempts)
            is_plausible = excess < problem.rejected_excess
            agreed_s = _STARTS_AGREE * (
                best.cost_s + attempts[0].guess.scale_s - attempts[0].guess.cost_s
            )
            confirmed = others and others[0].cost_s < best.cost_s + agreed_s
            is_good = excess < _DOUBTFUL_EXCESS or (confirmed and is_plausible)
            if is_good and not latest.guess.has_rival:
                break
        if best.trajectory is None or not is_plausible:
            raise problem.error(attempts)
        return best.trajectory, best, attempts


def _excess(best: Attempt, attempts: list[Attempt]) -> float:
    """How much more an answer costs than the first guess, as a fraction of that cost's size."""
    return (best.cost_s - attempts[0].guess.cost_s) / attempts[0].guess.scale_s


def _model_payload_mbit(relay: Relay) -> float | None:
    """The size that a relay's model is scaled for: the power of 4 at or below its own."""
    return relay.payload_mbit and 4.0 ** math.floor(math.log(relay.payload_mbit, 4))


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
    Each call builds and compiles a model, so for many relays use a `RelaySolver`.
    """
    check_setup_types(scenario, solver, mesh)
    check_relay_types(relay)
    check_relay(physics_of(scenario), relay)
    try:
        relay_solver = RelaySolver(scenario, solver, mesh, log, extend)
    except ObjectiveChangedError:
        extension, mesh = as_extension(extend), mesh_for(physics_of(scenario), relay, mesh)
        assert extension
        return solve_model(
            extended_model(scenario, relay, mesh, extension, any_objective=True), solver, log=log
        )
    result = relay_solver._inspect(relay)
    if any(imported_suffix(result.model, name) is not None for name in MULTIPLIERS):
        return solve_model(result.model, solver, log=log)  # a table's quick solve fills none
    return result
