"""Fill `rc`, `ipopt_zL_out` and `ipopt_zU_out` from whichever of them a Pyomo solver returns."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import pyomo.environ as pyo

from models.errors import InputError
from solvers.nlp.components import imported_suffix, the_objective

_NAMES = ("rc", "ipopt_zL_out", "ipopt_zU_out")


@contextmanager
def bound_multipliers(model: Any) -> Iterator[Callable[[], None]]:
    """Ask for all three if the model asks for one. Call what this yields after a good solve."""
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
    sense = int(the_objective(model).sense)
    slopes = [
        lower.get(part, 0.0) + upper.get(part, 0.0) if lower or upper else both.get(part, 0.0)
        for part in variables
    ]
    # Raising a lower bound can only worsen the objective, and raising an upper one only improve it.
    found = {
        "rc": slopes,
        "ipopt_zL_out": [slope if sense * slope > 0 else 0.0 for slope in slopes],
        "ipopt_zU_out": [slope if sense * slope < 0 else 0.0 for slope in slopes],
    }
    for name in wanted:
        model.component(name).update(zip(variables, found[name], strict=True))
