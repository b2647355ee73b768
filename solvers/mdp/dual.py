"""Find the price ν at which the optimal policy just meets the power budget.

The dual function g(ν) is concave and piecewise linear. Each policy is a line above it,
objective + ν excess, and the greedy policy at ν is the tangent there. At the top of g one policy
overspends and one underspends, and the optimum randomises between them.
"""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Protocol

from models.decisions.prices import Prices
from models.decisions.process import DecisionProcess
from models.errors import ComputationError
from solvers.mdp.evaluation import Averages, evaluate
from solvers.mdp.value_iteration import Values, value_iteration

_EXACT_GAP = 1e-9
_SUBGRADIENT_GAP = 1e-4
_MAX_STEPS = 300
# ν P_max at "ν = 0": too small to change the delay, large enough to break ties toward less energy.
_TIE_BREAK = 1e-8
_ROUNDING = 1e-12
# From a price near ν*, the first step is this fraction of it, and each further one four times more.
_FIRST_STEP = 0.01


class BudgetError(ComputationError):
    """No policy on the table meets the budget."""


@dataclass(frozen=True)
class Tangent:
    """The greedy policy at one price."""

    prices: Prices
    values: Values
    averages: Averages

    @property
    def objective_s(self) -> float:
        """The line's height at ν = 0."""
        return self.averages.objective_s(self.prices)

    @property
    def excess_j(self) -> float:
        """The line's slope."""
        return self.averages.excess_j(self.prices)


@dataclass(frozen=True)
class DualSolution:
    """A mix of two policies that keeps the budget. `over_budget_share` of requests meet the second.

    No policy within budget has an objective below `bound_s`. `steps` holds each (ν, g) tried.
    """

    process: DecisionProcess
    within_budget: Tangent
    over_budget: Tangent
    over_budget_share: float
    prices: Prices
    bound_s: float
    steps: tuple[tuple[float, float], ...]

    @property
    def averages(self) -> Averages:
        """Long-run averages of the randomised policy."""
        return self.within_budget.averages.mixed(self.over_budget.averages, self.over_budget_share)

    @property
    def objective_s(self) -> float:
        """What the policy achieves."""
        return self.averages.objective_s(self.prices)

    @property
    def nu(self) -> float:
        """ν*, which is 0 when the budget is slack."""
        return 0.0 if self.over_budget is self.within_budget else self.prices.nu


def price_range(process: DecisionProcess, budget: Prices) -> tuple[float, float]:
    """From the tie-break that stands for 0, to ω / (P_avg - P_min), where the dual ends."""
    power = process.physics.power
    lowest = _TIE_BREAK * budget.relay_weight / max(power.p_max_w, budget.p_avg_w)
    # A second of flight can also hold up a whole queue, and shut out arrivals from the far edge.
    for_queue = process.admission.room + process.joining_per_s * process.far_direct_s
    return lowest, (budget.relay_weight + for_queue) / (budget.p_avg_w - power.p_min_w)


