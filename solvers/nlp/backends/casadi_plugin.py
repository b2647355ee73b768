"""One of CasADi's nlpsol plug-ins. This module is light, since a helper process loads it."""

from typing import Any

import casadi as ca
import numpy as np

from models.arrays import Floats


class Plugin:
    """A solver for the NLP `problem(x, p) = (f, g)` with 0 ≤ g ≤ `g_upper`."""

    def __init__(self, name: str, problem: ca.Function, g_upper: Floats, options: dict) -> None:
        settings = {
            name: options,
            "equality": (g_upper == 0).tolist(),
            "print_time": False,
            "show_eval_warnings": False,
            "calc_lam_p": False,
        }
        self._solver = ca.nlpsol(name, name, problem, settings)
        self._g_bounds = {"lbg": ca.DM(np.zeros_like(g_upper)), "ubg": ca.DM(g_upper)}

    def run(
        self, start: Floats, parameters: Floats, lower: Floats, upper: Floats
    ) -> tuple[list[Floats], Any, int]:
        """x with the multipliers of g and of its bounds, the status, and the iterations taken."""
        answer = self._solver(x0=start, p=parameters, lbx=lower, ubx=upper, **self._g_bounds)
        stats = self._solver.stats()
        point = [answer[name].full().ravel() for name in ("x", "lam_g", "lam_x")]
        return point, stats["return_status"], stats["iter_count"]
