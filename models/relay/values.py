"""Put a relay and an initial guess into the Pyomo model, and read the flight back out."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo

from models.errors import InputError
from models.physics.curves import Physics, physics_of
from models.relay.arcs import at_nodes, check_airspeed_caps, moving_arcs, set_all_free, set_free
from models.relay.collocation import collocate, is_discretised
from models.relay.ends import check_numbers, check_relay
from models.relay.formulation import Formulation
from models.relay.guards.along_arcs import carried_along_arcs
from models.relay.guards.names import added_expressions, check_reserved, check_stated
from models.relay.guards.sizes import number
from models.relay.guesses.guess import Guess
from models.relay.planar import Planar
from models.relay.problem import continuous_model, resize
from models.relay.radial import Radial
from models.relay.task import DEFAULT_MESH, Leg, Mesh, Relay
from models.relay.tradeoff import time_weight, tradeoff_of_weight
from models.relay.zones.corridor import corridor_of
from models.scenario import Scenario


def formulation_for(physics: Physics, relay: Relay) -> Formulation:
    """The radial model wherever a flight may be turned about the BS, since it is the quicker."""
    if physics.city:
        from models.relay.sighted import Sighted

        return Sighted()
    return Radial() if physics.is_symmetric and relay.end_deg is None else Planar()


def mesh_for(physics: Physics, relay: Relay, mesh: Mesh) -> Mesh:
    """`mesh`, or a finer one if zones leave the flight too many corners for it."""
    sized = physics.for_payload(relay.payload_mbit)
    return formulation_for(physics, relay).mesh_for(sized, relay, mesh)


def build_model(
    scenario: Scenario, relay: Relay, mesh: Mesh = DEFAULT_MESH, *, discretised: bool = True
) -> pyo.ConcreteModel:
    """The initialised Pyomo model of `relay`, collocated on `mesh` unless told otherwise.

    Among zones the mesh is refined if the flight has too many corners for it.
    """
    physics = physics_of(scenario)
    check_relay(physics, relay)
    return model_on_mesh(scenario, relay, mesh_for(physics, relay, mesh), discretised=discretised)


def model_on_mesh(
    scenario: Scenario, relay: Relay, mesh: Mesh, *, discretised: bool = True
) -> pyo.ConcreteModel:
    """The same on just this mesh. `relay` may only stand in for others, and start in a zone."""
    physics = physics_of(scenario)
    model = continuous_model(
        physics.for_payload(relay.payload_mbit),
        formulation_for(physics, relay),
        mesh,
        is_resizable=relay.payload_mbit is not None,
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
    check_airspeed_caps(model)
    model.values_for = None  # marks the model as unfit to solve, should this fail part way
    with carried_along_arcs(model):
        collocate(model)
    model._formulation.adapt_to_edits(model, added_expressions(model))
    _initialise(model)


def _initialise(model: pyo.ConcreteModel) -> None:
    model.values_for = relay = relay_of(model)
    check_numbers(model.physics, relay)
    guess = next(guesses_for(model, relay))
    set_scale(model, guess)
    set_start(model, guess)
    fill_between_nodes(model)
    corridor_of(model).set_lines()


def set_relay(model: pyo.ConcreteModel, relay: Relay) -> None:
    """Set the parameters that say which relay to fly."""
    model.uav_m.value, model.gn_m.value = relay.uav_m, relay.gn_m
    model._formulation.set_angles(model, relay)
    model.end_m.value = relay.end_m
    model.end_slack_m.value = _free_slack_m(model) if relay.end_m is None else 0.0
    model.time_weight.value = time_weight(relay.tradeoff)
    if relay.payload_mbit is not None:
        model.request_mbit.value = relay.payload_mbit
    model.relay_as_set = relay


def relay_of(model: pyo.ConcreteModel) -> Relay:
    """The relay that the model's parameters describe now. Setting `end_m` pins or frees the end."""
    free_m, weight = _free_slack_m(model), model.time_weight.value
    if not model.physics.power.critical_weight < weight < math.inf:
        raise InputError(
            f"time_weight must be finite and above {model.physics.power.critical_weight:.4f}, "
            f"not {weight:g}; below that, loitering for ever lowers the cost"
        )
    if not 0 <= model.end_slack_m.value < math.inf:
        raise InputError(f"end_slack_m must be 0 or more and finite, not {model.end_slack_m.value}")
    if not 0 < model.cost_scale_s.value < math.inf:
        raise InputError(f"cost_scale_s must be above 0 and finite, not {model.cost_scale_s.value}")
    size_mbit = model.relay_as_set.payload_mbit
    if size_mbit is not None and model.request_mbit.value != size_mbit:
        if not 0 < (size_mbit := model.request_mbit.value) < math.inf:
            raise InputError(f"request_mbit must be above 0 and finite, not {size_mbit}")
        model.relay_as_set = replace(model.relay_as_set, payload_mbit=size_mbit)
        resize(model, size_mbit)
    end_m = None if model.end_m.is_free else model.end_m.value
    if (end_m is None) != (model.relay_as_set.end_m is None):
        model.relay_as_set = replace(model.relay_as_set, end_m=end_m)
        if end_m is None:
            model.end_slack_m.value = free_m
        elif model.end_slack_m.value == free_m:
            model.end_slack_m.value = 0.0
    relay = replace(
        model.relay_as_set,
        uav_m=model.uav_m.value,
        gn_m=model.gn_m.value,
        end_m=None if model.end_slack_m.value else model.end_m.value,
        tradeoff=tradeoff_of_weight(weight),
    )
    return model._formulation.with_angles(model, relay)


