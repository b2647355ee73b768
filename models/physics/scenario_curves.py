"""The public view of a scenario's physics: three curves, with their arguments checked."""

import math
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from models.arrays import Floats
from models.errors import InputError, check_one_of
from models.physics.channel import LinkCurve, is_silent
from models.physics.curves import physics_of
from models.physics.link import DistanceLink
from models.scenario import LINKS, Scenario


class Curves:
    """A scenario's power, throughput and direct delay, as every flight is scored on them.

    A number gives a float, and an array gives an array of its shape. Among buildings a link has two
    curves, and `in_sight` says which is meant.
    """

    def __init__(self, scenario: Scenario, in_sight: bool | None = None) -> None:
        if not isinstance(scenario, Scenario):
            raise InputError(
                "scenario must be a Scenario, such as load_scenario('default'), "
                f"not of type {type(scenario).__name__}"
            )
        self._physics, self._in_sight = physics_of(scenario), in_sight
        if in_sight is not None and not self._physics.city:
            raise InputError("in_sight is for a scenario with buildings; drop it, or add some")

    @overload
    def power_w(self, airspeed_mps: float) -> float: ...
    @overload
    def power_w(self, airspeed_mps: ArrayLike) -> Floats: ...
    def power_w(self, airspeed_mps: ArrayLike) -> float | Floats:
        """P(v) in level flight, from hover at 0 to V_max. Wind does not change it.

        To cover ground more slowly than V_min, where P is least, a UAV circles at V_min.
        """
        power = self._physics.power
        speeds_mps = _within("airspeed_mps", airspeed_mps, power.v_max_mps, "uav.max_speed_mps")
        return _plain(power.at_airspeed_w(speeds_mps))

    @overload
    def throughput_mbps(self, link: str, distance_m: float) -> float: ...
    @overload
    def throughput_mbps(self, link: str, distance_m: ArrayLike) -> Floats: ...
    def throughput_mbps(self, link: str, distance_m: ArrayLike) -> float | Floats:
        """R(r) of the link "gn_bs", "gn_uav" or "uav_bs", at a distance along the ground.

        It is the measured curve if the scenario has one, and past its last row a power law.
        """
        check_one_of("link", link, LINKS)
        rate_mbps = self._curve(link).rate_mbps(self._reached_m(link, distance_m))
        return _plain(np.where(is_silent(rate_mbps), 0.0, rate_mbps))

    @overload
    def direct_delay_s(self, distance_m: float, payload_mbit: float | None = None) -> float: ...
    @overload
    def direct_delay_s(
        self, distance_m: ArrayLike, payload_mbit: float | None = None
    ) -> Floats: ...
    def direct_delay_s(
        self, distance_m: ArrayLike, payload_mbit: float | None = None
    ) -> float | Floats:
        """L / R_GB(r) for a GN that far from the BS, or infinity where it has no throughput.

        `payload_mbit=None` is the scenario's size.
        """
        if payload_mbit is not None:
            size_mbit = _numbers("payload_mbit", payload_mbit)
            if size_mbit.ndim or not 0 < size_mbit < math.inf:
                raise InputError(
                    f"payload_mbit must be one number above 0 and finite, not {payload_mbit}"
                )
        radius_m, mbit = (
            self._reached_m("gn_bs", distance_m),
            payload_mbit or self._physics.payload_mbit,
        )
        return _plain(DistanceLink(self._curve("gn_bs")).time_s(radius_m, 0, mbit))

    def _curve(self, link: str) -> LinkCurve:
        physics = self._physics
        if physics.city and self._in_sight is None:
            raise InputError(
                "among buildings a distance does not tell the throughput; "
                "use Curves(scenario, in_sight=True), or False"
            )
        links = physics.direct, physics.decode, physics.forward
        return links[LINKS.index(link)].curves[self._in_sight is not None and not self._in_sight]

    def _reached_m(self, link: str, distance_m: ArrayLike) -> Floats:
        """Past its last knot a link would stay level, and so be wrong in silence."""
        reach_m = getattr(self._physics, link).knots_m[-1]
        return _within("distance_m", distance_m, reach_m, "cell.radius_m")


def _numbers(argument: str, given: ArrayLike) -> Floats:
    try:
        return np.asarray(given).astype(float, casting="same_kind")
    except (TypeError, ValueError):
        raise InputError(
            f"{argument} must be a real number or an array of them, not {given!r:.40}"
        ) from None


def _within(argument: str, given: ArrayLike, most: float, setting: str) -> Floats:
    values = _numbers(argument, given)
    if len(outside := values[~((values >= 0) & (values <= most))]):
        fix = f"; to go further, raise {setting}" if outside[0] > most else ""
        raise InputError(f"{argument} must be from 0 to {most:g}, not {outside[0]:g}{fix}")
    return values


def _plain(values: Any) -> float | Floats:
    return values if np.ndim(values) else float(values)
