"""Every key of a scenario, with its type and an example."""

from collections.abc import Iterator
from typing import Any, get_args

from pydantic.fields import FieldInfo

from models.airframe import AS_IN_THE_PAPER
from models.scenario import Scenario
from models.section import Section


def _fields(section: type[Section] = Scenario, prefix: str = "") -> Iterator[tuple[str, FieldInfo]]:
    for name, field in section.model_fields.items():
        if isinstance(field.default, Section):
            yield from _fields(type(field.default), f"{prefix}{name}.")
        else:
            yield prefix + name, field


FIELDS = dict(_fields())
# What the printed scenario suggests for a key that is absent by default.
EXAMPLES = {
    "count": 4,
    "reuse_m": 500,
    "bs_lat": 46.2,
    "bs_lon": 7.4,
    "bs_x_m": 376500,
    "bs_y_m": 5117500,
    "crs": "EPSG:2263",
    "zones": "zones.geojson",
    "fence": "fence.kml",
    "radius_property": "buffer",
    "radius_unit": "km",
    "floor_property": "min_alt",
    "ceiling_property": "max_alt",
    "height_unit": "ft",
    "file": "buildings.geojson",
    "random": "urban",
    "height_property": "HEIGHT_ROOF",
    "default_height_m": 15,
    "tx_power_dbm": 23,
    "frequency_ghz": 2,
    "noise_figure_db": 7,
    "antenna_gain_db": 0,
    "mass_kg": 6,
    "rotors": 4,
    "rotor_diameter_m": 0.53,
    "hover_w": 600,
    "battery_wh": 350,
    "tip_speed_mps": 120,
    "drag_area_m2": 0.05,
    **AS_IN_THE_PAPER,
}


def kind_of(field: FieldInfo) -> Any:
    """A key's type, when it is not absent."""
    return (get_args(field.annotation) or [field.annotation])[0]
