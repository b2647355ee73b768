"""Put a relay and an initial guess into the Pyomo model, and read the flight back out."""

import cmath
import math
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.environ as pyo

from models.errors import InputError
from models.physics.curves import physics_of
from models.relay.along_arcs import carried_along_arcs
from models.relay.arcs import moving_arcs
from models.relay.collocation import collocate, is_discretised
from models.relay.initial_guess import InitialGuess, initial_guesses
from models.relay.names import check_reserved, check_stated
from models.relay.problem import continuous_model
from models.relay.sizes import number
from models.relay.task import DEFAULT_MESH, Leg, Mesh, Relay, check_relay
from models.relay.tradeoff import time_weight, tradeoff_of_weight
from models.scenario import Scenario

# A start strictly inside its limits saves iterations.
_GROUND_OF_AIR_SPEED = 0.97
_TOP_START_AIRSPEED = 0.99
_START_OF_SHORTEST_DURATION = 1.5


def build_model(
    scenario: Scenario, relay: Relay, mesh: Mesh = DEFAULT_MESH, *, discretised: bool = True
) -> pyo.ConcreteModel:
    """The initialised Pyomo model of `relay`, collocated on `mesh` unless told otherwise."""
    physics = physics_of(scenario)
    check_relay(physics, relay)
    model = continuous_model(
        physics.for_payload(relay.payload_mbit), mesh, is_resizable=relay.payload_mbit is not None
    )
    set_relay(model, relay)
    if discretised:
        collocate(model)
    _initialise(model)
    return model


def discretise(model: pyo.ConcreteModel) -> None:
    """Collocate a continuous relay model in place, and initialise it."""
    check_stated(model)
    if is_discretised(model):
        raise InputError("this model is discretised already; build it with discretised=False")
    check_reserved(model)
    model.values_for = None  # marks the model as unfit to solve, should this fail part way
    with carried_along_arcs(model):
        collocate(model)
    _initialise(model)


def _initialise(model: pyo.ConcreteModel) -> None:
    model.values_for = relay = relay_of(model)
    check_relay(model.physics, relay)
    guess = next(initial_guesses(model.physics, relay))
    set_scale(model, guess)
    set_start(model, guess)
    fill_between_nodes(model)


def set_relay(model: pyo.ConcreteModel, relay: Relay) -> None:
    """Set the parameters that say which relay to fly."""
    model.uav_m.value, model.gn_m.value = relay.uav_m, relay.gn_m
    model.gn_deg.value = relay.gn_deg
    model.end_m.value = relay.end_m
    model.end_slack_m.value = model.physics.radius_m if relay.end_m is None else 0.0
    model.time_weight.value = time_weight(relay.tradeoff)
    if relay.payload_mbit is not None:
        model.request_mbit.value = relay.payload_mbit
        model.physics = model.physics.for_payload(relay.payload_mbit)
    model.relay_as_set = relay


def relay_of(model: pyo.ConcreteModel) -> Relay:
    """The relay that the model's parameters describe now. Setting `end_m` pins or frees the end."""
    radius_m, weight = model.physics.radius_m, model.time_weight.value
    if not model.physics.power.critical_weight < weight < math.inf:
        raise InputError(
            f"time_weight must be finite and above {model.physics.power.critical_weight:.4f}, "
            f"not {weight:g}; below that, loitering for ever lowers the cost"
        )
    if not 0 <= model.end_slack_m.value < math.inf:
        raise InputError(f"end_slack_m must be 0 or more and finite, not {model.end_slack_m.value}")
    end_m = None if model.end_m.is_free else model.end_m.value
    if (end_m is None) != (model.relay_as_set.end_m is None):
        model.relay_as_set = replace(model.relay_as_set, end_m=end_m)
        if end_m is None:
            model.end_slack_m.value = radius_m
        elif model.end_slack_m.value == radius_m:
            model.end_slack_m.value = 0.0
    return Relay(
        model.uav_m.value,
        model.gn_m.value,
        model.gn_deg.value,
        None if model.end_slack_m.value else model.end_m.value,
        tradeoff_of_weight(weight),
        model.relay_as_set.payload_mbit,
    )


def set_scale(model: pyo.ConcreteModel, guess: InitialGuess) -> None:
    """Make the objective about 100, which the default tolerances are meant for."""
    model.cost_scale_s.value = guess.cost_s / 100


