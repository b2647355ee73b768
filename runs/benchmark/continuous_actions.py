"""The benchmark's parts for continuous actions."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from models.decisions.continuous_table import ContinuousTable
from models.decisions.process import DecisionProcess
from models.decisions.requests import poisson_requests
from models.scenario import LINKS
from runs.benchmark.bench import Bench, Measurement
from runs.scenarios import load_scenario
from solvers.flight.simulator import simulate
from solvers.mdp.dual import exact_dual
from solvers.mdp.objectives import Scheduled
from solvers.optimise import sweep
from solvers.settings import Method, Resources

CONTINUOUS = Method(table="continuous")
_ONE_MBIT = {"traffic.payload_mbit": 1, "traffic.requests_per_min": 1}


def published_curves(bench: Bench) -> dict[str, Any] | None:
    """The settings for MAESTRO-X's curves, if the user gave their folder."""
    if bench.published is None:
        return None
    curves = {f"channel.table.{link}": bench.published / f"{link}.csv" for link in LINKS}
    return {**curves, "channel.table.extrapolate": True}


def continuous(bench: Bench) -> Iterator[Measurement]:
    """Distance from the limit, and the estimate of it, on each bundled grid."""
    # The limits are extrapolated from a separate prototype's delays on grids of 4 to 24 steps.
    cases: dict[str, tuple[dict[str, Any], float, float]] = {
        "defaults": ({}, 1000, 28.36),
        "1 Mbit": (_ONE_MBIT, 960, 17.10),
    }
    if curves := published_curves(bench):
        cases["published curves"] = curves, 1000, 5.307
    for name, (settings, budget_w, limit_s) in cases.items():
        results = {
            grid: sweep(load_scenario(grid, settings), [budget_w], CONTINUOUS, Resources(2))
            for grid in ("quick", "default", "fine")
        }
        finest_s = results["fine"].policies[0].prediction.delay_s
        for grid, percent, solves in (
            ("quick", None, None),
            ("default", 0.6, 1500),
            ("fine", 0.1, 10_000),
        ):
            result, row = results[grid], f"{name} on {grid}"
            delay_s = result.policies[0].prediction.delay_s
            yield Measurement(
                f"{row}, from the limit (%)", 100 * abs(delay_s / limit_s - 1), at_most=percent
            )
            yield Measurement(f"{row}, solves", result.nlp_solves, at_most=solves)
            if grid != "fine" and result.grid_errors_s:
                honesty = abs(delay_s - finest_s) / result.grid_errors_s[0]
                yield Measurement(
                    f"{row}, distance from fine over the estimate", honesty, at_most=1
                )


def continuous_against_full(bench: Bench) -> Iterator[Measurement]:
    """Both tables of the quick grid under one quadrature, at eight budgets each."""
    for mbit in (1, 10, 100):
        for per_min in (0.2, 5):
            scenario = load_scenario(
                "quick", {"traffic.payload_mbit": mbit, "traffic.requests_per_min": per_min}
            )
            full = sweep(scenario, None, Method(table="full"), bench.resources)
            worse, free_worse = [], []
            for budget_w in (policy.prediction.p_avg_w for policy in full.policies):
                result = sweep(scenario, [budget_w], CONTINUOUS, bench.resources)
                table, delay_s = result._table, result.policies[0].prediction.delay_s
                assert isinstance(table, ContinuousTable)
                own = table.flights()
                only_free = own._replace(delay_s=np.where(own.is_free, own.delay_s, np.nan))
                grid_s, free_s = (
                    Scheduled(scenario)
                    .least(partial(exact_dual, DecisionProcess(table, flights=flights)), budget_w)
                    .averages.delay_s
                    for flights in (full._table.flights(), only_free)
                )
                worse.append(delay_s / grid_s - 1)
                free_worse.append(free_s / delay_s - 1)
            case = f"{mbit} Mbit at {per_min:g} a minute"
            yield Measurement(
                f"continuous above full, {case}, worst (%)", 100 * max(worse), at_most=0.05
            )
            yield Measurement(
                f"free ends alone above continuous, {case}, worst (%)", 100 * max(free_worse)
            )


def continuous_simulation(bench: Bench) -> Iterator[Measurement]:
    """How far 5,000 simulated requests lie outside their intervals from the prediction."""
    for name, settings, budget_w in (("defaults", {}, 1000), ("1 Mbit", _ONE_MBIT, 960)):
        scenario = load_scenario("default", settings)
        for objective in ("scheduled", "all-requests"):
            policy = sweep(
                scenario, [budget_w], Method(objective, "continuous"), bench.resources
            ).policies[0]
            flown = simulate(policy, poisson_requests(scenario, 5000))
            for key in ("delay_s", "relay_share"):
                (value, half_width), predicted = (
                    getattr(flown, key),
                    getattr(policy.prediction, key),
                )
                beyond = max(abs(value - predicted) - half_width, 0) / predicted
                yield Measurement(
                    f"{name}, {objective}, {key} off the prediction (%)",
                    100 * abs(value / predicted - 1),
                )
                yield Measurement(
                    f"{name}, {objective}, {key} beyond its interval (%)", 100 * beyond, at_most=0.5
                )
