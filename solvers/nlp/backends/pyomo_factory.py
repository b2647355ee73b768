"""Any solver of Pyomo's SolverFactory, run on the model as it stands."""

import contextlib
import importlib
import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pyomo.environ as pyo
from pyomo.common.errors import ApplicationError
from pyomo.common.log import LoggingIntercept
from pyomo.common.tempfiles import TempfileManager
from pyomo.contrib.solver.common.factory import SolverFactory as SolverFactoryV2
from pyomo.contrib.solver.common.results import SolutionStatus

from solvers.nlp.backends.options import ipopt_options
from solvers.nlp.backends.protocol import Options, SolverReport, contradiction
from solvers.nlp.backends.termination import termination_of
from solvers.nlp.bound_multipliers import bound_multipliers
from solvers.nlp.components import (
    CONSTANT_CONSTRAINT_MISS,
    MULTIPLIERS,
    check_components,
    imported_suffix,
    the_objective,
)
from solvers.nlp.scaling import solve_to_scale

# The older interface to IPOPT cannot name an options file whose path has a space.
_THROUGH_V2 = ("ipopt", "ipopt_v2", "pounce_v2")
_EMPTY_OPTIONS_FILE = str(Path(__file__).with_name("empty.opt"))
_REFUSED_OPTION = re.compile(
    r"^.*(unknown|invalid|unrecognized|not a valid).*(keyword|option).*$", re.I | re.M
)
_COMPLAINT = re.compile(r"(?:Exception message|\bERROR|^Error):\s*(.+)", re.M)
_ITERATIONS = re.compile(r"Number of Iterations\.*:\s*(\d+)")
_NO_SOLUTION_FILE = "did not generate a SOL file"
_OPTIMAL = ("optimal", "locallyOptimal", "globallyOptimal")


class PyomoFactory:
    """The solver that `SolverFactory(name)` gives."""

    def __init__(self, name: str, model: Any, options: Options, log: bool) -> None:
        if name == "pounce_v2" and " " in tempfile.gettempdir():
            name = "pounce"  # v2 writes an options file, and POUNCE cuts its path at the space
        self._name, self._model, self._log = name, model, log
        self._solver, self._options = _find_solver(name), _options_for(name, options)
        self._run = self._run_v2 if name in _THROUGH_V2 else self._run_legacy

    def solve(self) -> SolverReport:
        """Solve, and load the answer if there is one."""
        check_components(self._model, also=[pyo.SOSConstraint])
        # Fixing a whole control leaves constraints with no variable, which IPOPT counts against it.
        constraints = self._model.component_data_objects(pyo.Constraint, active=True)
        constant = [constraint for constraint in constraints if pyo.is_fixed(constraint.expr)]
        for constraint in constant:
            if not constraint.slack() >= -CONSTANT_CONSTRAINT_MISS:
                return contradiction(constraint.name)
        try:
            for constraint in constant:
                constraint.deactivate()
            return solve_to_scale(the_objective(self._model), self._solve)
        finally:
            for constraint in constant:
                constraint.activate()

    def _solve(self, objective_factor: float) -> SolverReport:
        # Pyomo logs a failed run as well as raising it.
        with (
            LoggingIntercept(module="pyomo"),
            _scaled(self._model, objective_factor),
            bound_multipliers(self._model) as complete,
        ):
            if (report := self._run()).converged:
                complete()
        for name in MULTIPLIERS if report.converged else ():
            if suffix := imported_suffix(self._model, name):
                suffix.update([(part, value / objective_factor) for part, value in suffix.items()])
        return report

    def _run_legacy(self) -> SolverReport:
        try:
            with TempfileManager:  # Pyomo removes its files only after a good run
                results = self._solver.solve(
                    self._model, options=self._options, tee=self._log, load_solutions=False
                )
        except (ApplicationError, OSError) as error:  # it failed, or wrote no answer
            raise RuntimeError(_complaint(self._legacy_output()) or str(error)) from None
        message = results.solver.message if isinstance(results.solver.message, str) else ""
        report = _report(str(results.solver.termination_condition), message, self._legacy_output())
        if report.converged:
            self._model.solutions.load_from(results)
        return report

    def _legacy_output(self) -> str:
        return str(getattr(self._solver, "_log", None) or "")

    def _run_v2(self) -> SolverReport:
        """The legacy wrapper of a v2 solver drops both its message and its log."""
        wanted = [imported_suffix(self._model, name) for name in MULTIPLIERS]
        is_v2 = self._name.endswith("_v2")
        # Presolve drops the constraints that it uses, and moves bounds to other variables.
        presolve = is_v2 and all(suffix is None for suffix in wanted)
        results = self._solver.solve(
            self._model,
            solver_options=self._options,
            tee=self._log,
            load_solutions=False,
            raise_exception_on_nonoptimal_result=False,
            writer_config={"linear_presolve": presolve, "scale_model": is_v2},
        )
        output = results.solver_log or ""
        code = getattr(results.extra_info, "return_code", 0)
        message = getattr(results.extra_info, "solver_message", "")
        if code or _NO_SOLUTION_FILE in message:
            raise RuntimeError(_complaint(output) or f"the solver exited with code {code}")
        is_optimal = results.solution_status == SolutionStatus.optimal
        condition = "optimal" if is_optimal else results.termination_condition.name
        report = _report(condition, message.partition("; AMPL(")[0], output)
        if report.converged:
            results.solution_loader.load_solution()
        return report


