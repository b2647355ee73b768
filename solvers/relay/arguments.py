"""Refuse an argument of the wrong type, before it fails deep inside a model."""

from collections.abc import Mapping
from numbers import Real

from models.errors import InputError
from models.relay.task import Mesh, Relay
from models.scenario import Scenario
from solvers.nlp.backends.registry import Solver, as_solver

_MAY_BE_NONE = ("end_m", "end_deg", "payload_mbit")


def check_setup_types(scenario: Scenario, solver: Solver | str, mesh: Mesh) -> None:
    """For what all the relays of a solver share."""
    if not isinstance(scenario, Scenario):
        raise _wrong("scenario", scenario, "a Scenario, such as load_scenario('default')")
    chosen = as_solver(solver)
    if not (isinstance(chosen.name, str) or callable(chosen.name)):
        raise _wrong("solver", chosen.name, "a name such as 'ipopt', or a Solver(name, options)")
    if not isinstance(chosen.options, Mapping):
        raise _wrong("a solver's options", chosen.options, "a dict, such as {'tol': 1e-4}")
    if not isinstance(mesh, Mesh):
        raise _wrong("mesh", mesh, "a Mesh(decode, forward)")


def check_relay_types(relay: Relay) -> None:
    """For one relay and its fields."""
    if not isinstance(relay, Relay):
        raise _wrong("relay", relay, "a Relay(uav_m, gn_m, gn_deg, end_m)")
    for name in Relay.__annotations__:
        value = getattr(relay, name)
        if not (isinstance(value, Real) or (value is None and name in _MAY_BE_NONE)):
            raise _wrong(f"a relay's {name}", value, "one real number")


def _wrong(argument: str, value: object, wanted: str) -> InputError:
    given = "None" if value is None else f"of type {type(value).__name__}"
    return InputError(f"{argument} must be {wanted}, not {given}")
