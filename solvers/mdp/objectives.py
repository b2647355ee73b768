"""The two things that a policy can minimise: scheduled delay W, or the delay D of all requests."""

import math
from collections.abc import Callable
from dataclasses import replace

from models.decisions.process import DecisionProcess, Prices
from models.errors import ComputationError
from solvers.mdp.dual import DualSolution
from solvers.mdp.evaluation import delay_over_all_requests_s

Optimiser = Callable[[Prices], DualSolution]
_PROGRESS = 1e-9
_MAX_ROUNDS = 50


def least_scheduled_delay(
    process: DecisionProcess, optimiser: Optimiser, p_avg_w: float
) -> DualSolution:
    """Minimise W, the delay of the requests that find the UAV free."""
    return optimiser(Prices(p_avg_w))


def least_all_request_delay(
    process: DecisionProcess, optimiser: Optimiser, p_avg_w: float
) -> DualSolution:
    """Minimise D = (W + Λ τ D_BS) / (1 + Λ τ) by Dinkelbach's iteration.

    For a guess d, minimise W + Λ τ (D_BS - d) and take that policy's D as the next guess. If the
    least value is g, no policy has D below min(g, d), because the denominator is at least 1.
    """
    rate_per_s, direct_s = (
        process.table.scenario.requests_per_s,
        process.physics.mean_direct_delay_s,
    )
    guess_s, best_s, best = 0.0, math.inf, None
    for _ in range(_MAX_ROUNDS):
        solution = optimiser(Prices(p_avg_w, relay_weight=1 + rate_per_s * (direct_s - guess_s)))
        delay_s = delay_over_all_requests_s(process, solution.averages)
        if best is None or delay_s < best_s:
            best_s, best = delay_s, solution
        # The grid's quadrature can put D above D_BS, and relay time must keep a positive weight.
        next_guess_s = min(best_s, direct_s)
        if abs(next_guess_s - guess_s) <= _PROGRESS * next_guess_s:
            return replace(best, bound_s=min(solution.bound_s, guess_s))
        guess_s = next_guess_s
    raise ComputationError(
        f"the all-requests objective did not converge in {_MAX_ROUNDS} rounds at {p_avg_w:g} W; "
        "try --table full"
    )


OBJECTIVES = {"scheduled": least_scheduled_delay, "all-requests": least_all_request_delay}
