"""The solvers that ship inside the casadi wheel."""

from typing import Any

import casadi as ca

from models.arrays import Floats
from solvers.nlp.backends.compiled import CompiledBackend, library_ipopt_options
from solvers.nlp.backends.protocol import Options, SolverReport
from solvers.nlp.compiler import CompiledModel, Instance


class _Plugin:
    """One of CasADi's nlpsol plug-ins, bound to a compiled model."""

    def __init__(self, name: str, nlp: CompiledModel, options: Options) -> None:
        self._solver = ca.nlpsol(
            name,
            name,
            {"x": nlp.x, "p": nlp.p, "f": nlp.f, "g": nlp.g},
            {
                name: dict(options),
                "equality": (nlp.g_lower == nlp.g_upper).tolist(),
                "print_time": False,
                "show_eval_warnings": False,
                "calc_lam_p": False,
            },
        )
        self._g_bounds = {"lbg": ca.DM(nlp.g_lower), "ubg": ca.DM(nlp.g_upper)}

    def run(self, instance: Instance) -> tuple[Floats, dict[str, Any]]:
        start, parameters, lower, upper = instance
        answer = self._solver(x0=start, p=parameters, lbx=lower, ubx=upper, **self._g_bounds)
        return answer["x"].full().ravel(), self._solver.stats()


class Ipopt(CompiledBackend):
    """IPOPT with MUMPS."""

    def _prepare(self, options: Options, log: bool) -> None:
        self._plugin = _Plugin("ipopt", self.nlp, library_ipopt_options(options, log))

    def _minimise(self, instance: Instance) -> tuple[Floats, SolverReport]:
        x, stats = self._plugin.run(instance)
        status = stats["return_status"]
        if status == "Invalid_Option":
            raise ValueError("IPOPT cannot run with these options")
        # CasADi's own `success` includes Solved_To_Acceptable_Level.
        return x, SolverReport(status == "Solve_Succeeded", status, stats["iter_count"])


class Fatrop(CompiledBackend):
    """Fatrop, an interior-point method on dense linear algebra."""

    def _prepare(self, options: Options, log: bool) -> None:
        defaults = {"tol": 1e-3, "mu_init": 3e-3, "max_iter": 200, "acceptable_iter": 1000}
        self._options = {**defaults, "print_level": 5 if log else 0, **options}
        self._plugins: dict[bytes, _Plugin] = {}

    def _minimise(self, instance: Instance) -> tuple[Floats, SolverReport]:
        # Fatrop remembers from its first solve which bounds coincide, as a fixed end radius's do.
        pinned = (instance.x_lower == instance.x_upper).tobytes()
        if pinned not in self._plugins:
            self._plugins[pinned] = _Plugin("fatrop", self.nlp, self._options)
        x, stats = self._plugins[pinned].run(instance)
        flag = stats["return_status"]
        status = "converged" if flag == 0 else f"stopped with flag {flag}"
        return x, SolverReport(flag == 0, status, stats["iter_count"])
