"""The benchmark's parts for tours. Each makes its own Poisson traffic."""

import pickle
import time
from collections.abc import Iterator
from typing import Any

import psutil

from models.decisions.policy import Policy
from models.decisions.requests import poisson_requests
from models.files.scenarios import changed_scenario
from runs.benchmark.bench import Bench, Measurement
from runs.benchmark.continuous_actions import published_curves
from runs.scenarios import load_scenario
from solvers.flight.results import Simulation
from solvers.flight.simulator import fly
from solvers.optimise import sweep
from solvers.settings import Method

_REQUESTS = 1500
# Whether on the published curves, UAVs, requests a minute, budget, channels and reuse distance.
_CASES = (
    (False, 1, 0.2, 1000, 4, 500),
    (False, 1, 1, 1200, 4, 500),
    (False, 1, 2, 1400, 4, 500),
    (False, 1, 2, 1400, 1, 500),
    (False, 1, 5, 1600, 4, 500),
    (False, 3, 6, 1200, 4, 500),
    (True, 1, 20, 1000, 4, 500),
    (True, 3, 60, 1000, 4, 500),
    (True, 10, 200, 1000, 4, 300),
)


def _planned(bench: Bench, budget_w: float, settings: dict[str, Any]) -> Policy:
    scenario = load_scenario("quick", {"grid.wait_step_s": 0.25, **settings})
    method = Method(table="continuous", when_busy="queue")
    return sweep(scenario, [budget_w], method, bench.resources).policies[0]


def _timed(policy: Policy, when_busy: str, count: int = _REQUESTS) -> tuple[Simulation, float]:
    began_s = time.process_time()  # one process does it all
    flown, _ = fly(policy, poisson_requests(policy.scenario, count), when_busy)
    return flown, time.process_time() - began_s


def tours(bench: Bench) -> Iterator[Measurement]:
    """Tours on a few channels against the planned queue on unlimited ones."""
    curves = published_curves(bench)
    for is_published, uavs, per_min, budget_w, count, reuse_m in _CASES:
        if is_published and not curves:
            continue
        settings = {"swarm.uavs": uavs, "traffic.requests_per_min": per_min}
        policy = _planned(bench, budget_w, settings | ((is_published and curves) or {}))
        limited = changed_scenario(
            policy.scenario, {"channel.count": count, "channel.reuse_m": reuse_m}
        )
        queue, queue_s = _timed(policy, "queue")
        tour, tour_s = _timed(policy.flown_in(limited), "tour")
        case = (
            f"{'published, ' * is_published}{uavs} UAV(s), {per_min:g} a minute, {count} channel(s)"
        )
        for name, (value, half_width) in (
            ("queue", queue.all_request_delay_s),
            ("tours", tour.all_request_delay_s),
        ):
            yield Measurement(f"{case}, D of the {name} (s)", value)
            yield Measurement(f"{case}, its half-width (s)", half_width)
        yield Measurement(
            f"{case}, tours over queue", value / queue.all_request_delay_s.value, at_most=1
        )
        yield Measurement(f"{case}, requests a trip", tour.requests_per_trip)
        excess = max(uav.power_w for uav in tour.uavs) / budget_w - 1
        yield Measurement(f"{case}, highest power above the budget (%)", 100 * excess, at_most=0.5)
        yield Measurement(f"{case}, time of tours over queue", tour_s / queue_s, at_most=10)


def overload(bench: Bench) -> Iterator[Measurement]:
    """Time and memory for ten times the requests, at ten times what the tours can carry."""
    policy = _planned(bench, 1400, {"traffic.requests_per_min": 2})
    heavy = {"traffic.requests_per_min": 100, "channel.count": 4, "channel.reuse_m": 500}
    policy = policy.flown_in(changed_scenario(policy.scenario, heavy))
    times_s, sizes_bytes, peaks_bytes = [], [], []
    for count in (_REQUESTS, 10 * _REQUESTS):
        flown, elapsed_s = _timed(policy, "tour", count)
        times_s.append(elapsed_s)
        sizes_bytes.append(len(pickle.dumps(flown)))
        peaks_bytes.append(psutil.Process().memory_info().rss)
    yield Measurement(
        "overload, ten times the requests, times the time", times_s[1] / times_s[0], at_most=12
    )
    yield Measurement(
        "overload, times the size of the logs", sizes_bytes[1] / sizes_bytes[0], at_most=12
    )
    added_kb = (peaks_bytes[1] - peaks_bytes[0]) / 1e3 / (9 * _REQUESTS)
    yield Measurement("overload, memory for each further request (kB)", added_kb)
    yield Measurement("overload, time for each request (ms)", 1e3 * times_s[1] / (10 * _REQUESTS))
