"""Keep an objective at the size that the solvers' absolute tolerances are meant for."""

import math
from collections.abc import Callable
from typing import Any

from models.relay.guards.sizes import number, sensitivity
from models.relay.guards.snapshot import Snapshot
from solvers.nlp.backends.protocol import SolverReport
from solvers.nlp.backends.termination import Termination

_BEST_SIZE = 100
_SMALLEST, _LARGEST = 25, 1e4
# The relay's own cost cancels to a thousandth of its terms next to T_crit.
_DEEPEST_CANCELLATION = 1e-3
_MAX_ROUNDS = 4


def solve_to_scale(objective: Any, solve: Callable[[float], SolverReport]) -> SolverReport:
    """Call `solve(factor)` on `factor * objective`, again if the answer shows the factor wrong."""
    factor = _suitable(objective.expr, 1.0)
    start = Snapshot(objective.model())
    for _ in range(_MAX_ROUNDS):
        report = solve(factor)
        # A failure at the model's own scale is not of our making.
        better = _suitable(objective.expr, factor) if report.converged or factor != 1 else factor
        if better == factor or report.termination.is_cut_short:
            return report
        factor = better
        start.restore()  # a badly scaled solve may have wandered into another valley
    if not report.converged:
        return report
    status = "the objective's size does not settle"
    return SolverReport(False, status, report.iterations, Termination.GAVE_UP)


def _suitable(expression: Any, factor: float) -> float:
    """`factor` if it will do at the model's values. An offset can inflate or cancel the value."""
    most = sensitivity(expression)
    size = min(max(abs(number(expression)), _DEEPEST_CANCELLATION * most), most)
    if not 0 < size < math.inf or _SMALLEST <= factor * size <= _LARGEST:
        return factor
    return _BEST_SIZE / size
