"""The benchmark's parts that set a result beside a finer grid, the full table or a flight."""

import time
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

from models.decisions.policy import Policy
from models.decisions.process import DecisionProcess
from models.decisions.requests import Requests, poisson_requests
from models.files.scenarios import changed_scenario
from models.physics.curves import physics_of
from models.scenario import LINKS
from runs.benchmark.bench import CONTINUOUS, QUEUE, Bench, Row, Rows, Settings, swarm_of
from runs.scenarios import load_scenario
from runs.shell.console import with_interval
from solvers.flight.results import Simulation
from solvers.mdp.dual import exact_dual
from solvers.mdp.objectives import Objective
from solvers.optimise import sweep
from solvers.settings import Method, Resources
from solvers.simulation import simulate

_REQUESTS, _TOUR_REQUESTS = 5000, 1500
_ONE_MBIT = {"traffic.payload_mbit": 1, "traffic.requests_per_min": 1}
_LIGHT_AND_HEAVY_PER_MIN = 0.2, 5
# By channel: UAVs, requests a minute, budget, channels and reuse distance.
_TOURS = {
    "equations": (
        (1, 0.2, 1000, 4, 500),
        (1, 1, 1200, 4, 500),
        (1, 2, 1400, 4, 500),
        (1, 2, 1400, 1, 500),
        (1, 5, 1600, 4, 500),
        (3, 6, 1200, 4, 500),
    ),
    "published": ((1, 20, 1000, 4, 500), (3, 60, 1000, 4, 500), (10, 200, 1000, 4, 300)),
}


def agreement(bench: Bench) -> Rows:
    """The delay and the bound on demand, against the full table's delay at eight budgets."""
    cases: dict[str, tuple[str | Path, Settings]] = {
        **{f"{mbit} Mbit": ("default", {"traffic.payload_mbit": mbit}) for mbit in (1, 10, 100)},
        "noisy curves": ("default", _noisy_curves(bench.folder)),
        **{path.name: (path, {}) for path in bench.extra_scenarios},
    }
    for (name, (source, settings)), per_min in product(cases.items(), _LIGHT_AND_HEAVY_PER_MIN):
        scenario = load_scenario(source, settings | {"traffic.requests_per_min": per_min})
        off, above = [], []
        for full in sweep(scenario, None, Method(table="full"), bench.resources).policies:
            truth = full.prediction
            (found,) = sweep(scenario, [truth.p_avg_w], resources=bench.resources).policies
            off.append(abs(_percent_above(found.prediction.delay_s, truth.delay_s)))
            above.append(_percent_above(found.prediction.dual_bound_s, truth.delay_s))
        yield {
            "case": f"{name}, {per_min:g} a minute",
            "W off, at worst (%)": max(off),
            "bound above, at worst (%)": max(above),
        }


def continuous(bench: Bench) -> Rows:
    """Continuous actions on each bundled grid, against the limit on ever finer grids."""
    # The limits are extrapolated from a separately written solver's grids of 4 to 24 steps.
    cases = [("defaults", {}, 1000, 28.36), ("1 Mbit", _ONE_MBIT, 960, 17.10)]
    if curves := bench.channels().get("published"):
        cases.append(("published", curves, 1000, 5.307))
    for (name, settings, budget_w, limit_s), grid in product(cases, ("quick", "default", "fine")):
        swept = sweep(load_scenario(grid, settings), [budget_w], CONTINUOUS, Resources(workers=2))
        delay_s = swept.policies[0].prediction.delay_s
        yield {
            "case": f"{name} on {grid}",
            "W (s)": f"{delay_s:.4f}",
            "above the limit (%)": _percent_above(delay_s, limit_s),
            "printed grid error (s)": swept.grid_errors_s and swept.grid_errors_s[0],
            "solves": swept.nlp_solves,
        }


