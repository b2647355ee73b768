"""The benchmark's parts for sites. Each makes its own nodes."""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from models.decisions.requests import poisson_requests
from runs.benchmark.bench import Bench, Measurement
from runs.benchmark.continuous_actions import CONTINUOUS, published_curves
from runs.scenarios import load_scenario
from solvers.flight.simulator import simulate
from solvers.mdp.line_error import line_errors
from solvers.optimise import sweep
from solvers.settings import Method, Resources

_REQUESTS = 5000
_METHODS = {
    "on demand": Method(),
    "continuous": CONTINUOUS,
    "queue": Method(table="continuous", when_busy="queue"),
}


def site_cost(bench: Bench) -> Iterator[Measurement]:
    """One budget on the default grid, for nodes drawn evenly, against the even disc."""
    settings: dict[int, dict[str, Any]] = {0: {}}
    for count in (10, 10_000):
        area, turn = np.random.default_rng(0).random((2, count))
        gn_m, path = 1000 * np.sqrt(area) * np.exp(2j * np.pi * turn), bench.folder / f"{count}.csv"
        np.savetxt(path, np.c_[gn_m.real, gn_m.imag], "%.1f", ",", header="x_m,y_m", comments="")
        settings[count] = {"traffic.nodes": path}
    for name, method in _METHODS.items():
        times_s, delays_s = {}, {}
        for count, each in settings.items():
            began_s = time.perf_counter()
            result = sweep(load_scenario("default", each), [1000], method, Resources(workers=2))
            times_s[count] = time.perf_counter() - began_s
            delays_s[count] = result.policies[0].prediction.delay_s
        for count in (10, 10_000):
            row = f"{count:,} nodes, {name}, times the even disc's time"
            yield Measurement(row, times_s[count] / times_s[0], at_most=2)
        above = 100 * (delays_s[10_000] / delays_s[0] - 1)
        yield Measurement(f"10,000 nodes, {name}, W above the even disc's (%)", above)


def site_simulation(bench: Bench) -> Iterator[Measurement]:
    """The bundled site's predictions against flying them, at budgets that bind."""
    cases: dict[str, tuple[dict[str, Any], float, str]] = {
        "one UAV": ({}, 980, "continuous"),
        "two UAVs": ({"swarm.uavs": 2}, 955, "continuous"),
        "a queue at 1 a minute": ({"traffic.requests_per_min": 1}, 1200, "queue"),
    }
    if curves := published_curves(bench):
        cases["published curves"] = curves, 950, "continuous"
    for name, (settings, budget_w, method) in cases.items():
        scenario = load_scenario("valley", settings)
        policy = sweep(scenario, [budget_w], _METHODS[method], bench.resources).policies[0]
        requests, predicted = poisson_requests(scenario, _REQUESTS), policy.prediction
        flown = simulate(policy, requests, dispatch="sectors", hold_budget=False)
        key = "all_request_delay_s" if policy.queue else "delay_s"
        (delay_s, half_s), predicted_s = getattr(flown, key), getattr(predicted, key)
        yield Measurement(f"{name}, predicted delay (s)", predicted_s)
        yield Measurement(f"{name}, flown delay (s)", delay_s)
        yield Measurement(f"{name}, its half-width (s)", half_s)
        yield Measurement(
            f"{name}, delay off by (%)", 100 * abs(delay_s / predicted_s - 1), at_most=3
        )
        yield Measurement(f"{name}, the sweep's estimate of that (%)", 100 * line_errors(policy)[0])
        off = 100 * abs(flown.power_w.value / predicted.power_w - 1)
        yield Measurement(f"{name}, power off by (%)", off, at_most=0.5)