def _free_slack_m(model: pyo.ConcreteModel) -> float:
    return model._formulation.free_slack * model.physics.radius_m


def guesses_for(model: pyo.ConcreteModel, relay: Relay) -> Iterator[Guess]:
    """The cheapest guess of `relay` for a model of this kind, then a few others."""
    return model._formulation.guesses(model.physics.for_payload(relay.payload_mbit), relay)


def set_scale(model: pyo.ConcreteModel, guess: Guess) -> None:
    """Make the objective about 100, which the default tolerances are meant for."""
    model.cost_scale_s.value = guess.scale_s / 100


def set_start(model: pyo.ConcreteModel, guess: Guess) -> None:
    """Set durations, and positions and airspeeds at the element ends, from a guess."""
    for loiter, loiter_s in (
        (model.decode_loiter, guess.decode_loiter_s),
        (model.forward_loiter, guess.forward_loiter_s),
    ):
        set_free(loiter.duration, loiter_s / loiter.time_scale_s)
    model._formulation.set_nodes(model, guess)


def fill_between_nodes(model: pyo.ConcreteModel) -> None:
    """Complete `set_start` for a solver that sees every collocation variable."""
    for arc in moving_arcs(model):
        nodes, taus = arc.tau.get_finite_elements(), list(arc.tau)
        elements = np.maximum(np.searchsorted(nodes, taus) - 1, 0)
        for axis in arc.axes:
            held = [part.value for part in at_nodes(arc, axis)]
            set_all_free([*arc.component(axis).values()], np.interp(taus, nodes, held))
            set_all_free(
                [*arc.component(f"d{axis}").values()], (np.diff(held) / np.diff(nodes))[elements]
            )
        for name in {"airspeed", "pace"}.intersection(arc._controls):
            held = [part.value for part in at_nodes(arc, name)[1:]]
            set_all_free([*arc.component(name).values()], np.take(held, elements))
        for state, slope, flow in (
            (arc.bits, arc.dbits, arc.bit_flow),
            (arc.energy, arc.denergy, arc.energy_flow),
        ):
            slopes = np.array([number(flow[t].expr.args[1]) for t in taus])
            gains = np.diff(taus) * (slopes[1:] + slopes[:-1]) / 2
            set_all_free([*slope.values()], slopes)
            set_all_free([*state.values()], np.r_[0, gains.cumsum()])


def read_legs(model: pyo.ConcreteModel) -> list[Leg]:
    """The six arcs as the model holds them. It reads only variables that have bounds."""
    legs = model._formulation.legs(model)
    for at, loiter in ((1, model.decode_loiter), (4, model.forward_loiter)):
        loiter_s = loiter.duration.value * loiter.time_scale_s
        legs.insert(at, Leg(legs[at - 1].points_m[[-1, -1]], np.array([loiter_s])))
    return legs