def continuous_against_full(bench: Bench) -> Rows:
    """Both tables of the quick grid under the same weights, at eight budgets."""
    for mbit, per_min in product((1, 10, 100), _LIGHT_AND_HEAVY_PER_MIN):
        scenario = load_scenario("quick", swarm_of(1, per_min) | {"traffic.payload_mbit": mbit})
        full, above = sweep(scenario, None, Method(table="full"), bench.resources), []
        for budget_w in (policy.prediction.p_avg_w for policy in full.policies):
            free = sweep(scenario, [budget_w], CONTINUOUS, bench.resources)
            process = DecisionProcess(free._tables[0], flights=full._tables[0].flights())
            on_grid = Objective(process.grid).least(partial(exact_dual, process), budget_w).averages
            above.append(_percent_above(free.policies[0].prediction.delay_s, on_grid.delay_s))
        yield {"case": f"{mbit} Mbit, {per_min:g} a minute", "W above, at worst (%)": max(above)}


def simulation(bench: Bench) -> Rows:
    """Flight against prediction, at binding and slack budgets."""
    for policy in sweep(load_scenario(), [950, 1000, 1100], resources=bench.resources).policies:
        yield from _against_prediction(f"{policy.prediction.p_avg_w:g} W", policy)


def continuous_simulation(bench: Bench) -> Rows:
    """Flight against prediction, with continuous actions."""
    for name, settings, budget_w in (("defaults", {}, 1000), ("1 Mbit", _ONE_MBIT, 960)):
        for objective in ("scheduled", "all-requests"):
            policy = bench.plan(budget_w, Method(objective, "continuous"), settings)
            yield from _against_prediction(f"{name}, {objective}", policy)


def queue_simulation(bench: Bench) -> Rows:
    """Flight against prediction, for 20,000 requests in a planned queue."""
    for table in ("on-demand", "continuous"):
        for per_min, budget_w in ((0.2, 1000), (1, 1200), (2, 1400), (5, 1600)):
            method = Method(table=table, when_busy="queue")
            policy = bench.plan(budget_w, method, swarm_of(1, per_min))
            yield from _against_prediction(f"{table}, {per_min:g} a minute", policy, 20_000)


def sectors(bench: Bench) -> Rows:
    """Flight against prediction, for a swarm in fixed sectors."""
    for (name, channel), uavs in product(bench.channels().items(), (3, 10)):
        policy = bench.plan(1000, QUEUE, swarm_of(uavs) | channel)
        yield from _against_prediction(f"{name}, {uavs} UAVs", policy)


def site_simulation(bench: Bench) -> Rows:
    """Flight against prediction, on the bundled site."""
    cases: dict[str, tuple[float, Method, Settings]] = {
        "one UAV": (980, CONTINUOUS, {}),
        "two UAVs": (955, CONTINUOUS, {"swarm.uavs": 2}),
        "a queue, 1 a minute": (1200, QUEUE, {"traffic.requests_per_min": 1}),
    }
    if curves := bench.channels().get("published"):
        cases["published"] = 950, CONTINUOUS, curves
    for name, case in cases.items():
        yield from _against_prediction(name, bench.plan(*case, "valley"))


def airspace_simulation(bench: Bench) -> Rows:
    """Flight against prediction, in the bundled town."""
    busy = {"traffic.requests_per_min": 1}
    for name, case in {"one UAV": (1000, CONTINUOUS, {}), "a queue": (1200, QUEUE, busy)}.items():
        yield from _against_prediction(name, bench.plan(*case, "town"))


