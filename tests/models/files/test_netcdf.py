"""NetCDF files, against xarray's own reader and writer."""

import numpy as np
import xarray as xr

from models.files.netcdf import Dataset, Variable, read_netcdf, write_netcdf

DATASET = Dataset(
    {
        "delay_s": Variable(("uav", "gn"), np.array([[1.1, np.nan, np.inf], [4, 5, 6]])),
        "is_free": Variable(("gn",), np.array([True, False, True]), {"long_name": "ν, ĵ"}),
        "status": Variable(("uav",), np.int8([0, 4]), {"flag_values": np.int8([0, 4])}),
        "beyond_m": Variable((), 0.1, {"units": "m"}),
        "uav": Variable(("uav",), np.arange(2)),
        "gn_deg": Variable(("gn",), np.array([0.0, 90, 180])),
    },
    {"nu": 0.1 + 0.2, "format_version": 3, "source": "vallée.csv", "method": ""},
    ("uav", "gn_deg"),
)


def test_xarray_reads_what_was_written(tmp_path):
    write_netcdf(DATASET, tmp_path / "ours.nc")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "ours.nc"), DATASET.to_xarray())
    assert float(xr.load_dataset(tmp_path / "ours.nc").nu) == 0.1 + 0.2  # NumPy compares in single


def test_what_xarray_wrote_is_read_even_if_packed_and_transposed(tmp_path):
    whole = DATASET.to_xarray().assign(packed=("gn", [0.5, np.nan, 2.0]))
    packing = {"packed": {"dtype": "int16", "scale_factor": 0.5, "_FillValue": -1}}
    whole.transpose().to_netcdf(tmp_path / "theirs.nc", engine="scipy", encoding=packing)
    with (tmp_path / "theirs.nc").open("rb") as file:
        found = read_netcdf(file)
    assert found.attributes == DATASET.attributes
    assert set(found.variables) == set(whole.variables)
    for name, expected in whole.variables.items():
        values = found.variables[name].over(*expected.dims)
        np.testing.assert_array_equal(values, expected.values)
        assert values.dtype.kind == expected.dtype.kind
