"""Solve a relay in its own frame, and turn the flight into the cell's."""

from functools import cached_property
from typing import TYPE_CHECKING

from models.decisions.policy import Position
from models.relay.frames import CellFrame
from models.relay.task import Relay
from models.relay.trajectory import Trajectory
from solvers.relay.errors import InfeasibleError
from solvers.tables.batch import MODEL_LOCK, Job, solver_of

if TYPE_CHECKING:
    from solvers.relay.solver import RelaySolver

FLIGHTS_KEPT = 8192


class Relays:
    """The flights of one job. The latest stay `known`, since a site's nodes ask for them again."""

    def __init__(self, job: Job, frame: CellFrame) -> None:
        self.job, self.frame = job, frame
        self.known: dict[Relay, Trajectory] = {}

    @cached_property
    def solver(self) -> "RelaySolver":
        """Held, so that pilots who take turns do not compile anew. Use it under `MODEL_LOCK`."""
        return solver_of(self.job)

    def flight(self, relay: Relay, uav_xy_m: Position) -> Trajectory | None:
        """The flight in cell coordinates, or None if an extension leaves the relay none."""
        standard = self.frame.standard(relay)
        if (found := self.known.get(standard)) is None:
            try:
                with MODEL_LOCK:
                    found = self.solver.fly(standard)
            except InfeasibleError:
                return None
            self.remember({standard: found})
        return self.frame.placed(found, relay, complex(*uav_xy_m))

    def remember(self, flights: dict[Relay, Trajectory]) -> None:
        """Keep the flights of relays in standard form."""
        self.known |= flights
        while len(self.known) > FLIGHTS_KEPT:
            del self.known[next(iter(self.known))]
