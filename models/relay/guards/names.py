"""Keep a user's names apart from the model's own. Pyomo would let one replace the other."""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept

from models.errors import InputError
from models.relay.arcs import moving_arcs
from models.relay.task import Relay

_ATTRIBUTES = ("physics", "scales", "axes", "time_scale_s")
# Pyomo takes a number under any name, so these would be plain attributes.
_NOT_IN_EVERY_MODEL = {
    "tradeoff": "set time_weight",
    **dict.fromkeys(
        ("request_mbit", "payload_mbit"),
        "set request_mbit on a model that was built for Relay(..., payload_mbit=...)",
    ),
    **dict.fromkeys(
        ("uav_deg", "end_deg", "end_is_point"), "build the model for Relay(..., end_deg=...)"
    ),
}
_REPLACED = re.compile(r"(?:replacing the Component|Reassigning the non-component) attribute (\S+)")


def record_stated(model: pyo.ConcreteModel, parts: list[Any]) -> None:
    """Count `parts` as the model's own: `model.stated` holds each by its full name."""
    model.stated = getattr(model, "stated", {}) | {part.name: part for part in parts}


def added_constraints(model: pyo.ConcreteModel) -> list[Any]:
    """The active constraints that neither the relay problem nor its collocation put there."""
    return [
        constraint
        for constraints in model.component_objects(pyo.Constraint, active=True)
        if constraints.name not in model.stated
        for constraint in constraints.values()
        if constraint.active
    ]


def added_variables(model: pyo.ConcreteModel) -> list[Any]:
    """The variables that a user has added."""
    variables = model.component_data_objects(pyo.Var)
    return [each for each in variables if each.parent_component().name not in model.stated]


def added_expressions(model: pyo.ConcreteModel) -> list[Any]:
    """Those constraints, and whatever is minimised in place of the model's own cost."""
    goals = model.component_data_objects(pyo.Objective, active=True)
    own = model.stated["objective"]
    return [part.expr for part in [*added_constraints(model), *goals] if part is not own]


def record_attributes(model: pyo.ConcreteModel) -> None:
    """Note the plain attributes that the model's blocks were built with."""
    model._attributes = [
        (block, name, vars(block)[name])
        for block in model.block_data_objects()
        for name in _ATTRIBUTES
        if name in vars(block)
    ]


def check_stated(model: pyo.ConcreteModel) -> None:
    """Refuse a model in which a name of its own stands for something else."""
    for name, kind in (("stated", dict), ("relay_as_set", Relay), ("values_for", Relay | None)):
        if not isinstance(getattr(model, name), kind):
            raise _taken(name)
    for block, name, value in model._attributes:
        now = getattr(block, name, None)
        if now is not value and (type(now) is not type(value) or now != value):
            raise _taken(name)
    for name, part in model.stated.items():
        now = model.find_component(name)
        if not (now is part or now is None or now.ctype is part.ctype is pyo.Objective):
            raise _taken(name)
    for name, instead in _NOT_IN_EVERY_MODEL.items():
        if name in vars(model) and model.component(name) is None:
            raise InputError(
                f"this model has no parameter {name}, so setting it would do nothing; "
                f"delete it, and {instead}"
            )


def check_reserved(model: pyo.ConcreteModel) -> None:
    """Refuse a continuous model that uses a name which discretising or solving will add."""
    reserved = [(model, "between_points")]
    for arc in moving_arcs(model):
        reserved += [(arc, "hold"), *((arc, f"{name}_disc_eq") for name in arc.component_map())]
    for block, name in reserved:
        if hasattr(block, name):
            raise _taken(name)


@contextmanager
def each_name_once() -> Iterator[None]:
    """Refuse an assignment that replaces a component, of which Pyomo only warns."""
    log = io.StringIO()
    try:
        with LoggingIntercept(log, "pyomo.core"):
            yield
    finally:  # the clash is the likely cause of any error that follows it
        if replaced := _REPLACED.search(log.getvalue()):
            raise _taken(replaced[1])


def _taken(name: str) -> InputError:
    return InputError(
        f"the name {name} is taken, by the model or by something added to it before; "
        "give yours another name, or index one component in place of a loop"
    )
