"""The two things that a policy can minimise: scheduled delay W, or the delay D of all requests."""

import math
from collections.abc import Callable
from dataclasses import replace

from models.decisions.grids.grid import Grid
from models.decisions.prices import Prices
from models.errors import ComputationError
from solvers.mdp.dual import DualSolution
from solvers.mdp.evaluation import delay_over_all_requests_s

Optimiser = Callable[[Prices], DualSolution]
_PROGRESS = 1e-9
_MAX_ROUNDS = 50


class Objective:
    """W, the delay of the requests of one grid that find the UAV free."""

    name = "scheduled"

    def __init__(self, grid: Grid) -> None:
        self._requests_per_s, self._direct_s = grid.requests_per_s, grid.demand().mean_direct_s

    def prices(self, p_avg_w: float, trial_delay_s: float = 0.0) -> Prices:
        """The prices for a budget, before energy has one."""
        return Prices(p_avg_w)

    def least(
        self, optimiser: Optimiser, p_avg_w: float, trial_delay_s: float = 0.0
    ) -> DualSolution:
        """The best policy within a budget. A guess at its delay only saves time."""
        return optimiser(self.prices(p_avg_w))

    def delay_s(self, solution: DualSolution) -> float:
        """What a solution achieves."""
        return solution.averages.delay_s

    def bound_s(self, gain_s: float, prices: Prices) -> float:
        """The least delay within the budget, if no policy's Lagrangian is below `gain_s`."""
        return gain_s


class AllRequests(Objective):
    """D, a ratio of cost to arrivals, by Dinkelbach's iteration.

    For a guess d, minimise the cost less d for each arrival but one, and take that policy's D as
    the next guess. If the least value is g, no policy has D below min(g, d), because each decision
    spans at least one arrival.
    """

    name = "all-requests"

    def prices(self, p_avg_w: float, trial_delay_s: float = 0.0) -> Prices:
        # The grid's quadrature can put D above D_BS, and relay time must keep a positive weight.
        trial_delay_s = min(trial_delay_s, self._direct_s)
        weight = 1 + self._requests_per_s * (self._direct_s - trial_delay_s)
        return Prices(p_avg_w, relay_weight=weight, trial_delay_s=trial_delay_s)

    def least(
        self, optimiser: Optimiser, p_avg_w: float, trial_delay_s: float = 0.0
    ) -> DualSolution:
        prices, best_s, best = self.prices(p_avg_w, trial_delay_s), math.inf, None
        for _ in range(_MAX_ROUNDS):
            solution = optimiser(prices)
            delay_s = self.delay_s(solution)
            if best is None or delay_s <= best_s * (
                1 + _PROGRESS
            ):  # a tie goes to the truer prices
                best_s, best = min(delay_s, best_s), solution
            following = self.prices(p_avg_w, best_s)
            if (
                abs(following.trial_delay_s - prices.trial_delay_s)
                <= _PROGRESS * following.trial_delay_s
            ):
                bound_s = self.bound_s(solution.bound_s, prices)
                return replace(best, prices=solution.prices, bound_s=bound_s)
            prices = following
        raise ComputationError(
            f"the all-requests objective did not converge in {_MAX_ROUNDS} rounds "
            f"at {p_avg_w:g} W; try --table full"
        )

    def delay_s(self, solution: DualSolution) -> float:
        return delay_over_all_requests_s(solution.process, solution.averages)

    def bound_s(self, gain_s: float, prices: Prices) -> float:
        return min(gain_s, prices.trial_delay_s)


OBJECTIVES = {kind.name: kind for kind in (Objective, AllRequests)}
