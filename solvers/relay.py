"""Solve one relay: start from a sketch, run the back end, replay, and retry if need be."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

import pyomo.environ as pyo

from models.errors import ComputationError, InputError
from models.relay.collocation import is_discretised
from models.relay.sketch import Sketch, sketches
from models.relay.task import DEFAULT_MESH, Mesh, Relay, check_relay, relay_cost_s
from models.relay.trajectory import Trajectory, replay
from models.relay.values import (
    build_model,
    fill_between_nodes,
    read_legs,
    relay_of,
    set_relay,
    set_start,
    worst_violation,
)
from models.scenario import Scenario
from solvers.nlp.backends.compiled import CompiledBackend
from solvers.nlp.backends.protocol import SolverReport
from solvers.nlp.backends.registry import Solver, as_solver, check_solver

# A sketch is itself a flight. An answer that costs more is a poor local minimum or a noisy curve,
# so other starts get a turn, and one that costs far more is no answer.
_DOUBTFUL_OF_SKETCH = 1.005
_HOPELESS_OF_SKETCH = 1.5
_STARTS_AGREE = 2e-3
_MAX_VIOLATION = 1e-3


class RelayError(ComputationError):
    """No start gave a trustworthy flight."""


class BackendError(RelayError):
    """The same, but the back end raised, so another try may end differently."""


@dataclass(frozen=True)
class RelayResult:
    """A replayed trajectory, and how the NLP behind it went.

    `model` holds the NLP's answer. `violation` is its worst breach of a constraint or bound, in
    scaled units, and `starts` counts the starting points tried.
    """

    relay: Relay
    trajectory: Trajectory
    report: SolverReport
    model: pyo.ConcreteModel
    nlp_delay_s: float
    nlp_energy_j: float
    violation: float
    starts: int
    solve_time_s: float


class _Crash(SolverReport):
    """Stands in for the report of a back end that raised."""


@dataclass(frozen=True)
class _Attempt:
    sketch: Sketch
    report: SolverReport
    trajectory: Trajectory | None
    cost_s: float


class RelaySolver:
    """Builds and compiles the model once, then flies any relay of a scenario."""

    def __init__(
        self,
        scenario: Scenario,
        solver: Solver | str = "ipopt",
        mesh: Mesh = DEFAULT_MESH,
        log: bool = False,
    ) -> None:
        self._model = build_model(scenario, Relay(0, 0, 0, 0), mesh)
        self._physics = self._model.physics
        self._backend = as_solver(solver).backend(self._model, log)

    def fly(self, relay: Relay) -> Trajectory:
        """The replayed optimum of `relay`. Raises `ComputationError` if every start fails."""
        return self._best(relay)[0]

    def _best(self, relay: Relay) -> tuple[Trajectory, _Attempt, list[_Attempt]]:
        check_relay(self._physics, relay)
        set_relay(self._model, relay)
        attempts: list[_Attempt] = []
        for sketch in sketches(self._physics, relay):
            attempts.append(self._attempt(relay, sketch))
            best, *others = sorted(attempts, key=lambda attempt: attempt.cost_s)
            of_sketch = best.cost_s / attempts[0].sketch.cost_s
            confirmed = others and others[0].cost_s < best.cost_s * (1 + _STARTS_AGREE)
            if of_sketch < (_HOPELESS_OF_SKETCH if confirmed else _DOUBTFUL_OF_SKETCH):
                break
        if best.trajectory is None or of_sketch >= _HOPELESS_OF_SKETCH:
            cause = (
                best.report.status if best.trajectory is None else "the replay is far from optimal"
            )
            crashed = any(isinstance(attempt.report, _Crash) for attempt in attempts)
            raise (BackendError if crashed else RelayError)(
                f"no trajectory from {len(attempts)} starts ({cause}); "
                "try another solver, other solver options or another mesh"
            )
        return best.trajectory, best, attempts

    def _attempt(self, relay: Relay, sketch: Sketch) -> _Attempt:
        set_start(self._model, sketch)
        if isinstance(self._backend, CompiledBackend):
            report = _guarded(self._backend.solve_nodes)
        else:
            fill_between_nodes(self._model)
            report = _guarded(self._backend.solve)
        trajectory = _replayed(self._model, relay) if report.converged else None
        if trajectory is None:
            return _Attempt(sketch, report, None, math.inf)
        cost_s = relay_cost_s(self._physics, relay, trajectory.delay_s, trajectory.energy_j)
        return _Attempt(sketch, report, trajectory, cost_s)

    def _inspect(self, relay: Relay) -> RelayResult:
        began_s = time.perf_counter()
        trajectory, best, attempts = self._best(relay)
        elapsed_s = time.perf_counter() - began_s
        if best is not attempts[-1]:
            self._attempt(relay, best.sketch)  # puts the best answer back into the model
        if isinstance(self._backend, CompiledBackend):
            self._backend.nlp.store_eliminated()
        return _result(self._model, relay, trajectory, best.report, len(attempts), elapsed_s)


def solve_relay(
    scenario: Scenario,
    relay: Relay,
    solver: Solver | str = "ipopt",
    mesh: Mesh = DEFAULT_MESH,
    *,
    log: bool = False,
) -> RelayResult:
    """Solve one relay exactly as a table would, and keep the model for inspection."""
    check_solver(as_solver(solver))
    return RelaySolver(scenario, solver, mesh, log)._inspect(relay)


def solve_model(
    model: pyo.ConcreteModel, solver: Solver | str = "ipopt", *, log: bool = False
) -> RelayResult:
    """Solve a relay model with your own changes, starting from the values that it holds."""
    if not is_discretised(model):
        raise InputError("the model is still continuous; call discretise(model) before solving it")
    relay = relay_of(model)
    check_relay(model.physics, relay)
    check_solver(as_solver(solver))
    backend = as_solver(solver).backend(model, log)
    began_s = time.perf_counter()
    # Later starts come from fresh sketches, in case the values held lead nowhere.
    for starts, sketch in enumerate([None, *sketches(model.physics, relay)], start=1):
        if sketch is not None:
            set_start(model, sketch)
            fill_between_nodes(model)
        report = _guarded(backend.solve)
        trajectory = _replayed(model, relay) if report.converged else None
        if trajectory is not None and worst_violation(model) <= _MAX_VIOLATION:
            return _result(model, relay, trajectory, report, starts, time.perf_counter() - began_s)
        status = "a constraint is violated" if report.converged else report.status
    raise RelayError(
        f"no trajectory from {starts} starts ({status}); "
        "check that the added constraints can be met, or try another solver"
    )


def _guarded(solve: Callable[[], SolverReport]) -> SolverReport:
    try:
        return solve()
    except Exception as error:  # one bad solve in third-party code must not end a sweep
        return _Crash(False, f"the solver raised {error!r}")


def _replayed(model: pyo.ConcreteModel, relay: Relay) -> Trajectory | None:
    legs = read_legs(model)
    if not math.isfinite(abs(sum(leg.points_m.sum() + leg.steps_s.sum() for leg in legs))):
        return None
    return replay(model.physics, relay, legs)


def _result(
    model: pyo.ConcreteModel,
    relay: Relay,
    trajectory: Trajectory,
    report: SolverReport,
    starts: int,
    elapsed_s: float,
) -> RelayResult:
    delay_s, energy_j = pyo.value(model.delay_s), pyo.value(model.energy_j)
    violation = worst_violation(model)
    return RelayResult(
        relay, trajectory, report, model, delay_s, energy_j, violation, starts, elapsed_s
    )
