"""The curves that a scenario implies: power, three links, and fits of the UAV's two."""

from functools import cached_property, lru_cache

import numpy as np

from models.arrays import Floats
from models.channel import Link, measured_link, modelled_link
from models.power import PowerCurve
from models.rate_fit import RateFit, fit_rate
from models.scenario import Scenario

# The NLP keeps |x| and |y| within this many cell radii, so the edge itself is no bound.
FLIGHT_BOX = 1.1
_LONGEST_LINK_IN_RADII = 1 + FLIGHT_BOX * 2**0.5


class Physics:
    """A scenario's power curve and links. Each is computed on first use."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.radius_m = scenario.cell.radius_m
        self.payload_mbit = scenario.traffic.payload_mbit
        self.power = PowerCurve(scenario.uav)

    @cached_property
    def gn_bs(self) -> Link:
        """R_GB."""
        return self._link("gn_bs", self.scenario.cell.bs_height_m)

    @cached_property
    def gn_uav(self) -> Link:
        """R_GU."""
        return self._link("gn_uav", self.scenario.uav.height_m)

    @cached_property
    def uav_bs(self) -> Link:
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

    def direct_delay_s(self, gn_radius_m: Floats | float) -> Floats:
        """L / R_GB(r), which is infinite where a measured curve is zero."""
        rate_mbps = self.gn_bs.rate_mbps(gn_radius_m)
        return np.where(rate_mbps > 1e-100, self.payload_mbit / rate_mbps, np.inf)

    @cached_property
    def mean_direct_delay_s(self) -> float:
        """D_BS, the mean of L / R_GB over the disc."""
        share_of_area = (np.arange(100_000) + 0.5) / 100_000
        return float(self.direct_delay_s(self.radius_m * np.sqrt(share_of_area)).mean())

    def _link(self, name: str, height_m: float) -> Link:
        channel, reach_m = self.scenario.channel, _LONGEST_LINK_IN_RADII * self.radius_m
        if curve := getattr(channel.table, name):
            return measured_link(curve, height_m, reach_m)
        return modelled_link(channel, height_m, reach_m)


@lru_cache(maxsize=16)
def physics_of(scenario: Scenario) -> Physics:
    """The shared `Physics` of a scenario."""
    return Physics(scenario)
