"""Replay the answer that a relay model holds."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from models.errors import InputError
from models.relay.guards.edits import (
    MAX_VIOLATION,
    broken_in_flight,
    broken_limit,
    lifted_rule,
    payload_fractions,
)
from models.relay.guards.sizes import number
from models.relay.task import Relay
from models.relay.trajectory import Trajectory, replay
from models.relay.values import read_legs


def replayed(model: pyo.ConcreteModel, relay: Relay, may_shorten: bool = True) -> Trajectory | str:
    """The flight that the model's values describe, or else why there is none."""
    legs = read_legs(model)
    if not np.isfinite(np.concatenate([values for leg in legs for values in leg])).all():
        return "the answer is not a number"
    flight = replay(model.physics, relay, legs, may_shorten)
    zone = model.physics.sky.breach(flight.points_m)
    return f"the path comes too near {zone}" if zone else flight


def flight_within(
    model: pyo.ConcreteModel, relay: Relay, constraints: list[Any]
) -> Trajectory | str:
    """The replay of a changed model if it keeps the added `constraints`, or else why not."""
    if rule := lifted_rule(model, relay):
        if name := broken_limit(model):
            return f"the answer breaks the limits of {name}"
        raise InputError(f"a change has lifted the rule that every flight {rule}; undo it")
    trajectory = replayed(model, relay, may_shorten=not _lingers_on_purpose(model))
    if isinstance(trajectory, str):
        return trajectory
    if name := broken_in_flight(model, trajectory, constraints):
        return f"{name} holds on the smooth fit, but not once the flight is replayed on the curve"
    return trajectory


def _lingers_on_purpose(model: pyo.ConcreteModel) -> bool:
    """Whether a loiter outlasts its payload, which only a user's change can call for."""
    loiters, brief_s = (
        (model.decode_loiter, model.forward_loiter),
        MAX_VIOLATION * number(model.delay_s),
    )
    return any(
        fraction > 1 + 10 * MAX_VIOLATION and number(loiter.duration_s) > brief_s
        for fraction, loiter in zip(payload_fractions(model), loiters, strict=True)
    )
