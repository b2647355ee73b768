"""Policy files: NetCDF that holds the rules, the scenario and its curves, and no code."""

import json
import re
from dataclasses import asdict, fields, replace
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from models.decisions.grid import Grid
from models.decisions.policy import Policy
from models.decisions.queue import Admission
from models.decisions.rules import ExtensionMark, FlownPrediction, Prediction, QueueRules, Rules
from models.errors import InputError
from models.scenario import LINKS, Scenario, Swarm

if TYPE_CHECKING:
    import xarray as xr

POLICY_FORMAT = "uav-relay policy"
# Each format only adds to the one before, so one reader takes them all.
POLICY_VERSION = 3
_BY_RADIUS, _BY_STATE = ("uav_radius_m",), ("rule", "uav_radius_m", "gn_point")
_WAITING = {
    "radial_mps": (("rule", "uav_radius_m"), "m/s", "radial velocity while waiting"),
    "waiting_chance": (_BY_RADIUS, "1", "chance that a waiting step follows rule 1"),
    "waiting_at": (_BY_RADIUS, "1", "share of waiting steps at this radius"),
}
# A queue has each of these again, as queued_<name> over queue_length.
_SERVING = {
    "break_even_s": (_BY_STATE, "s", "relay when the direct delay exceeds this"),
    "end_m": (_BY_STATE, "m", "end radius of the relay"),
    "tradeoff": (_BY_STATE, "1", "trade-off T of the relay"),
    "relay_delay_s": (_BY_STATE, "s", "delay of the relay"),
    "request_chance": (_BY_RADIUS, "1", "chance that a request follows rule 1"),
    "requests_at": (_BY_RADIUS, "1", "share of requests that find the UAV at this radius"),
    "time_value": (_BY_STATE, "1", "cost in seconds of one more second of circling"),
    "free_end": (_BY_STATE, "1", "whether the relay ends wherever is cheapest"),
}
_OPTIONAL = ("time_value", "free_end")


def save_policy(policy: Policy, path: str | Path) -> None:
    """Write `policy` to a file that needs no other."""
    import xarray as xr

    grid = Grid(policy.scenario)
    variables: dict[str, Any] = {}
    for name, (axes, units, meaning) in (_WAITING | _SERVING).items():
        if (values := getattr(policy.rules, name)) is None:
            continue
        labels = {"units": units, "long_name": meaning}
        variables[name] = axes, values, labels
        if name in _SERVING and policy.queue and policy.queue.by_length:
            by_length = np.stack([getattr(rules, name) for rules in policy.queue.by_length])
            variables[f"queued_{name}"] = ("queue_length", *axes), by_length, labels
    if queue := policy.queue:
        variables["admit_beyond_m"] = (), float(queue.admission.beyond_m), {"units": "m"}
        variables["length_shares"] = "waiting", queue.length_shares, {"units": "1"}
        if queue.by_length:
            variables["queue_length"] = np.arange(1, queue.admission.room + 1, dtype=np.int32)
    for link in LINKS:
        if curve := getattr(policy.scenario.channel.table, link):
            variables[f"{link}_distance_m"] = (
                f"{link}_row",
                list(curve.distance_m),
                {"units": "m"},
            )
            variables[f"{link}_rate_mbps"] = (
                f"{link}_row",
                list(curve.rate_mbps),
                {"units": "Mbit/s"},
            )
    xr.Dataset(
        variables,
        coords={
            "uav_radius_m": ("uav_radius_m", grid.uav_m, {"units": "m"}),
            "gn_radius_m": ("gn_point", grid.gn_m, {"units": "m"}),
            "gn_angle_deg": (
                "gn_point",
                grid.gn_deg * policy.scenario.swarm.uavs / policy.sectors,
                {"units": "degree"},
            ),
        },
        attrs={
            "format": POLICY_FORMAT,
            "format_version": POLICY_VERSION,
            "scenario": json.dumps(policy.scenario.summary()),
            "objective": policy.objective,
            "sectors": policy.sectors,
            "method": policy.method,
            "extension": json.dumps(policy.extension and asdict(policy.extension)),
            # SciPy would store a plain float in single precision.
            **{name: np.float64(value) for name, value in asdict(policy.prediction).items()},
        },
    ).to_netcdf(path, engine="scipy")


