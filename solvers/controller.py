"""A user's own scheme: who waits, who is next and where to idle. IPOPT flies its relays.

Positions are metres east and north of the BS, and time starts at the first request.
"""

from dataclasses import dataclass

from models.decisions.policy import Position
from models.scenario import Scenario


@dataclass(frozen=True, eq=False)
class RequestState:
    """A request: where its GN is, when it came, its size, and how long the BS would take."""

    xy_m: Position
    arrival_s: float
    payload_mbit: float
    direct_s: float


@dataclass(frozen=True)
class UavState:
    """A UAV, counted from 1: where it is now, what it has used so far, and whether it is idle."""

    number: int
    xy_m: Position
    energy_j: float
    is_free: bool


@dataclass(frozen=True)
class State:
    """What a controller sees. `waiting` has the admitted requests that no UAV has, oldest first."""

    now_s: float
    waiting: tuple[RequestState, ...]
    uavs: tuple[UavState, ...]
    scenario: Scenario


@dataclass(frozen=True)
class Assignment:
    """Relay one of the waiting requests.

    `tradeoff` is T, and 0 asks for the least delay. The relay ends at `end_xy_m`, or with None
    wherever is cheapest. The request counts as delivered when the relay ends.
    """

    request: RequestState
    tradeoff: float = 0.0
    end_xy_m: Position | None = None


class Controller:
    """Override any of its three methods, and pass an instance to `simulate` or `compare`.

    Each run has its own copy. `assign` and `post` are asked after every arrival and every relay,
    once all requests of that instant are admitted, for each free UAV in turn.
    """

    def admit(self, state: State, request: RequestState) -> bool:
        """Whether a new request waits for a UAV. If not, it goes to the BS. By default all wait."""
        return True

    def assign(self, state: State, uav: UavState) -> Assignment | None:
        """What a free UAV does while some wait, or None to stay idle. By default the oldest."""
        return Assignment(state.waiting[0])

    def post(self, state: State, uav: UavState) -> Position:
        """Where an idle UAV goes, at the speed of least power, and waits. By default over the BS.

        It starts at its first post, which is asked for as if it were over the BS. A post in a zone
        moves to the nearest free place.
        """
        return 0.0, 0.0
