"""How far a prediction can be off where the grid passes from feasible relays to infeasible ones.

The prediction blends the two linearly. In flight a request falls on one side of a sharp edge, which
the grid does not locate, and on the wrong side it takes the direct delay.
"""

import logging

import numpy as np

from models.arrays import Floats, Indices
from models.decisions.policy import Policy
from models.decisions.share import tree
from models.physics.curves import physics_of

_RADII, _ANGLES = 120, 60
_TOLERATED_SHARE = 0.03
_log = logging.getLogger(__name__)


def edge_error_s(policy: Policy) -> float:
    """What the BS would add to the mean delay, if it took all requests between such grid points."""
    physics, (gn_m, weight, points) = physics_of(policy.scenario), _samples(policy)
    queue, error_s = policy.queue, 0.0
    by_length = (policy.rules, *(queue.by_length if queue else ()))
    for rules, share in zip(by_length, queue.length_shares if queue else [1], strict=True):
        around_s = rules.break_even_s[0][:, points]
        is_mixed = np.isinf(around_s).any(axis=1) & np.isfinite(around_s).any(axis=1)
        with np.errstate(invalid="ignore"):
            added_s = np.fmax(physics.direct_delay_s(gn_m) - around_s.min(axis=1), 0)
        visited = rules.requests_at > 0
        by_radius_s = np.where(is_mixed, added_s, 0)[visited] @ weight
        error_s += share * float(rules.requests_at[visited] @ by_radius_s)
    return error_s


def _samples(policy: Policy) -> tuple[Floats, Floats, Indices]:
    """Radii of requests, their weights, and the GN points around each, as [side, request]."""
    grid = policy.grid
    if grid.share:
        gn_m, weight = grid.share.nodes(policy.scenario)
        away_m, points = tree(grid.share.points_m).query(np.c_[gn_m.real, gn_m.imag], k=[1, 2])
        is_exact = (away_m[:, :1] < 1e-6) | np.isinf(away_m)
        return np.abs(gn_m), weight / weight.sum(), np.where(is_exact, points[:, :1], points).T
    radius, turn = (np.indices((_RADII, _ANGLES)).reshape(2, -1) + 0.5) / [[_RADII], [_ANGLES]]
    inner = (radius * (len(grid.ring_m) - 1)).astype(int)
    sides = [
        grid.ring_start[ring] + rounded(turn * grid.ring_steps[ring]).astype(int)
        for ring in (inner, inner + 1)
        for rounded in (np.floor, np.ceil)
    ]
    return radius * grid.ring_m[-1], radius / radius.sum(), np.array(sides)


def warn_of_infeasible_edges(policies: tuple[Policy, ...]) -> None:
    """Warn once, of the policy whose prediction is least sure."""

    def share(policy: Policy) -> float:
        return edge_error_s(policy) / np.fmin(
            policy.prediction.delay_s, policy.prediction.all_request_delay_s
        )

    worst = max(policies, key=share)
    if share(worst) > _TOLERATED_SHARE:
        _log.warning(
            "the delay predicted at %g W may be off by up to %.2g s (%.0f %%), since requests "
            "fall between grid points with and without a feasible relay; fly it with "
            "runs.simulate, or raise grid.gn_radius_steps and grid.gn_angle_steps",
            worst.prediction.p_avg_w,
            edge_error_s(worst),
            100 * share(worst),
        )
