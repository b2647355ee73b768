"""Find the admission radius ρ and the room K that give the least delay over all requests.

Candidates are compared by their Lagrangian at the prices of the best policy so far, which takes
one value iteration each. The winner is then optimised in full, and kept if its delay is lower.
Where a grid admits by something else, ρ is a level that the grid turns into that.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.optimize import minimize_scalar

from models.decisions.queue import MAX_ROOM, Admission
from solvers.mdp.dual import DualSolution
from solvers.mdp.evaluation import delay_over_all_requests_s
from solvers.mdp.value_iteration import TOLERANCE, value_iteration

_ROOMS = (0, 1, 2, 3, 5, 8, 12, 16, 20, 26, 32, 40, 50, MAX_ROOM)
_FIRST_ROOM = 5
# Fractions of the largest radius: those scanned first, and how closely the best is then found.
_SCANNED, _CLOSE_ENOUGH = np.linspace(0, 0.99, 10), 2e-3
_NEARBY = np.array([-0.004, 0.004, -0.025, 0.025, -0.12, 0.12])
# A change must cut the delay by this fraction, so that the room is no larger than it need be.
_WORTHWHILE = 2e-5


@dataclass(frozen=True)
class AdmissionSearch:
    """A search over whichever of ρ and K is not given."""

    beyond_m: float | None = None
    room: int | None = None

    @property
    def first(self) -> Admission:
        """Where a search with no hint begins."""
        return Admission(self.beyond_m or 0.0, _FIRST_ROOM if self.room is None else self.room)

    def best(
        self, best: DualSolution, readmit: Callable[[DualSolution, Admission], DualSolution]
    ) -> DualSolution:
        """The best policy of any admission, from `best` on. `readmit` optimises one in full."""
        while (admission := self._cheapest(best)) != best.process.admission:
            rival = readmit(best, admission)
            is_leaner = admission.room < best.process.admission.room
            if _delay_s(rival) >= _delay_s(best) * (
                1 + (_WORTHWHILE / 2 if is_leaner else -_WORTHWHILE)
            ):
                break
            best = rival
            if not self.has_better_neighbour(best):
                break
        return best

    def has_better_neighbour(self, solution: DualSolution) -> bool:
        """Whether a step in ρ or in K would pay. It takes a quarter of the time of a search."""
        now, farthest_m = _as_level(solution), solution.process.grid.farthest_m
        gain_s, slack_s = _gains_s(solution, _WORTHWHILE / 20), _WORTHWHILE * _delay_s(solution)
        here_s = gain_s(now.beyond_m, now.room)
        if self.room is None:
            if now.room == 0:  # then ρ says nothing of where a queue would pay
                return True
            at = _ROOMS.index(now.room)
            if gain_s(now.beyond_m, _ROOMS[at - 1]) < here_s + slack_s / 2:
                return True
            if now.room < MAX_ROOM and gain_s(now.beyond_m, _ROOMS[at + 1]) < here_s - slack_s:
                return True
        if self.beyond_m is not None or now.room == 0:
            return False
        nearby_m = np.clip(now.beyond_m + farthest_m * _NEARBY, 0, farthest_m * _SCANNED[-1])
        return any(gain_s(at_m, now.room) < here_s - slack_s for at_m in nearby_m.tolist())

    def _cheapest(self, best: DualSolution) -> Admission:
        now, radius_m = _as_level(best), best.process.grid.farthest_m
        gain_s, slack_s = _gains_s(best), _WORTHWHILE * _delay_s(best)
        beyond_m, room = now.beyond_m, now.room
        if self.beyond_m is None and self.room != 0 and radius_m > 0:
            beyond_m = _best_radius_m(lambda at_m: gain_s(at_m, room or 1), radius_m)
        if self.room is None:
            room = _best_room(lambda places: gain_s(beyond_m, places), slack_s)
        if room == now.room and gain_s(beyond_m, room) > gain_s(now.beyond_m, room) - slack_s:
            return best.process.admission
        return best.process.grid.admission_at(beyond_m if room else self.beyond_m or 0.0, room)


def _as_level(solution: DualSolution) -> Admission:
    admission = solution.process.admission
    return Admission(solution.process.grid.level_of(admission), admission.room)


def _gains_s(solution: DualSolution, tolerance: float = TOLERANCE) -> Callable[[float, int], float]:
    """The least Lagrangian at a solution's prices, as a function of ρ and K."""
    start_s = solution.within_budget.values.value_s

    @cache
    def gain_s(beyond_m: float, room: int) -> float:
        other = solution.process.admitting(solution.process.grid.admission_at(beyond_m, room))
        return value_iteration(other, solution.prices, start_s, tolerance=tolerance).gain_s

    return gain_s


def _delay_s(solution: DualSolution) -> float:
    return delay_over_all_requests_s(solution.process, solution.averages)


def _best_radius_m(gain_s: Callable[[float], float], radius_m: float) -> float:
    scanned_m = (radius_m * _SCANNED).tolist()
    best = int(np.argmin([gain_s(at_m) for at_m in scanned_m]))
    around_m = scanned_m[max(best - 1, 0)], scanned_m[min(best + 1, len(scanned_m) - 1)]
    found = minimize_scalar(gain_s, bounds=around_m, options={"xatol": _CLOSE_ENOUGH * radius_m})
    return (
        min(float(f"{found.x:.3g}"), scanned_m[best], key=gain_s)
        if found.x < 0.99 * radius_m
        else scanned_m[best]
    )


def _best_room(gain_s: Callable[[int], float], slack_s: float) -> int:
    """Add room until two steps in a row bring nothing."""
    best = 0
    for at, room in enumerate(_ROOMS[1:], start=1):
        if gain_s(room) < gain_s(_ROOMS[best]) - slack_s:
            best = at
        elif at - best >= 2:
            break
    return _ROOMS[best]
