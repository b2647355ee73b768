"""Array types. A point of the cell is the complex number x + iy, in metres."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Points = NDArray[np.complex128]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]


def as_pairs(points_m: Any) -> Floats:
    """Points as x and y along a new last axis. `@ [1, 1j]` undoes it."""
    return np.stack([np.real(points_m), np.imag(points_m)], axis=-1)


def as_point(pair: Any) -> complex:
    """A user's two real numbers as x + iy, or NaN if they gave anything else."""
    try:
        x, y = np.asarray(pair).astype(float, casting="same_kind").tolist()
        return complex(x, y)
    except (TypeError, ValueError):
        return np.nan
