"""A finished simulation as text, JSON and CSV."""

import logging
import math
from dataclasses import asdict
from typing import Any

import numpy as np

from models.decisions.policy import Policy
from models.decisions.rules import Prediction
from models.files.scenarios import changed_settings
from models.scenario import Scenario
from runs.reports.endurance import endurance_cell, endurance_lines
from runs.shell.console import describe, figure, text_table
from runs.shell.explanation import Detail, detail_unless
from runs.shell.output import csv_text
from solvers.flight.estimates import Estimate
from solvers.flight.results import Simulation
from solvers.modes import baseline_of, mode_of, receiver_of

# A held budget is kept to within this share.
_HELD_TO = 0.005
_log = logging.getLogger(__name__)


def _estimates(result: Simulation) -> dict[str, tuple[str, Estimate]]:
    """Each estimate by its JSON key, with its label."""
    estimates = {
        "delay_s": ("scheduled delay W (s)", result.delay_s),
        "all_request_delay_s": ("all-request delay D (s)", result.all_request_delay_s),
        "transmitting_s": ("  of which transmitting (s)", result.transmitting_s),
        "waiting_s": ("  of which waiting (s)", result.waiting_s),
        "power_w": ("power (W)", result.power_w),
        "relay_share": ("share of scheduled requests relayed", result.relay_share),
    }
    for key, label, percentiles in (
        ("delay", "scheduled", result.delay_percentiles_s),
        ("all_request_delay", "all-request", result.all_request_percentiles_s),
    ):
        for rank, estimate in percentiles.items():
            estimates[f"{key}_p{rank}_s"] = (f"{label} delay, {rank}th percentile (s)", estimate)
    if result.has_few_scheduled:
        count = f", of only {result.log.found_free.sum():,} request(s)"
        return {
            key: (label + count * ("scheduled" in label), estimate)
            for key, (label, estimate) in estimates.items()
        }
    return estimates


def _is_over_budget(result: Simulation, prediction: Prediction) -> bool:
    """At a binding budget half of all runs land above it by chance, so chance is allowed for."""
    highest_w, half_width_w = max(uav.power_w for uav in result.uavs), result.power_w.half_width
    if result.hold_budget:
        return highest_w > (1 + _HELD_TO) * prediction.p_avg_w
    # One UAV's power is as uncertain as that of a run with its share of the requests.
    chance_w = 0 if math.isnan(half_width_w) else half_width_w * len(result.uavs) ** 0.5
    return highest_w - chance_w > prediction.p_avg_w


def warn_if_over_budget(result: Simulation, prediction: Prediction) -> None:
    """Say so when the flight used more power than it may."""
    if _is_over_budget(result, prediction):
        too_short = "the run is too short to repay its last relays"
        _log.warning(
            "the mean power of %.1f W exceeds the budget of %g W; %s",
            max(uav.power_w for uav in result.uavs),
            prediction.p_avg_w,
            too_short if result.hold_budget else "--hold-budget keeps to it",
        )


def _fixed_parts(policy: Policy) -> str:
    """How the plan of a swarm splits the cell, if its prediction rests on that."""
    counts = {"sectors": policy.sectors, "shares": len(policy.by_uav)}
    is_planned = not policy.prediction.is_flown
    return "".join(f"{n} fixed {part}, " for part, n in counts.items() if n > 1 and is_planned)


def _predicted_for(policy: Policy) -> str:
    """What the figures that a policy was saved with assume."""
    return _fixed_parts(policy) + mode_of(policy.when_busy).assumes


