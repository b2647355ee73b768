"""Any solver of Pyomo's SolverFactory, run on the model as it stands."""

import contextlib
import importlib
import os
import re
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.contrib.solver.common.factory import SolverFactory as SolverFactoryV2
from pyomo.contrib.solver.common.results import SolutionStatus

from solvers.nlp.backends.bound_multipliers import bound_multipliers
from solvers.nlp.backends.protocol import (
    IPOPT_DEFAULTS,
    IPOPT_STRICT,
    Options,
    SolverReport,
    over_defaults,
)
from solvers.nlp.backends.time_outs import mentions_time_out, noted
from solvers.nlp.components import (
    CONSTANT_ROW_MISS,
    CONTRADICTION,
    MULTIPLIERS,
    check_components,
    imported_suffix,
    the_objective,
)
from solvers.nlp.scaling import solve_to_scale

IPOPT_V2 = ("ipopt_v2", "pounce_v2")
_EMPTY_OPTIONS_FILE = str(Path(__file__).with_name("empty.opt"))
_REFUSED_OPTION = re.compile(
    r"^.*(unknown|invalid|unrecognized|not a valid).*(keyword|option).*$", re.I | re.M
)
_ITERATIONS = re.compile(r"Number of Iterations\.*:\s*(\d+)")
_OPTIMAL = ("optimal", "locallyOptimal", "globallyOptimal")


class PyomoFactory:
    """The solver that `SolverFactory(name)` gives."""

    def __init__(self, name: str, model: Any, options: Options, log: bool) -> None:
        self._model, self._log = model, log
        self._solver, self._options = _find_solver(name), _options_for(name, options)
        self._run = self._run_v2 if name in IPOPT_V2 else self._run_legacy

    def solve(self) -> SolverReport:
        """Solve, and load the answer if there is one."""
        check_components(self._model, also=[pyo.SOSConstraint])
        # Fixing a whole control leaves rows with no variable, which IPOPT counts against it.
        rows = self._model.component_data_objects(pyo.Constraint, active=True)
        constant = [row for row in rows if pyo.is_fixed(row.expr)]
        for row in constant:
            if not row.slack() >= -CONSTANT_ROW_MISS:
                return SolverReport(False, f"{CONTRADICTION} {row.name}")
        try:
            for row in constant:
                row.deactivate()
            return noted(solve_to_scale(the_objective(self._model), self._solve))
        finally:
            for row in constant:
                row.activate()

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
            results = self._solver.solve(
                self._model,
                options=self._options,
                tee=self._log,
                load_solutions=False,
            )
        finally:
            output = str(getattr(self._solver, "_log", ""))
            _check_refusal(output)
        status = str(results.solver.termination_condition)
        report = _report(status, str(results.solver.message), output)
        if report.converged:
            self._model.solutions.load_from(results)
        return report

    def _run_v2(self) -> SolverReport:
        """The legacy wrapper of a v2 solver drops both its message and its log."""
        wanted = [imported_suffix(self._model, name) for name in MULTIPLIERS]
        results = self._solver.solve(
            self._model,
            solver_options=self._options,
            tee=self._log,
            load_solutions=False,
            raise_exception_on_nonoptimal_result=False,
            # Presolve drops the rows that it uses, and moves bounds to other variables.
            writer_config={"linear_presolve": all(suffix is None for suffix in wanted)},
        )
        output = results.solver_log or ""
        _check_refusal(output)
        if code := getattr(results.extra_info, "return_code", 0):
            raise RuntimeError(f"the solver exited with code {code}")
        is_optimal = results.solution_status == SolutionStatus.optimal
        status = "optimal" if is_optimal else results.termination_condition.name
        report = _report(status, getattr(results.extra_info, "solver_message", ""), output)
        if report.converged:
            results.solution_loader.load_solution()
        return report


def _report(status: str, message: str, output: str) -> SolverReport:
    # Pyomo calls a stop at the "acceptable" level optimal, and a time-out an iteration limit.
    if "acceptable" in message.lower():
        status = "acceptable"
    elif status not in _OPTIMAL and mentions_time_out(message):
        status = "time limit"
    iterations = _ITERATIONS.search(output)
    return SolverReport(status in _OPTIMAL, status, int(iterations[1]) if iterations else None)


def _check_refusal(output: str) -> None:
    if refusal := _REFUSED_OPTION.search(output):
        raise ValueError(refusal.group().strip())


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
    if name not in ("ipopt", "pounce", *IPOPT_V2):
        return dict(given)
    # Pyomo writes OF_name to an options file of its own, and a v2 solver decides that by itself.
    options = over_defaults(given, IPOPT_DEFAULTS, IPOPT_STRICT)
    plain = {key.removeprefix("OF_"): value for key, value in options.items()}
    if name in IPOPT_V2:
        return plain
    if name == "pounce":
        return {"option_file_name": _EMPTY_OPTIONS_FILE, **plain}
    # IPOPT before 3.14 takes acceptable_iter from a file only, and Pyomo allows just one file.
    in_file = {key.removeprefix("OF_") for key in given if key.startswith("OF_")}
    if "option_file_name" not in given:
        in_file.add("acceptable_iter")
    elif "acceptable_iter" not in given:
        del plain["acceptable_iter"]
    return {f"OF_{key}" if key in in_file else key: value for key, value in plain.items()}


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
        if name in IPOPT_V2:
            solver = SolverFactoryV2(program, **arguments) if program in SolverFactoryV2 else None
            is_available = solver and solver.available()
        else:
            solver = pyo.SolverFactory(name, **arguments)
            is_available = solver.available(exception_flag=False)
    if not is_available:
        raise LookupError(f"Pyomo finds no solver '{name}'")
    return solver
