"""How far a prediction can be off where the grid passes from feasible relays to infeasible ones.

The prediction blends the two linearly. In flight a request falls on one side of a sharp edge, which
the grid does not locate, and on the wrong side it takes the direct delay.
"""

import logging
from collections.abc import Iterable

import numpy as np

from models.decisions.plan import Plan

_TOLERATED_FRACTION = 0.03
_log = logging.getLogger(__name__)


def edge_error_s(plan: Plan) -> float:
    """What the BS would add to the mean delay, if it took all requests between such grid points."""
    (direct_s, weight, points), error_s = plan.grid.between_points(), 0.0
    for rules, share in zip(plan.by_length, plan.queue.length_shares, strict=True):
        around_s = rules.break_even_s[0][:, points]
        is_mixed = np.isinf(around_s).any(axis=1) & np.isfinite(around_s).any(axis=1)
        with np.errstate(invalid="ignore"):
            added_s = np.fmax(direct_s - around_s.min(axis=1), 0)
        visited = rules.requests_at > 0
        by_radius_s = np.where(is_mixed, added_s, 0)[visited] @ weight
        error_s += share * float(rules.requests_at[visited] @ by_radius_s)
    return error_s


def warn_of_infeasible_edges(plans: Iterable[Plan]) -> None:
    """Warn once, of the plan whose prediction is least sure."""

    def relative(plan: Plan) -> float:
        predicted = plan.prediction
        return edge_error_s(plan) / np.fmin(predicted.delay_s, predicted.all_request_delay_s)

    worst = max(plans, key=relative)
    if relative(worst) > _TOLERATED_FRACTION:
        _log.warning(
            "the delay predicted at %g W may be off by up to %.2g s (%.0f %%), since requests "
            "fall between grid points with and without a feasible relay; fly it with "
            "runs.simulate, or raise grid.gn_radius_steps and grid.gn_angle_steps",
            worst.prediction.p_avg_w,
            edge_error_s(worst),
            100 * relative(worst),
        )
