"""The curves that a scenario implies: power, three links, and fits of the UAV's two."""

from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from models.arrays import Floats
from models.physics.channel import LinkCurve, measured_link, modelled_link
from models.physics.power import PowerCurve
from models.physics.rate_fit import FitError, RateFit, fit_rate
from models.physics.sky import Sky, WindySky
from models.scenario import LINKS, Scenario, Uav
from models.site import site_of
from models.zones import FLIGHT_BOX, Obstacle, obstacles_of

_LONGEST_LINK_IN_RADII = 1 + FLIGHT_BOX * 2**0.5
_EQUAL_AREAS = 100_000


class Physics:
    """A scenario's power curve, sky and links. Each is computed on first use."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.radius_m = scenario.cell.radius_m
        self.payload_mbit = scenario.traffic.payload_mbit
        self.power = PowerCurve(scenario.uav, scenario.airspace.wind_mps)

    @cached_property
    def sky(self) -> Sky:
        """The simplest that has the scenario's zones and wind."""
        wind_mps = self.scenario.airspace.wind_xy_mps
        if obstacles := obstacles_of(self.scenario):
            return _zoned_sky(self.scenario.uav, wind_mps, obstacles, FLIGHT_BOX * self.radius_m)
        return WindySky(self.power, wind_mps) if wind_mps else Sky(self.power)

    @property
    def is_symmetric(self) -> bool:
        """Whether a flight may be turned about the BS and mirrored, at no change in its cost.

        It chooses the frame, the formulation and the grid. Other code asks those.
        """
        return not (self.sky.wind_mps or self.sky.obstacles)

    @cached_property
    def gn_bs(self) -> LinkCurve:
        """R_GB."""
        return self._link("gn_bs", self.scenario.cell.bs_height_m)

    @cached_property
    def gn_uav(self) -> LinkCurve:
        """R_GU."""
        return self._link("gn_uav", self.scenario.uav.height_m)

    @cached_property
    def uav_bs(self) -> LinkCurve:
        """R_UB."""
        return self._link("uav_bs", self.scenario.uav.height_m - self.scenario.cell.bs_height_m)

    @cached_property
    def gn_uav_fit(self) -> RateFit:
        """R_GU as the NLP sees it."""
        return fit_rate(self.gn_uav, _LONGEST_LINK_IN_RADII * self.radius_m)

    @cached_property
    def uav_bs_fit(self) -> RateFit:
        """R_UB as the NLP sees it."""
        return fit_rate(self.uav_bs, FLIGHT_BOX * self.radius_m)

    def for_payload(self, payload_mbit: float | None) -> "Physics":
        """The same curves, for requests of another size."""
        if payload_mbit is None or payload_mbit == self.payload_mbit:
            return self
        resized = Physics.__new__(Physics)
        for name in ("scenario", "radius_m", "power", "sky", *LINKS, "gn_uav_fit", "uav_bs_fit"):
            setattr(resized, name, getattr(self, name))
        resized.payload_mbit = payload_mbit
        return resized

    def fit_errors(self) -> dict[str, FitError]:
        """The error of each fit to a measured curve, over the rows that matter to this cell."""
        errors = {}
        for link in ("gn_uav", "uav_bs"):
            if curve := getattr(self.scenario.channel.table, link):
                reach_m = self.scenario.reach_m(link)
                distance_m = np.unique(np.minimum(curve.distance_m, reach_m))
                rate_mbps = getattr(self, link).rate_mbps(distance_m)
                errors[link] = getattr(self, f"{link}_fit").error(distance_m, rate_mbps)
        return errors

    def direct_delay_s(self, gn_radius_m: Floats | float, mbit: Any = None) -> Floats:
        """L / R_GB(r), for the scenario's size unless `mbit` gives another."""
        return self.gn_bs.time_s(gn_radius_m, self.payload_mbit if mbit is None else mbit)

    @cached_property
    def mean_direct_delay_s(self) -> float:
        """D_BS, the mean of L / R_GB over the site's nodes or the disc."""
        if site := site_of(self.scenario):
            return float(site.weight @ self.direct_delay_s(np.abs(site.gn_m)))
        return float(self._direct_by_area_s.mean())

    def mean_direct_delay_beyond_s(self, radius_m: float) -> float:
        """The mean of L / R_GB over the disc beyond a radius."""
        inside = int((radius_m / self.radius_m) ** 2 * _EQUAL_AREAS)
        return float(self._direct_by_area_s[inside:].mean())

    @cached_property
    def _direct_by_area_s(self) -> Floats:
        fraction_of_area = (np.arange(_EQUAL_AREAS) + 0.5) / _EQUAL_AREAS
        return self.direct_delay_s(self.radius_m * np.sqrt(fraction_of_area))

    def _link(self, name: str, height_m: float) -> LinkCurve:
        channel, reach_m = self.scenario.channel, _LONGEST_LINK_IN_RADII * self.radius_m
        if curve := getattr(channel.table, name):
            return measured_link(curve, height_m, reach_m)
        return modelled_link(channel, height_m, reach_m)


@lru_cache(maxsize=4)
def _zoned_sky(uav: Uav, wind_mps: complex, obstacles: tuple[Obstacle, ...], box_m: float) -> Sky:
    """Scenarios that differ in their grid or their traffic share one, since it is dear to build."""
    from models.physics.zoned_sky import ZonedSky

    return ZonedSky(PowerCurve(uav, abs(wind_mps)), wind_mps, obstacles, box_m)


@lru_cache(maxsize=16)
def physics_of(scenario: Scenario) -> Physics:
    """The shared `Physics` of a scenario."""
    return Physics(scenario)
