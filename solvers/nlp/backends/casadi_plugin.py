"""One of CasADi's nlpsol plug-ins. This module is light, since the helper process loads it."""

from typing import Any

import casadi as ca
import numpy as np

from models.arrays import Floats


class Plugin:
    """A solver for the NLP `problem(x, p) = (f, g)` with 0 ≤ g ≤ `g_upper`.

    CasADi makes whichever `derivatives` are not given.
    """

    def __init__(
        self,
        name: str,
        problem: ca.Function,
        g_upper: Floats,
        options: dict,
        **derivatives: ca.Function,
    ) -> None:
        settings = {
            **derivatives,
            name: options,
            "equality": (g_upper == 0).tolist(),
            "print_time": False,
            "show_eval_warnings": False,
            "calc_lam_p": False,
        }
        self._solver = ca.nlpsol(name, name, problem, settings)
        # CasADi reads and writes these arrays in place, which spares it converting each one.
        self._buffer, self._call = self._solver.buffer()
        self._given = {key: np.zeros(self._solver.nnz_in(key)) for key in self._solver.name_in()}
        self._found = {key: np.zeros(self._solver.nnz_out(key)) for key in self._solver.name_out()}
        for at, values in enumerate(self._given.values()):
            self._buffer.set_arg(at, values.data)
        for at, values in enumerate(self._found.values()):
            self._buffer.set_res(at, values.data)
        self._given["ubg"][:] = g_upper

    def run(self, *instance: Floats) -> tuple[list[Floats], Any, int]:
        """From an `Instance` to a `Point`, the solver's status and its count of iterations."""
        for key, values in zip(("x0", "p", "lbx", "ubx"), instance, strict=True):
            self._given[key][:] = values
        self._call()
        point, stats = (
            [self._found[key].copy() for key in ("x", "lam_g", "lam_x")],
            self._buffer.stats(),
        )
        return point, stats["return_status"], stats["iter_count"]
