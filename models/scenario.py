"""Everything that defines a problem, validated and immutable.

The defaults are the parameters of Keshavamurthy, Bliss and Michelusi, "MAESTRO-X",
arXiv:2007.01228. The ranges keep the arithmetic finite and lie far outside real use.
"""

import cmath
import math
from bisect import bisect
from typing import Any, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from models.airframe import Airframe, PowerConstants
from models.arrays import Points
from models.section import FromFile, Section, bounded, optional_text

LINKS = ("gn_bs", "gn_uav", "uav_bs")
# The UAV keeps |x| and |y| within this many cell radii, so the cell's edge itself is no bound.
FLIGHT_BOX = 1.1
MAX_NODES = 100_000
MAX_RADIUS_M = 1e5
MAX_TABLE_CELLS = 50_000_000
MAX_UAVS = 64
RADIO_KEYS = ("tx_power_dbm", "frequency_ghz", "noise_figure_db", "antenna_gain_db")
_LIGHT_MPS, _BOLTZMANN_J_PER_K, _NOISE_K = 299_792_458, 1.380649e-23, 290


def _point(east: float | None, north: float | None) -> complex | None:
    return None if east is None or north is None else complex(east, north)


class Cell(Section):
    """The disc that the base station (BS) serves."""

    radius_m: float = bounded(1000.0, 1, MAX_RADIUS_M, "a, radius of the cell")
    bs_height_m: float = bounded(80.0, 0.1, 1e4, "H_B, height of the BS antenna")
    bs_lat: float | None = bounded(
        None, -90, 90, "latitude of the BS, for files in degrees and maps"
    )
    bs_lon: float | None = bounded(None, -180, 180, "longitude of the BS, in WGS 84 degrees east")
    bs_x_m: float | None = bounded(None, -1e8, 1e8, "easting of the BS, for files on a map grid")
    bs_y_m: float | None = bounded(None, -1e8, 1e8, "northing of the BS on that grid")
    crs: str | None = optional_text(
        "coordinate reference system of x and y in files, if not plain metres"
    )

    @property
    def bs_degrees(self) -> complex | None:
        """The BS as longitude + i latitude."""
        return _point(self.bs_lon, self.bs_lat)

    @property
    def bs_grid_m(self) -> complex | None:
        """The BS as easting + i northing."""
        return _point(self.bs_x_m, self.bs_y_m)

    @model_validator(mode="after")
    def _pairs_are_whole(self) -> Self:
        for one, other in (("bs_lat", "bs_lon"), ("bs_x_m", "bs_y_m")):
            if (getattr(self, one) is None) != (getattr(self, other) is None):
                raise ValueError(f"cell.{one} and cell.{other} go together; set both or neither")
        return self


class Nodes(FromFile):
    """The GNs of a site as their file gives them: in metres or in degrees, with each one's line.

    Metres count from the BS, unless the cell places the BS on their grid.
    """

    x_m: tuple[float, ...] = Field((), repr=False, strict=False)
    y_m: tuple[float, ...] = Field((), repr=False, strict=False)
    lat: tuple[float, ...] = Field((), repr=False, strict=False)
    lon: tuple[float, ...] = Field((), repr=False, strict=False)
    weight: tuple[float, ...] = Field(repr=False, strict=False)
    line: tuple[int, ...] = Field((), repr=False, strict=False)

    @property
    def in_degrees(self) -> bool:
        """Whether they have `lat` and `lon`."""
        return bool(self.lat)

    @property
    def points(self) -> Points:
        """x + iy, or longitude + i latitude."""
        return np.array(self.lon or self.x_m) + 1j * np.array(self.lat or self.y_m)

    def name_of(self, row: int) -> str:
        """Where a message can send the reader."""
        return f"{self.source}, " + (f"line {self.line[row]}" if self.line else f"node {row + 1}")

    @model_validator(mode="after")
    def _is_a_site(self) -> Self:
        count, sizes = len(self.weight), tuple(map(len, (self.x_m, self.y_m, self.lat, self.lon)))
        is_whole = sizes in ((count, count, 0, 0), (0, 0, count, count))
        if not is_whole or len(self.line) not in (0, count):
            raise ValueError(f"{self.source} needs x_m and y_m, or lat and lon, for each weight")
        if not any(self.weight) or min(self.weight) < 0:
            raise ValueError(f"{self.source} needs a weight above 0 somewhere and below 0 nowhere")
        if count > MAX_NODES and len(np.unique(self.points)) > MAX_NODES:
            raise ValueError(f"{self.source} is over the limit of {MAX_NODES:,} distinct nodes")
        return self


