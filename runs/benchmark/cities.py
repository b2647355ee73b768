"""The benchmark's parts for buildings."""

from pathlib import Path

import numpy as np

from models.decisions.requests import poisson_requests
from models.physics.curves import physics_of
from models.relay.task import Relay
from runs.benchmark.bench import CONTINUOUS, QUEUE, Bench, Row, Rows
from runs.scenarios import load_scenario
from runs.shell.console import with_interval
from solvers.flight.results import Simulation
from solvers.optimise import sweep
from solvers.relay.solver import RelaySolver
from solvers.simulation import simulate

_NO_BUILDINGS = "--set buildings.file=none --set buildings.random=none"
_PLANS: dict[str, dict[str, None]] = {"among them": {}, "without them": {"buildings.random": None}}
_BUSY, _BUSY_BUDGET_W, _REQUESTS = {"traffic.requests_per_min": 1}, 1100, 1000


def city_cost(bench: Bench) -> Rows:
    """A continuous sweep of one budget, and a flight of 1,000 requests on a site or else 300.

    The first row is `town`, which has no buildings, on 300.
    """

    def both(source: str, count: int, flags: str = "") -> Row:
        planned = bench.command(f"sweep {source} --table continuous --p-avg 1000 {flags}")
        flown = bench.command(f"simulate results/policy-1000.nc --requests {count}")
        return {
            "scenario": Path(source).stem + " without buildings" * bool(flags),
            "sweep (s)": planned["time (s)"],
            "simulation (s)": flown["time (s)"],
            "both (s)": planned["time (s)"] + flown["time (s)"],
            "memory (MB)": max(planned["memory (MB)"], flown["memory (MB)"]),
        }

    yield (town := both("town", 300))
    for source in ("city", *(str(path.resolve()) for path in bench.extra_scenarios)):
        count = 1000 if load_scenario(source).traffic.nodes else 300
        yield (plain := both(source, count, _NO_BUILDINGS))
        row = both(source, count)
        yield row | {
            "over without": row["both (s)"] / plain["both (s)"],
            "over town": row["both (s)"] / town["both (s)"],
        }


def city_simulation(bench: Bench) -> Rows:
    """Flight against prediction among buildings, at 1000 W, with the sweep's stated error."""
    for source in ("city", *map(str, bench.extra_scenarios)):
        scenario = load_scenario(source)
        planned = sweep(scenario, [1000], CONTINUOUS, bench.resources)
        (policy,), errors_s = planned.policies, planned.grid_errors_s or ()
        flown = simulate(policy, poisson_requests(scenario, _REQUESTS), workers=None)
        yield {
            "scenario": Path(source).stem,
            "predicted W (s)": with_interval(policy.prediction.delay_s, *errors_s),
            "flown W (s)": with_interval(*flown.delay_s),
            "predicted power (W)": policy.prediction.power_w,
            "flown power (W)": with_interval(*flown.power_w),
        }


def city_relays(_: Bench) -> Rows:
    """The quickest relay from over the BS for 200 seeded GNs of `city`, flown on its shadows."""
    scenario = load_scenario("city")
    physics, gns_m = physics_of(scenario), poisson_requests(scenario, 200).gn_m
    for name, settings in _PLANS.items():
        solver, delays_s, shares = RelaySolver(load_scenario("city", settings)), [], []
        for gn_m in gns_m:
            flight = solver.fly(Relay(0, abs(gn_m), np.angle(gn_m, deg=True), None))
            path, handover_s = (flight.t_s.tolist(), flight.points_m), flight.handover_s
            decoded_mbit = np.interp(handover_s, *physics.decode.cumulative_mbit(*path, gn_m))
            times_s, to_bs_mbit = physics.forward.cumulative_mbit(*path, 0)
            forwarded_mbit = to_bs_mbit[-1] - np.interp(handover_s, times_s, to_bs_mbit)
            shares.append(min(decoded_mbit, forwarded_mbit) / physics.payload_mbit)
            delays_s.append(flight.delay_s)
        yield {
            "planned": name,
            "mean planned delay (s)": float(np.mean(delays_s)),
            "deliver under 99 %": int(np.sum(np.array(shares) < 0.99)),
            "least delivered (%)": 100 * min(shares),
        }


def city_results(bench: Bench) -> Rows:
    """A queue in `city` at one request a minute: planned with and without its buildings."""
    scenario = load_scenario("city", _BUSY)
    requests = poisson_requests(scenario, _REQUESTS)

    def row(name: str, predicted_s: float, flown: Simulation) -> Row:
        return {
            "planned": name,
            "predicted D (s)": predicted_s,
            "flown D (s)": with_interval(*flown.all_request_delay_s),
            "99th percentile (s)": flown.all_request_percentiles_s[99].value,
            "longest (s)": flown.log.delay_s.max(),
            "power (W)": flown.power_w.value,
        }

    for name, settings in _PLANS.items():
        policy = bench.plan(_BUSY_BUDGET_W, QUEUE, _BUSY | settings, "city")
        flown = simulate(policy.flown_in(scenario), requests, workers=None)
        yield row(name, policy.prediction.all_request_delay_s, flown)
