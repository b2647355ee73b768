"""A system IPOPT through the official cyipopt package, on the compiled derivatives."""

from typing import Any

import casadi as ca
import cyipopt
import numpy as np

from models.arrays import Floats
from solvers.nlp.backends.compiled import CompiledBackend, library_ipopt_options
from solvers.nlp.backends.protocol import Options, SolverReport
from solvers.nlp.compiler import CompiledModel, Instance, Point

_INVALID_OPTION = -12


class _Callbacks:
    """The methods that cyipopt calls, under the names that it requires."""

    def __init__(self, nlp: CompiledModel) -> None:
        self.parameters: Floats = np.zeros(0)
        self.iterations = 0
        multipliers, cost_factor = ca.SX.sym("multipliers", nlp.g.numel()), ca.SX.sym("cost_factor")
        jacobian = ca.jacobian(nlp.g, nlp.x)
        lagrangian = cost_factor * nlp.f + ca.dot(multipliers, nlp.g)
        hessian = ca.tril(ca.hessian(lagrangian, nlp.x)[0])

        def numeric(output: ca.SX, *extra_inputs: ca.SX) -> Any:
            function = ca.Function("callback", [nlp.p, nlp.x, *extra_inputs], [output])
            return lambda *inputs: np.array(function(self.parameters, *inputs).nonzeros())

        cost = numeric(ca.densify(nlp.f))
        self.objective = lambda x: cost(x)[0]
        self.gradient = numeric(ca.densify(ca.gradient(nlp.f, nlp.x)))
        self.constraints = numeric(ca.densify(nlp.g))
        self.jacobian = numeric(jacobian)
        self.hessian = numeric(hessian, multipliers, cost_factor)
        self.jacobianstructure = jacobian.sparsity().get_triplet
        self.hessianstructure = hessian.sparsity().get_triplet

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
            m=len(self.nlp.g_lower),
            problem_obj=self._callbacks,
            lb=instance.x_lower,
            ub=instance.x_upper,
            cl=self.nlp.g_lower,
            cu=self.nlp.g_upper,
        )
        for key, value in self._settings.items():
            self._settings[key] = _add_option(problem, key, value)
        x, info = problem.solve(instance.start)
        if info["status"] == _INVALID_OPTION:
            raise ValueError("IPOPT cannot run with these options")
        status = info["status_msg"].decode()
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