def record(result: Simulation, scenario: Scenario, policy: Policy | None) -> dict[str, Any]:
    """The estimates, their 95 % intervals and any policy's predictions, for JSON."""
    estimates = {key: estimate for key, (_, estimate) in _estimates(result).items()}
    of_policy = {
        "predicted": policy and asdict(policy.prediction),
        "predicted_for": policy and _predicted_for(policy),
        "budget_exceeded": policy and _is_over_budget(result, policy.prediction),
        "when_busy": policy and result.when_busy,
        "hold_budget": policy and result.hold_budget,
    }
    return {
        **{key: estimate.value for key, estimate in estimates.items()},
        "intervals": {
            key: (value - half, value + half) for key, (value, half) in estimates.items()
        },
        "baseline": result.baseline,
        "controller": result.controller,
        **of_policy,
        "requests": len(result.log.delay_s),
        "found_busy": int((~result.log.found_free).sum()),
        "queued": int(np.count_nonzero(result.log.queued_s)),
        "relays_failed": result.relays_failed,
        "uav_power_w": [uav.power_w for uav in result.uavs],
        **scenario.airframe.endurance_entry(result.power_w.value),
        "uav_work_share": [uav.work_share for uav in result.uavs],
        "requests_per_trip": result.requests_per_trip,
        **dict(zip(("live_links", "busy_channels"), result.channel_use(), strict=True)),
        "overloaded": result.is_overloaded,
    }


def summary(result: Simulation, policy: Policy, planned: Policy, is_poisson: bool) -> list[str]:
    """The same for people. `policy` is `planned` in the scenario that was flown."""
    log, prediction = result.log, policy.prediction
    budget = f"{'held ' * result.hold_budget}budget of {prediction.p_avg_w:g} W"
    lines = [
        _table(result, prediction),
        *([_uav_table(result, policy.scenario)] if len(result.uavs) > 1 else []),
        f"Flown in {describe(policy.scenario)}.",
        f"{len(log.delay_s):,} requests on a {budget}: {(~log.found_free).sum():,} found their "
        f"UAV busy, and {np.count_nonzero(log.queued_s):,} "
        f"{mode_of(result.when_busy).queued_caption}.",
        _use_line(result, policy.scenario.channel.count),
        *endurance_lines(result.power_w.value, result.duration_s, policy.scenario),
    ]
    is_as_planned = (policy.scenario, result.when_busy) == (planned.scenario, planned.when_busy)
    assumed = _predicted_for(planned) + _planned_settings(planned.scenario, policy.scenario)
    ignores_channels = policy.scenario.channel.count and not prediction.is_flown
    may_differ = not (is_as_planned and is_poisson) or ignores_channels or _fixed_parts(policy)
    lines.append(detail_unless(may_differ, f"The predictions are for {assumed}."))
    if _fixed_parts(policy):
        lines.append(
            Detail(
                "The predictions and their bound are for fixed sectors or clusters, which "
                "--dispatch sectors flies. UAVs that bid can do better than the bound."
            )
        )
    if is_as_planned and is_poisson:
        lines.append(_against_prediction(result, prediction))
    return lines


def _planned_settings(planned: Scenario, flown: Scenario) -> str:
    """Only the settings of the plan that the flight changed."""
    before, now = changed_settings(planned), changed_settings(flown)
    changed = [
        f"{key}={before[key]}" if key in before else f"the default {key}"
        for key in before | now
        if before.get(key) != now.get(key)
    ]
    return f", with {', '.join(changed)}" if changed else ""


def _against_prediction(result: Simulation, prediction: Prediction) -> str:
    """A difference counts only where it exceeds the noise, of which a flown prediction has some."""
    off, within, unknown = (list[str]() for _ in range(3))
    for name, key in {"W": "delay_s", "D": "all_request_delay_s", "power": "power_w"}.items():
        (value, noise), predicted = getattr(result, key), getattr(prediction, key)
        if prediction.is_flown:
            noise = float(np.hypot(noise, prediction.half_width(key)))
        if abs(value - predicted) > noise:
            off.append(f"{value / predicted - 1:+.2%} in {name}")
        else:
            (unknown if math.isnan(noise) else within).append(name)
    findings = {
        "is off the prediction by {}": off,
        "agrees with the prediction in {}, within its noise": within,
        "has no interval to judge {} by": unknown,
    }
    said = [text.format(" and ".join(names)) for text, names in findings.items() if names]
    return f"This run {'; it '.join(said)}."


