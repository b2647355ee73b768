"""Find the bounds that a user has set on variables, by comparison with an unchanged model."""

from typing import Any

import pyomo.environ as pyo
from pyomo import dae
from pyomo.common.collections import ComponentMap

from models.relay.problem import continuous_model
from models.relay.task import Mesh


def stated_variables(model: pyo.ConcreteModel) -> ComponentMap:
    """Each of the model's variables at an element boundary, with that of an unchanged model."""
    mesh = Mesh(*(len(arc.tau.get_finite_elements()) - 1 for arc in (model.depart, model.inbound)))
    plain = continuous_model(model.physics, model._formulation, mesh)
    originals = ComponentMap()
    for part in plain.component_objects((pyo.Var, dae.DerivativeVar)):
        own = model.find_component(part.name)
        originals.update((own[index], original) for index, original in part.items())
    return originals


def added_bounds(model: pyo.ConcreteModel) -> list[tuple[Any, Any]]:
    """Each bound or fixing that a user has set, as its variable and a relation."""
    stated, limits = stated_variables(model), []
    for variable in model.component_data_objects(pyo.Var):
        original = stated.get(variable)
        if original is None and variable.parent_component().name in model.stated:
            continue
        if variable.fixed and not (original is not None and original.fixed):
            limits.append((variable, variable == variable.value))
        lower, upper = variable.lower, variable.upper
        if lower is not None and (original is None or str(lower) != str(original.lower)):
            limits.append((variable, lower <= variable))
        if upper is not None and (original is None or str(upper) != str(original.upper)):
            limits.append((variable, variable <= upper))
    return limits
