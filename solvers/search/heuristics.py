"""What the searches share: a coarser first pass, cautious prices, and which states matter."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.special import expit, logit

from models.arrays import Floats, Mask
from models.decisions.grids.grid import Grid
from models.decisions.prices import Prices
from models.decisions.process import DecisionProcess
from solvers.mdp.dual import price_range
from solvers.mdp.evaluation import visits
from solvers.mdp.value_iteration import Values

STATE_STEPS = ("uav_radius_steps", "gn_radius_steps", "gn_angle_steps")
_LOGIT_RANGE = 12.0


def coarsened(grid: Grid, fewer: Callable[[int], int]) -> Grid | None:
    """A grid with `fewer` steps of each state, if that changes any."""
    steps = grid.scenario.grid
    coarse = steps.model_copy(update={name: fewer(getattr(steps, name)) for name in STATE_STEPS})
    scenario = grid.scenario.model_copy(update={"grid": coarse})
    return None if coarse == steps else grid.with_steps_of(scenario)


def initial_prices(process: DecisionProcess, budget: Prices) -> Prices:
    """A first guess at ν: that of a middling speed, unless no flight could overspend."""
    p_max_w = process.physics.power.p_max_w
    middling = budget.relay_weight / (budget.p_avg_w + p_max_w / 2)
    return replace(
        budget, nu=price_range(process, budget)[0] if budget.p_avg_w >= p_max_w else middling
    )


def damped_prices(process: DecisionProcess, prices: Prices, target: Prices, trust: float) -> Prices:
    """Move ν at most `trust` along its range, on a logistic scale, where levels are about even.

    A table that is short of levels exaggerates ν*, and a wrong level is dear to solve.
    """
    shares = [each.nu / price_range(process, each)[1] for each in (prices, target)]
    here, there = np.clip(logit(shares), -_LOGIT_RANGE, _LOGIT_RANGE)
    if abs(there - here) <= trust:
        return target
    share = expit(here + np.sign(there - here) * trust)
    return replace(target, nu=float(price_range(process, target)[1] * share))


def most_requests_at(*policies: tuple[DecisionProcess, Values]) -> Floats:
    """The largest share of decisions at each [k, j] under any of these policies."""
    classes = [each for process, values in policies for each in visits(process, values.decisions)]
    return np.max([requests_at for _, requests_at in classes], axis=0)


def significant_states(expected_s: Floats, allowed_s: float) -> Mask:
    """All states but those whose expected savings, together, are too small to matter yet."""
    ranked_s = np.sort(expected_s, axis=None)
    total_s = ranked_s.sum()
    spared = np.searchsorted(ranked_s.cumsum(), max(min(allowed_s, total_s) / 2, total_s / 10))
    return (expected_s >= ranked_s[spared]) & (expected_s > 0)
