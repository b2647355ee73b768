"""Relative value iteration at fixed prices (Algorithm 1).

    V_C(j)  = Σ_n weight_n min{ L / R_GB(n) + V_W(j),  min_ĵ relay(j, n, ĵ) + V_W(ĵ) }
    V_W'(j) = min_u wait(u) + [(1 - p) V_W + p V_C](radius reached)

Each step adds p g, where g is the Lagrangian per request, and the least and greatest of
V_W' - V_W bracket p g. Plain steps need about 1/p rounds and cycle on a periodic chain, so
between steps the values jump ahead along the greedy policy.
"""

from dataclasses import dataclass

import numpy as np

from models.arrays import Floats
from models.decisions.process import DecisionProcess, Decisions, Prices
from models.errors import ComputationError

_TOLERANCE = 1e-10
_ROUNDING = 1e-14
_HORIZON_REQUESTS = 1e6


@dataclass(frozen=True, eq=False)
class Values:
    """V_W, the policy greedy for it, and a lower bound on g that is within tolerance of g.

    A request at [j, n] is relayed when its direct delay exceeds `break_even_s[j, n]`.
    """

    waiting_s: Floats
    decisions: Decisions
    break_even_s: Floats
    gain_s: float


def bellman_step(
    process: DecisionProcess, waiting_costs: Floats, relay_costs: Floats, waiting_s: Floats
) -> tuple[Floats, Decisions, Floats]:
    """V_W' - V_W, the decisions that attain it, and their break-even delays."""
    relay_to_go = relay_costs + waiting_s
    end = relay_to_go.argmin(axis=2)
    break_even_s = (
        np.take_along_axis(relay_to_go, end[..., None], axis=2)[..., 0] - waiting_s[:, None]
    )
    request_s = np.minimum(break_even_s, process.direct_delay_s) @ process.grid.weight
    if not np.isfinite(request_s).all():
        raise ComputationError(
            "some GN reaches neither the BS nor, in any solved relay, the UAV; "
            "check channel.table.gn_bs for zeros, or try another solver"
        )
    options = waiting_costs + process.after_waiting(waiting_s + process.arrival_chance * request_s)
    decisions = Decisions(options.argmin(axis=1), break_even_s < process.direct_delay_s, end)
    return options.min(axis=1) - waiting_s, decisions, break_even_s


def value_iteration(
    process: DecisionProcess,
    prices: Prices,
    relay_costs: Floats | None = None,
    start_s: Floats | None = None,
    max_steps: int = 1000,
) -> Values:
    """Iterate until the bracket on g closes. `relay_costs` replaces the table's own."""
    waiting_costs = process.waiting_costs(prices)
    if relay_costs is None:
        relay_costs = process.relay_costs(prices)
    waiting_s = np.zeros(len(process.grid.uav_m)) if start_s is None else start_s
    for _ in range(max_steps):
        growth, decisions, break_even_s = bellman_step(
            process, waiting_costs, relay_costs, waiting_s
        )
        magnitude = np.abs(waiting_s).max() + np.abs(waiting_costs[decisions.speed]).max()
        if np.ptp(growth) <= _TOLERANCE * np.abs(growth).max() + _ROUNDING * magnitude:
            return Values(waiting_s, decisions, break_even_s, growth.min() / process.arrival_chance)
        waiting_s = waiting_s + _jump(process, decisions, growth)
    raise ComputationError(
        f"value iteration did not converge in {max_steps} steps at nu = {prices.nu:g}; "
        "try another grid.wait_step_s or more grid.speed_steps"
    )


def _jump(process: DecisionProcess, decisions: Decisions, growth: Floats) -> Floats:
    """What very many steps of one policy would add to the values, relative to radius 0.

    The finite horizon keeps the system regular when the policy has several closed classes.
    """
    leak = max(process.arrival_chance / _HORIZON_REQUESTS, 1e-13)
    system = (1 + leak) * np.eye(len(growth)) - process.transitions(decisions)
    system[:, 0] = 1  # the value at radius 0 stays put, and its column solves for the gain
    change = np.linalg.solve(system, growth)
    change[0] = 0
    return change
