"""The tables of Δ and E as a labelled dataset."""

import json
from typing import TYPE_CHECKING, Any

import numpy as np

from models.decisions.continuous_table import ContinuousTable
from models.decisions.table import Table

if TYPE_CHECKING:
    import xarray as xr

# A grid's tables are in format 1. Format 2 has a list of flights in place of its two action axes.
GRID_TABLES_VERSION, CONTINUOUS_TABLES_VERSION = 1, 2
_NO_SUCH_POINT = 3
_STATE_AXES = ("uav_radius_m", "gn_radius_m", "gn_angle_index")
_FLAGS = {
    "flag_values": np.arange(5, dtype=np.int8),
    "flag_meanings": "unsolved solved failed no_such_point infeasible",
}


def table_dataset(table: Table | ContinuousTable) -> "xr.Dataset":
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
    axes: tuple[str, ...]
    if isinstance(table, Table):
        version, axes, actions = (
            GRID_TABLES_VERSION,
            ("tradeoff", *_STATE_AXES, "end_radius_m"),
            table.free,
        )
        coordinates["tradeoff"] = "tradeoff", grid.tradeoff, {"units": "1"}
        coordinates["end_radius_m"] = "end_radius_m", grid.uav_m, {"units": "m"}
    else:
        version, axes, actions = (
            CONTINUOUS_TABLES_VERSION,
            (*_STATE_AXES, "flight"),
            table.tradeoff.shape[-1],
        )
        is_free = np.isnan(table.asked_end_m) & ~np.isnan(table.tradeoff)
        columns["tradeoff"] = table.tradeoff, np.nan, {"units": "1"}
        columns["end_radius_m"] = (
            np.where(is_free, table.end_m, table.asked_end_m),
            np.nan,
            {"units": "m"},
        )
        columns["free_end"] = is_free, False, {}

    def by_ring(values: np.ndarray, padding: float) -> np.ndarray:
        padded = np.full((*values.shape[:-2], *points, actions), padding, dtype=values.dtype)
        padded[..., grid.ring, grid.angle_index, :] = values[..., :actions]
        return padded

    return xr.Dataset(
        {
            name: (axes, by_ring(values, padding), labels)
            for name, (values, padding, labels) in columns.items()
        },
        coords=coordinates,
        attrs={
            "format": "uav-relay tables",
            "format_version": version,
            "scenario": json.dumps(table.scenario.summary()),
        },
    )