def swarm(bench: Bench) -> Rows:
    """Swarms that bid and hold 1000 W, on planned traffic and on other traffic."""
    single = bench.plan(1000, QUEUE, {})
    for uavs in (1, 3, 10):
        policy = bench.plan(1000, QUEUE, swarm_of(uavs))
        tripled = policy.flown_in(changed_scenario(policy.scenario, swarm_of(uavs, 0.6)))
        requests = poisson_requests(policy.scenario, _REQUESTS)
        for name, flying, traffic in (
            ("as planned", policy, requests),
            ("copies of one UAV's policy", single.flown_in(policy.scenario), requests),
            ("three times the traffic", tripled, poisson_requests(tripled.scenario, _REQUESTS)),
            ("a hot spot", policy, _hot_spot(uavs)),
        ):
            yield {
                "case": f"{uavs} UAV(s), {name}",
                "planned D (s)": flying.prediction.all_request_delay_s,
                **_outcome(simulate(flying, traffic, hold_budget=True), 1000),
            }


def tours(bench: Bench) -> Rows:
    """The planned queue on unlimited channels, and tours on a few, with the same requests."""
    for name, channel in bench.channels().items():
        for uavs, per_min, budget_w, count, reuse_m in _TOURS[name]:
            traffic = {"swarm.uavs": uavs, "traffic.requests_per_min": per_min}
            policy = bench.plan(
                budget_w, QUEUE, traffic | channel | {"grid.wait_step_s": 0.25}, "quick"
            )
            few = {"channel.count": count, "channel.reuse_m": reuse_m}
            limited = policy.flown_in(changed_scenario(policy.scenario, few))
            requests = poisson_requests(policy.scenario, _TOUR_REQUESTS)
            for when_busy, flying in (("queue", policy), ("tour", limited)):
                began_s = time.process_time()
                flown = simulate(flying, requests, when_busy=when_busy)
                yield {
                    "case": f"{name}, {uavs} UAV(s), {per_min:g} a minute, {when_busy}",
                    "channels": flying.scenario.channel.count,
                    **_outcome(flown, budget_w),
                    "requests a trip": flown.requests_per_trip,
                    "processor time (s)": time.process_time() - began_s,
                }


def _against_prediction(case: str, policy: Policy, count: int = _REQUESTS) -> Rows:
    """Fly a policy just as its prediction assumes."""
    requests = poisson_requests(policy.scenario, count)
    flown = simulate(policy, requests, dispatch="sectors", hold_budget=False)
    for key in ("delay_s", "all_request_delay_s", "power_w", "relay_share"):
        estimate, predicted = getattr(flown, key), getattr(policy.prediction, key)
        yield {
            "case": case,
            "measure": key,
            "predicted": predicted,
            "flown": with_interval(*estimate),
            "above (%)": _percent_above(estimate.value, predicted),
        }


def _outcome(flown: Simulation, budget_w: float) -> Row:
    highest_w = max(uav.power_w for uav in flown.uavs)
    return {
        "D (s)": with_interval(*flown.all_request_delay_s),
        "highest power above the budget (%)": _percent_above(highest_w, budget_w),
    }


def _percent_above(value: float, reference: float) -> float:
    return 100 * (value / reference - 1)


def _noisy_curves(folder: Path) -> Settings:
    """Forty rows of each built-in link, with 5 % noise."""
    scenario, rng = load_scenario(), np.random.default_rng(0)
    paths = {}
    for link in LINKS:
        distance_m = np.linspace(0, scenario.reach_m(link), 40)
        rate_mbps = getattr(physics_of(scenario), link).rate_mbps(distance_m)
        paths[f"channel.table.{link}"] = path = folder / f"{link}.csv"
        np.savetxt(path, np.c_[distance_m, rate_mbps * rng.lognormal(0, 0.05, len(distance_m))])
    return paths


def _hot_spot(uavs: int) -> Requests:
    """Bursts of 20 within about two minutes from one place, at the planned mean rate."""
    rng, bursts = np.random.default_rng(0), _REQUESTS // 20
    starts_s = np.cumsum(rng.exponential(20 * 300 / uavs, bursts))
    time_s = np.sort((starts_s[:, None] + rng.exponential(60, (bursts, 20))).ravel())
    return Requests(time_s, 750 + 200j + rng.uniform(-80, 80, 2 * _REQUESTS).view(np.complex128))