def _report(condition: str, message: str, output: str) -> SolverReport:
    """From Pyomo's termination condition, the solver's last message, and all that it printed."""
    if refusal := _REFUSED_OPTION.search(output):
        raise ValueError(refusal.group().strip())
    iterations = int(found[1]) if (found := _ITERATIONS.search(output)) else None
    # Pyomo calls a stop at the "acceptable" level optimal, and a time-out an iteration limit.
    if condition in _OPTIMAL and "acceptable" not in message.lower():
        return SolverReport(True, condition, iterations)
    status = message.replace("\\x3a", ":").strip() or f"{condition} {_complaint(output)}".strip()
    return SolverReport(False, status, iterations, termination_of(f"{message} {condition}"))


def _complaint(output: str) -> str:
    """The first error that a solver printed, or else its last line."""
    if found := _COMPLAINT.search(output):
        return found[1].strip()
    return output.strip().rpartition("\n")[2]


@contextlib.contextmanager
def _scaled(model: Any, factor: float) -> Iterator[None]:
    objective = the_objective(model)
    stated = objective.expr
    objective.expr = factor * stated
    try:
        yield
    finally:
        objective.expr = stated


def _options_for(name: str, given: Options) -> dict[str, Any]:
    """Our defaults under a user's options, in a form that makes IPOPT ignore any ipopt.opt."""
    if name not in ("pounce", *_THROUGH_V2):
        return dict(given)
    # In Pyomo, OF_name asks for the options file. A v2 solver decides that by itself.
    options = {key.removeprefix("OF_"): value for key, value in ipopt_options(given).items()}
    options.pop("option_file_name", None)
    return {**options, "option_file_name": _EMPTY_OPTIONS_FILE} if name == "pounce" else options


def idaes_ipopt() -> str | None:
    """The executable that `idaes get-extensions` installs, if it is there."""
    home = Path(os.environ["LOCALAPPDATA"], "idaes") if os.name == "nt" else Path.home() / ".idaes"
    return shutil.which("ipopt", path=Path(os.environ.get("IDAES_DATA", home), "bin"))


def _find_solver(name: str) -> Any:
    program = name.removesuffix("_v2")
    # A plug-in such as pyomo_pounce registers its solver when imported.
    if name not in pyo.SolverFactory and name.isidentifier():
        with contextlib.suppress(ModuleNotFoundError):
            importlib.import_module(f"pyomo_{program}")
    arguments = {}
    if program == "ipopt" and (executable := shutil.which("ipopt") or idaes_ipopt()):
        arguments["executable"] = executable
    with LoggingIntercept(module="pyomo"):
        if name in _THROUGH_V2:
            solver = SolverFactoryV2(program, **arguments) if program in SolverFactoryV2 else None
            is_available = solver and solver.available()
        else:
            solver = pyo.SolverFactory(name, **arguments)
            is_available = solver.available(exception_flag=False)
    if not is_available:
        raise LookupError(f"Pyomo finds no solver '{name}'")
    return solver
