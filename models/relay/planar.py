"""The model for any sky and any end, with all four moving arcs in the plane.

x is east of the BS and y north. Each element has its own duration, so that a node can settle on the
corner of a zone. The constraints that keep elements from zones are in `clearance`.
"""

import cmath
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, ClassVar

import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentSet
from pyomo.core.expr.visitor import identify_variables

from models.arrays import Points
from models.errors import InputError
from models.physics.curves import Physics
from models.relay.arcs import (
    add_arcs,
    at_nodes,
    join,
    moving_arcs,
    planar_nodes,
    set_all_free,
    set_free,
)
from models.relay.formulation import (
    GROUND_OF_AIR_SPEED,
    START_OF_SHORTEST_DURATION,
    TOP_START_AIRSPEED,
    Barrier,
    Formulation,
)
from models.relay.guards.names import record_stated
from models.relay.guesses.planar import PlanarGuess, planar_guesses
from models.relay.guesses.polyline import cut_corners, spread_nodes
from models.relay.task import MAX_ELEMENTS, Leg, Mesh, Relay
from models.scenario import FLIGHT_BOX

_AXES = {"x": "east of the BS", "y": "north of the BS"}
# Each mesh is a model to compile, so there are few: these multiples of the one asked for.
_REFINEMENTS = (1, 2, 4, 8)
# A mesh will do if it lengthens the guess by less than this fraction.
_MESH_DETOUR = 0.004


@dataclass(frozen=True)
class Planar(Formulation):
    """The end lies on a ring, which may be as wide as the flight box, or is pinned to a point."""

    blank = Relay(0, 0, 0, 0, end_deg=0)
    parameters: ClassVar = {
        "uav_deg": "angle of the start",
        "end_deg": "angle of the end, if end_is_point",
        "end_is_point": "1 holds the end at end_deg, and 0 frees its angle",
    }
    free_slack = 2

    def add_arcs(self, model: pyo.ConcreteModel, mesh: Mesh) -> None:
        # A forward arc in the plane needs a fit that reaches the corners of the flight box.
        fits = model.physics.forward.fits(2**0.5 * FLIGHT_BOX * model.physics.radius_m)
        add_arcs(model, mesh, (_AXES, _AXES), fits, is_paced=True)

        approach, depart, inbound, outbound = moving_arcs(model)
        for axis, start in _scaled_xy(model, model.uav_m, model.uav_deg).items():
            join(model, f"start_{axis}", approach.component(axis)[0], start, "start at the UAV")
            for name, before, after in (
                ("turn", approach, depart),
                ("handover", depart, inbound),
                ("forward_turn", inbound, outbound),
            ):
                joined, target = after.component(axis)[0], before.component(axis)[1]
                join(model, f"{name}_{axis}", joined, target, f"fly on from {before.name}'s end")
        _add_end(model)

    def check_for_policy(self, model: pyo.ConcreteModel) -> None:
        """A policy flies these flights just as they were solved."""

    def adapt_to_edits(self, model: pyo.ConcreteModel, expressions: list[Any]) -> None:
        """A user who pairs an arc's `duration` with a point inside it, as in the velocity
        dx / duration, takes time to run evenly in tau. On that arc it then does."""
        used = [ComponentSet(identify_variables(each)) for each in expressions]
        for arc in moving_arcs(model):
            inside = ComponentSet(
                part[t]
                for part in model.component_objects(pyo.Var)
                if part.index_set() is arc.tau
                for t in arc.tau
                if 0 < t < 1 or part.local_name in arc._controls
            )
            is_assumed = any(arc.duration in each and not each.isdisjoint(inside) for each in used)
            if is_assumed and arc.component("even_pace") is None:
                arc.even_pace = pyo.ConstraintList(doc="time runs evenly in tau")
                for before, after in pairwise(at_nodes(arc, "pace")[1:]):
                    arc.even_pace.add(before == after)
                record_stated(model, [arc.even_pace])

    def barriers(self, model: pyo.ConcreteModel) -> list[Barrier]:
        if not (sky := model.physics.sky).obstacles:
            return []
        elements = sum(len(arc.tau.get_finite_elements()) - 1 for arc in moving_arcs(model))
        return [Barrier(sky.edges, np.ones(elements, dtype=bool), sky.is_clear)]

    def mesh_for(self, physics: Physics, relay: Relay, mesh: Mesh) -> Mesh:
        ways_m = next(self.guesses(physics, relay)).ways_m
        allowed_m = _MESH_DETOUR * _length_m(ways_m)
        for factor in _REFINEMENTS:
            decode, forward = (min(factor * n, MAX_ELEMENTS) for n in (mesh.decode, mesh.forward))
            counts = (decode, decode, forward, forward)
            cut_m = [cut_corners(physics.sky, *each) for each in zip(ways_m, counts, strict=True)]
            is_short = _length_m(cut_m) - _length_m(ways_m) <= allowed_m
            if is_short and not physics.sky.breach(np.concatenate(cut_m)):
                break
        return Mesh(decode, forward)

    def guesses(self, physics: Physics, relay: Relay) -> Iterator[PlanarGuess]:
        return iter(planar_guesses(physics, relay))

    def set_angles(self, model: pyo.ConcreteModel, relay: Relay) -> None:
        model.uav_deg.value, model.gn_deg.value = relay.uav_deg, relay.gn_deg
        model.end_deg.value = relay.end_deg or 0.0
        model.end_is_point.value = int(relay.end_deg is not None)

    def with_angles(self, model: pyo.ConcreteModel, relay: Relay) -> Relay:
        if model.end_is_point.value not in (0, 1):
            raise InputError(f"end_is_point must be 0 or 1, not {model.end_is_point.value}")
        is_point = model.end_is_point.value and relay.end_m is not None
        is_asked = model.end_is_point.value or model.end_deg.value
        if is_asked and not is_point and model.relay_as_set.end_deg is None:
            raise InputError(
                "end_deg holds only for an end that is a point; set end_is_point to 1, "
                "end_m to a radius and end_slack_m to 0"
            )
        return replace(
            relay,
            uav_deg=model.uav_deg.value,
            gn_deg=model.gn_deg.value,
            end_deg=model.end_deg.value if is_point else None,
        )

    def set_nodes(self, model: pyo.ConcreteModel, guess: PlanarGuess) -> None:
        scales, sky = model.scales, model.physics.sky
        for arc, nodes_m in zip(moving_arcs(model), self._meshed_m(model, guess), strict=True):
            taus = np.array(arc.tau.get_finite_elements())
            moves_m, spans_s = np.diff(nodes_m), np.diff(taus) * scales.time_s
            paces = np.maximum(
                guess.cruise.time_s(moves_m) / GROUND_OF_AIR_SPEED / spans_s,
                START_OF_SHORTEST_DURATION * (arc.pace[1].lb or 1e-3),
            )
            needed_mps = sky.airspeed_mps(moves_m, paces * spans_s) / GROUND_OF_AIR_SPEED
            airspeeds = np.maximum(needed_mps, sky.power.v_min_mps) / scales.speed_mps
            set_free(arc.duration, float(paces @ np.diff(taus)))
            for name, values in {
                "x": nodes_m.real / scales.length_m,
                "y": nodes_m.imag / scales.length_m,
                "pace": paces,
                "airspeed": np.minimum(airspeeds, TOP_START_AIRSPEED),
            }.items():
                set_all_free(at_nodes(arc, name)[-len(values) :], values)
        set_free(model.end_squared, float(abs(nodes_m[-1]) / model.physics.radius_m) ** 2)

    def _meshed_m(self, model: pyo.ConcreteModel, guess: PlanarGuess) -> Iterator[Points]:
        """Each moving arc's nodes on a guess."""
        for arc, way_m in zip(moving_arcs(model), guess.ways_m, strict=True):
            taus = np.array(arc.tau.get_finite_elements())
            yield spread_nodes(cut_corners(model.physics.sky, way_m, len(taus) - 1), taus)

    def nodes_m(self, model: pyo.ConcreteModel) -> list[Points]:
        return [planar_nodes(arc) * model.scales.length_m for arc in moving_arcs(model)]

    def legs(self, model: pyo.ConcreteModel) -> list[Leg]:
        here_m, legs = cmath.rect(model.uav_m.value, math.radians(model.uav_deg.value)), []
        for arc, points_m in zip(moving_arcs(model), self.nodes_m(model), strict=True):
            points_m[0], here_m = here_m, points_m[-1]
            paces = [pace.value for pace in at_nodes(arc, "pace")[1:]]
            spans_s = np.diff(arc.tau.get_finite_elements()) * model.scales.time_s
            legs.append(Leg(points_m, spans_s * paces))
        return legs


