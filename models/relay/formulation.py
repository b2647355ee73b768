"""What differs between the two kinds of relay model, `radial` and `planar`."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import pyomo.environ as pyo

from models.arrays import Mask, Points
from models.physics.curves import Physics
from models.relay.guesses.guess import Guess
from models.relay.task import Leg, Mesh, Relay

if TYPE_CHECKING:
    from models.physics.edges import Edges

# A start strictly inside its limits saves iterations.
GROUND_OF_AIR_SPEED = 0.97
TOP_START_AIRSPEED = 0.99
START_OF_SHORTEST_DURATION = 1.5


class Barrier(NamedTuple):
    """Edges to keep from, the elements that do so, and a test of straight steps against them."""

    edges: "Edges"
    elements: Mask
    is_clear: Callable[[Points, Points], Mask]


class Formulation(ABC):
    """The arcs of a model, how they join, and where in them a relay and its flight are held."""

    # A relay for a model that is built before its relays are known.
    blank: Relay
    # The parameters that say where the flight starts and ends, with their meanings.
    parameters: ClassVar[dict[str, str]]
    # The `end_slack_m` that frees the end, in cell radii.
    free_slack: float

    @abstractmethod
    def add_arcs(self, model: pyo.ConcreteModel, mesh: Mesh) -> None:
        """Add the six arcs, joined into one path from the start to the end."""

    @abstractmethod
    def adapt_to_edits(self, model: pyo.ConcreteModel, expressions: list[Any]) -> None:
        """Make the discretised model mean what a user's `expressions` take it to."""

    @abstractmethod
    def check_for_policy(self, model: pyo.ConcreteModel) -> None:
        """Refuse a user's limit that would not hold once a policy has placed the flight."""

    def barriers(self, model: pyo.ConcreteModel) -> list[Barrier]:
        """What the flight now in the model keeps from."""
        return []

    def mesh_for(self, physics: Physics, relay: Relay, mesh: Mesh) -> Mesh:
        """`mesh`, or a finer one if the flight has too many corners for it."""
        return mesh

    @abstractmethod
    def guesses(self, physics: Physics, relay: Relay) -> Iterator[Guess]:
        """The cheapest guess of `relay`, then a few others."""

    @abstractmethod
    def set_angles(self, model: pyo.ConcreteModel, relay: Relay) -> None:
        """Set the parameters that hold a relay's angles."""

    @abstractmethod
    def with_angles(self, model: pyo.ConcreteModel, relay: Relay) -> Relay:
        """`relay`, with the angles that those parameters hold now."""

    @abstractmethod
    def set_nodes(self, model: pyo.ConcreteModel, guess: Any) -> None:
        """Set the moving arcs' durations, and their variables at the element ends, from a guess."""

    @abstractmethod
    def nodes_m(self, model: pyo.ConcreteModel) -> list[Points]:
        """The element boundaries of each moving arc in the cell, as the model holds them."""

    @abstractmethod
    def legs(self, model: pyo.ConcreteModel) -> list[Leg]:
        """The four moving arcs as one path. It reads only variables that have bounds."""
