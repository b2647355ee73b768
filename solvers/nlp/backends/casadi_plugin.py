"""One of CasADi's nlpsol plug-ins. This module is light, since the helper process loads it."""

from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from models.arrays import Floats


class Answer(NamedTuple):
    """x with the multipliers of g and of its bounds, and why and when the solver stopped."""

    point: list[Floats]
    status: Any
    iterations: int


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
        self._inputs = [np.zeros(self._solver.nnz_in(at)) for at in range(self._solver.n_in())]
        self._outputs = [np.zeros(self._solver.nnz_out(at)) for at in range(self._solver.n_out())]
        for at, values in enumerate(self._inputs):
            self._buffer.set_arg(at, values.data)
        for at, values in enumerate(self._outputs):
            self._buffer.set_res(at, values.data)
        self._inputs[self._solver.index_in("ubg")][:] = g_upper
        self._given = [
            self._inputs[self._solver.index_in(key)] for key in ("x0", "p", "lbx", "ubx")
        ]
        self._found = [
            self._outputs[self._solver.index_out(key)] for key in ("x", "lam_g", "lam_x")
        ]

    def run(self, start: Floats, parameters: Floats, lower: Floats, upper: Floats) -> Answer:
        """Solve from `start`, with x between `lower` and `upper`."""
        for given, values in zip(self._given, (start, parameters, lower, upper), strict=True):
            given[:] = values
        self._call()
        stats = self._buffer.stats()
        point = [found.copy() for found in self._found]
        return Answer(point, stats["return_status"], stats["iter_count"])
