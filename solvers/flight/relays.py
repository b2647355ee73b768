"""Solve a relay in its own frame, and turn the flight into the cell's."""

import cmath
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

from models.decisions.policy import Position
from models.relay.task import Relay
from models.relay.trajectory import Trajectory
from solvers.relay.errors import InfeasibleError
from solvers.tables.batch import MODEL_LOCK, Job, solver_of

if TYPE_CHECKING:
    from solvers.relay.solver import RelaySolver

FLIGHTS_KEPT = 8192


def standard_form(relay: Relay) -> Relay:
    """One relay for all its mirror images, which so cost just the same.

    A UAV over the BS has no bearing, so there the GN is mirrored into the first quadrant.
    """
    gn_deg = abs(relay.gn_deg)
    return replace(relay, gn_deg=gn_deg if relay.uav_m else round(min(gn_deg, 180 - gn_deg), 9))


def placed(flight: Trajectory, relay: Relay, uav_xy_m: Position) -> Trajectory:
    """The flight of a relay's standard form, in cell coordinates."""
    points_m = flight.points_m
    if relay.uav_m == 0 and abs(relay.gn_deg) > 90:
        points_m = -points_m.conj()
    if relay.gn_deg < 0:
        points_m = points_m.conj()
    points_m = points_m * cmath.rect(1, cmath.phase(complex(*uav_xy_m)))
    return replace(flight, x_m=points_m.real, y_m=points_m.imag)


class Relays:
    """The flights of one job. It keeps the latest, since a site's nodes ask for the same again."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self._known: dict[Relay, Trajectory] = {}

    @cached_property
    def solver(self) -> "RelaySolver":
        """Held, so that pilots who take turns do not compile anew. Use it under `MODEL_LOCK`."""
        return solver_of(self.job)

    def flight(self, relay: Relay, uav_xy_m: Position) -> Trajectory | None:
        """The flight in cell coordinates, or None if an extension leaves the relay none."""
        standard = standard_form(relay)
        if (found := self._known.get(standard)) is None:
            try:
                with MODEL_LOCK:
                    found = self.solver.fly(standard)
            except InfeasibleError:
                return None
            self.remember(standard, found)
        return placed(found, relay, uav_xy_m)

    def knows(self, standard: Relay) -> bool:
        """Whether a relay in standard form is solved already."""
        return standard in self._known

    def remember(self, standard: Relay, found: Trajectory) -> None:
        """Keep the flight of a relay in standard form."""
        self._known[standard] = found
        if len(self._known) > FLIGHTS_KEPT:
            del self._known[next(iter(self._known))]
