"""The part shared by back ends that solve the compiled model in this process."""

import threading
from abc import ABC, abstractmethod
from typing import Any

from solvers.nlp.backends.options import ipopt_options
from solvers.nlp.backends.protocol import Options, SolverReport, contradiction
from solvers.nlp.compiler import CompiledModel, Instance, Point
from solvers.nlp.components import Structure
from solvers.nlp.scaling import solve_to_scale
from solvers.runtime.interrupts import deferred_interrupt, unswallowed_interrupt

# MUMPS crashes when two threads use it, and CasADi's symbols are not thread-safe either.
NATIVE_LOCK = threading.RLock()
INVALID_OPTION = "IPOPT finds an invalid option, such as a linear solver that it cannot load"


def library_ipopt_options(options: Options, log: bool) -> Options:
    """IPOPT's options when it runs as a library."""
    return {
        "option_file_name": "",  # or IPOPT reads any ipopt.opt in the working folder
        "mumps_mem_percent": 100,
        "mumps_pivot_order": 0,  # choosing an ordering costs more than any saves
        "mumps_scaling": 0,  # the model is scaled already
        "mumps_permuting_scaling": 0,
        "min_refinement_steps": 0,  # a step is still refined if its residual is large
        "check_derivatives_for_naninf": "yes",  # MUMPS must never see a NaN
        "print_level": 5 if log else 0,
        "sb": "yes",
        **ipopt_options(options),
    }


class CompiledBackend(ABC):
    """Compiles the model, and again whenever it has changed. A subclass minimises the NLP."""

    def __init__(self, model: Any, options: Options, log: bool) -> None:
        self._model, self._options, self._log = model, options, log
        self._compile(Structure(model))

    def solve(self) -> SolverReport:
        """Solve the model as it is now, and write every variable and the multipliers wanted."""
        if (structure := Structure(self._model)) != self._structure:
            self._compile(structure)
        return solve_to_scale(self.nlp.objective, self._solve_whole)

    def solve_nodes(self) -> SolverReport:
        """The quick way for a table, whose model changes only in values and parameters.

        It writes only the variables that compiling kept. A replay needs no others.
        """
        return self._solve(self.nlp.instance(are_bounds_new=False))[1]

    def _compile(self, structure: Structure) -> None:
        with NATIVE_LOCK, deferred_interrupt():
            self.nlp = CompiledModel(self._model)
            self._prepare(self._options, self._log)
        self._structure = structure

    def _solve_whole(self, objective_factor: float) -> SolverReport:
        instance = self.nlp.instance(objective_factor)
        point, report = self._solve(instance)
        with NATIVE_LOCK, deferred_interrupt():
            self.nlp.store_eliminated()
            if point and report.converged:
                self.nlp.store_multipliers(point, instance)
        return report

    def _solve(self, instance: Instance) -> tuple[Point | None, SolverReport]:
        with NATIVE_LOCK, unswallowed_interrupt():
            if name := self.nlp.contradiction(instance):
                return None, contradiction(name)
            point, report = self._minimise(instance)
        if point:
            self.nlp.store(point.x)
        return point, report

    @abstractmethod
    def _prepare(self, options: Options, log: bool) -> None:
        """Set the solver up for `self.nlp`."""

    @abstractmethod
    def _minimise(self, instance: Instance) -> tuple[Point | None, SolverReport]:
        """The solver's last point if it has one, and why it stopped there."""
