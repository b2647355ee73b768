"""The model for open, still air, where a flight can be turned about the BS.

Its x axis points to the start. Forwarding depends on the radius alone, so those arcs run along one.
"""

import cmath
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
import pyomo.environ as pyo

from models.arrays import Points
from models.physics.curves import Physics
from models.relay.arcs import (
    add_arcs,
    at_nodes,
    join,
    moving_arcs,
    planar_nodes,
    set_free,
)
from models.relay.formulation import (
    GROUND_OF_AIR_SPEED,
    START_OF_SHORTEST_DURATION,
    TOP_START_AIRSPEED,
    Formulation,
)
from models.relay.guards.symmetry import check_symmetry
from models.relay.guesses.radial import InitialGuess, initial_guesses
from models.relay.task import Leg, Mesh, Relay

_AXES = {"x": "toward the start", "y": "across"}
# It is signed, so that over the BS it is not on a bound.
_RADIUS = {"r": "along the line from the BS through the handover"}


@dataclass(frozen=True)
class Radial(Formulation):
    """Two arcs in the plane, and two along the radius through the handover."""

    blank = Relay(0, 0, 0, 0)
    parameters: ClassVar = {}
    free_slack = 1

    def add_arcs(self, model: pyo.ConcreteModel, mesh: Mesh) -> None:
        add_arcs(model, mesh, (_AXES, _RADIUS), model.physics.uav_bs_fits, is_paced=False)

        length_m = model.scales.length_m
        approach, depart, inbound, outbound = moving_arcs(model)
        # Polar coordinates stay smooth over the BS, where sqrt(x² + y²) has no derivative.
        angle = pyo.Var(bounds=(-3 * math.pi, 3 * math.pi), doc="angle of the handover")
        model.handover_rad = angle
        for name, joined, target, meaning in (
            ("start_x", approach.x[0], model.uav_m / length_m, "start at radius r_U"),
            ("start_y", approach.y[0], 0, "start at angle 0"),
            ("turn_x", depart.x[0], approach.x[1], "depart from where the approach ends"),
            ("turn_y", depart.y[0], approach.y[1], "depart from where the approach ends"),
            ("handover_x", depart.x[1], inbound.r[0] * pyo.cos(angle), "hand over"),
            ("handover_y", depart.y[1], inbound.r[0] * pyo.sin(angle), "hand over"),
            ("turn_r", outbound.r[0], inbound.r[1], "fly out from where the inbound arc ends"),
        ):
            join(model, name, joined, target, meaning)
        outbound.r[1].setlb((model.end_m - model.end_slack_m) / length_m)
        outbound.r[1].setub((model.end_m + model.end_slack_m) / length_m)

    def adapt_to_edits(self, model: pyo.ConcreteModel, expressions: list[Any]) -> None:
        """Time runs evenly in tau already."""

    def check_for_policy(self, model: pyo.ConcreteModel) -> None:
        check_symmetry(model)

    def guesses(self, physics: Physics, relay: Relay) -> Iterator[InitialGuess]:
        turned = replace(relay, uav_deg=0.0, gn_deg=relay.gn_deg - relay.uav_deg)
        return initial_guesses(physics, turned)

    def set_angles(self, model: pyo.ConcreteModel, relay: Relay) -> None:
        model.gn_deg.value = relay.gn_deg - relay.uav_deg

    def with_angles(self, model: pyo.ConcreteModel, relay: Relay) -> Relay:
        if model.gn_deg.value == relay.gn_deg - relay.uav_deg:
            return relay
        return replace(relay, gn_deg=model.gn_deg.value + relay.uav_deg)

    def set_nodes(self, model: pyo.ConcreteModel, guess: InitialGuess) -> None:
        scales = model.scales
        start, turn, *on_ray = (corner_m / scales.length_m for corner_m in guess.corners_m)
        set_free(model.handover_rad, guess.handover_rad)
        handover_r, near_r, end_r = map(abs, on_ray)
        spans = ((start, turn), (turn, on_ray[0]), (handover_r, near_r), (near_r, end_r))
        airspeed = min(guess.speed_mps / scales.speed_mps, TOP_START_AIRSPEED)
        for arc, (first, last) in zip(moving_arcs(model), spans, strict=True):
            cruise = abs(last - first) / (GROUND_OF_AIR_SPEED * airspeed)
            shortest = START_OF_SHORTEST_DURATION * (arc.duration.lb or 1e-3)
            set_free(arc.duration, max(cruise, shortest))
            points = [first + t * (last - first) for t in arc.tau.get_finite_elements()]
            for variable in at_nodes(arc, "airspeed"):
                set_free(variable, airspeed)
            for axis, part in zip(arc.axes, ("real", "imag"), strict=False):
                for variable, point in zip(at_nodes(arc, axis), points, strict=True):
                    set_free(variable, getattr(point, part))

    def nodes_m(self, model: pyo.ConcreteModel) -> list[Points]:
        bearing = cmath.rect(1, model.handover_rad.value)
        decode = [planar_nodes(arc) for arc in (model.approach, model.depart)]
        forward = [
            np.array([r.value * bearing for r in at_nodes(arc, "r")])
            for arc in (model.inbound, model.outbound)
        ]
        to_cell_m = cmath.rect(model.scales.length_m, math.radians(model.relay_as_set.uav_deg))
        return [nodes * to_cell_m for nodes in decode + forward]

    def legs(self, model: pyo.ConcreteModel) -> list[Leg]:
        approach_m, depart_m, inbound_m, outbound_m = nodes_m = self.nodes_m(model)
        approach_m[0] = cmath.rect(model.uav_m.value, math.radians(model.relay_as_set.uav_deg))
        depart_m[0], depart_m[-1], outbound_m[0] = approach_m[-1], inbound_m[0], inbound_m[-1]
        time_s = model.scales.time_s
        return [
            Leg(points_m, np.diff(arc.tau.get_finite_elements()) * (arc.duration.value * time_s))
            for arc, points_m in zip(moving_arcs(model), nodes_m, strict=True)
        ]
