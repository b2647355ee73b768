"""Where a relay can start and end."""

import math

import numpy as np

from models.arrays import Points
from models.errors import InputError
from models.physics.curves import Physics
from models.relay.frames import frame_of
from models.relay.task import Relay
from models.relay.tradeoff import check_tradeoff
from models.scenario import FLIGHT_BOX

_ANGLES_TRIED, _ENDS_KEPT = 1440, 12


def check_relay(physics: Physics, relay: Relay) -> None:
    """Refuse a number out of range, a start or an end in a zone, and an end out of reach."""
    check_numbers(physics, relay)
    sky, start_m = physics.sky, relay.uav_point_m
    if not sky.obstacles:
        return
    for what, point_m in (("start", start_m), ("end", relay.end_point_m)):
        if point_m is not None and (zone := sky.breach(np.array([point_m]))):
            raise InputError(
                f"the {what} at {_place(point_m)} is in the space kept clear for {zone}; "
                f"the nearest free place is at {_place(complex(sky.nearest_m(point_m)))}"
            )
    if relay.end_m is not None and not len(ends_within_reach_m(physics, relay)):
        end_m = relay.end_point_m or relay.end_m * np.exp(1j * np.angle(start_m))
        last_m = sky.nearest_m(end_m, start_m)
        onward_m = last_m + (end_m - last_m) * np.geomspace(1e-3, 1, 20)
        zones = (sky.breach(np.array([last_m, each])) for each in onward_m)
        zone = next(filter(None, zones), "a narrow gap")
        raise InputError(
            f"no way leads from the start to the end, since {zone} shuts it off; "
            "choose another end, or leave it free"
        )


def check_numbers(physics: Physics, relay: Relay) -> None:
    """Refuse a position out of range or an unbounded trade-off."""
    for name in ("uav", "gn", "end"):
        if not math.isfinite(angle := getattr(relay, f"{name}_deg") or 0):
            raise InputError(f"{name} angle must be a finite number of degrees, not {angle}")
        if (radius_m := getattr(relay, f"{name}_m")) is None:
            continue
        where, most_m = "the cell", physics.radius_m
        if name != "gn":  # the UAV may be wherever an earlier relay left it
            where, most_m = frame_of(physics).limit_m(angle)
        if not 0 <= radius_m <= most_m:
            raise InputError(
                f"{name} radius {radius_m:g} m is outside {where}; "
                f"give 0 to {most_m:g} m, or raise cell.radius_m"
            )
    if relay.end_m is None and relay.end_deg is not None:
        raise InputError("end_deg needs an end_m; give both for a point, or neither for a free end")
    check_tradeoff(physics.power, relay.tradeoff)
    if relay.payload_mbit is not None and not 0 < relay.payload_mbit < math.inf:
        raise InputError(f"payload_mbit must be above 0 and finite, not {relay.payload_mbit}")


def ends_within_reach_m(physics: Physics, relay: Relay) -> Points:
    """The end if it is a point, or a few on its radius."""
    sky, start_m = physics.sky, relay.uav_point_m
    ends_m = np.array([relay.end_point_m])
    if relay.end_point_m is None:
        angles = np.angle(relay.gn_point_m) + np.linspace(0, 2 * np.pi, _ANGLES_TRIED, False)
        ring_m = relay.end_m * np.exp(1j * angles)
        is_free = np.maximum(abs(ring_m.real), abs(ring_m.imag)) <= FLIGHT_BOX * physics.radius_m
        is_free &= sky.nearest_m(ring_m, start_m) == ring_m
        # Evenly spaced points, and both ends of each free stretch, where the best end often lies.
        is_kept = ~(np.roll(is_free, 1) & np.roll(is_free, -1))
        is_kept[:: _ANGLES_TRIED // _ENDS_KEPT] = True
        ends_m = ring_m[is_free & is_kept]
        ends_m = ends_m[:: len(ends_m) // (2 * _ENDS_KEPT) + 1]
        if np.isclose(relay.uav_m, relay.end_m or 0):
            ends_m = np.r_[ends_m, start_m]
    return ends_m[np.isfinite(sky.ways_m(ends_m, start_m)).all(axis=1)]


def _place(point_m: complex) -> str:
    return f"{abs(point_m):.1f} m and {np.angle(point_m, deg=True):.2f} deg"
