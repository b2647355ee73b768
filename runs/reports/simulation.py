"""A finished simulation as text, JSON and CSV."""

import logging
import math
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from models.decisions.rules import Prediction
from runs.shell.console import figure, text_table
from runs.shell.output import staged, write_csv
from solvers.flight.estimates import Estimate
from solvers.flight.simulator import Simulation

_log = logging.getLogger(__name__)


def _estimates(result: Simulation) -> dict[str, tuple[str, Estimate]]:
    """Each estimate by its JSON key, with its label."""
    estimates = {
        "delay_s": ("scheduled delay W (s)", result.delay_s),
        "all_request_delay_s": ("all-request delay D (s)", result.all_request_delay_s),
        "power_w": ("power (W)", result.power_w),
        "relay_share": ("share of scheduled requests relayed", result.relay_share),
    }
    for key, label, percentiles in (
        ("delay", "scheduled", result.delay_percentiles_s),
        ("all_request_delay", "all-request", result.all_request_percentiles_s),
    ):
        for rank, estimate in percentiles.items():
            estimates[f"{key}_p{rank}_s"] = (f"{label} delay, {rank}th percentile (s)", estimate)
    return estimates


def _is_over_budget(result: Simulation, prediction: Prediction) -> bool:
    """At a binding budget half of all runs land above it by chance, so chance is allowed for."""
    power_w, half_width_w = result.power_w
    return power_w - (0 if math.isnan(half_width_w) else half_width_w) > prediction.p_avg_w


def warn_if_over_budget(result: Simulation, prediction: Prediction) -> None:
    """Say so when the flight used more power than it may."""
    if _is_over_budget(result, prediction):
        _log.warning(
            "the mean power of %.1f W exceeds the budget of %g W; to stay within it, "
            "fly the policy of a lower budget",
            result.power_w.value,
            prediction.p_avg_w,
        )


def record(result: Simulation, prediction: Prediction) -> dict[str, Any]:
    """The estimates, their 95 % intervals and the predictions, for JSON."""
    estimates = {key: estimate for key, (_, estimate) in _estimates(result).items()}
    return {
        **{key: estimate.value for key, estimate in estimates.items()},
        "intervals": {
            key: (value - half, value + half) for key, (value, half) in estimates.items()
        },
        "predicted": asdict(prediction),
        "budget_exceeded": _is_over_budget(result, prediction),
        "requests": len(result.log.delay_s),
        "found_busy": int((~result.log.found_free).sum()),
        "queued": int(np.count_nonzero(result.log.queued_s)),
        "relays_failed": result.relays_failed,
    }


def summary(result: Simulation, prediction: Prediction, as_planned: bool) -> str:
    """The same for people."""
    log = result.log
    table = text_table(
        ("", "simulated", "+/- (95 %)", "predicted"),
        (
            (
                label,
                figure(estimate.value),
                figure(estimate.half_width, 2),
                figure(getattr(prediction, key, None)),
            )
            for key, (label, estimate) in _estimates(result).items()
        ),
    )
    lines = [
        table,
        f"{len(log.delay_s):,} requests on a budget of {prediction.p_avg_w:g} W: "
        f"{(~log.found_free).sum():,} found the UAV busy, "
        f"and {np.count_nonzero(log.queued_s):,} of those queued for it.",
    ]
    if not as_planned:
        lines.append(
            "The predictions are for the policy's own scenario, Poisson arrivals and no queue."
        )
    return "\n".join(lines)


def write_log(result: Simulation, path: Path) -> None:
    """A row for each request, in order of arrival."""
    log = result.log
    columns = {
        "time_s": log.requests.time_s,
        "x_m": log.requests.gn_m.real,
        "y_m": log.requests.gn_m.imag,
        "found_free": log.found_free.astype(int),
        "served_by": np.where(log.relayed, "uav", "bs"),
        "queued_s": log.queued_s,
        "delay_s": log.delay_s,
    }
    with staged(path.parent) as scratch:
        write_csv(scratch / path.name, list(columns), zip(*columns.values(), strict=True))
