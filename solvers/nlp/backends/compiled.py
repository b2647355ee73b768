"""The part shared by back ends that solve the compiled model in this process."""

import threading
from abc import ABC, abstractmethod
from typing import Any

from models.arrays import Floats
from solvers.nlp.backends.protocol import IPOPT_DEFAULTS, Options, SolverReport
from solvers.nlp.compiler import CompiledModel, Instance
from solvers.runtime.interrupts import deferred_interrupt

# MUMPS crashes when two threads use it, and CasADi's symbols are not thread-safe either.
NATIVE_LOCK = threading.RLock()


def library_ipopt_options(options: Options, log: bool) -> Options:
    """IPOPT's options when it runs as a library."""
    return {
        **IPOPT_DEFAULTS,
        "option_file_name": "",  # or IPOPT reads any ipopt.opt in the working folder
        "mumps_mem_percent": 100,
        "print_level": 5 if log else 0,
        "sb": "yes",
        **options,
    }


class CompiledBackend(ABC):
    """Compiles the model once. A subclass minimises the resulting NLP."""

    def __init__(self, model: Any, options: Options, log: bool) -> None:
        with NATIVE_LOCK, deferred_interrupt():
            self.nlp = CompiledModel(model)
            self._prepare(options, log)

    def solve(self) -> SolverReport:
        """Solve, and write every variable of the model."""
        report = self.solve_nodes()
        with NATIVE_LOCK, deferred_interrupt():
            self.nlp.store_eliminated()
        return report

    def solve_nodes(self) -> SolverReport:
        """Solve, and write only the variables that compiling kept. A replay needs no others."""
        with NATIVE_LOCK, deferred_interrupt():
            x, report = self._minimise(self.nlp.instance())
        self.nlp.store(x)
        return report

    @abstractmethod
    def _prepare(self, options: Options, log: bool) -> None:
        """Set the solver up for `self.nlp`."""

    @abstractmethod
    def _minimise(self, instance: Instance) -> tuple[Floats, SolverReport]:
        """The solver's last point, and why it stopped there."""
