"""Which Pyomo components an NLP can hold, and whether a model's have changed."""

import math
from collections.abc import Collection
from typing import Any

import pyomo.environ as pyo
from pyomo import dae
from pyomo.network import Port

from models.errors import InputError

# Each of these states a part of the NLP, or nothing that a solve must honour.
_UNDERSTOOD = {
    *(pyo.Var, pyo.Param, pyo.Expression, pyo.Constraint, pyo.Objective, pyo.Block, pyo.Suffix),
    *(pyo.Set, pyo.RangeSet, pyo.SetOf, pyo.BuildAction, pyo.BuildCheck, pyo.ExternalFunction),
    *(pyo.BooleanVar, dae.ContinuousSet, dae.Integral, Port),
}
# How far a constraint may miss its limits once all its variables are fixed.
CONSTANT_CONSTRAINT_MISS = 1e-9
MULTIPLIERS = ("dual", "rc", "ipopt_zL_out", "ipopt_zU_out")
_BEFORE_DISCRETISING = "add it to a model built with discretised=False, then call discretise(model)"


def check_components(model: pyo.ConcreteModel, also: Collection[type] = ()) -> None:
    """Refuse, by name, any active component that solving would drop. `also` lists more kinds."""
    for part in model.component_objects(active=True):
        if part.ctype is dae.DerivativeVar:
            raise InputError(
                f"the derivative {part.name} is not discretised; {_BEFORE_DISCRETISING}"
            )
        if part.ctype is dae.ContinuousSet and not part.get_discretization_info():
            raise InputError(
                f"the continuous set {part.name} is not discretised; index by an arc's tau instead"
            )
        is_sos_suffix = part.ctype is pyo.Suffix and part.local_name == "sosno"
        kind = pyo.SOSConstraint if is_sos_suffix else part.ctype
        if kind not in _UNDERSTOOD and kind not in also:
            # A disjunction's own disjuncts come first, and the user named neither of them.
            culprit = next(model.component_objects(active=True, ctype=_parent_kind(kind)), part)
            raise InputError(
                f"cannot solve with {culprit.name}: an NLP has no {type(culprit).__name__}; "
                "remove it, or restate it as smooth constraints and solve each case apart"
            )


def _parent_kind(kind: type) -> type:
    from pyomo.gdp import Disjunct, Disjunction

    return Disjunction if kind is Disjunct else kind


def the_objective(model: pyo.ConcreteModel) -> Any:
    """The model's one active objective."""
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1:
        raise InputError(f"the model has {len(objectives)} active objectives; keep exactly one")
    return objectives[0]


def imported_suffix(model: pyo.ConcreteModel, name: str) -> Any:
    """The suffix `name`, if the model asks solvers to fill it."""
    suffix = model.component(name)
    is_wanted = isinstance(suffix, pyo.Suffix) and suffix.active and suffix.import_enabled()
    return suffix if is_wanted else None


class Structure:
    """All that compiling takes as constant. Two are equal if one compile serves both."""

    def __init__(self, model: pyo.ConcreteModel) -> None:
        parts = list(model.component_objects(active=True))
        objective = the_objective(model)
        stated = model.component_data_objects((pyo.Constraint, pyo.Expression), active=True)
        # Holding the objects keeps their ids from being reused.
        self._held = [*parts, objective.expr, *(part.expr for part in stated)]
        self._facts = (
            list(map(id, self._held)),
            objective.sense,
            [
                (part.fixed and (part.value,), part.is_continuous(), part.bounds == (None, None))
                for part in model.component_data_objects(pyo.Var)
            ],
            # An infinite limit is no constraint at all.
            [
                isinstance(value, float) and math.isinf(value)
                for part in parts
                if part.ctype is pyo.Param and part.mutable
                for value in (item.value for item in part.values())
            ],
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Structure) and self._facts == other._facts
