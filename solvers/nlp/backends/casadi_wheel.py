"""The solvers that ship inside the casadi wheel."""

from typing import Any

import casadi as ca

from solvers.nlp.backends.casadi_plugin import Plugin
from solvers.nlp.backends.compiled import (
    INVALID_OPTION,
    CompiledBackend,
    library_ipopt_options,
)
from solvers.nlp.backends.options import over_defaults
from solvers.nlp.backends.protocol import Options, SolverReport
from solvers.nlp.backends.termination import Termination
from solvers.nlp.compiler import CompiledModel, Instance, Point
from solvers.runtime.helper import Remote

_FATROP_DEFAULTS: Options = {"tol": 1e-3, "mu_init": 3e-3, "max_iter": 200, "acceptable_iter": 1000}
_FATROP_STRICT: Options = {"tol": 1e-6, "max_iter": 500}
# Ten times what an iteration takes at the default mesh. It grows as the cube of the size.
_FATROP_ITERATION_S, _DEFAULT_SIZE = 0.005, 60


def _plugin_arguments(name: str, nlp: CompiledModel, options: Options) -> tuple[Any, ...]:
    problem = ca.Function("nlp", [nlp.x, nlp.p], [nlp.f, nlp.g], ["x", "p"], ["f", "g"])
    return name, problem, nlp.g_upper, dict(options)


class Ipopt(CompiledBackend):
    """IPOPT with MUMPS."""

    def _prepare(self, options: Options, log: bool) -> None:
        arguments = _plugin_arguments("ipopt", self.nlp, library_ipopt_options(options, log))
        self._plugin = Plugin(*arguments, hess_lag=self.nlp.lagrangian_hessian())

    def _minimise(self, instance: Instance) -> tuple[Point, SolverReport]:
        point, status, iterations = self._plugin.run(*instance)
        if status == "Invalid_Option":
            raise ValueError(INVALID_OPTION)
        # CasADi's own `success` includes Solved_To_Acceptable_Level.
        return Point(*point), SolverReport(status == "Solve_Succeeded", status, iterations)


class Fatrop(CompiledBackend):
    """Fatrop, an interior-point method on dense linear algebra.

    After a NaN it can spin for ever inside one iteration, so it runs in a helper process.
    """

    def _prepare(self, options: Options, log: bool) -> None:
        defaults = {**_FATROP_DEFAULTS, "print_level": 5 if log else 0}
        options = over_defaults(options, defaults, _FATROP_STRICT)
        self._arguments = _plugin_arguments("fatrop", self.nlp, options)
        growth = max(self.nlp.x.numel() / _DEFAULT_SIZE, 1) ** 3
        self._limit_s = max(float(options["max_iter"]), 200) * _FATROP_ITERATION_S * growth
        self._plugins: dict[bytes, Remote] = {}

    def _minimise(self, instance: Instance) -> tuple[Point | None, SolverReport]:
        # Fatrop remembers from its first solve which bounds coincide, as a fixed end radius's do.
        pinned = (instance.x_lower == instance.x_upper).tobytes()
        if pinned not in self._plugins:
            self._plugins[pinned] = Remote(Plugin, *self._arguments)
        try:
            point, flag, iterations = self._plugins[pinned].call("run", self._limit_s, *instance)
        except TimeoutError as error:
            return None, SolverReport(False, str(error), termination=Termination.TIME_LIMIT)
        status = "converged" if flag == 0 else f"stopped with flag {flag}"
        return Point(*point), SolverReport(flag == 0, status, iterations, Termination.GAVE_UP)
