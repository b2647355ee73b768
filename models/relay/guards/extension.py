"""Add a user's constraints to the continuous model of every relay."""

import hashlib
import re
from textwrap import shorten
from typing import Any

import pyomo.environ as pyo

from models.errors import InputError
from models.relay.guards.names import added_constraints, each_name_once
from models.relay.task import Extend, Mesh, Relay
from models.relay.values import discretise, model_on_mesh
from models.scenario import Scenario

_MAX_CAUSE_LENGTH = 300
_PARAMETERS = ("uav_m", "gn_m", "gn_deg", "end_m", "end_slack_m", "time_weight")


class ObjectiveChangedError(InputError):
    """An extension changed what is minimised."""


def extended_model(
    scenario: Scenario, relay: Relay, mesh: Mesh, extend: Extend, *, any_objective: bool = False
) -> pyo.ConcreteModel:
    """The discretised model of `relay`, after `extend` has had the continuous one."""
    model = model_on_mesh(scenario, relay, mesh, discretised=False)
    goal, parameters = _goal(model), _parameters(model)
    try:
        with each_name_once():
            extend(model)
        discretise(model)  # which runs the extension's rules again
    except InputError:
        raise
    except Exception as error:  # a user's code can fail in any way
        cause = shorten(str(error), _MAX_CAUSE_LENGTH)
        raise InputError(
            f"the extension raised {type(error).__name__}: {cause}; correct it"
        ) from error
    if _parameters(model) != parameters:
        raise InputError(
            "the extension sets a parameter, which each relay sets anew; add a constraint instead"
        )
    if not any_objective and list(map(id, _goal(model))) != list(map(id, goal)):
        raise ObjectiveChangedError(
            "the extension changes the objective, and the price of energy relies on it; "
            "state your aim as a constraint, or solve single relays with runs.trajectory"
        )
    return model


def typical_relay(scenario: Scenario) -> Relay:
    """A relay in which nothing is zero or coincides."""
    return Relay(0.3 * scenario.cell.radius_m, 0.8 * scenario.cell.radius_m, 70, None, 0.1)


def check_extension(scenario: Scenario, extend: Extend) -> None:
    """Refuse an extension that one model, built once, could not carry to every relay."""
    relays = Relay(0, 0, 0, 0), typical_relay(scenario)
    first, second = (
        statement_of(extended_model(scenario, relay, Mesh(2, 2), extend)) for relay in relays
    )
    for name in sorted(first.keys() | second.keys()):
        if first.get(name) != second.get(name):
            raise InputError(
                f"the extension builds {name} from one relay's numbers, but a model serves every "
                "relay; use model.gn_m and the other parameters themselves, not their values"
            )


def statement_of(model: pyo.ConcreteModel) -> dict[str, str]:
    """As text, everything that an extension can add and that a relay does not set."""
    statement = {constraint.name: str(constraint.expr) for constraint in added_constraints(model)}
    for variable in model.component_data_objects(pyo.Var):
        if "clearance" in model.stated and variable.name.startswith("clearance."):
            continue  # the relay sets how many there are
        statement[variable.name] = (
            f"{variable.lower} {variable.upper} {variable.fixed and variable.value}"
        )
    for parameter in model.component_objects(pyo.Param):
        if parameter.name not in model.stated:
            statement[parameter.name] = str(parameter.extract_values())
    return statement


def statement_digest(model: pyo.ConcreteModel) -> str:
    """A hash of what a model states, which depends on neither the code nor the Python behind it."""
    lifted = [
        constraint.name
        for constraint in model.component_data_objects(pyo.Constraint)
        if not constraint.active
    ]
    whole = [part.name for part in model.component_data_objects(pyo.Var) if part.is_integer()]
    text = str([sorted(statement_of(model).items()), lifted, whole])
    # The last digits of a computed number differ between machines.
    text = re.sub(r"\d+\.\d+(e[-+]\d+)?", lambda digits: f"{float(digits[0]):.6g}", text)
    return hashlib.sha256(text.encode()).hexdigest()


def _goal(model: pyo.ConcreteModel) -> list[Any]:
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    terms = [part.expr for part in (model.delay_s, model.energy_j, model.cost_s)]
    return [
        *terms,
        *(part for objective in objectives for part in (objective.expr, objective.sense)),
    ]


def relay_parameters(model: pyo.ConcreteModel) -> list[Any]:
    """The parameters that say which relay to fly."""
    return [model.component(name) for name in (*_PARAMETERS, *model._formulation.parameters)]


def _parameters(model: pyo.ConcreteModel) -> list[float]:
    return [parameter.value for parameter in relay_parameters(model)]