def load_policy(path: str | Path) -> Policy:
    """The policy in a file that `python -m runs.sweep` or `save_policy` wrote."""
    import xarray as xr

    advice = "give a policy-<W>.nc file that runs.sweep wrote"
    try:
        with Path(path).open("rb") as file:
            is_netcdf_4 = file.read(4) == b"\x89HDF"
            file.seek(0)
            if is_netcdf_4:
                dataset = _load_netcdf_4(path)
            else:
                dataset = xr.load_dataset(file, engine="scipy", decode_timedelta=False)
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}; {advice}") from None
    except Exception:  # a damaged file can fail anywhere in the NetCDF reader
        raise InputError(f"{path} is damaged or is not a policy file; {advice}") from None
    if dataset.attrs.get("format") != POLICY_FORMAT:
        raise InputError(f"{path} is not a policy file; {advice}")
    if (version := dataset.attrs.get("format_version")) not in range(1, POLICY_VERSION + 1):
        raise InputError(
            f"{path} has format {version} and this release reads up to {POLICY_VERSION}; "
            "upgrade uav-relay"
        )
    try:
        return _policy(dataset)
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"{path} is damaged ({str(error).splitlines()[0]}); run the sweep again"
        ) from None


def _load_netcdf_4(path: str | Path) -> "xr.Dataset":
    import xarray as xr

    for engine, needs in (("netcdf4", ["netCDF4"]), ("h5netcdf", ["h5netcdf", "h5py"])):
        if all(map(find_spec, needs)):
            return xr.load_dataset(path, engine=engine, decode_timedelta=False)
    raise InputError(
        f"{path} was saved again as NetCDF-4, which needs another library; "
        "pip install netCDF4, or save it with to_netcdf(path, engine='scipy')"
    )


def _policy(dataset: "xr.Dataset") -> Policy:
    settings = json.loads(dataset.attrs["scenario"])
    table = settings["channel"]["table"]
    for link in LINKS:
        if table[link]:
            columns = {
                name: dataset[f"{link}_{name}"].values.tolist()
                for name in ("distance_m", "rate_mbps")
            }
            table[link] = {"source": table[link], **columns}
    scenario = Scenario.model_validate(settings)
    grid = Grid(scenario)
    sizes = {"rule": 2, "uav_radius_m": len(grid.uav_m), "gn_point": len(grid.gn_m)}
    if any(dataset.sizes[axis] != size for axis, size in sizes.items()):
        raise ValueError("its arrays do not match its grid")
    rules = Rules(**_arrays(dataset, _WAITING | _SERVING))
    if not (np.abs(rules.radial_mps) <= scenario.uav.max_speed_mps).all():
        raise ValueError("a waiting speed is out of range")
    sectors = Swarm(uavs=int(dataset.attrs.get("sectors", 1))).uavs
    mark = json.loads(dataset.attrs.get("extension", "null"))
    extension = mark and ExtensionMark(**mark)
    if extension and not re.fullmatch(r"[\w.:<>-]+", extension.name):  # it is shown in a command
        raise ValueError("the name of its extension is no name")
    kind = FlownPrediction if "requests_per_trip" in dataset.attrs else Prediction
    prediction = kind(*(float(dataset.attrs[field.name]) for field in fields(kind)))
    return Policy(
        scenario,
        dataset.attrs["objective"],
        prediction,
        rules,
        _queue(dataset, scenario, rules),
        sectors,
        extension,
        str(dataset.attrs.get("method", "")),
    )


def _arrays(dataset: "xr.Dataset", variables: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    return {
        name: dataset[prefix + name].transpose(*axes).values
        for name, (axes, _, _) in variables.items()
        if name in dataset or name not in _OPTIONAL
    }


def _queue(dataset: "xr.Dataset", scenario: Scenario, rules: Rules) -> QueueRules | None:
    if "length_shares" not in dataset and "admit_beyond_m" not in dataset:
        return None
    admission = Admission(float(dataset["admit_beyond_m"]), dataset.sizes["waiting"] - 1)
    admission.check(scenario)
    by_length = tuple(
        replace(rules, **_arrays(dataset.sel(queue_length=length), _SERVING, "queued_"))
        for length in range(1, admission.room + 1)
    )
    return QueueRules(admission, by_length, dataset["length_shares"].values)
