"""Any solver of Pyomo's SolverFactory, run on the model as it stands."""

import contextlib
import importlib
import os
import re
import shutil
from pathlib import Path
from typing import Any

import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept

from solvers.nlp.backends.protocol import IPOPT_DEFAULTS, Options, SolverReport

_TAKES_IPOPT_OPTIONS = ("ipopt", "pounce")
_EMPTY_OPTIONS_FILE = str(Path(__file__).with_name("empty.opt"))
_REFUSED_OPTION = re.compile(
    r"^.*(unknown|invalid|unrecognized|not a valid).*(keyword|option).*$", re.I | re.M
)
_ITERATIONS = re.compile(r"Number of Iterations\.*:\s*(\d+)")


class PyomoFactory:
    """The solver that `SolverFactory(name)` gives."""

    def __init__(self, name: str, model: Any, options: Options, log: bool) -> None:
        self._model, self._log = model, log
        self._solver = _find_solver(name)
        if name in _TAKES_IPOPT_OPTIONS:
            options = {**IPOPT_DEFAULTS, "option_file_name": _EMPTY_OPTIONS_FILE, **options}
        self._options = dict(options)

    def solve(self) -> SolverReport:
        """Solve, and load the answer if there is one."""
        # Pyomo logs a failed run as well as raising it.
        with LoggingIntercept(module="pyomo"):
            try:
                results = self._solver.solve(
                    self._model, options=self._options, tee=self._log, load_solutions=False
                )
            finally:
                output = str(getattr(self._solver, "_log", ""))
                if refusal := _REFUSED_OPTION.search(output):
                    raise ValueError(refusal.group().strip())
            status = str(results.solver.termination_condition)
            # Pyomo calls a solve optimal when it stopped at the "acceptable" level.
            if "acceptable" in str(results.solver.message).lower():
                status = "acceptable"
            converged = status in ("optimal", "locallyOptimal", "globallyOptimal")
            if converged:
                self._model.solutions.load_from(results)
        iterations = _ITERATIONS.search(output)
        return SolverReport(converged, status, int(iterations[1]) if iterations else None)


def idaes_ipopt() -> str | None:
    """The executable that `idaes get-extensions` installs, if it is there."""
    home = Path(os.environ["LOCALAPPDATA"], "idaes") if os.name == "nt" else Path.home() / ".idaes"
    return shutil.which("ipopt", path=Path(os.environ.get("IDAES_DATA", home), "bin"))


def _find_solver(name: str) -> Any:
    # A plug-in such as pyomo_pounce registers its solver when imported.
    if name not in pyo.SolverFactory and name.isidentifier():
        with contextlib.suppress(ModuleNotFoundError):
            importlib.import_module(f"pyomo_{name.removesuffix('_v2')}")
    arguments = {}
    if name == "ipopt" and (executable := shutil.which("ipopt") or idaes_ipopt()):
        arguments["executable"] = executable
    with LoggingIntercept(module="pyomo"):
        solver = pyo.SolverFactory(name, **arguments)
        if not solver.available(exception_flag=False):
            raise LookupError(f"Pyomo finds no solver '{name}'")
    return solver
