"""Policy files: NetCDF that holds the rules, the scenario, its curves and nodes, and no code.

Where a site's UAVs each have a plan, the variables of the second are named uav2_<name>, and so on.
"""

import json
import re
from collections.abc import Callable
from dataclasses import asdict, fields, replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from models.arrays import Floats, Points
from models.decisions.grid import Grid
from models.decisions.policy import Policy
from models.decisions.queue import Admission
from models.decisions.rules import ExtensionMark, FlownPrediction, Prediction, QueueRules, Rules
from models.decisions.share import Share
from models.errors import InputError
from models.files.netcdf import Dataset, Variable, read_netcdf, write_netcdf
from models.scenario import LINKS, Scenario, Swarm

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
    (variables, attributes, coordinates), scenario = _plan_dataset(policy), policy.scenario
    for number, own in enumerate(policy.by_uav, start=1):
        plan = _renamed(_plan_dataset(own), f"uav{number}_{{}}".format)
        variables |= plan.variables
        attributes |= plan.attributes
        coordinates += plan.coordinates
    for link in LINKS:
        if curve := getattr(scenario.channel.table, link):
            rows = (f"{link}_row",)
            variables[f"{link}_distance_m"] = Variable(
                rows, np.array(curve.distance_m), {"units": "m"}
            )
            variables[f"{link}_rate_mbps"] = Variable(
                rows, np.array(curve.rate_mbps), {"units": "Mbit/s"}
            )
    if nodes := scenario.traffic.nodes:
        columns = {name: value for name, value in nodes if isinstance(value, tuple) and value}
        for name, values in columns.items():
            variables[f"node_{name}"] = Variable(("node",), np.array(values))
        attributes["nodes"] = nodes.model_dump_json(exclude=set(columns))
    attributes |= {
        "format": POLICY_FORMAT,
        "format_version": POLICY_VERSION,
        "scenario": json.dumps(scenario.summary()),
        "objective": policy.objective,
        "sectors": policy.sectors,
        "uav_plans": len(policy.by_uav),
        "method": policy.method,
        "extension": json.dumps(policy.extension and asdict(policy.extension)),
    }
    write_netcdf(Dataset(variables, attributes, coordinates), path)


def _plan_dataset(policy: Policy) -> Dataset:
    """One UAV's rules, queue, share of a site and prediction."""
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
        variables["length_shares"] = ("waiting",), queue.length_shares, {"units": "1"}
        if queue.by_length:
            variables["queue_length"] = ("queue_length",), np.arange(1, queue.admission.room + 1)
    grid, gn_deg = policy.grid, policy.grid.gn_deg * policy.scenario.swarm.uavs / policy.sectors
    if share := policy.share:
        gn_deg = grid.gn_deg
        variables |= {
            "bearing_rad": ((), share.bearing_rad, {"long_name": "of the UAV's line, from east"}),
            "best_post_m": ((), share.post_m, {"units": "m"}),
            "area_m": (("area", "axis"), _as_pairs(share.areas_m), {"units": "m"}),
            "area_fraction": (
                ("area",),
                share.fraction,
                {"long_name": "this UAV's share of an area"},
            ),
            "gn_point_m": (("gn_point", "axis"), _as_pairs(share.points_m), {"units": "m"}),
        }
    coordinates = {
        "uav_radius_m": (_BY_RADIUS, grid.uav_m, {"units": "m"}),
        "gn_radius_m": (("gn_point",), grid.gn_m, {"units": "m"}),
        "gn_angle_deg": (("gn_point",), gn_deg, {"units": "degree"}),
    }
    return Dataset(
        {name: Variable(*parts) for name, parts in (variables | coordinates).items()},
        {name: float(value) for name, value in asdict(policy.prediction).items()},
        tuple(coordinates),
    )


def _renamed(dataset: Dataset, new: Callable[[str], str]) -> Dataset:
    """The same with a `new` name for each variable, axis and attribute."""
    variables = {
        new(name): each._replace(axes=tuple(map(new, each.axes)))
        for name, each in dataset.variables.items()
    }
    attributes = {new(name): value for name, value in dataset.attributes.items()}
    return Dataset(variables, attributes, tuple(map(new, dataset.coordinates)))


def _as_pairs(points_m: Points) -> Floats:
    return np.c_[points_m.real, points_m.imag]


def load_policy(path: str | Path) -> Policy:
    """The policy in a file that `python -m runs.sweep` or `save_policy` wrote."""
    advice = "give a policy-<W>.nc file that runs.sweep wrote"
    try:
        with Path(path).open("rb") as file:
            is_netcdf_4 = file.read(4) == b"\x89HDF"
            file.seek(0)
            dataset = _load_netcdf_4(path) if is_netcdf_4 else read_netcdf(file)
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}; {advice}") from None
    except Exception:  # a damaged file can fail anywhere in the NetCDF reader
        raise InputError(f"{path} is damaged or is not a policy file; {advice}") from None
    if dataset.attributes.get("format") != POLICY_FORMAT:
        raise InputError(f"{path} is not a policy file; {advice}")
    if (version := dataset.attributes.get("format_version")) not in range(1, POLICY_VERSION + 1):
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


