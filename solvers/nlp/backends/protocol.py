"""What a back end must do."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

from models.errors import InputError
from solvers.nlp.backends.termination import Termination, termination_of

Options = Mapping[str, int | float | str]
_OPTIONAL_FIELDS = ("iterations", "termination")


@dataclass(frozen=True)
class SolverReport:
    """Why the solver stopped: `status` in its own words, and `termination` in ours.

    Left out, `termination` is read from `status`. The replay says whether the answer is good.
    """

    converged: bool
    status: str
    iterations: int | None = None
    termination: Termination = Termination.UNKNOWN

    def __post_init__(self) -> None:
        if self.converged:
            object.__setattr__(self, "termination", Termination.CONVERGED)
        elif self.termination in (Termination.UNKNOWN, Termination.CONVERGED):
            object.__setattr__(self, "termination", termination_of(str(self.status)))


def contradiction(name: str) -> SolverReport:
    """The report on a model whose constraint or variable `name` has limits that no value meets."""
    status = f"infeasible: nothing can meet {name}"
    return SolverReport(False, status, termination=Termination.CONTRADICTION)


class Backend(Protocol):
    """Built once for a Pyomo model, then asked to solve it many times."""

    def __init__(self, model: Any, options: Options, log: bool) -> None:
        """Prepare to solve `model`. Raise on an unknown option. Print only if `log` is set."""

    def solve(self) -> SolverReport:
        """Start from the model's values and parameters, and leave the answer in its variables."""


def run_guarded(solve: Callable[[], SolverReport]) -> SolverReport:
    """Call a back end. One bad solve in third-party code must not end a sweep."""
    try:
        report = solve()
        # A user's own kind of report may not pickle, and may have the first two fields alone.
        more = {key: getattr(report, key) for key in _OPTIONAL_FIELDS if hasattr(report, key)}
        return SolverReport(report.converged, report.status, **more)
    except InputError:
        raise
    except Exception as error:
        # CasADi puts its call stack before the cause.
        cause = " ".join(re.split(r"\S+\.cpp:\d+: ", str(error))[-1].split())
        if not cause or type(error) not in (RuntimeError, ValueError, LookupError):
            cause = f"{type(error).__name__} {cause}".strip()
        return SolverReport(False, cause, termination=Termination.ERROR)
