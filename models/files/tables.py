"""The tables Δ_q and E_q as a labelled dataset."""

import json
from typing import TYPE_CHECKING

import numpy as np

from models.decisions.table import Table

if TYPE_CHECKING:
    import xarray as xr

TABLES_VERSION = 1
_NO_SUCH_POINT = 3


def table_dataset(table: Table) -> "xr.Dataset":
    """Axes (q, j, ℓ, z, ĵ). Inner rings have fewer angles, so their last z are padding."""
    import xarray as xr

    grid = table.grid
    points = (len(grid.ring_m), grid.ring_steps.max() + 1)

    def by_ring(values: np.ndarray, padding: float) -> np.ndarray:
        padded = np.full((*values.shape[:2], *points, table.free), padding, dtype=values.dtype)
        padded[:, :, grid.ring, grid.angle_index] = values[..., :-1]
        return padded

    angle_deg = np.full(points, np.nan)
    angle_deg[grid.ring, grid.angle_index] = grid.gn_deg
    axes = ("tradeoff", "uav_radius_m", "gn_radius_m", "gn_angle_index", "end_radius_m")
    flags = {
        "flag_values": np.arange(4, dtype=np.int8),
        "flag_meanings": "unsolved solved failed no_such_point",
    }
    return xr.Dataset(
        {
            "delay_s": (axes, by_ring(table.delay_s, np.nan), {"units": "s"}),
            "energy_j": (axes, by_ring(table.energy_j, np.nan), {"units": "J"}),
            "status": (axes, by_ring(table.status, _NO_SUCH_POINT), flags),
        },
        coords={
            "tradeoff": ("tradeoff", grid.tradeoff, {"units": "1"}),
            "uav_radius_m": ("uav_radius_m", grid.uav_m, {"units": "m"}),
            "gn_radius_m": ("gn_radius_m", grid.ring_m, {"units": "m"}),
            "gn_angle_index": np.arange(points[1], dtype=np.int32),
            "gn_angle_deg": (("gn_radius_m", "gn_angle_index"), angle_deg, {"units": "degree"}),
            "end_radius_m": ("end_radius_m", grid.uav_m, {"units": "m"}),
        },
        attrs={
            "format": "uav-relay tables",
            "format_version": TABLES_VERSION,
            "scenario": json.dumps(table.scenario.summary()),
        },
    )
