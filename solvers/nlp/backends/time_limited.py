"""Run a back end that is not ours in the helper process, so that it cannot hang a command."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from solvers.nlp.backends.protocol import Backend, SolverReport, run_guarded
from solvers.nlp.backends.registry import Solver
from solvers.nlp.backends.termination import Termination
from solvers.runtime.helper import Remote


@dataclass(frozen=True)
class TimeLimited(Solver):
    """A solver whose solves fail after `limit_s`. Its models may change in values alone."""

    limit_s: float = 60.0

    def backend(self, model: Any, log: bool = False) -> Backend:
        """Our own back ends stop by themselves, and stay in this process."""
        if self.is_built_in:
            return super().backend(model, log)
        host = Remote(_Host, self.factory, model, self.options, log)
        return _Proxy(model, host, self.limit_s)


def _numbers(model: Any) -> list[Any]:
    """The model's variables and mutable parameters, in an order that its copies share."""
    import pyomo.environ as pyo

    parameters = [part for part in model.component_objects(pyo.Param) if part.mutable]
    return [
        *model.component_data_objects(pyo.Var),
        *(item for part in parameters for item in part.values()),
    ]


def _assign(numbers: list[Any], values: list[Any]) -> None:
    for number, value in zip(numbers, values, strict=True):
        if number.is_variable_type():
            number.set_value(value, skip_validation=True)
        else:
            number.set_value(value)


class _Proxy:
    def __init__(self, model: Any, host: Remote, limit_s: float) -> None:
        self._numbers, self._host, self._limit_s = _numbers(model), host, limit_s

    def solve(self) -> SolverReport:
        values = [number.value for number in self._numbers]
        try:
            report, values = self._host.call("solve", self._limit_s, values)
        except TimeoutError as error:
            status = f"{error}; raise --time-limit if it is only slow"
            return SolverReport(False, status, termination=Termination.HUNG)
        _assign(self._numbers, values)
        return report


class _Host:
    def __init__(
        self, factory: Callable[..., Backend], model: Any, options: Any, log: bool
    ) -> None:
        self._numbers, self._backend = _numbers(model), factory(model, options, log)

    def solve(self, values: list[Any]) -> tuple[SolverReport, list[Any]]:
        _assign(self._numbers, values)
        report = run_guarded(self._backend.solve)
        return report, [number.value for number in self._numbers]
