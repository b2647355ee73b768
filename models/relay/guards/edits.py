"""Tell a user's changes from the model as stated, and check that a flight honours both."""

import math
from typing import Any

import numpy as np
import pyomo.environ as pyo

from models.relay.arcs import moving_arcs
from models.relay.guards.names import added_constraints
from models.relay.guards.sizes import number, sensitivity
from models.relay.guards.snapshot import holding
from models.relay.task import ARCS, Relay
from models.relay.trajectory import Trajectory, path_of
from models.relay.values import read_legs

# In the model's scaled units.
MAX_VIOLATION = 1e-3
# An added constraint may be in any unit, so a miss is a fraction of its sensitivity: as solved,
# and as replayed.
_ADDED_CONSTRAINT_MISS = 1e-4
REPLAYED_CONSTRAINT_MISS = 5e-3


def is_extended(model: pyo.ConcreteModel) -> bool:
    """Whether the model has a constraint, objective or suffix of the user's."""
    others = model.component_objects((pyo.Objective, pyo.Suffix), active=True)
    return bool(added_constraints(model)) or any(part.name not in model.stated for part in others)


def worst_violation(model: pyo.ConcreteModel) -> float:
    """The most by which the model's values break a bound or a constraint, in scaled units."""
    parts = model.component_data_objects((pyo.Constraint, pyo.Var), active=True)
    return max(map(_miss, parts))


def broken_limit(model: pyo.ConcreteModel) -> str | None:
    """The name of a constraint or variable whose limit the model's values break."""
    added = added_constraints(model)
    added_ids = set(map(id, added))
    for part in model.component_data_objects((pyo.Constraint, pyo.Var), active=True):
        if id(part) not in added_ids and _miss(part) > MAX_VIOLATION:
            return part.name
    return broken_constraint(added, _ADDED_CONSTRAINT_MISS)


def broken_constraint(
    constraints: list[Any], fraction: float = _ADDED_CONSTRAINT_MISS
) -> str | None:
    """The name of a constraint that is missed by more than `fraction` of its sensitivity."""
    missed = (
        constraint
        for constraint in constraints
        if (miss := _miss(constraint)) and miss > fraction * sensitivity(constraint.body)
    )
    return next((constraint.name for constraint in missed), None)


def broken_in_flight(
    model: pyo.ConcreteModel, flight: Trajectory, constraints: list[Any]
) -> str | None:
    """The name of a constraint that the replay breaks. Only its times differ from the model's."""
    steps_s = np.diff(flight.t_s)
    power, time_s = model.physics.power, model.scales.time_s
    durations_s = np.bincount(flight.arc, steps_s, len(ARCS))
    steps_j = model.physics.sky.steps_j(path_of(flight))
    energies = np.bincount(flight.arc, steps_j, len(ARCS)) / (power.p_max_w * time_s)
    flown = []
    for name, duration_s, energy in zip(ARCS, durations_s, energies, strict=True):
        arc = model.component(name)
        flown.append((arc.duration, duration_s / getattr(arc, "time_scale_s", time_s)))
        if hasattr(arc, "energy"):  # a set airspeed can cost more than the replay's
            flown.append((arc.energy[1], max(energy, arc.energy[1].value)))
    with holding(flown):
        return broken_constraint(constraints, REPLAYED_CONSTRAINT_MISS)


def payload_fractions(model: pyo.ConcreteModel) -> list[float]:
    """How many payloads each phase moves, by the smooth fit."""
    approach, depart, inbound, outbound = moving_arcs(model)
    return [
        number(before.bits[1] + loiter.bits + after.bits[1])
        for before, loiter, after in (
            (approach, model.decode_loiter, depart),
            (inbound, model.forward_loiter, outbound),
        )
    ]


def lifted_rule(model: pyo.ConcreteModel, relay: Relay) -> str | None:
    """A rule of every relay that the answer breaks, because the user took it out of the model."""
    legs, length_m = read_legs(model), model.scales.length_m
    nodes_m, sky = model._formulation.nodes_m(model), model.physics.sky
    ends_m = [relay.uav_point_m, *(points_m[-1] for points_m in nodes_m)]
    gaps_m = [points_m[0] - end_m for points_m, end_m in zip(nodes_m, ends_m, strict=False)]
    too_far_m = [
        np.abs(np.diff(leg.points_m) - sky.wind_mps * leg.steps_s)
        - sky.power.v_max_mps * leg.steps_s
        for leg in legs
    ]
    off_end_m = 0 if relay.end_m is None else abs(ends_m[-1]) - relay.end_m
    if relay.end_point_m is not None:
        off_end_m = ends_m[-1] - relay.end_point_m
    misses = {
        "delivers the whole payload (set traffic.payload_mbit)": 1 - min(payload_fractions(model)),
        "is one path from the start (set uav_m)": max(map(abs, gaps_m)) / length_m,
        "keeps to V_max (set uav.max_speed_mps)": np.concatenate(too_far_m).max() / length_m,
        "ends at its end radius (set end_m or end_slack_m)": abs(off_end_m) / length_m,
    }
    return next((rule for rule, miss in misses.items() if miss > 10 * MAX_VIOLATION), None)


def _miss(part: Any) -> float:
    """How far a constraint or a variable is outside its limits. With no value, it is far."""
    if part.is_variable_type():
        if part.value is None:
            return 0.0
        value = part.value
    else:
        value = number(part.body)
    if not math.isfinite(value):
        return math.inf
    lower, upper = part.lb, part.ub
    return max(
        0.0 if lower is None else lower - value,
        0.0 if upper is None else value - upper,
        abs(value - round(value)) if part.is_variable_type() and part.is_integer() else 0.0,
    )
