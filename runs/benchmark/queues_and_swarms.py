"""The benchmark's parts for the planned queue, swarms and the held budget."""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from models.decisions.policy import Policy
from models.decisions.requests import Requests, poisson_requests
from models.files.scenarios import changed_scenario
from runs.benchmark.bench import Bench, Measurement
from runs.benchmark.continuous_actions import published_curves
from runs.scenarios import load_scenario
from solvers.flight.results import Simulation
from solvers.flight.simulator import simulate
from solvers.optimise import sweep
from solvers.settings import Method

_REQUESTS = 5000


def _planned(
    bench: Bench, budget_w: float, settings: dict[str, Any], table: str = "continuous"
) -> Policy:
    method = Method(table=table, when_busy="queue")
    return sweep(load_scenario("default", settings), [budget_w], method, bench.resources).policies[
        0
    ]


def queue_cost(bench: Bench) -> Iterator[Measurement]:
    """One budget with a queue and continuous actions."""
    flags = "--when-busy=queue", "--table=continuous", "--p-avg=1000"
    wall_s, memory_mb = bench.run(*flags, cache="queue").usage
    yield Measurement("queue at 1000 W, continuous (s)", wall_s)
    yield Measurement("queue at 1000 W, memory (MB)", memory_mb, at_most=1000)


def queue_simulation(bench: Bench) -> Iterator[Measurement]:
    """20,000 simulated requests against the prediction."""
    for table in ("on-demand", "continuous"):
        for per_min, budget_w in ((0.2, 1000), (1, 1200), (2, 1400), (5, 1600)):
            policy = _planned(bench, budget_w, {"traffic.requests_per_min": per_min}, table)
            flown = simulate(policy, poisson_requests(policy.scenario, 20_000))
            (delay_s, half_s), (power_w, half_w) = flown.all_request_delay_s, flown.power_w
            predicted_s, case = (
                policy.prediction.all_request_delay_s,
                f"{table} queue at {per_min:g} a minute",
            )
            yield Measurement(f"{case}, predicted D (s)", predicted_s)
            yield Measurement(f"{case}, simulated D (s)", delay_s)
            yield Measurement(f"{case}, its half-width (s)", half_s)
            yield Measurement(
                f"{case}, D beyond its interval (%)",
                100 * max(abs(delay_s - predicted_s) - half_s, 0) / predicted_s,
                at_most=2,
            )
            yield Measurement(
                f"{case}, power above the budget (half-widths)",
                (power_w - budget_w) / half_w,
                at_most=1,
            )


def _swarm(uavs: int, times_traffic: float = 1) -> dict[str, Any]:
    return {"swarm.uavs": uavs, "traffic.requests_per_min": 0.2 * uavs * times_traffic}


def _excess(name: str, flown: Simulation) -> Measurement:
    highest_w = max(uav.power_w for uav in flown.uavs)
    return Measurement(f"{name}, highest power above 1000 W (%)", highest_w / 10 - 100, at_most=0.5)


def _hot_spot(uavs: int) -> Requests:
    """Bursts of 20 within about two minutes from one place, at the planned mean rate."""
    rng, bursts = np.random.default_rng(0), _REQUESTS // 20
    starts_s = np.cumsum(rng.exponential(20 * 300 / uavs, bursts))
    time_s = np.sort((starts_s[:, None] + rng.exponential(60, (bursts, 20))).ravel())
    return Requests(time_s, 750 + 200j + rng.uniform(-80, 80, 2 * _REQUESTS).view(np.complex128))


def swarm(bench: Bench) -> Iterator[Measurement]:
    """Planned swarms against the copied policy, and their power on traffic that was not planned."""
    single = _planned(bench, 1000, {})
    for uavs, delay_s, gain in ((1, None, None), (3, 24.4, 15), (10, 21.2, 25)):
        policy, name = _planned(bench, 1000, _swarm(uavs)), f"{uavs} UAVs"
        requests = poisson_requests(policy.scenario, _REQUESTS)
        flown = simulate(policy, requests, hold_budget=True)
        found_s = flown.all_request_delay_s.value
        yield Measurement(f"{name}, predicted D (s)", policy.prediction.all_request_delay_s)
        yield Measurement(f"{name}, D (s)", found_s, at_most=delay_s)
        yield _excess(name, flown)
        if uavs > 1:
            copied_s = simulate(
                single.flown_in(policy.scenario), requests
            ).all_request_delay_s.value
            yield Measurement(f"{name}, D of the copied policy (s)", copied_s)
            yield Measurement(
                f"{name}, below the copied policy (%)",
                100 * (1 - found_s / copied_s),
                at_least=gain,
            )
        tripled = policy.flown_in(changed_scenario(policy.scenario, _swarm(uavs, 3)))
        requests = poisson_requests(tripled.scenario, _REQUESTS)
        yield _excess(f"{name}, thrice the traffic", simulate(tripled, requests, hold_budget=True))
        yield _excess(f"{name}, a hot spot", simulate(policy, _hot_spot(uavs), hold_budget=True))


def swarm_cost(bench: Bench) -> Iterator[Measurement]:
    """Ten UAVs against one, taking turns so that both meet the same machine."""
    policies, times_s = [_planned(bench, 1000, _swarm(uavs)) for uavs in (1, 10)], [0.0, 0.0]
    for seed in range(4):
        for at, policy in enumerate(policies):
            began_s = time.perf_counter()
            simulate(policy, poisson_requests(policy.scenario, 1000, seed))
            times_s[at] += time.perf_counter() - began_s
    yield Measurement(
        "ten UAVs, simulation time over one UAV's", times_s[1] / times_s[0], at_most=1.5
    )


def sectors(bench: Bench) -> Iterator[Measurement]:
    """The prediction for fixed sectors against flying them, with relays ending near and far."""
    cases = {"defaults": {}, "published curves": published_curves(bench)}
    for name, curves in cases.items():
        for uavs in (3, 10) if curves is not None else ():
            policy = _planned(bench, 1000, _swarm(uavs) | (curves or {}))
            requests = poisson_requests(policy.scenario, _REQUESTS)
            delay_s, half_s = simulate(
                policy, requests, dispatch="sectors", hold_budget=False
            ).all_request_delay_s
            predicted_s, case = (
                policy.prediction.all_request_delay_s,
                f"{name}, {uavs} fixed sectors",
            )
            yield Measurement(
                f"{case}, simulated D above predicted (%)", 100 * (delay_s / predicted_s - 1)
            )
            yield Measurement(f"{case}, its half-width (%)", 100 * half_s / predicted_s)
