"""The curves that a scenario implies: power, three links, and fits of the UAV's two."""

from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from models.arrays import Floats
from models.buildings import city_of
from models.physics.channel import LinkCurve, measured_link, modelled_link
from models.physics.link import DistanceLink, Link
from models.physics.power import PowerCurve
from models.physics.rate_fit import FitError, RateFit
from models.physics.sky import Sky, WindySky
from models.scenario import FLIGHT_BOX, GridSteps, Scenario, Swarm, Traffic, Uav
from models.site import nodes_of, site_of
from models.zones import Obstacle, obstacles_of

_LONGEST_LINK_IN_RADII = 1 + FLIGHT_BOX * 2**0.5
_EQUAL_AREAS = 100_000


class Physics:
    """A scenario's power curve, sky and links. Each is computed on first use."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.radius_m = scenario.cell.radius_m
        self.payload_mbit = scenario.traffic.payload_mbit
        self.power = PowerCurve(scenario.uav, scenario.airspace.wind_mps)
        self.city = city_of(scenario)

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
        return not (self.sky.wind_mps or self.sky.obstacles or self.city)

    @cached_property
    def direct(self) -> Link:
        """From a GN's place to the BS."""
        return self._link("gn_bs", self.scenario.cell.bs_height_m)

    @cached_property
    def decode(self) -> Link:
        """From a GN to the UAV's place."""
        return self._link("gn_uav", self.scenario.uav.height_m)

    @cached_property
    def forward(self) -> Link:
        """From the UAV's place to the BS."""
        return self._link("uav_bs", self.scenario.uav.height_m - self.scenario.cell.bs_height_m)

    @property
    def gn_bs(self) -> LinkCurve:
        """R_GB(r): the best that its link can be at each distance."""
        return self.direct.curves[0]

    @property
    def gn_uav(self) -> LinkCurve:
        """R_GU(r), likewise."""
        return self.decode.curves[0]

    @property
    def uav_bs(self) -> LinkCurve:
        """R_UB(r), likewise."""
        return self.forward.curves[0]

    @property
    def gn_uav_fits(self) -> tuple[RateFit, ...]:
        """R_GU as the NLP sees it."""
        return self.decode.fits(_LONGEST_LINK_IN_RADII * self.radius_m)

    @property
    def uav_bs_fits(self) -> tuple[RateFit, ...]:
        """R_UB as the NLP sees it along a radius."""
        return self.forward.fits(FLIGHT_BOX * self.radius_m)

    def link_to_mast(self, height_m: float) -> Link:
        """From a GN's place to an antenna at another height over the BS, by the equations."""
        channel = self.scenario.channel
        if self.city is None:
            return DistanceLink(modelled_link(channel, height_m, self.radius_m))
        return _among_buildings(self, "gn_bs", height_m, self.radius_m)

    def for_payload(self, payload_mbit: float | None) -> "Physics":
        """The same curves, for requests of another size."""
        if payload_mbit is None or payload_mbit == self.payload_mbit:
            return self
        return _resized(self, payload_mbit)

    def fit_errors(self) -> dict[str, FitError]:
        """The error of each fit to a measured curve, over the rows that matter to this cell."""
        errors = {}
        for link in ("gn_uav", "uav_bs"):
            if curve := getattr(self.scenario.channel.table, link):
                reach_m = self.scenario.reach_m(link)
                distance_m = np.unique(np.minimum(curve.distance_m, reach_m))
                rate_mbps = getattr(self, link).rate_mbps(distance_m)
                errors[link] = getattr(self, f"{link}_fits")[0].error(distance_m, rate_mbps)
        return errors

    def direct_delay_s(self, gn_m: Any, mbit: Any = None) -> Floats:
        """L / R_GB at each GN's place, for the scenario's size unless `mbit` gives another."""
        return self.direct.time_s(gn_m, 0, self.payload_mbit if mbit is None else mbit)

    @cached_property
    def mean_direct_delay_s(self) -> float:
        """D_BS, the mean of L / R_GB over the site's nodes or the disc."""
        if site_of(self.scenario) or self.city:
            site = nodes_of(self.scenario)
            return float(site.weight @ self.direct_delay_s(site.gn_m))
        return float(self._direct_by_area_s.mean())

    def mean_direct_delay_beyond_s(self, radius_m: float) -> float:
        """The mean of L / R_GB over the disc beyond a radius."""
        inside = int((radius_m / self.radius_m) ** 2 * _EQUAL_AREAS)
        return float(self._direct_by_area_s[inside:].mean())

    @cached_property
    def _direct_by_area_s(self) -> Floats:
        fraction_of_area = (np.arange(_EQUAL_AREAS) + 0.5) / _EQUAL_AREAS
        return self.direct_delay_s(self.radius_m * np.sqrt(fraction_of_area))

    def _link(self, name: str, height_m: float) -> Link:
        channel, reach_m = self.scenario.channel, _LONGEST_LINK_IN_RADII * self.radius_m
        if self.city:
            return _among_buildings(self, name, height_m, reach_m)
        if curve := getattr(channel.table, name):
            return DistanceLink(measured_link(curve, height_m, reach_m))
        return DistanceLink(modelled_link(channel, height_m, reach_m))


@lru_cache(maxsize=8)
def _resized(physics: Physics, payload_mbit: float) -> Physics:
    resized = Physics.__new__(Physics)
    for name in ("scenario", "radius_m", "power", "city", "sky", "direct", "decode", "forward"):
        setattr(resized, name, getattr(physics, name))
    resized.payload_mbit = payload_mbit
    return resized


def _among_buildings(physics: Physics, name: str, height_m: float, reach_m: float) -> Link:
    """Scenarios that differ only in their traffic or grid share a link, and so its shadows."""
    plain = {"traffic": Traffic(), "grid": GridSteps(), "swarm": Swarm()}
    return _city_link(physics.scenario.model_copy(update=plain), name, height_m, reach_m)


@lru_cache(maxsize=12)
def _city_link(scenario: Scenario, name: str, height_m: float, reach_m: float) -> Link:
    from models.physics.city_links import MastLink, SightLink

    physics = Physics(scenario)
    assert physics.city
    curves = [modelled_link(scenario.channel, height_m, reach_m, seen) for seen in (True, False)]
    if name == "gn_bs":
        return MastLink(curves, physics.city, height_m)
    antenna_m = scenario.cell.bs_height_m if name == "uav_bs" else None
    return SightLink(curves, physics.city, scenario, physics.sky, antenna_m)


@lru_cache(maxsize=4)
def _zoned_sky(uav: Uav, wind_mps: complex, obstacles: tuple[Obstacle, ...], box_m: float) -> Sky:
    """Scenarios that differ in their grid or their traffic share one, since it is dear to build."""
    from models.physics.zoned_sky import ZonedSky

    return ZonedSky(PowerCurve(uav, abs(wind_mps)), wind_mps, obstacles, box_m)


@lru_cache(maxsize=16)
def physics_of(scenario: Scenario) -> Physics:
    """The shared `Physics` of a scenario."""
    return Physics(scenario)
