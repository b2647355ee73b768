"""Find the admission radius ρ and the room K that give the least delay over all requests.

Candidates are compared by their Lagrangian at the prices of the best policy so far, which takes
one value iteration each. The winner is then optimised in full, and kept if its delay is lower.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.optimize import minimize_scalar

from models.decisions.process import DecisionProcess, FlightSource
from models.decisions.queue import MAX_ROOM, Admission
from solvers.mdp.dual import DualSolution
from solvers.mdp.evaluation import delay_over_all_requests_s
from solvers.mdp.value_iteration import value_iteration

_ROOMS = (0, 1, 2, 3, 5, 8, 12, 16, 20, 26, 32, 40, 50, MAX_ROOM)
_FIRST_ROOM = 5
# Shares of the largest radius: those scanned first, and how closely the best is then found.
_SCANNED, _CLOSE_ENOUGH = np.linspace(0, 0.99, 10), 2e-3
# A change must cut the delay by this share, so that the room is no larger than it need be.
_WORTHWHILE = 2e-5


@dataclass(frozen=True)
class AdmissionSearch:
    """A search over whichever of ρ and K is not given."""

    beyond_m: float | None = None
    room: int | None = None

    def best(
        self,
        table: FlightSource,
        least: Callable[[DecisionProcess, float], DualSolution],
        hint: DualSolution | None,
    ) -> DualSolution:
        """The best policy of any admission. `least(process, guess_s)` optimises one of them."""
        first = Admission(self.beyond_m or 0.0, _FIRST_ROOM if self.room is None else self.room)
        process = DecisionProcess(table, hint.process.admission if hint else first)
        best = least(process, _delay_s(hint) if hint else 0.0)
        while (admission := self._cheapest(best)) != best.process.admission:
            rival = least(DecisionProcess(table, admission, process.flights), _delay_s(best))
            is_leaner = admission.room < best.process.admission.room
            if _delay_s(rival) >= _delay_s(best) * (
                1 + (_WORTHWHILE / 2 if is_leaner else -_WORTHWHILE)
            ):
                break
            best = rival
        return best

    def _cheapest(self, best: DualSolution) -> Admission:
        process, start_s = best.process, best.thrifty.values.free_s
        radius_m, slack_s = process.grid.farthest_m, _WORTHWHILE * _delay_s(best)

        @cache
        def gain_s(beyond_m: float, room: int) -> float:
            other = DecisionProcess(process.table, Admission(beyond_m, room), process.flights)
            return value_iteration(other, best.prices, start_s).gain_s

        beyond_m, room = process.admission.beyond_m, process.admission.room
        if self.beyond_m is None and self.room != 0 and radius_m > 0:
            beyond_m = _best_radius_m(lambda at_m: gain_s(at_m, room or 1), radius_m)
        if self.room is None:
            room = _best_room(lambda places: gain_s(beyond_m, places), slack_s)
        now = process.admission
        if room == now.room and gain_s(beyond_m, room) > gain_s(now.beyond_m, room) - slack_s:
            return now
        return Admission(beyond_m if room else self.beyond_m or 0.0, room)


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
