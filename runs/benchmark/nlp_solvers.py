"""The benchmark's part that sets the NLP solvers side by side, on the same relays."""

import math
import time
from collections.abc import Callable, Sequence
from contextlib import closing
from functools import partial
from typing import NamedTuple

import numpy as np

from models.arrays import Floats
from models.decisions.grids.sector import SectorGrid
from models.decisions.tables.table import Table
from models.errors import ComputationError, InputError
from models.physics.curves import physics_of
from models.relay.guards.extension import typical_relay
from models.relay.task import Relay, relay_cost_s
from models.relay.trajectory import Trajectory
from models.relay.values import build_model
from models.scenario import Scenario
from runs.benchmark.bench import Bench, Row, Rows
from runs.scenarios import load_scenario
from solvers.nlp.backends.protocol import SolverReport, run_guarded
from solvers.nlp.backends.registry import HOW_TO_INSTALL, Solver, as_solver, check_solver
from solvers.relay.replays import replayed
from solvers.relay.solver import RelaySolver
from solvers.tables.workers import LocalWorkers

# It gives a relay's flight and the report of each start, or raises `ComputationError`.
Fly = Callable[[Relay], tuple[Trajectory, list[SolverReport]]]
_RELAYS = 100


class Trial(NamedTuple):
    """One solver's figures for each relay. All three are NaN where it failed."""

    first_call_s: float
    cost_s: Floats
    iterations: Floats
    time_s: Floats


def solvers(bench: Bench) -> Rows:
    """Each solver on the same seeded relays of the default grid, with its default options.

    Cost is w Δ + E / P_max of the replayed flight, above the least that any solver found for that
    relay. Iterations add up over a relay's starts. They and the warm time are medians, and a failed
    relay counts in no figure but the failures. The first call loads, compiles and solves one more
    relay, in a new process. Plain Pyomo builds a new model for each relay, and has one start.
    """
    scenario = load_scenario()
    relays = seeded_relays(scenario, _RELAYS)
    trials = {}
    for label, (prepare, name) in _WAYS.items():
        # In one process, the first solver would load the libraries for all.
        with closing(LocalWorkers(1)) as worker:
            trials[label] = worker.submit(partial(trial, prepare, name, scenario, relays)).result()
    return compared(trials)


def seeded_relays(scenario: Scenario, count: int) -> list[Relay]:
    """Distinct cells of the full table, the same at every call."""
    table = Table(SectorGrid(scenario))
    cells = np.random.default_rng(0).choice(table.distinct(table.actions()), count, replace=False)
    return [table.relay(cell) for cell in cells.tolist()]


def compiled_once(scenario: Scenario, solver: Solver) -> Fly:
    """As a sweep solves."""
    relay_solver = RelaySolver(scenario, solver)

    def fly(relay: Relay) -> tuple[Trajectory, list[SolverReport]]:
        flight, _, attempts = relay_solver._best(relay)
        return flight, [attempt.report for attempt in attempts]

    return fly


def plain_pyomo(scenario: Scenario, solver: Solver) -> Fly:
    """As a script would solve, from the same first guess."""
    check_solver(solver)

    def fly(relay: Relay) -> tuple[Trajectory, list[SolverReport]]:
        model = build_model(scenario, relay)
        report = run_guarded(solver.backend(model).solve)
        flight = replayed(model, relay) if report.converged else report.status
        if isinstance(flight, str):
            raise ComputationError(flight)
        return flight, [report]

    return fly


_WAYS = {
    **{
        name: (compiled_once, name)
        for name in (*HOW_TO_INSTALL, "pyomo:pounce_v2", "pyomo:ipopt_v2")
    },
    "plain Pyomo, pyomo:pounce": (plain_pyomo, "pyomo:pounce"),
}


def trial(
    prepare: Callable[[Scenario, Solver], Fly],
    solver: Solver | str,
    scenario: Scenario,
    relays: Sequence[Relay],
) -> Trial | None:
    """Time one solver, or give None if it does not run here."""
    physics, first = physics_of(scenario), typical_relay(scenario)
    build_model(scenario, first)  # fits the curves, which is no solver's work

    def measured(relay: Relay) -> tuple[float, float, float]:
        began_s = time.perf_counter()
        try:
            flight, reports = fly(relay)
        except ComputationError:
            return math.nan, math.nan, math.nan
        time_s = time.perf_counter() - began_s
        iterations = sum(
            math.nan if each.iterations is None else each.iterations for each in reports
        )
        return relay_cost_s(physics, relay, flight.delay_s, flight.energy_j), iterations, time_s

    began_s = time.perf_counter()
    try:
        fly = prepare(scenario, as_solver(solver))
    except InputError:
        return None
    first_call_s = time.perf_counter() - began_s + measured(first)[-1]
    return Trial(first_call_s, *np.transpose([measured(relay) for relay in relays]))


def compared(trials: dict[str, Trial | None]) -> Rows:
    """A row for each solver."""
    best_s = np.fmin.reduce([each.cost_s for each in trials.values() if each], initial=math.inf)
    for label, each in trials.items():
        yield {"solver": label} | (
            _figures(each, best_s) if each else {"failures": "not installed"}
        )


def _figures(trial: Trial, best_s: Floats) -> Row:
    solved = np.isfinite(trial.cost_s)
    row: Row = {"failures": f"{(~solved).sum()} of {len(solved)}"}
    if not solved.any():
        return row
    above_percent = 100 * (trial.cost_s / best_s - 1)[solved]
    return row | {
        "cost above best, median (%)": f"{np.median(above_percent):.3f}",
        "worst (%)": f"{above_percent.max():.3f}",
        "iterations": np.median(trial.iterations[solved]),
        "warm (ms)": 1e3 * np.median(trial.time_s[solved]),
        "first call (s)": trial.first_call_s,
    }
