"""Fly a sweep's policies in tours, which no process predicts."""

import logging
import math
from dataclasses import replace
from functools import partial

from models.decisions.policy import Policy
from models.decisions.requests import poisson_requests
from models.decisions.rules import FlownPrediction
from solvers.flight.simulator import fly
from solvers.nlp.backends.registry import Solver, as_solver
from solvers.runtime.progress import Progress
from solvers.settings import Method
from solvers.tables.workers import Workers

# Enough for an interval on the mean.
DEFAULT_REQUESTS = 1500
_log = logging.getLogger(__name__)


def flown_in_tours(
    planned: tuple[Policy, ...], method: Method, workers: Workers, progress: Progress
) -> tuple[Policy, ...]:
    """The same rules, with what each achieves in tours. All meet the same requests."""
    how = as_solver(method.solver).pinned(), method.requests or DEFAULT_REQUESTS, method.seed or 0
    flown = {}
    for policy, (prediction, warnings) in workers.run(
        (policy, partial(_measured, policy, *how)) for policy in planned
    ):
        flown[policy] = replace(policy, prediction=prediction)
        progress(len(flown), len(planned))
        for warning in warnings:
            _log.warning("at %g W %s", prediction.p_avg_w, warning)
    return tuple(flown[policy] for policy in planned)


def _measured(
    policy: Policy, solver: Solver, count: int, seed: int
) -> tuple[FlownPrediction, list[str]]:
    requests = poisson_requests(policy.scenario, count, seed)
    run, warnings = fly(policy, requests, "tour", seed=seed, solver=solver)
    return FlownPrediction(
        p_avg_w=policy.prediction.p_avg_w,
        delay_s=run.delay_s.value,
        all_request_delay_s=run.all_request_delay_s.value,
        power_w=run.power_w.value,
        nu=policy.prediction.nu,
        dual_bound_s=math.nan,
        relay_share=run.relay_share.value,
        delay_half_width_s=run.delay_s.half_width,
        all_request_delay_half_width_s=run.all_request_delay_s.half_width,
        power_half_width_w=run.power_w.half_width,
        requests_per_trip=run.requests_per_trip,
        busy_channels=run.channel_use()[1],
    ), warnings