def scheme_summary(result: Simulation, scenario: Scenario) -> list[str]:
    """The same for a baseline or a controller."""
    kind, name, circles = "controller", result.controller, []
    if result.baseline:
        kind, name = "baseline", f"{result.baseline} ({baseline_of(result.baseline).legend})"
        if any(radii_m := [abs(uav.track_m[0] - uav.post_m) for uav in result.uavs]):
            listed = ", ".join(f"{each_m:.0f}" for each_m in radii_m)
            circles = [f"The circles about these posts have radii of {listed} m."]
    return [
        _table(result, None),
        *([_uav_table(result, scenario)] if result.uavs else []),
        *circles,
        f"{len(result.log.delay_s):,} requests on the {kind} {name}, in {describe(scenario)}.",
        _use_line(result, scenario.channel.count),
        *endurance_lines(result.power_w.value, result.duration_s, scenario),
        Detail(f"A {kind} has no prediction and keeps to no budget."),
        Detail("runs.compare holds it against the optimum at the power that it used."),
    ]


def _table(result: Simulation, prediction: Prediction | None) -> str:
    return text_table(
        {
            "": label,
            "simulated": figure(estimate.value),
            "+/- (95 %)": figure(estimate.half_width, 2),
            **({"predicted": figure(getattr(prediction, key, None))} if prediction else {}),
        }
        for key, (label, estimate) in _estimates(result).items()
    )


def _use_line(result: Simulation, count: int | None) -> str:
    live, busy = result.channel_use()
    channels = f"{figure(busy, 3)} of {count} channels" if count else "unlimited channels"
    relayed = (
        f"{result.log.relayed.sum():,} were relayed, at {figure(result.requests_per_trip, 3)} "
        "requests a trip. "
    )
    links = f"On average {figure(live, 3)} links were live, on {channels}."
    return relayed + links if result.uavs else links


def _uav_table(result: Simulation, scenario: Scenario) -> str:
    return text_table(
        {
            "UAV": number,
            "post x (m)": round(uav.post_m.real),
            "post y (m)": round(uav.post_m.imag),
            "power (W)": figure(uav.power_w),
            **endurance_cell(uav.power_w, scenario),
            "share of relays": figure(uav.work_share, 3),
        }
        for number, uav in enumerate(result.uavs, start=1)
    )


def log_csv(result: Simulation) -> str:
    """A row for each request, in order of arrival."""
    log = result.log
    receiver = receiver_of(result.baseline)
    columns = {
        "time_s": log.requests.time_s,
        "x_m": log.requests.gn_m.real,
        "y_m": log.requests.gn_m.imag,
        "found_free": log.found_free.astype(int),
        "served_by": np.where(log.relayed, "uav", receiver),
        "queued_s": log.queued_s,
        "delay_s": log.delay_s,
        "uav": np.where(log.relayed, np.asarray(log.uav).astype(str), ""),
    }
    if log.requests.payload_mbit is not None:
        columns["payload_mbit"] = log.requests.payload_mbit
    return csv_text(columns | {"transmitting_s": log.transmitting_s, "waiting_s": log.waiting_s})


def track_csv(result: Simulation) -> str:
    """A row for each corner of each UAV's flight, on the clock of the requests."""
    first_s, tracks = result.log.requests.time_s[0], []
    if not result.uavs:
        return "uav,t_s,x_m,y_m\n"
    for number, uav in enumerate(result.uavs, start=1):
        t_s = first_s + uav.track_s
        rows = np.diff(t_s, prepend=-np.inf) > 0  # a clock that counts from 1970 rounds some to one
        tracks.append((np.full(rows.sum(), number), t_s[rows], uav.track_m[rows]))
    numbers, t_s, points_m = map(np.concatenate, zip(*tracks, strict=True))
    return csv_text({"uav": numbers, "t_s": t_s, "x_m": points_m.real, "y_m": points_m.imag})