class Traffic(Section):
    """Poisson requests from ground nodes (GNs), uniform over the cell unless `nodes` lists them."""

    payload_mbit: float = bounded(10.0, 1e-6, 1e6, "L, size of one request")
    requests_per_min: float = bounded(0.2, 1e-5, 1e5, "Lambda, arrival rate over the whole cell")
    nodes: Nodes | None = Field(None, description="a file of GNs with optional weights, or a trace")


class PositionColumns(Section):
    """A column's heading or its number from 1, and then a unit in brackets if it needs one."""

    x: str | None = optional_text("east, in metres or in cell.crs")
    y: str | None = optional_text("north")
    lat: str | None = optional_text("latitude")
    lon: str | None = optional_text("longitude")
    point: str | None = optional_text("both in one cell, as POINT (7.4 46.2)")


class NodeColumns(PositionColumns):
    """Which columns of traffic.nodes to read, where its headings do not say."""

    weight: str | None = optional_text("how often a node sends, compared with the others")


class TraceColumns(PositionColumns):
    """Which columns of a trace to read, where its headings do not say."""

    time: str | None = optional_text("when a request arrives")
    size: str | None = optional_text("its payload")


class Uav(Section):
    """How the UAV flies, and the five constants of its power curve unless [airframe] sets them."""

    height_m: float = bounded(200.0, 1, 1e5, "H_U, flight height above the ground")
    max_speed_mps: float = bounded(55.0, 0.1, 1e3, "V_max, top speed")
    blade_power_w: float = bounded(580.65, 1e-3, 1e7, "P1, blade profile power in hover")
    induced_power_w: float = bounded(790.6715, 1e-3, 1e7, "P2, induced power in hover")
    parasite_coeff: float = bounded(0.0073, 1e-9, 1e3, "P3, parasite power per (m/s)^3")
    tip_speed_mps: float = bounded(200.0, 1, 1e4, "v_tip, rotor tip speed")
    induced_speed_mps: float = bounded(7.2, 0.01, 1e3, "v_ind, induced air speed in hover")


class Curve(FromFile):
    """Measured throughput against ground distance, in order of distance."""

    distance_m: tuple[float, ...] = Field(repr=False, strict=False)
    rate_mbps: tuple[float, ...] = Field(repr=False, strict=False)

    @model_validator(mode="after")
    def _is_a_curve(self) -> Self:
        distance_m, rate_mbps = self.distance_m, self.rate_mbps
        if len(distance_m) != len(rate_mbps) or len(distance_m) < 2:
            raise ValueError(f"{self.source} needs two or more rows of distance and throughput")
        if distance_m[0] < 0 or distance_m != tuple(sorted(set(distance_m))):
            raise ValueError(f"{self.source} needs distances that rise from 0 or more")
        if min(rate_mbps) < 0 or max(rate_mbps) == 0:
            raise ValueError(
                f"{self.source} needs throughput above 0 somewhere and below 0 nowhere"
            )
        return self


class MeasuredCurves(Section):
    """Measured curves. A link without one follows the channel equations."""

    gn_bs: Curve | None = Field(None, description="GN to BS, out to the cell radius")
    gn_uav: Curve | None = Field(None, description="GN to UAV, out to twice the cell radius")
    uav_bs: Curve | None = Field(None, description="UAV to BS, out to the cell radius")
    extrapolate: bool = Field(False, description="continue a short curve by its final power law")


