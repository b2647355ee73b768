"""Turn the dual search's answer into a policy that can be saved and flown."""

import logging

import numpy as np

from models.arrays import Floats
from models.decisions.policy import Policy, Prediction, Rules
from models.decisions.process import DecisionProcess
from solvers.mdp.dual import DualSolution, Tangent
from solvers.mdp.evaluation import delay_over_all_requests_s

_log = logging.getLogger(__name__)


def policy_of(process: DecisionProcess, solution: DualSolution, objective: str) -> Policy:
    """The stationary policy whose long-run averages are those of `solution`.

    At each radius it follows the spender in proportion to the spender's part of the visits there.
    """
    averages, spender = solution.averages, solution.spender.averages
    if (
        solution.spender_share > 0
        and not (solution.thrifty.averages.waiting_at * spender.waiting_at).any()
    ):
        _log.warning(
            "at %g W the optimum picks once between two flight patterns that never meet, "
            "so it keeps the budget on average over flights and not in each; "
            "more grid.uav_radius_steps may join them",
            solution.prices.p_avg_w,
        )

    def chance(spender_visits: Floats, all_visits: Floats) -> Floats:
        return solution.spender_share * spender_visits / np.where(all_visits > 0, all_visits, 1)

    thrifty_rule, spender_rule = _rule(process, solution.thrifty), _rule(process, solution.spender)
    rules = Rules(
        **{name: np.stack([thrifty_rule[name], spender_rule[name]]) for name in thrifty_rule},
        waiting_chance=chance(spender.waiting_at, averages.waiting_at),
        request_chance=chance(spender.requests_at, averages.requests_at),
        waiting_at=averages.waiting_at,
        requests_at=averages.requests_at,
    )
    prediction = Prediction(
        p_avg_w=solution.prices.p_avg_w,
        delay_s=averages.delay_s,
        all_request_delay_s=delay_over_all_requests_s(process, averages),
        power_w=averages.power_w,
        nu=float(solution.nu),
        dual_bound_s=float(solution.bound_s),
        relay_share=averages.relay_share,
    )
    return Policy(process.table.scenario, objective, prediction, rules)


def _rule(process: DecisionProcess, tangent: Tangent) -> dict[str, Floats]:
    grid, decisions = process.grid, tangent.values.decisions
    level, delay_s, _ = process.relays_to(decisions.end, tangent.prices)
    return {
        "radial_mps": grid.speed_mps[decisions.speed],
        "break_even_s": tangent.values.break_even_s,
        "end_m": grid.uav_m[decisions.end],
        "tradeoff": grid.tradeoff[level],
        "relay_delay_s": delay_s,
    }
