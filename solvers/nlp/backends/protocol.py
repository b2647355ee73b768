"""What a back end must do."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Protocol

Options = Mapping[str, int | float | str]

# The objective is about 100, so these hold the cost to about 1e-4 of itself. The start is close,
# so the barrier starts low. The replay needs bounds met exactly, and "acceptable" is not solved.
IPOPT_DEFAULTS: Options = {
    "tol": 1e-2,
    "compl_inf_tol": 1e-2,
    "mu_init": 3e-3,
    "bound_relax_factor": 0.0,
    "acceptable_iter": 0,
    "max_iter": 200,
}
# For a model with a user's rows, whose units are unknown, or whose multipliers are wanted.
IPOPT_STRICT: Options = {
    "tol": 1e-6,
    "compl_inf_tol": 1e-6,
    "constr_viol_tol": 1e-7,
    "max_iter": 500,
}


@dataclass(frozen=True)
class SolverReport:
    """Why the solver stopped. The replay, not this, says whether the answer is good."""

    converged: bool
    status: str
    iterations: int | None = None


class Backend(Protocol):
    """Built once for a Pyomo model, then asked to solve it many times."""

    def __init__(self, model: Any, options: Options, log: bool) -> None:
        """Prepare to solve `model`. Raise on an unknown option. Print only if `log` is set."""

    def solve(self) -> SolverReport:
        """Start from the model's values and parameters, and leave the answer in its variables."""


class StrictOptions(dict[str, int | float | str]):
    """A user's options, with the request that the defaults under them be strict ones."""


def over_defaults(options: Options, defaults: Options, strict: Options) -> Options:
    """`options` on top of the defaults that they ask for."""
    return {**defaults, **(strict if isinstance(options, StrictOptions) else {}), **options}
