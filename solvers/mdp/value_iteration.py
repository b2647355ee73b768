"""Relative value iteration at fixed prices (Algorithm 1).

V(k, j) is the value of being free at radius j with k waiting, so V(0, ·) is Algorithm 1's V_W.

    B(b, j, n) = min_f  cost(b, f) + E V(k', end of f) - V(b, j)      the break-even delay
    V_C(k, j)  = V(b, j) + the mean over requests of min{ L / R_GB, B(b, j, n) }
    V'(k, j)   = (1 - p) V(k, j) + p V_C(k, j)                        for k > 0
    V'(0, j)   = min_u wait(u) + [(1 - p) V(0, ·) + p V_C(0, ·)](radius reached)

Each step adds p g, where g is the Lagrangian per decision, and the least and greatest of V' - V
bracket p g. Plain steps need about 1/p rounds and cycle on a periodic chain, so between steps the
values jump ahead along the greedy policy.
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
    """V over [k, j], the policy greedy for it, and a lower bound on g within tolerance of g."""

    value_s: Floats
    decisions: Decisions
    gain_s: float


def request_step(
    process: DecisionProcess, relay_costs: Floats, value_s: Floats
) -> tuple[Floats, tuple[Indices, Floats, Floats, Floats]]:
    """V_C - V at each [k, j], and the best flight, B, and the split between relay and BS."""
    behind = process.behind
    least_s, flight = process.listed.cheapest(relay_costs + process.outcomes.ahead_s(value_s))
    break_even_s = least_s[behind] - value_s[behind, :, None]
    relayed, direct_s = process.split(break_even_s)
    request_s = (relayed * np.where(relayed > 0, break_even_s, 0) + direct_s).sum(axis=2)
    if not np.isfinite(request_s).all():
        raise ComputationError(
            "some GN reaches neither the BS nor, in any solved relay, the UAV; "
            "check channel.table.gn_bs for zeros, or try another solver"
        )
    return request_s + (value_s[behind] - value_s), (
        flight[behind],
        break_even_s,
        relayed,
        direct_s,
    )


def bellman_step(
    process: DecisionProcess, waiting_costs: Floats, relay_costs: Floats, value_s: Floats
) -> tuple[Floats, Decisions]:
    """V' - V, and the decisions that attain it."""
    request_s, service = request_step(process, relay_costs, value_s)
    residual_s = process.arrival_chance * request_s
    by_speed = waiting_costs + process.after_waiting(value_s[0] + residual_s[0])
    residual_s[0] = by_speed.min(axis=1) - value_s[0]
    return residual_s, Decisions(by_speed.argmin(axis=1), *service)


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
        value_s = value_s + _policy_evaluation(process, decisions, residual_s.ravel()).reshape(
            process.shape
        )
    raise ComputationError(
        f"value iteration did not converge in {max_steps} steps at nu = {prices.nu:g}; "
        "try another grid.wait_step_s or more grid.speed_steps"
    )


def time_value(process: DecisionProcess, prices: Prices, values: Values) -> Floats:
    """What one more second of circling would add to the chosen flight's cost, at each [k, j, n]."""
    chosen = process.chosen(values.decisions)
    step_s, power_w = 1e-3 * np.nan_to_num(chosen.delay_s, nan=1), process.physics.sky.holding_w
    longer = chosen._replace(
        delay_s=chosen.delay_s + step_s, energy_j=chosen.energy_j + power_w * step_s
    )
    own = process.behind, np.arange(len(process.behind))
    before_s, after_s = (
        (outcomes.costs_s(prices) + outcomes.ahead_s(values.value_s))[own]
        for outcomes in map(process.outcomes_of, (chosen, longer))
    )
    with np.errstate(invalid="ignore"):
        return (after_s - before_s) / step_s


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
    change = np.linalg.solve(system, residual_s)
    change[0] = 0
    return change
