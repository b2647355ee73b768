"""The tables of Δ and E as a labelled dataset."""

import json
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from models.arrays import as_pairs
from models.decisions.tables.continuous import ContinuousTable
from models.decisions.tables.table import Table
from models.version import STAMP

if TYPE_CHECKING:
    import xarray as xr

# A grid's tables are in format 1. Format 2 has a list of flights in place of its two action axes.
# Format 3 is for a site, and format 4 for routes.
GRID_TABLES_VERSION, CONTINUOUS_TABLES_VERSION, SITE_TABLES_VERSION = 1, 2, 3
ROUTE_TABLES_VERSION = 4
_NO_SUCH_POINT = 3
_STATE_AXES = ("uav_radius_m", "gn_radius_m", "gn_angle_index")
_FLAGS = {
    "flag_values": np.arange(5, dtype=np.int8),
    "flag_meanings": "unsolved solved failed no_such_point infeasible",
}


def table_dataset(tables: Sequence[Table | ContinuousTable]) -> "xr.Dataset":
    """The one table of the even disc, or those of a site's UAVs along the axis `uav`."""
    if tables[0].grid.cluster is None:
        return _on_rings(tables[0])
    import xarray as xr

    joined = xr.concat(
        list(map(_on_line, tables)),
        xr.DataArray(np.arange(1, len(tables) + 1, dtype=np.int32), dims="uav"),
        join="outer",
        coords="all",
        fill_value={"status": _NO_SUCH_POINT, "free_end": False},
    )
    for name, meaning in tables[0].grid.meanings.items():
        joined[name].attrs["long_name"] = meaning
    version = ROUTE_TABLES_VERSION if "route_m" in joined else SITE_TABLES_VERSION
    return joined.assign_attrs(format_version=version)


def _on_line(table: Table | ContinuousTable) -> "xr.Dataset":
    """Each UAV has its own radii and GN points, so the axes only count them."""
    assert table.grid.cluster
    data = _on_rings(table).isel(gn_angle_index=0, drop=True)
    renamed = {"uav_radius_m": "uav_point", "gn_radius_m": "gn_point", "end_radius_m": "end_point"}
    data = data.swap_dims({old: new for old, new in renamed.items() if old in data.dims})
    if len(route_m := table.grid.cluster.route_m):
        data["route_m"] = ("corner", "axis"), as_pairs(route_m), {"units": "m"}
    bearing_deg = (), np.degrees(table.grid.cluster.bearing_rad), {"units": "degree"}
    counts = {
        axis: np.arange(size, dtype=np.int32)
        for axis, size in data.sizes.items()
        if axis != "tradeoff"
    }
    return data.assign_coords(counts | {"bearing_deg": bearing_deg})


def _on_rings(table: Table | ContinuousTable) -> "xr.Dataset":
    """Axes (q, j, ℓ, z, ĵ) for a grid's actions, and (j, ℓ, z, flight) for continuous ones.

    Inner rings have fewer angles, so their last z are padding.
    """
    import xarray as xr

    grid = table.grid
    points = (len(grid.ring_m), grid.ring_steps.max() + 1)
    angle_deg = np.full(points, np.nan)
    angle_deg[grid.ring, grid.angle_index] = grid.gn_deg
    coordinates: dict[str, Any] = {
        "uav_radius_m": ("uav_radius_m", grid.uav_m, {"units": "m"}),
        "gn_radius_m": ("gn_radius_m", grid.ring_m, {"units": "m"}),
        "gn_angle_index": np.arange(points[1], dtype=np.int32),
        "gn_angle_deg": (_STATE_AXES[1:], angle_deg, {"units": "degree"}),
    }
    columns: dict[str, Any] = {
        "delay_s": (table.delay_s, np.nan, {"units": "s"}),
        "energy_j": (table.energy_j, np.nan, {"units": "J"}),
        "status": (table.status, _NO_SUCH_POINT, _FLAGS),
    }
    if isinstance(table, Table):
        version, actions = GRID_TABLES_VERSION, table.free
        axes = ["tradeoff", *_STATE_AXES, "end_radius_m"]
        coordinates["tradeoff"] = "tradeoff", grid.tradeoff, {"units": "1"}
        coordinates["end_radius_m"] = "end_radius_m", grid.uav_m, {"units": "m"}
    else:
        version, actions = CONTINUOUS_TABLES_VERSION, table.tradeoff.shape[-1]
        axes = [*_STATE_AXES, "flight"]
        is_free = np.isnan(table.asked_end_m) & ~np.isnan(table.tradeoff)
        end_m = np.where(is_free, table.end_m, table.asked_end_m)
        columns["tradeoff"] = table.tradeoff, np.nan, {"units": "1"}
        columns["end_radius_m"] = end_m, np.nan, {"units": "m"}
        columns["free_end"] = is_free, False, {}
    variables = {}
    for name, (values, padding, labels) in columns.items():
        by_ring = np.full((*values.shape[:-2], *points, actions), padding, dtype=values.dtype)
        by_ring[..., grid.ring, grid.angle_index, :] = values[..., :actions]
        variables[name] = axes, by_ring, labels
    attributes = {
        "format": "uav-relay tables",
        "format_version": version,
        **STAMP,
        "scenario": json.dumps(grid.scenario.summary()),
    }
    return xr.Dataset(variables, coordinates, attributes)