class _Search:
    """The tangents found so far, and the best policy that they give."""

    def __init__(
        self,
        process: DecisionProcess,
        budget: Prices,
        near: DualSolution | None,
        gap: float = _EXACT_GAP,
    ) -> None:
        self._process, self._budget = process, budget
        self._iterate = partial(value_iteration, process, tolerance=gap / 10)
        has_same_radii = near and near.process.shape[1] == process.shape[1]
        self._start_s = near.within_budget.values.value_s if near and has_same_radii else None
        self.lowest_nu, self.highest_nu = price_range(process, budget)
        self._tangents: list[Tangent] = []

    def visit(self, nu: float) -> Tangent:
        """The tangent at ν, or at the nearer end of its range."""
        nu = min(max(nu, self.lowest_nu), self.highest_nu)
        if len(self._tangents) == _MAX_STEPS:
            raise ComputationError(
                f"the dual search did not converge in {_MAX_STEPS} steps at "
                f"{self._budget.p_avg_w:g} W; try the other --dual"
            )
        prices = replace(self._budget, nu=nu)
        values = self._iterate(prices, self._start_s)
        self._start_s = values.value_s
        tangent = Tangent(prices, values, evaluate(self._process, values.decisions))
        if nu == self.highest_nu and tangent.excess_j > 0:
            raise BudgetError(
                f"a budget of {prices.p_avg_w:.10g} W is too close to P_min: "
                f"the most frugal relays need {tangent.averages.power_w:.6f} W; "
                "raise the budget above that"
            )
        self._tangents.append(tangent)
        return tangent

    def solution(self, gap: float) -> DualSolution | None:
        """The best policy within budget, once it is within `gap` of the dual bound."""
        within_budget, over_budget = self.bracket()
        if within_budget is None:
            return None
        steps = tuple((tangent.prices.nu, tangent.values.gain_s) for tangent in self._tangents)
        if over_budget is None:  # the budget is slack, so g is highest at exactly 0
            at_zero = self._iterate(self._budget, within_budget.values.value_s)
            return DualSolution(
                self._process,
                within_budget,
                within_budget,
                0.0,
                within_budget.prices,
                at_zero.gain_s,
                steps,
            )

        margin_j = _ROUNDING * within_budget.averages.energy_j  # so rounding cannot overspend
        share = max(-within_budget.excess_j - margin_j, 0) / (
            over_budget.excess_j - within_budget.excess_j
        )
        top = max(self._tangents, key=lambda tangent: tangent.values.gain_s)
        found = DualSolution(
            self._process, within_budget, over_budget, share, top.prices, top.values.gain_s, steps
        )
        allowed_s = gap * abs(found.objective_s) + 10 * top.prices.nu * margin_j
        return found if found.objective_s - found.bound_s <= allowed_s else None

    def bracket(self) -> tuple[Tangent | None, Tangent | None]:
        """The tangents nearest the top that keep to the budget and that overspend."""
        ordered = sorted(self._tangents, key=lambda tangent: tangent.prices.nu)
        within_budget = next((tangent for tangent in ordered if tangent.excess_j <= 0), None)
        over_budget = next((tangent for tangent in reversed(ordered) if tangent.excess_j > 0), None)
        return within_budget, over_budget


def exact_dual(
    process: DecisionProcess,
    budget: Prices,
    near: DualSolution | None = None,
    gap: float = _EXACT_GAP,
) -> DualSolution:
    """Step to where the two bracketing tangents cross, until g reaches that crossing.

    The first bracket is the whole range of ν, or is sought around the price of a solution `near`.
    """
    search = _Search(process, budget, near, gap)
    nu, step = (near.nu, _FIRST_STEP) if near and near.nu else (search.lowest_nu, math.inf)
    tangent = search.visit(nu)
    while None in search.bracket() and (tangent.excess_j > 0 or nu > search.lowest_nu):
        nu = tangent.prices.nu * (1 + step) ** (1 if tangent.excess_j > 0 else -1)
        tangent, step = search.visit(nu), 4 * step
    while (solution := search.solution(gap)) is None:
        within_budget, over_budget = search.bracket()
        assert within_budget and over_budget
        search.visit(
            (within_budget.objective_s - over_budget.objective_s)
            / (over_budget.excess_j - within_budget.excess_j)
        )
    return solution


def subgradient_dual(
    process: DecisionProcess, budget: Prices, near: DualSolution | None = None
) -> DualSolution:
    """Projected subgradient ascent (Algorithm 2), which always starts from ν = 0.

    The step is normalised by the subgradient's size, starts at an eighth of the range of ν and
    halves whenever the subgradient changes sign (Kesten's rule), so there is nothing to tune.
    """
    search = _Search(process, budget, near)
    tangent, step = search.visit(search.lowest_nu), search.highest_nu / 8
    while (solution := search.solution(_SUBGRADIENT_GAP)) is None:
        if tangent.excess_j * step < 0:
            step /= -2
        tangent = search.visit(tangent.prices.nu + step)
    return solution


class DualMethod(Protocol):
    """A search for ν*. The solution `near`, of a similar problem, only saves time."""

    def __call__(
        self, process: DecisionProcess, budget: Prices, near: DualSolution | None = None
    ) -> DualSolution: ...


DUAL_METHODS: dict[str, DualMethod] = {"exact": exact_dual, "subgradient": subgradient_dual}