def _load_netcdf_4(path: str | Path) -> Dataset:
    import xarray as xr

    for engine, needs in (("netcdf4", ["netCDF4"]), ("h5netcdf", ["h5netcdf", "h5py"])):
        if all(map(find_spec, needs)):
            return Dataset.from_xarray(xr.load_dataset(path, engine=engine, decode_timedelta=False))
    raise InputError(
        f"{path} was saved again as NetCDF-4, which needs another library; "
        "pip install netCDF4, or save it with to_netcdf(path, engine='scipy')"
    )


def _policy(dataset: Dataset) -> Policy:
    settings = json.loads(dataset.attributes["scenario"])
    table = settings["channel"]["table"]
    for link in LINKS:
        if table[link]:
            columns = {
                name: dataset.variables[f"{link}_{name}"].values.tolist()
                for name in ("distance_m", "rate_mbps")
            }
            table[link] = {"source": table[link], **columns}
    if settings["traffic"].get("nodes"):
        columns = {
            name.removeprefix("node_"): column.values.tolist()
            for name, column in dataset.variables.items()
            if column.axes == ("node",)
        }
        settings["traffic"]["nodes"] = json.loads(dataset.attributes["nodes"]) | columns
    scenario = Scenario.model_validate(settings)
    mark = json.loads(dataset.attributes.get("extension", "null"))
    extension = mark and ExtensionMark(**mark)
    if extension and not re.fullmatch(r"[\w.:<>-]+", extension.name):  # it is shown in a command
        raise ValueError("the name of its extension is no name")
    common = {
        "objective": dataset.attributes["objective"],
        "sectors": Swarm(uavs=int(dataset.attributes.get("sectors", 1))).uavs,
        "extension": extension,
        "method": str(dataset.attributes.get("method", "")),
    }
    by_uav = tuple(
        _plan(_of_uav(dataset, number + 1), scenario, common)
        for number in range(dataset.attributes.get("uav_plans", 0))
    )
    return replace(_plan(dataset, scenario, common), by_uav=by_uav)


def _of_uav(dataset: Dataset, number: int) -> Dataset:
    prefix = f"uav{number}_"

    def own(named: dict[str, Any]) -> dict[str, Any]:
        return {name: each for name, each in named.items() if name.startswith(prefix)}

    plan = Dataset(own(dataset.variables), own(dataset.attributes))
    return _renamed(plan, lambda name: name.removeprefix(prefix))


def _plan(dataset: Dataset, scenario: Scenario, common: dict[str, Any]) -> Policy:
    share, values = None, {name: each.values for name, each in dataset.variables.items()}
    if "bearing_rad" in values:
        areas_m, points_m = (values[name] @ [1, 1j] for name in ("area_m", "gn_point_m"))
        line = float(values["bearing_rad"]), float(values["best_post_m"])
        share = Share(*line, areas_m, values["area_fraction"], values["uav_radius_m"], points_m)
    grid = Grid(scenario, share)
    sizes = {"rule": 2, "uav_radius_m": len(grid.uav_m), "gn_point": len(grid.gn_m)}
    if any(dataset.sizes[axis] != size for axis, size in sizes.items()):
        raise ValueError("its arrays do not match its grid")
    rules = Rules(**_arrays(dataset, _WAITING | _SERVING))
    if not (np.abs(rules.radial_mps) <= scenario.uav.max_speed_mps).all():
        raise ValueError("a waiting speed is out of range")
    kind = FlownPrediction if "requests_per_trip" in dataset.attributes else Prediction
    prediction = kind(*(float(dataset.attributes[field.name]) for field in fields(kind)))
    queue = _queue(dataset, scenario, rules)
    return Policy(scenario, prediction=prediction, rules=rules, queue=queue, share=share, **common)


def _arrays(dataset: Dataset, wanted: dict[str, Any], length: int = 0) -> dict[str, Any]:
    """The rules for a fresh request, or for the first of `length` that wait."""

    def array(name: str, axes: tuple[str, ...]) -> np.ndarray:
        if not length:
            return dataset.variables[name].over(*axes)
        at = dataset.variables["queue_length"].values.tolist().index(length)
        return dataset.variables[f"queued_{name}"].over("queue_length", *axes)[at]

    return {
        name: array(name, axes)
        for name, (axes, _, _) in wanted.items()
        if name in dataset.variables or name not in _OPTIONAL
    }


def _queue(dataset: Dataset, scenario: Scenario, rules: Rules) -> QueueRules | None:
    variables = dataset.variables
    if "length_shares" not in variables and "admit_beyond_m" not in variables:
        return None
    admission = Admission(float(variables["admit_beyond_m"].values), dataset.sizes["waiting"] - 1)
    admission.check(scenario)
    by_length = tuple(
        replace(rules, **_arrays(dataset, _SERVING, length))
        for length in range(1, admission.room + 1)
    )
    return QueueRules(admission, by_length, variables["length_shares"].values)
