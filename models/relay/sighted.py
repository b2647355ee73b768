"""The planar model among buildings, with each element marked in or out of sight of its peer.

One in sight counts the better curve, and keeps the margin from the shadows by the separating lines
of `clearance`. One out of sight counts the worse curve and goes where it likes. The guess chooses
the marks and puts a node wherever they change, and that node then slides along the shadow's edge.
"""

import cmath
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyomo.environ as pyo

from models.arrays import Points
from models.physics.curves import Physics
from models.relay.arcs import moving_arcs
from models.relay.formulation import Barrier
from models.relay.guesses.marks import elements_needed, marked_nodes
from models.relay.guesses.planar import PlanarGuess
from models.relay.guesses.sighted import SightedGuess, sighted_guesses
from models.relay.planar import Planar
from models.relay.task import MAX_ELEMENTS, Mesh, Relay


@dataclass(frozen=True)
class Sighted(Planar):
    """Marks are mutable parameters, so one compiled model serves every relay."""

    def barriers(self, model: pyo.ConcreteModel) -> list[Barrier]:
        physics, gn_m = (
            model.physics,
            cmath.rect(model.gn_m.value, math.radians(model.gn_deg.value)),
        )
        marks = [[mark.value for mark in arc.in_sight.values()] for arc in moving_arcs(model)]
        in_sight, found = np.concatenate(marks) == 1, super().barriers(model)
        is_decoding = np.arange(len(in_sight)) < len(marks[0]) + len(marks[1])
        for sight, is_own in (
            (physics.decode.sight(gn_m), is_decoding),
            (physics.forward.sight(0j), ~is_decoding),
        ):
            found.append(Barrier(sight.edges, in_sight & is_own, sight.exact.holds))
        return found

    def mesh_for(self, physics: Physics, relay: Relay, mesh: Mesh) -> Mesh:
        """Twice as fine, if sight changes too often for the mesh that the zones need."""
        mesh, needed = super().mesh_for(physics, relay, mesh), [0] * 4
        for guess in sighted_guesses(physics, relay):
            needed = np.maximum(needed, list(map(elements_needed, guess.passes))).tolist()
            if not guess.has_rival:
                break
        if max(needed[:2]) <= mesh.decode and max(needed[2:]) <= mesh.forward:
            return mesh
        return Mesh(*(min(2 * count, MAX_ELEMENTS) for count in (mesh.decode, mesh.forward)))

    def guesses(self, physics: Physics, relay: Relay) -> Iterator[SightedGuess]:
        return iter(sighted_guesses(physics, relay))

    def _meshed_m(self, model: pyo.ConcreteModel, guess: PlanarGuess) -> Iterator[Points]:
        assert isinstance(guess, SightedGuess)
        for arc, each in zip(moving_arcs(model), guess.passes, strict=True):
            nodes_m, marks = marked_nodes(model.physics.sky, each, len(arc.in_sight))
            arc.in_sight.store_values(dict(enumerate(marks.astype(int).tolist())))
            yield nodes_m
