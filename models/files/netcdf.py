"""Write a dataset as NetCDF 3, which needs no library but SciPy."""

from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import xarray as xr


def write_netcdf(dataset: "xr.Dataset", path: str | Path) -> None:
    """`to_netcdf` would load all of Dask, where that is installed, to ask it for a lock."""
    from xarray.backends import ScipyDataStore

    with ScipyDataStore(str(Path(path).expanduser().absolute()), mode="w", lock=False) as store:
        dataset.dump_to_store(store)