class Channel(Section):
    """The rate-adapted air-to-ground channel."""

    bandwidth_mhz: float = bounded(5.0, 1e-6, 1e6, "B, bandwidth")
    snr_at_1m_db: float = bounded(40.0, 0.1, 200, "gamma, line-of-sight SNR at 1 m")
    los_exponent: float = bounded(2.0, 0.1, 10, "alpha, path loss exponent in line of sight")
    nlos_exponent: float = bounded(2.8, 0.1, 10, "path loss exponent out of line of sight")
    nlos_attenuation: float = bounded(0.2, 1e-9, 1, "kappa, extra loss factor out of line of sight")
    los_z1: float = bounded(9.61, 1e-3, 90, "z1 of the line-of-sight probability")
    los_z2: float = bounded(0.16, 1e-3, 5, "z2 of the line-of-sight probability, per degree")
    rician_k1: float = bounded(1.0, 0, 100, "k1, Rician factor at the horizon")
    rician_k2: float = bounded(0.05, 0, 0.15, "k2, growth of the Rician factor per degree")
    count: int | None = bounded(None, 1, 256, "channels, each of bandwidth B; unlimited if absent")
    reuse_m: float | None = bounded(None, 0, 1e6, "distance at which links may share one channel")
    table: MeasuredCurves = MeasuredCurves()
    tx_power_dbm: float | None = bounded(None, -50, 90, "of every sender, in place of snr_at_1m_db")
    frequency_ghz: float | None = bounded(None, 0.01, 300, "of the carrier, with tx_power_dbm")
    noise_figure_db: float | None = bounded(None, 0, 50, "of every receiver, with tx_power_dbm")
    antenna_gain_db: float | None = bounded(None, -50, 100, "of both ends together, if any")

    @model_validator(mode="after")
    def _snr_follows_from_radio(self) -> Self:
        """By the free-space loss over 1 m, and the thermal noise in the bandwidth."""
        self.check_together("channel", RADIO_KEYS[:3], RADIO_KEYS[3:])
        if self.tx_power_dbm is not None and self.frequency_ghz:
            loss_db = 20 * math.log10(4 * math.pi * 1e9 * self.frequency_ghz / _LIGHT_MPS)
            noise_dbm = 30 + 10 * math.log10(
                _BOLTZMANN_J_PER_K * _NOISE_K * 1e6 * self.bandwidth_mhz
            )
            net_db = (self.antenna_gain_db or 0) - (self.noise_figure_db or 0)
            snr_db = self.tx_power_dbm + net_db - loss_db - noise_dbm
            self.derive("channel", {"snr_at_1m_db": snr_db}, "channel.tx_power_dbm")
        return self


