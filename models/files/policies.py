"""Policy files: NetCDF that holds the rules, the scenario, its files' contents, and no code.

Where a site's UAVs each have a plan, the variables of the second are named uav2_<name>, and so on.
"""

import json
import re
from collections.abc import Iterable
from dataclasses import asdict, fields, replace
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from models.airframe import MeasuredPower
from models.arrays import as_pairs
from models.decisions.grids.cluster import Cluster
from models.decisions.policy import Policy
from models.decisions.queue import Admission
from models.decisions.rules import ExtensionMark, FlownPrediction, Prediction, QueueRules, Rules
from models.errors import InputError
from models.scenario import LINKS, Footprints, Scenario, Swarm, Zones
from models.section import FromFile
from models.version import STAMP

if TYPE_CHECKING:
    import xarray as xr

POLICY_FORMAT = "uav-relay policy"
# Each format only adds to the one before, so one reader takes them all.
POLICY_VERSION = 5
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
# Each field of a cluster with its name in a file. Points are stored as x and y over "axis".
_CLUSTER = {
    "bearing_rad": ("bearing_rad", (), {"long_name": "of the UAV's line, from east"}),
    "post_m": ("best_post_m", (), {"units": "m"}),
    "areas_m": ("area_m", ("area", "axis"), {"units": "m"}),
    "fraction": ("area_fraction", ("area",), {"long_name": "this UAV's share of an area"}),
    "points_m": ("gn_point_m", ("gn_point", "axis"), {"units": "m"}),
    "route_m": ("route_m", ("corner", "axis"), {"units": "m"}),
    "among_buildings": ("among_buildings", (), {"long_name": "whether it was planned for them"}),
}
_HELD_AS_JSON: dict[tuple[str, str], type[FromFile]] = {
    ("airspace", "zones"): Zones,
    ("airspace", "fence"): Zones,
    ("buildings", "file"): Footprints,
    ("airframe", "power_curve"): MeasuredPower,
}
_CURVE_UNITS = {"distance_m": "m", "rate_mbps": "Mbit/s"}


def save_policy(policy: Policy, path: str | Path) -> None:
    """Write `policy` to a file that needs no other."""
    dataset, scenario = _plan_dataset(policy), policy.scenario
    for number, own in enumerate(policy.by_uav, start=1):
        plan, prefix = _plan_dataset(own), f"uav{number}_"
        dataset.update(
            plan.rename({name: f"{prefix}{name}" for name in {*plan.variables, *plan.dims}})
        )
        dataset.attrs |= {prefix + name: value for name, value in plan.attrs.items()}
    for link in LINKS:
        if curve := getattr(scenario.channel.table, link):
            for name, units in _CURVE_UNITS.items():
                column = np.array(getattr(curve, name))
                dataset[f"{link}_{name}"] = f"{link}_row", column, {"units": units}
    if nodes := scenario.traffic.nodes:
        columns = {name: value for name, value in nodes if isinstance(value, tuple) and value}
        for name, values in columns.items():
            dataset[f"node_{name}"] = "node", np.array(values)
        dataset.attrs["nodes"] = json.dumps({"source": nodes.name})
    for section, key in _HELD_AS_JSON:
        if file := getattr(getattr(scenario, section), key):
            text = file.model_copy(update={"source": file.name}).model_dump_json().encode()
            labels = {"long_name": f"{section}.{key}, as JSON in UTF-8"}
            dataset[f"{section}_{key}"] = f"{key}_byte", np.frombuffer(text, np.int8), labels
    dataset.attrs |= {
        "format": POLICY_FORMAT,
        "format_version": POLICY_VERSION,
        **STAMP,
        "scenario": json.dumps(scenario.summary()),
        "objective": policy.objective,
        "sectors": policy.sectors,
        "uav_plans": len(policy.by_uav),
        "method": policy.method,
        "when_busy": policy.mode,
        "planned_mbit": policy.planned_mbit or 0.0,
        "extension": json.dumps(policy.extension and asdict(policy.extension)),
    }
    if endurance_min := scenario.airframe.endurance_min(policy.prediction.power_w):
        dataset.attrs["endurance_min"] = np.float64(endurance_min)
    dataset.to_netcdf(path, engine="scipy")


def _plan_dataset(policy: Policy) -> "xr.Dataset":
    """One UAV's rules, queue, cluster of a site and prediction."""
    import xarray as xr

    variables: dict[str, Any] = {}
    grid, by_length = policy.grid, policy.plan.queue.by_length
    for name, (axes, units, meaning) in (_WAITING | _SERVING).items():
        if (values := getattr(policy.rules, name)) is None:
            continue
        labels = {"units": units, "long_name": meaning}
        variables[name] = axes, values, labels
        if name in _SERVING and (queued := [getattr(rules, name) for rules in by_length]):
            variables[f"queued_{name}"] = ("queue_length", *axes), np.stack(queued), labels
            variables["queue_length"] = np.arange(1, len(queued) + 1)
    if queue := policy.queue:
        variables["admit_beyond_m"] = (), float(queue.admission.beyond_m), {"units": "m"}
        variables["admit_above_s"] = (), float(queue.admission.above_s), {"units": "s"}
        variables["length_shares"] = ("waiting",), queue.length_shares, {"units": "1"}
    for field, (name, axes, labels) in _CLUSTER.items() if policy.share else ():
        if np.size(values := getattr(policy.share, field)):
            variables[name] = axes, as_pairs(values) if "axis" in axes else values, labels
    coordinates = {
        "uav_radius_m": (_BY_RADIUS, grid.uav_m, {"units": "m"}),
        "gn_radius_m": (("gn_point",), grid.gn_m, {"units": "m"}),
        "gn_angle_deg": (("gn_point",), grid.gn_deg, {"units": "degree"}),
    }
    # SciPy would store a plain float in single precision.
    prediction = {name: np.float64(value) for name, value in asdict(policy.prediction).items()}
    dataset = xr.Dataset(variables, coordinates, prediction)
    for name, meaning in grid.meanings.items():
        dataset[name.replace("end_radius", "end")].attrs["long_name"] = meaning
    return dataset


