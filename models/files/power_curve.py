"""Read a measured table of airspeed and power, and fit the five constants to it."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from models.airframe import TIP_OVER_INDUCED_SPEED, MeasuredPower, PowerConstants
from models.arrays import Floats
from models.errors import InputError, report_reading
from models.files.curves import read_pairs
from models.files.tabular.names import Column
from models.physics.power import level_power_w

_COLUMNS = (
    Column("speed", "speed", ("speed", "airspeed", "velocity"), ("v", "x"), example="speed (m/s)"),
    Column("power", "power", ("power", "consumption"), ("p", "y"), example="power (W)"),
)
_LEAST_SPEEDS, _POOR_RMS, _POOR_WORST = 5, 0.05, 0.15
_LOWEST = PowerConstants(2e-3, 2e-3, 2e-9, 10, 0.5)
_HIGHEST = PowerConstants(5e6, 5e6, 500, 5000, 100)


def read_power_curve(path: Path) -> MeasuredPower:
    """The table with its fit. Samples at one speed are averaged, and a poor fit is refused."""
    cells, speed_mps, power_w = read_pairs(path, _COLUMNS)
    if len(speed_mps) < _LEAST_SPEEDS:
        raise cells.error(0, f"a fit needs {_LEAST_SPEEDS} or more speeds; add rows")
    if not (power_w.min() > 0 and power_w.max() < 1e7 and speed_mps.max() < 1e3):
        raise cells.error(0, "a power is 0 or a value is huge; check the rows and the units")
    if speed_mps[0] > 0.25 * speed_mps[-1]:
        cells.notes.append(f"it begins at {speed_mps[0]:.3g} m/s, so hovering is extrapolated")
    cells.tell()
    constants = _fitted(speed_mps, power_w)
    errors = np.abs(level_power_w(constants, speed_mps) / power_w - 1)
    measured = MeasuredPower(
        source=str(path),
        speed_mps=tuple(speed_mps.tolist()),
        power_w=tuple(power_w.tolist()),
        constants=constants,
        rms_error=float(np.sqrt(np.mean(errors**2))),
        worst_error=float(errors.max()),
    )
    if measured.rms_error > _POOR_RMS or measured.worst_error > _POOR_WORST:
        raise InputError(
            f"{path}: the best fit of a rotor's power curve is {measured.fit_quality}, at "
            f"{speed_mps[errors.argmax()]:.3g} m/s, and the limits are {_POOR_RMS:.0%} and "
            f"{_POOR_WORST:.0%}; give the mean power of level flight at each speed, and check "
            "the columns"
        )
    report_reading(
        f"{path}: power at {len(speed_mps)} speeds from {speed_mps[0]:.3g} to {speed_mps[-1]:.3g} "
        f"m/s; the fit is {measured.fit_quality}"
    )
    return measured


def _fitted(speed_mps: Floats, power_w: Floats) -> PowerConstants:
    """The least relative error, from several induced speeds. Logarithms keep all five positive."""
    from scipy.optimize import least_squares

    def errors(logs: Floats, lean: float) -> Floats:
        constants = PowerConstants(*np.exp(logs))
        usual_mps = TIP_OVER_INDUCED_SPEED * constants.induced_speed_mps
        relative = level_power_w(constants, speed_mps) / power_w - 1
        return np.r_[relative, lean * np.log(constants.tip_speed_mps / usual_mps)]

    def best(lean: float) -> Any:
        fit = partial(least_squares, errors, bounds=bounds, gtol=1e-14, args=[lean])
        return min((fit(each.clip(*bounds)) for each in starts), key=lambda found: found.cost)

    half_w, parasite = power_w[0] / 2, power_w[-1] / 2 / speed_mps[-1] ** 3
    bounds = np.log([_LOWEST, _HIGHEST])
    starts = np.log([(half_w, half_w, parasite, TIP_OVER_INDUCED_SPEED * v, v) for v in (2, 5, 12)])
    # The tip speed hardly shows in a curve, so the noisier the rows, the more it leans to its usual
    # proportion. It is held there if five rows would else leave no error to judge the fit by.
    spare_rows = len(speed_mps) - len(_LOWEST)
    noise = np.sqrt(2 * best(1e-5).cost / spare_rows) if spare_rows else 1
    return PowerConstants(*np.exp(best(3 * noise).x).tolist())
