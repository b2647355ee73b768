"""NetCDF 3 files, laid out as xarray lays them out.

SciPy alone reads and writes them. Loading xarray would take a quarter of a repeated sweep's time.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy.io import netcdf_file

if TYPE_CHECKING:
    import xarray as xr


class Variable(NamedTuple):
    """An array with the names of its axes, and labels such as its units."""

    axes: tuple[str, ...]
    values: Any
    labels: Mapping[str, Any] = {}

    def over(self, *axes: str) -> np.ndarray:
        """The values with their axes in this order."""
        return np.transpose(self.values, [self.axes.index(axis) for axis in axes])


class Dataset(NamedTuple):
    """What a file holds. `coordinates` names the variables that say where the others are."""

    variables: dict[str, Variable]
    attributes: dict[str, Any]
    coordinates: tuple[str, ...] = ()

    @property
    def sizes(self) -> dict[str, int]:
        """The length of each axis."""
        return {
            axis: size
            for axes, values, _ in self.variables.values()
            for axis, size in zip(axes, np.shape(values), strict=True)
        }

    def to_xarray(self) -> "xr.Dataset":
        """The same as an xarray dataset."""
        import xarray as xr

        return xr.Dataset(self.variables, attrs=self.attributes).set_coords(self.coordinates)

    @classmethod
    def from_xarray(cls, dataset: Any) -> "Dataset":
        """The contents of an xarray dataset."""
        variables = {
            name: Variable(each.dims, each.values, each.attrs)
            for name, each in dataset.variables.items()
        }
        return cls(variables, dataset.attrs, tuple(dataset.coords))


def write_netcdf(dataset: Dataset, path: str | Path) -> None:
    """Write a file that `xarray.open_dataset` reads as `dataset.to_xarray()`."""
    sizes = dataset.sizes
    with netcdf_file(Path(path).expanduser(), "w", version=2) as file:
        _set_attributes(file, dataset.attributes)
        for axis, size in sizes.items():
            file.createDimension(axis, size)
        for name, (axes, given, labels) in dataset.variables.items():
            values = np.asarray(given)
            if values.dtype == bool:
                values, labels = values.astype(np.int8), {**labels, "dtype": "bool"}
            elif values.dtype == np.int64:  # the format has no such type
                values = values.astype(np.int32)
            elif values.dtype == float:
                labels = {**labels, "_FillValue": np.nan}
            placed_by = [
                other
                for other in dataset.coordinates
                if other not in sizes and set(dataset.variables[other].axes) <= set(axes)
            ]
            if placed_by and name not in dataset.coordinates:
                labels = {**labels, "coordinates": " ".join(sorted(placed_by))}
            variable = file.createVariable(name, values.dtype, axes)
            variable.data[...] = values
            _set_attributes(variable, labels)


def read_netcdf(file: IO[bytes]) -> Dataset:
    """The variables and attributes of a file, without their labels."""
    with netcdf_file(file, mmap=False, maskandscale=True) as opened:
        variables = {
            name: Variable(each.dimensions, _values(each))
            for name, each in opened.variables.items()
        }
        attributes = {
            name: value.decode() if isinstance(value, bytes) else value
            for name, value in opened._attributes.items()
        }
    return Dataset(variables, attributes)


def _set_attributes(owner: Any, attributes: Mapping[str, Any]) -> None:
    # SciPy would store a plain float in single precision, and refuse text that is not ASCII.
    stored_as: dict[type, Any] = {float: np.float64, str: str.encode}
    for name, value in attributes.items():
        store = stored_as.get(type(value))
        owner._attributes[name] = store(value) if store else value


def _values(variable: Any) -> np.ndarray:
    values = np.ma.filled(variable[...], np.nan)
    is_mask = variable._attributes.get("dtype") == b"bool"
    return values.astype(bool if is_mask else values.dtype.newbyteorder("="))