def load_policy(path: str | Path) -> Policy:
    """The policy in a file that `python -m runs.sweep` or `save_policy` wrote."""
    advice = "give a policy-<W>.nc file that runs.sweep wrote"
    try:
        dataset = _load_dataset(path)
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


def _load_dataset(path: str | Path) -> "xr.Dataset":
    import xarray as xr

    with Path(path).open("rb") as file:
        if file.read(4) != b"\x89HDF":
            file.seek(0)
            return xr.load_dataset(file, engine="scipy", decode_timedelta=False)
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
            columns = {name: dataset[f"{link}_{name}"].values.tolist() for name in _CURVE_UNITS}
            table[link] = {"source": table[link], **columns}
    if settings["traffic"].get("nodes"):
        columns = {
            str(name).removeprefix("node_"): column.values.tolist()
            for name, column in dataset.variables.items()
            if column.dims == ("node",)
        }
        settings["traffic"]["nodes"] = json.loads(dataset.attrs["nodes"]) | columns
    for (section, key), kind in _HELD_AS_JSON.items():
        if settings.get(section, {}).get(key):
            text = dataset[f"{section}_{key}"].values.astype(np.int8).tobytes()
            settings[section][key] = kind.model_validate_json(text)
    scenario = Scenario.model_validate(settings)
    mark = json.loads(dataset.attrs.get("extension", "null"))
    extension = mark and ExtensionMark(**mark)
    if extension and not re.fullmatch(r"[\w.:<>-]+", extension.name):  # it is shown in a command
        raise ValueError("the name of its extension is no name")
    common = {
        "objective": dataset.attrs["objective"],
        "sectors": Swarm(uavs=int(dataset.attrs.get("sectors", 1))).uavs,
        "extension": extension,
        "planned_mbit": float(dataset.attrs.get("planned_mbit", 0)) or None,
        "method": str(dataset.attrs.get("method", "")),
        "mode": str(dataset.attrs.get("when_busy", "")),
    }
    by_uav = tuple(
        _plan(_of_uav(dataset, number + 1), scenario, common)
        for number in range(dataset.attrs.get("uav_plans", 0))
    )
    return replace(_plan(dataset, scenario, common), by_uav=by_uav)


def _of_uav(dataset: "xr.Dataset", number: int) -> "xr.Dataset":
    """The plan of one UAV of a site, under the names that a lone UAV's has."""

    def own(names: Iterable[Any]) -> dict[str, str]:
        prefix = f"uav{number}_"
        return {name: name.removeprefix(prefix) for name in names if name.startswith(prefix)}

    plan = dataset[list(own(dataset.variables))]
    plan.attrs = {short: dataset.attrs[name] for name, short in own(dataset.attrs).items()}
    return plan.rename(own([*plan.variables, *plan.dims]))


def _plan(dataset: "xr.Dataset", scenario: Scenario, common: dict[str, Any]) -> Policy:
    stored: dict[str, Any] = {
        field: dataset[name].values @ [1, 1j] if "axis" in axes else dataset[name].values[()]
        for field, (name, axes, _) in _CLUSTER.items()
        if name in dataset
    }
    cluster = Cluster(**stored, uav_m=dataset["uav_radius_m"].values) if stored else None
    rules = Rules(**_arrays(dataset, _WAITING | _SERVING))
    if not (np.abs(rules.radial_mps) <= scenario.uav.max_speed_mps).all():
        raise ValueError("a waiting speed is out of range")
    kind = FlownPrediction if "requests_per_trip" in dataset.attrs else Prediction
    prediction = kind(*(float(dataset.attrs[field.name]) for field in fields(kind)))
    queue = _queue(dataset, scenario, rules)
    policy = Policy(
        scenario, prediction=prediction, rules=rules, queue=queue, share=cluster, **common
    )
    if rules.break_even_s.shape != (2, len(policy.grid.uav_m), len(policy.grid.gn_m)):
        raise ValueError("its arrays do not match its grid")
    return policy


def _arrays(dataset: "xr.Dataset", wanted: dict[str, Any], length: int = 0) -> dict[str, Any]:
    """The rules for a scheduled request, or for the first of `length` that wait."""

    prefix = "queued_" if length else ""
    rules = dataset.sel(queue_length=length) if length else dataset
    return {
        name: rules[prefix + name].transpose(*axes).values
        for name, (axes, _, _) in wanted.items()
        if name in dataset or name not in _OPTIONAL
    }


def _queue(dataset: "xr.Dataset", scenario: Scenario, rules: Rules) -> QueueRules | None:
    if "length_shares" not in dataset and "admit_beyond_m" not in dataset:
        return None
    room, above_s = dataset.sizes["waiting"] - 1, float(dataset.get("admit_above_s", 0))
    admission = Admission(float(dataset["admit_beyond_m"]), room, above_s)
    admission.check(scenario)
    by_length = tuple(
        replace(rules, **_arrays(dataset, _SERVING, length))
        for length in range(1, admission.room + 1)
    )
    return QueueRules(admission, by_length, dataset["length_shares"].values)
