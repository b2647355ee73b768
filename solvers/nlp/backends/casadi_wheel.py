"""The solvers that ship inside the casadi wheel."""

import math

import casadi as ca
import numpy as np

from models.arrays import Floats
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
_ORDER_ONE = 100


def _problem(nlp: CompiledModel, *constraint_factors: ca.SX) -> ca.Function:
    """Factors on the constraints are further parameters."""
    p, g = ca.vertcat(nlp.p, *constraint_factors), math.prod(constraint_factors, start=nlp.g)
    return ca.Function("nlp", [nlp.x, p], [nlp.f, g], ["x", "p"], ["f", "g"])


class Ipopt(CompiledBackend):
    """IPOPT with MUMPS."""

    def _prepare(self, options: Options, log: bool) -> None:
        nlp, options = self.nlp, dict(library_ipopt_options(options, log))
        hessian = nlp.lagrangian_hessian()
        self._plugin = Plugin("ipopt", _problem(nlp), nlp.g_upper, options, hess_lag=hessian)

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
        nlp, factors = self.nlp, ca.SX.sym("factors", self.nlp.g.numel())
        self._arguments = "fatrop", _problem(nlp, factors), nlp.g_upper, dict(options)
        sizes = ca.fabs(nlp.g) + ca.sum2(ca.fabs(ca.jacobian(nlp.g, nlp.x)))
        self._row_sizes = ca.Function("sizes", [nlp.x, nlp.p], [sizes])
        size_factor = max(self.nlp.x.numel() / _DEFAULT_SIZE, 1) ** 3
        self._limit_s = max(float(options["max_iter"]), 200) * _FATROP_ITERATION_S * size_factor
        self._plugins: dict[bytes, Remote] = {}

    def _minimise(self, instance: Instance) -> tuple[Point | None, SolverReport]:
        # Fatrop remembers from its first solve which bounds coincide, as a fixed end radius's do.
        pinned = (instance.x_lower == instance.x_upper).tobytes()
        if pinned not in self._plugins:
            self._plugins[pinned] = Remote(Plugin, *self._arguments)
        factors = self._constraint_factors(instance)
        scaled = instance._replace(parameters=np.r_[instance.parameters, factors])
        try:
            point, flag, iterations = self._plugins[pinned].call("run", self._limit_s, *scaled)
        except TimeoutError as error:
            return None, SolverReport(False, str(error), termination=Termination.TIME_LIMIT)
        status = "converged" if flag == 0 else f"stopped with flag {flag}"
        x, of_constraints, of_bounds = point
        report = SolverReport(flag == 0, status, iterations, Termination.GAVE_UP)
        return Point(x, factors * of_constraints, of_bounds), report

    def _constraint_factors(self, instance: Instance) -> Floats:
        """IPOPT scales a constraint far from order one, such as one in metres. Fatrop does not."""
        sizes = self._row_sizes(instance.start, instance.parameters).full().ravel()
        is_off = (sizes > _ORDER_ONE) | (sizes < 1 / _ORDER_ONE**2)
        return 1 / np.where(is_off & (sizes > 0) & np.isfinite(sizes), sizes, 1)
