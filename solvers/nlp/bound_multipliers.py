"""Fill the suffixes `rc`, `ipopt_zL_out` and `ipopt_zU_out`, which all state the same slopes."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import pyomo.environ as pyo

from models.errors import InputError
from solvers.nlp.components import imported_suffix, the_objective

_NAMES = ("rc", "ipopt_zL_out", "ipopt_zU_out")


def store_bound_multipliers(model: Any, variables: list[Any], slopes: list[float]) -> None:
    """Write d objective / d bound of each variable into the suffixes that ask for it."""
    sense = int(the_objective(model).sense)
    # Raising a lower bound can only worsen the objective, and raising an upper one only improve it.
    lower = [slope if sense * slope > 0 else 0.0 for slope in slopes]
    upper = [slope if sense * slope < 0 else 0.0 for slope in slopes]
    for name, values in zip(_NAMES, (slopes, lower, upper), strict=True):
        if (suffix := imported_suffix(model, name)) is not None:
            suffix.clear()
            suffix.update(zip(variables, values, strict=True))


@contextmanager
def bound_multipliers(model: Any) -> Iterator[Callable[[], None]]:
    """Ask a Pyomo solver for all three if one is wanted. Call what this yields if it converges."""
    wanted = [name for name in _NAMES if imported_suffix(model, name) is not None]
    lent = [name for name in _NAMES if wanted and not hasattr(model, name)]
    for name in lent:
        model.add_component(name, pyo.Suffix(direction=pyo.Suffix.IMPORT))
    try:
        yield lambda: _complete(model, wanted)
    finally:
        for name in lent:
            model.del_component(name)


def _complete(model: Any, wanted: list[str]) -> None:
    if not wanted:
        return
    both, lower, upper = (imported_suffix(model, name) or pyo.ComponentMap() for name in _NAMES)
    variables = [part for part in model.component_data_objects(pyo.Var) if not part.fixed]
    if not (both or lower or upper) and any(part.bounds != (None, None) for part in variables):
        raise InputError(
            f"this solver returns no multipliers of bounds for the suffix {wanted[0]}; "
            "remove the suffix, or use the solver ipopt"
        )
    slopes = [
        lower.get(part, 0.0) + upper.get(part, 0.0) if lower or upper else both.get(part, 0.0)
        for part in variables
    ]
    store_bound_multipliers(model, variables, slopes)
