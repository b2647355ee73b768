"""Algorithm 1: relative value iteration at a fixed price ν of energy.

Notation
--------
j       the UAV's radius                    δ      the length of a waiting step
u       a waiting speed                     p      the chance of a request in one step
n       the GN point of a request           L/R_GB a request's direct delay
f       a relay: its end and trade-off      c_ν    the cost of a waiting step or of a relay
V(j)    the value of waiting, V_W           V_C(j) the value once a request has come
g       the mean cost of a request, which is the dual function g(ν)

The paper's case
----------------
    B(j, n) = min_f  c_ν(j, n, f) + V(end of f) - V(j)                  the break-even delay
    V_C(j)  = V(j) + the mean over n of min{ L/R_GB(n), B(j, n) }       `request_step`
    V'(j)   = min_u  c_ν(j; u) + [(1 - p) V + p V_C](radius reached)    `bellman_step`

Each step adds p g, and the least and the greatest of the residual V' - V bracket p g. Plain steps
need about 1/p rounds and cycle on a periodic chain, so `value_iteration` jumps ahead along the
greedy policy between them.

With a queue
------------
Every array has a first axis for the number k of requests waiting, which is only 0 in the paper's
case. The process then counts the queue in the values that follow a relay or an upload. A UAV with
k > 0 does not wait, so there V' = (1 - p) V + p V_C.
"""

from dataclasses import dataclass

import numpy as np

from models.arrays import Floats, Indices
from models.decisions.prices import Prices
from models.decisions.process import DecisionProcess, Decisions
from models.errors import ComputationError

TOLERANCE = 1e-10
_ROUNDING = 1e-14
_HORIZON_REQUESTS = 1e6


@dataclass(frozen=True, eq=False)
class Values:
    """V, the policy greedy for it, and a lower bound on g within tolerance of g."""

    value_s: Floats
    decisions: Decisions
    gain_s: float


def request_step(
    process: DecisionProcess, relay_costs: Floats, value_s: Floats
) -> tuple[Floats, tuple[Indices, Floats, Floats, Floats]]:
    """V_C - V, with the best relay f, B, and the split between the UAV and the BS."""
    after_upload_s = process.after_upload(value_s)
    by_relay_s, flight = process.best_relay(relay_costs, value_s)
    break_even_s = by_relay_s - after_upload_s[..., None]
    relayed, direct_s = process.split(break_even_s)
    mean_s = (relayed * np.where(relayed > 0, break_even_s, 0) + direct_s).sum(axis=2)
    if not np.isfinite(mean_s).all():
        raise ComputationError(
            "some GN reaches neither the BS nor, in any solved relay, the UAV; "
            "check channel.table.gn_bs for zeros, or try another solver"
        )
    return mean_s + (after_upload_s - value_s), (flight, break_even_s, relayed, direct_s)


def bellman_step(
    process: DecisionProcess, waiting_costs: Floats, relay_costs: Floats, value_s: Floats
) -> tuple[Floats, Decisions]:
    """V' - V, and the decisions that attain it."""
    request_s, service = request_step(process, relay_costs, value_s)
    residual_s = process.arrival_chance * request_s
    by_speed_s = waiting_costs + process.after_waiting(value_s[0] + residual_s[0])
    residual_s[0] = by_speed_s.min(axis=1) - value_s[0]
    return residual_s, Decisions(by_speed_s.argmin(axis=1), *service)


def value_iteration(
    process: DecisionProcess,
    prices: Prices,
    start_s: Floats | None = None,
    max_steps: int = 1000,
    tolerance: float = TOLERANCE,
) -> Values:
    """Iterate until g is bracketed to a fraction `tolerance`. `start_s` may be for another room."""
    waiting_costs, relay_costs = process.waiting_costs(prices), process.outcomes.costs_s(prices)
    value_s: Floats = np.zeros(process.shape)
    if start_s is not None:
        value_s = start_s[np.minimum(np.arange(len(value_s)), len(start_s) - 1)]
    for _ in range(max_steps):
        residual_s, decisions = bellman_step(process, waiting_costs, relay_costs, value_s)
        chosen_costs = np.take_along_axis(waiting_costs, decisions.speed[:, None], axis=1)
        magnitude = np.abs(value_s).max() + np.abs(chosen_costs).max()
        if np.ptp(residual_s) <= tolerance * np.abs(residual_s).max() + _ROUNDING * magnitude:
            return Values(value_s, decisions, residual_s.min() / process.arrival_chance)
        value_s = value_s + _policy_evaluation(process, decisions, residual_s)
    raise ComputationError(
        f"value iteration did not converge in {max_steps} steps at nu = {prices.nu:g}; "
        "try another grid.wait_step_s or more grid.speed_steps"
    )


def _policy_evaluation(
    process: DecisionProcess, decisions: Decisions, residual_s: Floats
) -> Floats:
    """What very many steps of one policy would add to the values, relative to the first state.

    The finite horizon keeps the system regular when the policy has several closed classes.
    """
    discount = max(process.arrival_chance / _HORIZON_REQUESTS, 1e-13)
    system = -process.transitions(decisions)
    system.flat[:: len(system) + 1] += 1 + discount
    system[:, 0] = 1  # the first value stays put, and its column solves for the gain
    change_s = np.linalg.solve(system, residual_s.ravel())
    change_s[0] = 0
    return change_s.reshape(process.shape)
