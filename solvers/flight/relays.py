"""Solve a relay in its own frame, and turn the flight into the cell's."""

import cmath
from collections.abc import Iterable
from dataclasses import replace

from models.decisions.policy import Position
from models.relay.task import Relay
from models.relay.trajectory import Trajectory
from solvers.relay.errors import InfeasibleError, RelayError
from solvers.tables.batch import Job, fly_batch, solver_of

_FLIGHTS_KEPT = 2048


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

    def flight(self, relay: Relay, uav_xy_m: Position) -> Trajectory | None:
        """The flight in cell coordinates, or None if an extension leaves the relay none."""
        self._solver = solver_of(self.job)  # held, so that pilots in turn do not compile anew
        standard = standard_form(relay)
        found = self._known.get(standard) or fly_batch(self.job, [standard])[0]
        if isinstance(found, InfeasibleError):
            return None
        if isinstance(found, RelayError):
            raise found
        self.remember([(standard, found)])
        return placed(found, relay, uav_xy_m)

    def knows(self, standard: Relay) -> bool:
        """Whether a relay in standard form needs no solve."""
        return standard in self._known

    def remember(self, flights: Iterable[tuple[Relay, Trajectory | RelayError]]) -> None:
        """Keep flights of relays in standard form, wherever they were solved."""
        self._known |= {relay: each for relay, each in flights if isinstance(each, Trajectory)}
        while len(self._known) > _FLIGHTS_KEPT:
            del self._known[next(iter(self._known))]
