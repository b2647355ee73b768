"""The benchmark's parts for the published method, on the grid's actions."""

import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from models.decisions.grid import Grid
from models.decisions.requests import poisson_requests
from models.decisions.table import Table
from models.physics.curves import physics_of
from models.relay.trajectory import replay
from models.relay.values import build_model, read_legs
from models.scenario import LINKS, Scenario
from runs.benchmark.bench import Bench, Measurement
from runs.scenarios import load_scenario
from solvers.flight.simulator import simulate
from solvers.nlp.backends.registry import Solver
from solvers.optimise import sweep
from solvers.settings import Method, Resources

_PLAIN_CELLS = 60
_TENFOLD_STEPS = 19


def default(bench: Bench) -> Iterator[Measurement]:
    """The main job, from an empty store and again."""
    first, repeat = bench.run(cache="default"), bench.run(cache="default")
    yield Measurement("default sweep, empty store (s)", first.usage.wall_s, at_most=60)
    yield Measurement("default sweep, solves", first.solves)
    yield Measurement("default sweep, repeated (s)", repeat.usage.wall_s)
    yield Measurement("default sweep, solves when repeated", repeat.solves, at_most=0)
    alone = bench.run(cache="alone", workers=1)
    yield Measurement(
        "default sweep, one worker and two differ (1 = yes)",
        alone.results != first.results,
        at_most=0,
    )


def fine(bench: Bench) -> Iterator[Measurement]:
    """The paper's grid at one budget, on demand and with continuous actions."""
    run = bench.run("fine", "--p-avg=1000", cache="fine")
    yield Measurement("fine at 1000 W (s)", run.usage.wall_s, at_most=300)
    yield Measurement("fine at 1000 W, memory (MB)", run.usage.memory_mb, at_most=2000)
    yield Measurement("fine at 1000 W, solves", run.solves)
    yield Measurement(
        "fine, cells of the full table for each solve", run.cells / run.solves, at_least=25
    )
    free = bench.run("fine", "--p-avg=1000", "--table=continuous", cache="continuous")
    yield Measurement("continuous fine at 1000 W (s)", free.usage.wall_s)
    yield Measurement(
        "continuous fine, times faster than on demand",
        run.usage.wall_s / free.usage.wall_s,
        at_least=3,
    )
    yield Measurement("continuous fine, memory (MB)", free.usage.memory_mb, at_most=1000)


def table(bench: Bench) -> Iterator[Measurement]:
    """The default grid's full table, on one core and two, against plain Pyomo."""
    one, two = (bench.run("--table=full", "--p-avg=1000", cache=str(n), workers=n) for n in (1, 2))
    cell_s = one.usage.wall_s / one.solves
    yield Measurement("full default table, cells", one.solves)
    yield Measurement("full default table, cells failed", one.failed)
    yield Measurement("full default table, one core (ms a cell)", 1e3 * cell_s, at_most=7)
    yield Measurement("full default table, two cores (s)", two.usage.wall_s, at_most=240)
    yield Measurement("full default table, memory (MB)", two.usage.memory_mb, at_most=1000)
    yield Measurement("two workers over one", one.usage.wall_s / two.usage.wall_s, at_least=1.8)
    plain_s = _plain_pyomo_cell_s(load_scenario())
    yield Measurement("plain Pyomo with POUNCE (ms a cell)", 1e3 * plain_s)
    yield Measurement("speed-up over plain Pyomo", plain_s / cell_s, at_least=20)


def _plain_pyomo_cell_s(scenario: Scenario) -> float:
    """A new model and a new solver process for each of a random sample of cells."""
    empty = Table(scenario)
    cells = np.random.default_rng(0).choice(empty.distinct(empty.actions()), _PLAIN_CELLS + 1)
    ended_s = []
    for cell in cells.tolist():
        relay = empty.grid.relay(*cell)
        model = build_model(scenario, relay)
        if Solver("pyomo:pounce").backend(model).solve().converged:
            replay(model.physics, relay, read_legs(model))
        ended_s.append(time.perf_counter())
    return (ended_s[-1] - ended_s[0]) / _PLAIN_CELLS  # the first cell pays for the imports


