"""Turn the dual search's answer into a policy that can be saved and flown."""

import logging
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from models.arrays import Floats
from models.decisions.policy import Policy
from models.decisions.process import DecisionProcess
from models.decisions.rules import Prediction, QueueRules, Rules
from models.relay.tradeoff import FlightCost
from solvers.mdp.dual import DualSolution, Tangent
from solvers.mdp.evaluation import arrivals_per_decision, delay_over_all_requests_s, is_visited
from solvers.mdp.time_value import time_value

_log = logging.getLogger(__name__)


def prediction_of(solution: DualSolution) -> Prediction:
    """What a solution achieves. In overload no request may find the UAV free, and W is NaN."""
    averages = solution.averages
    scheduled_share = float(averages.requests_at[0].sum()) or math.nan
    return Prediction(
        p_avg_w=solution.prices.p_avg_w,
        delay_s=averages.scheduled_delay_s / scheduled_share,
        all_request_delay_s=delay_over_all_requests_s(solution.process, averages),
        power_w=averages.power_w,
        nu=float(solution.nu),
        dual_bound_s=float(solution.bound_s),
        relay_share=averages.scheduled_relays / scheduled_share,
    )


def joint_prediction(solutions: Sequence[DualSolution], objective: str) -> Prediction:
    """What UAVs achieve together, each on its own share of the requests."""
    if len(solutions) == 1:
        return prediction_of(solutions[0])
    rows = [prediction_of(solution) for solution in solutions]
    all_per_s = np.array([solution.process.requests_per_s for solution in solutions])
    free_per_s = all_per_s * [
        each.averages.requests_at[0].sum() / arrivals_per_decision(each.process, each.averages)
        for each in solutions
    ]

    def mean(name: str, weights: Floats) -> float:
        values = np.where(weights > 0, [getattr(row, name) for row in rows], 0)
        return float(weights @ values / (weights.sum() or math.nan))

    return Prediction(
        p_avg_w=rows[0].p_avg_w,
        delay_s=mean("delay_s", free_per_s),
        all_request_delay_s=mean("all_request_delay_s", all_per_s),
        power_w=mean("power_w", np.ones(len(rows))),
        nu=mean("nu", all_per_s),
        dual_bound_s=mean("dual_bound_s", free_per_s if objective == "scheduled" else all_per_s),
        relay_share=mean("relay_share", free_per_s),
    )


def policy_of(solution: DualSolution, objective: str) -> Policy:
    """The stationary policy whose long-run averages are those of `solution`.

    In each state it follows each of the two policies in proportion to its part of the visits there.
    """
    process, averages, over_budget = (
        solution.process,
        solution.averages,
        solution.over_budget.averages,
    )
    if solution.over_budget_share > 0 and not _meet(solution.within_budget, solution.over_budget):
        _log.warning(
            "at %g W the optimum picks once between two flight patterns that never meet, "
            "so it keeps the budget on average over flights and not in each; "
            "fly it with --hold-budget, or try more grid.uav_radius_steps",
            solution.prices.p_avg_w,
        )

    def chance(over_visits: Floats, all_visits: Floats) -> Floats:
        return solution.over_budget_share * over_visits / np.where(all_visits > 0, all_visits, 1)

    def where(visits: Floats) -> Floats:
        return visits / visits.sum() if visits.any() else averages.requests_at.sum(axis=0)

    tangents = solution.within_budget, solution.over_budget
    within_rule, over_rule = (_request_rule(process, tangent) for tangent in tangents)
    scheduled, *by_length = (
        Rules(
            **{name: np.stack([within_rule[name][k], over_rule[name][k]]) for name in within_rule},
            radial_mps=process.speed_mps[[tangent.values.decisions.speed for tangent in tangents]],
            waiting_chance=chance(over_budget.waiting_at, averages.waiting_at),
            request_chance=chance(over_budget.requests_at[k], averages.requests_at[k]),
            waiting_at=where(averages.waiting_at),
            requests_at=where(averages.requests_at[k]),
        )
        for k in range(process.shape[0])
    )
    queue = QueueRules(process.admission, tuple(by_length), averages.requests_at.sum(axis=1))
    grid, prediction = process.grid, prediction_of(solution)
    return Policy(
        grid.scenario, objective, prediction, scheduled, queue, grid.sectors, share=grid.cluster
    )


def _meet(first: Tangent, second: Tangent) -> bool:
    """Whether two policies are ever free in the same state."""
    one, other = first.averages, second.averages
    in_queue = (one.requests_at[1:] * other.requests_at[1:]).any()
    return bool(in_queue or (one.waiting_at * other.waiting_at).any())


def _request_rule(process: DecisionProcess, tangent: Tangent) -> dict[str, Any]:
    decisions = tangent.values.decisions
    chosen = process.chosen(decisions)
    rule = {
        "break_even_s": decisions.break_even_s,
        "end_m": np.minimum(np.nan_to_num(chosen.end_m), process.grid.uav_m[-1]),
        "tradeoff": np.nan_to_num(chosen.tradeoff),
        "relay_delay_s": chosen.delay_s,
        "time_value": time_value(process, tangent.prices, tangent.values),
    }
    if not process.table.is_continuous:
        return rule
    if process.admission.room:  # where few were solved, fly the trade-off that the price calls for
        wanted = FlightCost(process.physics.power, tangent.prices.nu, rule["time_value"]).tradeoff
        is_known = is_visited(tangent.averages.requests_at)[:, None]
        rule["tradeoff"] = np.where(is_known, rule["tradeoff"], np.nan_to_num(wanted))
    return rule | {"free_end": chosen.is_free}
