"""What one relay asks for, and the six arcs that answer it.

decode:   approach, decode_loiter, depart
forward:  inbound, forward_loiter, outbound
"""

import cmath
import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral
from typing import Any, NamedTuple

from models.arrays import Floats, Points
from models.errors import InputError
from models.physics.curves import Physics
from models.relay.tradeoff import time_weight

ARCS = ("approach", "decode_loiter", "depart", "inbound", "forward_loiter", "outbound")
MAX_ELEMENTS = 100
# A user's function that adds constraints to the Pyomo model of a relay.
Extend = Callable[[Any], Any]


@dataclass(frozen=True)
class Relay:
    """Start at radius uav_m, relay for the GN at radius gn_m, and end at radius end_m.

    Their angles are `uav_deg`, `gn_deg` and `end_deg`, anticlockwise from east. With `end_deg=None`
    the end may lie at any angle.
    `end_m=None` leaves the end radius free. `tradeoff` is T, and 0 asks for the least delay.
    `payload_mbit=None` is the scenario's size.
    """

    uav_m: float
    gn_m: float
    gn_deg: float
    end_m: float | None
    tradeoff: float = 0.0
    payload_mbit: float | None = None
    uav_deg: float = 0.0
    end_deg: float | None = None

    @property
    def uav_point_m(self) -> complex:
        """The start x + iy."""
        return cmath.rect(self.uav_m, math.radians(self.uav_deg))

    @property
    def gn_point_m(self) -> complex:
        """The GN's position x + iy."""
        return cmath.rect(self.gn_m, math.radians(self.gn_deg))

    @property
    def end_point_m(self) -> complex | None:
        """The end x + iy, if it is a point."""
        if self.end_m is None or (self.end_deg is None and self.end_m):
            return None
        return cmath.rect(self.end_m, math.radians(self.end_deg or 0))


@dataclass(frozen=True)
class Mesh:
    """Finite elements on each moving arc of the decode phase and of the forward phase."""

    decode: int = 5
    forward: int = 4

    def __post_init__(self) -> None:
        for count in (self.decode, self.forward):
            if not (isinstance(count, Integral) and 1 <= count <= MAX_ELEMENTS):
                raise InputError(f"mesh takes 1 to {MAX_ELEMENTS} elements an arc, not {count}")


DEFAULT_MESH = Mesh()


class Leg(NamedTuple):
    """One arc of a proposed flight: its corner points, and the seconds between them."""

    points_m: Points
    steps_s: Floats


def relay_cost_s(physics: Physics, relay: Relay, delay_s: float, energy_j: float) -> float:
    """w Δ + E / P_max, the objective of problem (2)."""
    return time_weight(relay.tradeoff) * delay_s + energy_j / physics.power.p_max_w
