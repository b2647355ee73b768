"""Solvers by name, and the tiny real solve that shows whether one works here."""

import hashlib
import importlib
import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from models.errors import InputError
from models.suggestions import nearest_name
from solvers.nlp.backends.options import StrictOptions, with_file_read
from solvers.nlp.backends.protocol import Backend, Options, run_guarded
from solvers.nlp.backends.termination import Termination
from solvers.runtime.user_code import UserCode

_BUILT_IN = {
    "ipopt": "solvers.nlp.backends.casadi_wheel:Ipopt",
    "fatrop": "solvers.nlp.backends.casadi_wheel:Fatrop",
    "cyipopt": "solvers.nlp.backends.cyipopt_library:Cyipopt",
}
HOW_TO_INSTALL = {
    "ipopt": "pip install --force-reinstall casadi",
    "fatrop": "pip install --force-reinstall casadi",
    "cyipopt": (
        "apt install coinor-libipopt-dev pkg-config liblapack-dev && pip install '.[cyipopt]'"
    ),
    "pyomo:pounce": "pip install '.[pounce]'",
    "pyomo:ipopt": (
        "conda install -c conda-forge ipopt (or pip install idaes-pse && idaes get-extensions)"
    ),
}
_WITH_IPOPTS_OPTIONS = ("ipopt", "cyipopt", "pyomo:ipopt", "pyomo:pounce")
_NAMES_AN_OPTIONS_FILE = re.compile("(opt|param|setting).*file", re.I)


@dataclass(frozen=True)
class Solver:
    """An NLP solver and its options.

    `name` is "ipopt", "fatrop", "cyipopt", "pyomo:NAME", or a `Backend` of your own, given as the
    class or as "module:Class".
    """

    name: str | type[Backend] = "ipopt"
    options: Options = field(default_factory=dict)

    @property
    def label(self) -> str:
        """The name as text."""
        if isinstance(self.name, str):
            return self.name
        if isinstance(self.name, UserCode):
            return self.name.label
        return f"{self.name.__module__}:{self.name.__qualname__}"

    @property
    def is_built_in(self) -> bool:
        """Whether this is one of the back ends that solve the compiled model."""
        return self.label in _BUILT_IN

    def backend(self, model: Any, log: bool = False) -> Backend:
        """This solver, ready to solve `model`."""
        return self.factory(model, self.options, log)

    def pinned(self) -> "Solver":
        """This solver, with a user's code or options file as it is now, to travel to workers."""
        if self.label.removesuffix("_v2") in _WITH_IPOPTS_OPTIONS:
            return replace(self, options=with_file_read(self.options))
        if self.is_built_in or self.label.startswith("pyomo:") or isinstance(self.name, UserCode):
            return self
        return replace(self, name=UserCode(self.factory, self.label))  # type: ignore[arg-type]

    def identity(self) -> list[Any]:
        """All that decides this solver's answers, a user's code and options files included."""
        pinned = self.pinned()
        identity: list[Any] = [self.label, sorted(pinned.options.items())]
        if self.label in ("pyomo:ipopt_v2", "pyomo:pounce_v2"):
            identity.append("our defaults")  # cells made with the solver's own must not be reused
        if isinstance(code := pinned.name, UserCode):
            identity.append(code.cache_key())
        return identity + [
            hashlib.sha256(file.read_bytes()).hexdigest() for file in pinned._files_it_may_read()
        ]

    def _files_it_may_read(self) -> list[Path]:
        """Options files in a format that we do not know. SCIP, for one, looks for scip.set."""
        files = [
            Path(str(value))
            for key, value in sorted(self.options.items())
            if _NAMES_AN_OPTIONS_FILE.search(key)
        ]
        is_known = self.label.removesuffix("_v2") in _WITH_IPOPTS_OPTIONS
        if self.label.startswith("pyomo:") and not is_known:
            files += sorted([*Path().glob("*.opt"), *Path().glob("*.set")])
        return [file for file in files if file.is_file()]

    def strict(self) -> "Solver":
        """This solver with tight default tolerances, if it is one that we give defaults."""
        return replace(self, options=StrictOptions(self.options))

    @property
    def factory(self) -> Callable[..., Backend]:
        """What makes this solver's back ends."""
        if not isinstance(self.name, str):
            return self.name
        module, _, attribute = _BUILT_IN.get(self.name, self.name).partition(":")
        if not attribute:
            nearest = nearest_name(self.name, HOW_TO_INSTALL)
            guess = f"did you mean '{nearest}'? " if nearest else ""
            raise InputError(f"unknown solver '{self.name}'; {guess}--list-solvers shows them all")
        if module == "pyomo":
            from solvers.nlp.backends.pyomo_factory import PyomoFactory

            return partial(PyomoFactory, attribute)
        return getattr(importlib.import_module(module), attribute)


def as_solver(solver: Solver | str) -> Solver:
    """A `Solver` from one or from its name."""
    return solver if isinstance(solver, Solver) else Solver(solver)


def check_solver(solver: Solver) -> None:
    """Refuse a solver that does not run here, or an option that it does not take."""
    if not (fault := _fault(solver)):
        return
    if solver.options and not _fault(replace(solver, options={})):
        given = " ".join(f"{key}={value}" for key, value in solver.options.items())
        fix = "correct or drop them"
        if solver.pinned().options.get("linear_solver") == "spral":
            fix += ". SPRAL needs OMP_CANCELLATION=TRUE and OMP_PROC_BIND=TRUE in the environment"
        raise InputError(f"solver {solver.label} refuses the options {given} ({fault}); {fix}")
    fix = HOW_TO_INSTALL.get(
        solver.label.removesuffix("_v2"), "check its name, and that it is installed and on the path"
    )
    raise InputError(f"solver {solver.label} does not work here ({fault}); to fix it: {fix}")


def check_choice(solver: Solver) -> None:
    """The same before any work. The default waits for its first use, which may never come."""
    if solver.label != "ipopt" or solver.options:
        check_solver(solver)


def list_solvers() -> dict[str, str | None]:
    """Each well-known solver, with None if it solves a test problem and the fault if not."""
    return {name: _fault(Solver(name), must_solve=True) for name in HOW_TO_INSTALL}


def _fault(solver: Solver, must_solve: bool = False) -> str | None:
    """Find the point of the unit disc nearest (3, 4). Options such as max_iter may stop that."""
    import pyomo.environ as pyo

    model = pyo.ConcreteModel()
    model.x = pyo.Var([0, 1], bounds=(-2, 2), initialize=0.5)
    model.inside = pyo.Constraint(expr=model.x[0] ** 2 + model.x[1] ** 2 <= 1)
    model.distance = pyo.Objective(expr=10 * ((model.x[0] - 3) ** 2 + (model.x[1] - 4) ** 2))
    report = run_guarded(lambda: solver.backend(model).solve())
    if report.termination in (Termination.ERROR, Termination.HUNG, Termination.NO_STEP):
        return report.status
    if must_solve and not (report.converged and abs(model.x[0].value - 0.6) < 0.01):
        return f"it failed a test problem: {report.status}"
    return None