def set_start(model: pyo.ConcreteModel, guess: InitialGuess) -> None:
    """Set durations, and positions and airspeeds at the element ends, from a guess."""
    scales = model.scales
    _set(model.decode_loiter.duration, guess.decode_loiter_s / model.decode_loiter.time_scale_s)
    _set(model.forward_loiter.duration, guess.forward_loiter_s / model.forward_loiter.time_scale_s)

    start, turn, *on_ray = (corner_m / scales.length_m for corner_m in guess.corners_m)
    _set(model.handover_rad, guess.handover_rad)
    handover_r, near_r, end_r = map(abs, on_ray)
    spans = ((start, turn), (turn, on_ray[0]), (handover_r, near_r), (near_r, end_r))
    airspeed = min(guess.speed_mps / scales.speed_mps, _TOP_START_AIRSPEED)
    for arc, (first, last) in zip(moving_arcs(model), spans, strict=True):
        cruise = abs(last - first) / (_GROUND_OF_AIR_SPEED * airspeed)
        _set(arc.duration, max(cruise, _START_OF_SHORTEST_DURATION * (arc.duration.lb or 1e-3)))
        for t, airspeed_there, *axes in _nodes(arc):
            point = first + t * (last - first)
            _set(airspeed_there, airspeed)
            for axis, coordinate in zip(axes, (point.real, point.imag), strict=False):
                _set(axis, coordinate)


def _nodes(arc: pyo.Block) -> list[tuple[Any, ...]]:
    """Each element boundary's tau, airspeed and coordinates. Indexing them anew would be slow."""
    taus = arc.tau.get_finite_elements()
    if len(getattr(arc, "_nodes", ())) != len(taus):
        variables = [arc.component(name) for name in ("airspeed", *arc.axes)]
        arc._nodes = [(t, *(variable[t] for variable in variables)) for t in taus]
    return arc._nodes


def fill_between_nodes(model: pyo.ConcreteModel) -> None:
    """Complete `set_start` for a solver that sees every collocation variable."""
    for arc in moving_arcs(model):
        taus = list(arc.tau)
        for name in arc.axes:
            axis, slope = arc.component(name), arc.component(f"d{name}")
            first, change = axis[0].value, axis[1].value - axis[0].value
            for t in taus:
                _set(axis[t], first + t * change)
                _set(slope[t], change)
        for t in taus:
            _set(arc.airspeed[t], arc.airspeed[1].value)
        for state, slope, flow in (
            (arc.bits, arc.dbits, arc.bit_flow),
            (arc.energy, arc.denergy, arc.energy_flow),
        ):
            slopes = np.array([number(flow[t].expr.args[1]) for t in taus])
            gains = np.diff(taus) * (slopes[1:] + slopes[:-1]) / 2
            for t, rate, total in zip(taus, slopes, np.r_[0, gains.cumsum()], strict=True):
                _set(slope[t], float(rate))
                _set(state[t], float(total))


def read_legs(model: pyo.ConcreteModel) -> list[Leg]:
    """The six arcs as the model holds them. It reads only variables that have bounds."""
    scales = model.scales
    bearing = cmath.rect(1, model.handover_rad.value)

    approach, depart, inbound, outbound = moving_arcs(model)
    to_turn, to_handover = (
        [complex(x.value, y.value) for _, _, x, y in _nodes(arc)] for arc in (approach, depart)
    )
    inward, outward = (
        [r.value * bearing for _, _, r in _nodes(arc)] for arc in (inbound, outbound)
    )
    legs = []
    here_m = complex(model.uav_m.value)
    for arc, corners, loiter in (
        (approach, to_turn[1:], model.decode_loiter),
        (depart, to_handover[1:-1] + inward[:1], None),
        (inbound, inward[1:], model.forward_loiter),
        (outbound, outward[1:], None),
    ):
        points_m = np.array([here_m, *(corner * scales.length_m for corner in corners)])
        duration_s = arc.duration.value * scales.time_s
        spans = pairwise(arc.tau.get_finite_elements())
        legs.append(Leg(points_m, np.array([(last - first) * duration_s for first, last in spans])))
        here_m = points_m[-1]
        if loiter is not None:
            loiter_s = loiter.duration.value * loiter.time_scale_s
            legs.append(Leg(np.array([here_m, here_m]), np.array([loiter_s])))
    return legs


def _set(variable: pyo.Var, value: float) -> None:
    if not variable.fixed:
        variable.set_value(value, skip_validation=True)
