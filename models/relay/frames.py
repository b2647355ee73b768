"""The frame in which relays are stated, and how their flights come back into the cell's."""

import cmath
import math
from dataclasses import replace

from models.physics.curves import Physics
from models.relay.task import Relay
from models.relay.trajectory import Trajectory
from models.scenario import FLIGHT_BOX


class CellFrame:
    """Angles count from east. This serves any physics."""

    def __init__(self, radius_m: float) -> None:
        self._radius_m = radius_m
        self.reach_m = 2**0.5 * FLIGHT_BOX * radius_m  # how far from the BS the UAV may be

    def limit_m(self, angle_deg: float) -> tuple[str, float]:
        """The area in which a relay may start or end, and how far that reaches at an angle."""
        side = cmath.rect(1, math.radians(angle_deg))
        in_radii = (FLIGHT_BOX + 1e-9) / max(abs(side.real), abs(side.imag))
        return "the flight box", self._radius_m * in_radii

    def state_of(self, point_m: complex) -> complex:
        """As much of a place as a later relay's cost depends on."""
        return point_m

    def bearing_deg(self, point_m: complex) -> float | None:
        """The angle of a place, if that has a meaning."""
        return math.degrees(cmath.phase(point_m))

    def relay(self, uav_m: complex, gn_m: complex) -> Relay:
        """The relay between two places, with a free end."""
        uav_deg, gn_deg = (math.degrees(cmath.phase(each)) for each in (uav_m, gn_m))
        return Relay(abs(uav_m), min(abs(gn_m), self._radius_m), gn_deg, None, uav_deg=uav_deg)

    def standard(self, relay: Relay) -> Relay:
        """The relay to solve, which is one for all that cost just the same."""
        return relay

    def placed(self, flight: Trajectory, relay: Relay, uav_m: complex) -> Trajectory:
        """The flight of a relay's standard form, in cell coordinates."""
        return flight


class UavFrame(CellFrame):
    """The UAV is at angle 0, and mirror images are one. This needs symmetric physics."""

    def __init__(self, radius_m: float) -> None:
        self.reach_m = radius_m

    def limit_m(self, angle_deg: float) -> tuple[str, float]:
        return "the cell", self.reach_m

    def state_of(self, point_m: complex) -> complex:
        return abs(point_m)

    def bearing_deg(self, point_m: complex) -> float | None:
        return None

    def relay(self, uav_m: complex, gn_m: complex) -> Relay:
        gn_deg = math.degrees(math.remainder(cmath.phase(gn_m) - cmath.phase(uav_m), math.tau))
        return Relay(min(abs(uav_m), self.reach_m), min(abs(gn_m), self.reach_m), gn_deg, None)

    def standard(self, relay: Relay) -> Relay:
        """A UAV over the BS has no bearing, so there the GN is mirrored into the first quadrant."""
        gn_deg = abs(relay.gn_deg)
        return replace(relay, gn_deg=gn_deg if relay.uav_m else round(min(gn_deg, 180 - gn_deg), 9))

    def placed(self, flight: Trajectory, relay: Relay, uav_m: complex) -> Trajectory:
        points_m = flight.points_m
        if relay.uav_m == 0 and abs(relay.gn_deg) > 90:
            points_m = -points_m.conj()
        if relay.gn_deg < 0:
            points_m = points_m.conj()
        points_m = points_m * cmath.rect(1, cmath.phase(uav_m))
        return replace(flight, x_m=points_m.real, y_m=points_m.imag)


def frame_of(physics: Physics) -> CellFrame:
    """The frame in which the fewest relays differ."""
    return (UavFrame if physics.is_symmetric else CellFrame)(physics.radius_m)
