"""Independent physics, and ways to run the commands."""

import csv
import importlib.util
import json
import os
import shutil
import subprocess
import sys
import time
from functools import partial

import numpy as np
import pytest
from scipy import stats
from scipy.interpolate import PchipInterpolator

TINY = {"grid.uav_radius_steps": 2, "grid.gn_radius_steps": 2, "grid.gn_angle_steps": 2}
TINY_FLAGS = [f"--set={key}={value}" for key, value in TINY.items()]
# CI installs both and sets the variables, so there a broken install fails instead of skipping.
needs_cyipopt = pytest.mark.skipif(
    not (importlib.util.find_spec("cyipopt") or os.environ.get("UAV_RELAY_TEST_CYIPOPT")),
    reason="cyipopt is not installed",
)
needs_ipopt = pytest.mark.skipif(
    not (shutil.which("ipopt") or os.environ.get("UAV_RELAY_TEST_IPOPT")),
    reason="no ipopt executable is on the path",
)
needs_posix = pytest.mark.skipif(os.name != "posix", reason="it needs POSIX signals or file locks")
IPOPT_V2 = "pyomo:pounce_v2"
_WITH_IPOPTS_OPTIONS = [
    "ipopt",
    "pyomo:pounce",
    pytest.param("cyipopt", marks=needs_cyipopt),
    pytest.param("pyomo:ipopt", marks=needs_ipopt),
]
SOLVERS = [*_WITH_IPOPTS_OPTIONS, "fatrop"]
IPOPTS = [*_WITH_IPOPTS_OPTIONS, IPOPT_V2, pytest.param("pyomo:ipopt_v2", marks=needs_ipopt)]


def power_w(uav, v):
    v0 = uav.induced_speed_mps
    induced = np.sqrt(np.sqrt(1 + v**4 / (4 * v0**4)) - v**2 / (2 * v0**2))
    blade = 1 + 3 * (v / uav.tip_speed_mps) ** 2
    return uav.blade_power_w * blade + uav.induced_power_w * induced + uav.parasite_coeff * v**3


def rate_mbps(channel, r, height):
    """The channel equations, with Rice's distribution and a brute-force choice of rate."""
    r = np.atleast_1d(r)[:, None]
    degrees, length = 90 - np.degrees(np.arctan(r / height)), np.sqrt(r**2 + height**2)
    fade, gain = np.geomspace(0.01, 1.5, 700), 10 ** (channel.snr_at_1m_db / 10)
    k = channel.rician_k1 * np.exp(channel.rician_k2 * degrees)
    clear = np.log2(1 + fade * gain / length**channel.los_exponent)
    clear *= stats.ncx2.sf(2 * (k + 1) * fade, 2, 2 * k)
    blocked = np.log2(1 + fade * gain * channel.nlos_attenuation / length**channel.nlos_exponent)
    blocked *= np.exp(-fade)
    los = 1 / (1 + channel.los_z1 * np.exp(channel.los_z2 * (channel.los_z1 - degrees[:, 0])))
    return channel.bandwidth_mhz * (los * clear.max(axis=1) + (1 - los) * blocked.max(axis=1))


def measured_rate_mbps(curve, r):
    """Straight on a log scale between rows, and on a linear one beside a zero."""
    rates = np.array(curve.rate_mbps)
    beside_zero = np.interp(r, curve.distance_m, rates == 0) > 0
    logarithmic = np.exp(np.interp(r, curve.distance_m, np.log(np.where(rates > 0, rates, 1))))
    return np.where(beside_zero, np.interp(r, curve.distance_m, rates), logarithmic)


def uav_links(scenario):
    """R_GU and R_UB as functions of distance."""

    def link(curve, height):
        if curve:
            return partial(measured_rate_mbps, curve)
        r = height * np.sinh(np.linspace(0, np.arcsinh(2.5 * scenario.cell.radius_m / height), 130))
        spline = PchipInterpolator(r, np.log(rate_mbps(scenario.channel, r, height)))
        return lambda r: np.exp(spline(r))

    table, height = scenario.channel.table, scenario.uav.height_m
    return link(table.gn_uav, height), link(table.uav_bs, height - scenario.cell.bs_height_m)


def assert_flyable(scenario, links, flight, start, gn, end_m=None):
    """The flight joins its ends, keeps to V_max, delivers twice and costs what it says."""
    t, points, uav = flight.t_s, flight.x_m + 1j * flight.y_m, scenario.uav
    assert t[0] == 0
    assert (np.diff(t) > 0).all()
    assert abs(points[0] - start) < 1e-6
    assert end_m is None or abs(abs(points[-1]) - end_m) < 1e-6
    assert (np.abs(np.diff(points)) <= uav.max_speed_mps * np.diff(t) + 1e-6).all()

    speeds = np.linspace(0, uav.max_speed_mps, 50_000)
    airspeed = np.clip(
        np.abs(np.diff(points)) / np.diff(t), speeds[power_w(uav, speeds).argmin()], speeds[-1]
    )
    assert flight.energy_j == pytest.approx(power_w(uav, airspeed) @ np.diff(t), rel=1e-6)
    spans = (0, flight.handover_s), (flight.handover_s, flight.delay_s)
    for link, peer, span in zip(links, (gn, 0), spans, strict=True):
        at = np.union1d(np.linspace(*span, 50_000), np.clip(t, *span))
        mbit = np.trapezoid(link(np.abs(np.interp(at, t, points) - peer)), at)
        assert mbit >= scenario.traffic.payload_mbit * (1 - 1e-4)


def curve_overrides(folder, distance_m, rate, links=("gn_uav", "uav_bs")):
    np.savetxt(folder / "curve.csv", np.c_[distance_m, rate], delimiter=",")
    return {f"channel.table.{link}": str(folder / "curve.csv") for link in links}


def start(command, *flags, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, "-m", command, *map(str, flags)], **pipes | options)


def wait_for(condition, timeout_s=60):
    deadline = time.monotonic() + timeout_s
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.05)


def run_record(folder):
    return json.loads((folder / "run.json").read_text())


def csv_rows(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def printed_json(capfd, command, *flags):
    assert command.main([*map(str, flags), "--json"]) == 0
    return json.loads(capfd.readouterr().out)
