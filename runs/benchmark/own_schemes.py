"""The benchmark's parts for controllers, comparisons and the environment."""

import time
from collections.abc import Callable
from contextlib import closing
from functools import partial
from typing import Any

import gymnasium
import numpy as np

from models.decisions.requests import poisson_requests
from runs.benchmark.bench import QUEUE, Bench, Row, Rows
from runs.examples.controllers import NearestFirst
from runs.scenarios import load_scenario
from solvers.comparison import compare
from solvers.controller import Controller
from solvers.settings import Resources
from solvers.simulation import simulate
from solvers.tables.workers import LocalWorkers

_ENVIRONMENT = "solvers.environment:UavRelay-v0"
_BUSY = {"traffic.requests_per_min": 1}
_STEPS, _SEEDS, _SHORT_RUN, _LONG_RUN = 40_000, 100, 300, 30_000
_TURNS = 3


def scheme_cost(bench: Bench) -> Rows:
    """A controller against a policy on one worker, and random steps against Pendulum-v1's.

    Each time is the least of three, taken in turns.
    """
    policy = bench.plan(1000, QUEUE, {})
    fly = partial(simulate, policy, poisson_requests(policy.scenario, 1000))
    yield _side_by_side("the default controller", partial(fly, controller=Controller()), fly)
    pendulum = partial(_random_steps, gymnasium.make("Pendulum-v1"))
    for source in ("default", "town"):
        env = gymnasium.make(_ENVIRONMENT, policy=bench.plan(1200, QUEUE, _BUSY, source))
        yield _side_by_side(f"{_STEPS:,} steps in {source}", partial(_random_steps, env), pendulum)


def _side_by_side(name: str, ours: Callable[[], object], other: Callable[[], object]) -> Row:
    def time_s(run: Callable[[], object]) -> float:
        began_s = time.perf_counter()
        run()
        return time.perf_counter() - began_s

    ours_s, other_s = np.min([(time_s(ours), time_s(other)) for _ in range(_TURNS)], axis=0)
    return {"case": name, "time (s)": ours_s, "over the other's": ours_s / other_s}


def _random_steps(env: Any) -> None:
    env.reset(seed=0)
    shape = _STEPS, *env.action_space.shape
    for action in np.random.default_rng(0).uniform(-1, 1, shape).astype(np.float32):
        if any(env.step(action)[2:4]):
            env.reset()


def expert(bench: Bench) -> Rows:
    """The environment's expert against `simulate`, on 100 requests at one a minute and 1200 W."""
    for source in ("default", "valley", "town"):
        policy = bench.plan(1200, QUEUE, _BUSY, source)
        flown = simulate(policy, requests := poisson_requests(policy.scenario, 100))
        for step_s in (0.25, 1.0):
            env: Any = gymnasium.make(_ENVIRONMENT, policy=policy, step_s=step_s)
            _, info = env.reset(seed=0, options={"requests": requests})
            while not info:
                *_, info = env.step(env.unwrapped.expert_action())
            yield {"scenario": source, "step (s)": step_s} | {
                f"{name} off (%)": 100 * (info[key] / getattr(flown, key).value - 1)
                for name, key in (("D", "all_request_delay_s"), ("power", "power_w"))
            }


def coverage(bench: Bench) -> Rows:
    """How often the paired interval of 300 requests holds the excess of a run 100 times as long.

    The scheme is NearestFirst, on `valley` in light traffic.
    """
    excess = partial(_excess_s, bench.resources.cache)
    runs = [(_LONG_RUN, _SEEDS), *((_SHORT_RUN, seed) for seed in range(_SEEDS))]
    with closing(LocalWorkers(2)) as workers:
        found = dict(workers.run((run, partial(excess, *run)) for run in runs))
    (true_s, error_s), (excess_s, half_width_s) = found.pop(runs[0]), np.array([*found.values()]).T
    yield {
        "long run's excess (s)": true_s,
        "its half-width (s)": error_s,
        "seeds": _SEEDS,
        "with an interval": int(np.isfinite(half_width_s).sum()),
        "covering": int((np.abs(excess_s - true_s) <= half_width_s).sum()),
        "median half-width (s)": np.nanmedian(half_width_s),
    }


def _excess_s(cache: Any, count: int, seed: int) -> tuple[float, float]:
    requests = poisson_requests(scenario := load_scenario("valley"), count, seed)
    (row,) = compare(scenario, requests, [NearestFirst()], seed=seed, resources=Resources(1, cache))
    return row.excess_s, row.excess_half_width_s
