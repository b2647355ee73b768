"""A system IPOPT through the official cyipopt package, on the compiled derivatives."""

from typing import Any

import casadi as ca
import cyipopt
import numpy as np

from models.arrays import Floats
from solvers.nlp.backends.compiled import INVALID_OPTION, CompiledBackend, library_ipopt_options
from solvers.nlp.backends.protocol import Options, SolverReport
from solvers.nlp.compiler import CompiledModel, Instance, Point

# IPOPT's return codes. cyipopt has no words for the second.
_REFUSED, _OUT_OF_WALL_TIME = -12, -5


class _Callbacks:
    """The methods that cyipopt calls, under the names that it requires."""

    def __init__(self, nlp: CompiledModel) -> None:
        self.parameters: Floats = np.zeros(0)
        self.iterations = 0
        jacobian, hessian = ca.jacobian(nlp.g, nlp.x), nlp.lagrangian_hessian()

        def numeric(output: ca.SX) -> Any:
            function = ca.Function("callback", [nlp.x, nlp.p], [output])
            return lambda x: np.array(function(x, self.parameters).nonzeros())

        cost = numeric(ca.densify(nlp.f))
        self.objective = lambda x: cost(x)[0]
        self.gradient = numeric(ca.densify(ca.gradient(nlp.f, nlp.x)))
        self.constraints = numeric(ca.densify(nlp.g))
        self.jacobian = numeric(jacobian)
        self.hessian = lambda x, of_constraints, of_cost: np.array(
            hessian(x, self.parameters, of_cost, of_constraints).nonzeros()
        )
        self.jacobianstructure = jacobian.sparsity().get_triplet
        rows, columns = hessian.sparsity_out(0).get_triplet()
        self.hessianstructure = lambda: (columns, rows)  # cyipopt wants the lower triangle

    def intermediate(self, _mode: int, iteration: int, *_progress: float) -> bool:
        self.iterations = iteration
        return True


class Cyipopt(CompiledBackend):
    """IPOPT as installed on this system."""

    def _prepare(self, options: Options, log: bool) -> None:
        self._settings = dict(library_ipopt_options(options, log))
        self._callbacks = _Callbacks(self.nlp)

    def _minimise(self, instance: Instance) -> tuple[Point, SolverReport]:
        self._callbacks.parameters = instance.parameters
        # cyipopt fixes the bounds at construction, and the end radius is a bound.
        problem = cyipopt.Problem(
            n=len(instance.start),
            m=len(self.nlp.g_upper),
            problem_obj=self._callbacks,
            lb=instance.x_lower,
            ub=instance.x_upper,
            cl=np.zeros(len(self.nlp.g_upper)),
            cu=self.nlp.g_upper,
        )
        for key, value in self._settings.items():
            self._settings[key] = _add_option(problem, key, value)
        x, info = problem.solve(instance.start)
        if info["status"] == _REFUSED:
            raise ValueError(INVALID_OPTION)
        status = info["status_msg"].decode()
        if info["status"] == _OUT_OF_WALL_TIME:
            status = "Maximum wall time exceeded."
        point = Point(x, info["mult_g"], info["mult_x_U"] - info["mult_x_L"])
        return point, SolverReport(info["status"] == 0, status, self._callbacks.iterations)


def _add_option(problem: cyipopt.Problem, key: str, value: int | float | str) -> Any:
    """Set an option, and return its value in the type that IPOPT took."""
    try:
        problem.add_option(key, value)
    except TypeError:
        if not isinstance(value, int):
            raise ValueError(f"IPOPT refuses {key}={value}") from None
        # cyipopt goes by the Python type, so max_cpu_time=5 must be 5.0.
        return _add_option(problem, key, float(value))
    return value