def scaling(bench: Bench) -> Iterator[Measurement]:
    """One budget on the default grid, and on one with ten times the states."""
    steps = {
        f"grid.{name}_steps": _TENFOLD_STEPS for name in ("uav_radius", "gn_radius", "gn_angle")
    }
    small = bench.run("--p-avg=1000", cache="small")
    large = bench.run(
        "--p-avg=1000", *(f"--set={key}={value}" for key, value in steps.items()), cache="large"
    )
    small_grid, large_grid = Grid(load_scenario()), Grid(load_scenario("default", steps))
    states = round(
        large_grid.uav_m.size
        * large_grid.gn_m.size
        / (small_grid.uav_m.size * small_grid.gn_m.size),
        1,
    )
    yield Measurement(
        f"{states:g} times the states, times the time",
        large.usage.wall_s / small.usage.wall_s,
        at_most=states,
    )
    yield Measurement(
        f"{states:g} times the states, times the memory",
        large.usage.memory_mb / small.usage.memory_mb,
        at_most=states,
    )


def agreement(bench: Bench) -> Iterator[Measurement]:
    """On-demand against full, at eight budgets each under light and heavy traffic."""
    cases = {f"{mbit} Mbit": ("default", {"traffic.payload_mbit": mbit}) for mbit in (1, 10, 100)}
    sources: dict[str, tuple[str | Path, dict]] = {
        **cases,
        "noisy measured curves": ("default", _noisy_curves(bench.folder)),
        **{path.name: (path, {}) for path in bench.extra_scenarios},
    }
    resources = bench.resources
    for name, (source, overrides) in sources.items():
        differences, bound_excesses = [], []
        for per_min in (0.2, 5):
            scenario = load_scenario(source, overrides | {"traffic.requests_per_min": per_min})
            for full in sweep(scenario, None, Method(table="full"), resources).policies:
                truth = full.prediction
                found = sweep(scenario, [truth.p_avg_w], resources=resources).policies[0].prediction
                differences.append(abs(found.delay_s / truth.delay_s - 1))
                bound_excesses.append(max(found.dual_bound_s / truth.delay_s - 1, 0))
        yield Measurement(
            f"on-demand against full, {name}, worst (%)", 100 * max(differences), at_most=0.1
        )
        yield Measurement(
            f"on-demand bound above full, {name}, worst (%)", round(100 * max(bound_excesses), 6)
        )


def _noisy_curves(folder: Path) -> dict[str, Path]:
    """Forty rows of each built-in link, with 5 % noise."""
    scenario, rng = load_scenario(), np.random.default_rng(0)
    paths = {}
    for link in LINKS:
        distance_m = np.linspace(0, scenario.reach_m(link), 40)
        rate_mbps = getattr(physics_of(scenario), link).rate_mbps(distance_m)
        paths[f"channel.table.{link}"] = path = folder / f"{link}.csv"
        np.savetxt(path, np.c_[distance_m, rate_mbps * rng.lognormal(0, 0.05, len(distance_m))])
    return paths


def simulation(bench: Bench) -> Iterator[Measurement]:
    """5,000 simulated requests against the prediction, at binding and slack budgets."""
    scenario = load_scenario()
    for policy in sweep(scenario, [950, 1000, 1100], resources=Resources(workers=2)).policies:
        flown, predicted = simulate(policy, poisson_requests(scenario, 5000)), policy.prediction
        name = f"simulation against prediction at {predicted.p_avg_w:g} W"
        yield Measurement(
            f"{name}, delay (%)", 100 * abs(flown.delay_s.value / predicted.delay_s - 1), at_most=3
        )
        yield Measurement(
            f"{name}, power (%)",
            100 * abs(flown.power_w.value / predicted.power_w - 1),
            at_most=0.5,
        )
