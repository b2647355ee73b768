"""Solve one relay: start from a sketch, run the back end, replay, and retry if need be."""

import math
import time
from dataclasses import dataclass

from models.errors import ComputationError
from models.relay.sketch import Sketch, sketches
from models.relay.task import DEFAULT_MESH, Mesh, Relay, check_relay, relay_cost_s
from models.relay.trajectory import Trajectory
from models.relay.values import (
    build_model,
    fill_between_nodes,
    set_relay,
    set_scale,
    set_start,
)
from models.scenario import Scenario
from solvers.nlp.backends.compiled import CompiledBackend
from solvers.nlp.backends.registry import Solver, as_solver, check_solver
from solvers.relay.attempts import BackendError, RelayError, Run, replayed, run_guarded
from solvers.relay.result import RelayResult, result_of
from solvers.runtime.helper import NO_ANSWER

# A sketch is itself a flight. An answer that costs more is a poor local minimum or a noisy curve,
# so other starts get a turn, and one that costs far more is no answer.
_DOUBTFUL_OF_SKETCH = 1.005
_HOPELESS_OF_SKETCH = 1.5
_STARTS_AGREE = 2e-3
# More than one relay's starts, so that one bad relay is a failed cell and no more.
_MAX_TIME_OUTS_IN_A_ROW = 6


@dataclass(frozen=True)
class _Attempt:
    sketch: Sketch
    run: Run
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
        self._time_outs_in_a_row = 0

    def fly(self, relay: Relay) -> Trajectory:
        """The replayed optimum of `relay`. Raises `ComputationError` if every start fails."""
        return self._best(relay)[0]

    def fly_for_table(self, relay: Relay) -> tuple[Trajectory, bool]:
        """The same, and whether it is final: a start with no verdict might have done better."""
        trajectory, best, attempts = self._best(relay)
        is_sure = best.cost_s < _DOUBTFUL_OF_SKETCH * attempts[0].sketch.cost_s
        return trajectory, is_sure or _all_gave_verdicts(attempts)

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
            runs = [attempt.run for attempt in attempts]
            status = max(runs, key=lambda run: run.timed_out).report.status
            cause = status if best.trajectory is None else "the replay is far from optimal"
            raise (RelayError if _all_gave_verdicts(attempts) else BackendError)(
                f"no trajectory from {len(attempts)} starts ({cause}); "
                "try another solver, other solver options or another mesh"
            )
        return best.trajectory, best, attempts

    def _attempt(self, relay: Relay, sketch: Sketch) -> _Attempt:
        set_scale(self._model, sketch)
        set_start(self._model, sketch)
        if isinstance(self._backend, CompiledBackend):
            run = run_guarded(self._backend.solve_nodes)
        else:
            fill_between_nodes(self._model)
            run = run_guarded(self._backend.solve)
            self._give_up_if_stuck(run)
        trajectory = replayed(self._model, relay) if run.report.converged else None
        if trajectory is None:
            return _Attempt(sketch, run, None, math.inf)
        cost_s = relay_cost_s(self._physics, relay, trajectory.delay_s, trajectory.energy_j)
        return _Attempt(sketch, run, trajectory, cost_s)

    def _give_up_if_stuck(self, run: Run) -> None:
        """A back end that runs to its limit on every relay would take as long as one that hangs."""
        is_stuck = NO_ANSWER in run.report.status
        self._time_outs_in_a_row = self._time_outs_in_a_row + 1 if is_stuck else 0
        if self._time_outs_in_a_row >= _MAX_TIME_OUTS_IN_A_ROW:
            self._time_outs_in_a_row = 0
            raise ComputationError(f"the solver is stuck on every start: {run.report.status}")

    def _inspect(self, relay: Relay) -> RelayResult:
        began_s = time.perf_counter()
        trajectory, best, attempts = self._best(relay)
        elapsed_s = time.perf_counter() - began_s
        if best is not attempts[-1]:
            self._attempt(relay, best.sketch)  # puts the best answer back into the model
        if isinstance(self._backend, CompiledBackend):
            self._backend.nlp.store_eliminated()
        return result_of(self._model, relay, trajectory, best.run.report, len(attempts), elapsed_s)


def _all_gave_verdicts(attempts: list[_Attempt]) -> bool:
    return not any(attempt.run.crashed or attempt.run.timed_out for attempt in attempts)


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