def _scaled_xy(model: pyo.ConcreteModel, radius_m: Any, angle_deg: Any) -> dict[str, Any]:
    radius, angle = radius_m / model.scales.length_m, angle_deg * (math.pi / 180)
    return {"x": radius * pyo.cos(angle), "y": radius * pyo.sin(angle)}


def _add_end(model: pyo.ConcreteModel) -> None:
    """Every kind of end is a choice of bounds, so one compiled model serves them all."""
    end, radius_m = model.outbound, model.physics.radius_m
    inner, outer = ((model.end_m + sign * model.end_slack_m) / radius_m for sign in (-1, 1))
    # A ring of no radius is a point too, and as a ring it would have no slope there.
    is_ring = model.end_slack_m + model.end_m * (1 - model.end_is_point)
    box = FLIGHT_BOX * radius_m / model.scales.length_m
    for axis, place in _scaled_xy(model, model.end_m, model.end_deg).items():
        end.component(axis)[1].bounds = tuple(
            pyo.Expr_if(is_ring, side, place) for side in (-box, box)
        )
    model.end_squared = pyo.Var(
        bounds=(pyo.Expr_if(is_ring, inner * abs(inner), -1), pyo.Expr_if(is_ring, outer**2, 4)),
        doc="squared radius of the end, in cell radii",
    )
    model.end_ring = pyo.Constraint(
        expr=(end.x_m[1] ** 2 + end.y_m[1] ** 2) / radius_m**2 == model.end_squared,
        doc="end within end_slack_m of radius end_m",
    )


def _length_m(ways_m: Any) -> float:
    return float(np.abs(np.diff(np.concatenate(ways_m))).sum())