class GridSteps(Section):
    """How finely states, actions and trade-offs are sampled."""

    uav_radius_steps: int = bounded(8, 1, 200, "G_U, steps of the UAV's radius")
    gn_radius_steps: int = bounded(8, 1, 200, "G_R, steps of the GN's radius")
    gn_angle_steps: int = bounded(8, 1, 200, "G_A, steps over half the outermost ring")
    speed_steps: int = bounded(12, 1, 200, "G_V, steps of the waiting speed, each way")
    tradeoff_steps: int = bounded(10, 1, 200, "G_T, steps of the trade-off T")
    wait_step_s: float = bounded(1.0, 1e-4, 1e4, "delta, time between waiting decisions")

    @property
    def ring_angle_steps(self) -> list[int]:
        """G_A,ℓ = ceil(G_A ℓ / G_R) for every ring ℓ."""
        rings = self.gn_radius_steps
        return [-(-self.gn_angle_steps * ring // rings) for ring in range(rings + 1)]

    @model_validator(mode="after")
    def _fits_in_memory(self) -> Self:
        gn_points = sum(steps + 1 for steps in self.ring_angle_steps)
        cells = (self.tradeoff_steps + 1) * (self.uav_radius_steps + 1) ** 2 * gn_points
        if cells > MAX_TABLE_CELLS:
            raise ValueError(
                f"the table would have {cells:,} cells and the limit is {MAX_TABLE_CELLS:,}; "
                "lower grid.uav_radius_steps, gn_radius_steps, gn_angle_steps or tradeoff_steps"
            )
        return self


class Swarm(Section):
    """Identical UAVs, each planned for its own sector and with its own power budget."""

    uavs: int = bounded(1, 1, MAX_UAVS, "N, UAVs in the cell")


class Zone(NamedTuple):
    """One layer of a no-fly zone, or an outline of a fence: all within `radius_m` of a shape.

    `wkb` is that shape in WGS 84 degrees, in hex. Heights are above the ground, or None if unknown.
    The layers of a zone share its `number` in the file. Where the shape has chords for arcs, the
    true outline lies within `error_m` of it.
    """

    name: str
    wkb: str
    radius_m: float = 0.0
    is_fence: bool = False
    is_restricted: bool = True
    floor_m: float | None = None
    ceiling_m: float | None = None
    number: int = 0
    error_m: float = 0.0


class Zones(FromFile):
    """The zones of a file that lie near the cell, whether or not they bind at the UAV's height.

    `kept` is the longitude, latitude and half-width in metres of the square that they were cut to.
    `left_out` counts the file's other zones by reason. `read_with` has the airspace's
    `property_settings` at the time, and `used_settings` the keys of those that applied to a zone.
    """

    zones: tuple[Zone, ...] = Field(repr=False, strict=False)
    has_fence: bool = False
    kept: tuple[float, float, float] | None = None
    left_out: tuple[tuple[str, int], ...] = ()
    read_with: tuple[tuple[str, str], ...] = ()
    used_settings: tuple[str, ...] = ()


class Airspace(Section):
    """Where the UAV may fly, and the wind that it flies in."""

    zones: Zones | None = Field(None, description="a file of no-fly zones, and perhaps of a fence")
    fence: Zones | None = Field(None, description="a file of outlines that the UAV stays inside")
    clearance_m: float = bounded(
        10.0, 0, 1e4, "distance to keep from every zone and from the fence"
    )
    wind_mps: float = bounded(0.0, 0, 1e3, "speed of a steady wind")
    wind_from_deg: float = bounded(0.0, 0, 360, "where it comes from, clockwise from north")
    radius_property: str | None = optional_text("the property with a zone's radius, or its buffer")
    radius_unit: str | None = optional_text(
        "its unit where the file states none: m, km, ft, yd, mi or NM"
    )
    floor_property: str | None = optional_text(
        "the property with a zone's bottom, above the ground"
    )
    ceiling_property: str | None = optional_text("the property with a zone's top, above the ground")
    height_unit: str | None = optional_text("the unit of both where the file states none")

    @property
    def property_settings(self) -> dict[str, str]:
        """Those that are set of the keys that say how to read a zone's properties."""
        return {key: value for key, value in self if key.endswith(("_property", "_unit")) and value}

    @property
    def files(self) -> dict[str, Zones]:
        """Those of `zones` and `fence` that are set, by key."""
        return {key: value for key, value in self if isinstance(value, Zones)}

    @property
    def wind_xy_mps(self) -> complex:
        """The wind's velocity, as east + i north."""
        return cmath.rect(self.wind_mps, math.radians(270 - self.wind_from_deg))


class Footprints(FromFile):
    """The buildings of a file that lie near the cell: outlines in metres from the BS, in hex.

    `kept` is the longitude, latitude and half-width in metres of the square that they touch, and
    `read_with` has the `height_settings` at the time.
    """

    wkb: tuple[str, ...] = Field(repr=False, strict=False)
    heights_m: tuple[float, ...] = Field(repr=False, strict=False)
    names: tuple[str, ...] = Field(repr=False, strict=False)
    kept: tuple[float, float, float]
    read_with: str


class Buildings(Section):
    """Buildings that block the signal. Without any, a link is a mean over line of sight."""

    file: Footprints | None = Field(None, description="a GIS or OpenStreetMap file of outlines")
    random: str | None = optional_text("or a made-up city: suburban, urban, dense or high-rise")
    seed: int = bounded(0, 0, 2**32, "of the made-up city")
    margin_m: float = bounded(5.0, 0, 100, "how far from a shadow the UAV must be, to be in sight")
    height_property: str | None = optional_text(
        "the property with a building's height, if not `height`"
    )
    height_unit: str | None = optional_text("its unit where the file states none")
    storey_m: float = bounded(
        3.0, 1, 20, "height of one level, for a building that has only levels"
    )
    default_height_m: float | None = bounded(None, 0.1, 1e3, "for a building that has neither")

    @property
    def height_settings(self) -> str:
        """Those that say how a file is read, as JSON."""
        return self.model_dump_json(exclude={"file", "random", "seed", "margin_m"})


class Scenario(Section):
    """The cell, its traffic, UAVs, channel, grid, airspace and buildings."""

    cell: Cell = Cell()
    traffic: Traffic = Traffic()
    uav: Uav = Uav()
    channel: Channel = Channel()
    grid: GridSteps = GridSteps()
    swarm: Swarm = Swarm()
    node_columns: NodeColumns = NodeColumns()
    trace_columns: TraceColumns = TraceColumns()
    airspace: Airspace = Airspace()
    buildings: Buildings = Buildings()
    airframe: Airframe = Airframe()

    @property
    def derived_keys(self) -> set[str]:
        """The keys whose values follow from others."""
        keys = {f"uav.{key}" for key in PowerConstants._fields if self.airframe.source}
        return keys | {"channel.snr_at_1m_db"} if self.channel.frequency_ghz else keys

    @property
    def requests_per_s(self) -> float:
        """Λ."""
        return self.traffic.requests_per_min / 60

    @property
    def requests_per_uav_s(self) -> float:
        """Λ / N, the rate in one UAV's sector."""
        return self.requests_per_s / self.swarm.uavs

    @property
    def file_names(self) -> set[str]:
        """Those of the files that it holds, with and without a #sheet or #layer."""
        names = (file.name for file in self.held_files())
        return {each for name in names for each in (name, name.partition("#")[0])}

    def reach_m(self, link: str) -> float:
        """The longest ground distance that `link` spans inside the cell."""
        return self.cell.radius_m * (2 if link == "gn_uav" else 1)

    def summary(self) -> dict[str, Any]:
        """Every setting as plain data, with each file by its name."""
        return self.plain()

    @model_validator(mode="after")
    def _power_follows_from_airframe(self) -> Self:
        if (constants := self.airframe.constants) and (source := self.airframe.source):
            vars(self)["uav"] = uav = self.uav.model_copy()  # the given one may be shared
            uav.derive("uav", constants._asdict(), source)
            if self.airframe.mass_kg and uav.tip_speed_mps <= uav.max_speed_mps:
                raise ValueError(
                    f"these rotors' tips would turn at {uav.tip_speed_mps:.3g} m/s, slower than "
                    f"uav.max_speed_mps ({uav.max_speed_mps:g}); check airframe.mass_kg and "
                    "rotor_diameter_m, which is in metres, or set airframe.tip_speed_mps"
                )
        return self

    @model_validator(mode="after")
    def _uav_flies_above_bs(self) -> Self:
        if self.uav.height_m <= self.cell.bs_height_m:
            raise ValueError(
                f"uav.height_m ({self.uav.height_m:g}) must be above "
                f"cell.bs_height_m ({self.cell.bs_height_m:g})"
            )
        return self

    @model_validator(mode="after")
    def _uav_outflies_wind(self) -> Self:
        if self.airspace.wind_mps >= self.uav.max_speed_mps:
            raise ValueError(
                f"airspace.wind_mps ({self.airspace.wind_mps:g}) must be below uav.max_speed_mps "
                f"({self.uav.max_speed_mps:g}), or the UAV cannot fly against it"
            )
        return self

    @model_validator(mode="after")
    def _curves_span_cell(self) -> Self:
        table = self.channel.table
        for link in LINKS:
            curve, reach_m = getattr(table, link), self.reach_m(link)
            if curve and not any(curve.rate_mbps[: bisect(curve.distance_m, reach_m) + 1]):
                raise ValueError(
                    f"channel.table.{link}: {curve.source} is zero all the way to {reach_m:g} m; "
                    "check its units"
                )
            # The margin forgives a last row such as 999.9999999.
            if curve and not table.extrapolate and curve.distance_m[-1] < reach_m * (1 - 1e-6):
                raise ValueError(
                    f"channel.table.{link}: {curve.source} ends at {curve.distance_m[-1]:g} m but "
                    f"this cell needs {reach_m:g} m; extend the curve or set "
                    "channel.table.extrapolate = true"
                )
        return self
