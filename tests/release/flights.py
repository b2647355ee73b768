"""Fly stored requests with a stored policy, and leave nothing to chance.

Run on a release with the name of its data folder, this prints that folder's flights.json.
"""

import csv
import io
import json
import sys
import tempfile
from contextlib import redirect_stdout
from pathlib import Path

import numpy as np
import xarray as xr

from runs import simulate

HERE = Path(__file__).parent
# Each flight's policy and flags. Its requests are those of served-<name>.csv.
FLIGHTS = {
    "data": {"bs": ("1050", []), "queue": ("1050", ["--when-busy=queue"])},
    "data-842680e": {
        "queue": ("queue", []),
        "held": ("queue", ["--hold-budget"]),
        "swarm": ("swarm", []),
        "bids": ("swarm", ["--no-hold-budget"]),
        "sectors": ("swarm", ["--no-hold-budget", "--dispatch=sectors"]),
    },
    "data-98a3bca": {
        "site": ("site", []),
        "lone-tours": ("tour", []),
        "busy-tours": ("tour", []),
    },
    "data-99097c3": {
        "zones": ("zones", []),
        "static": ("zones", ["--baseline=static"]),
        "circle": ("zones", ["--baseline=circle", "--set=channel.count=1"]),
        "hap": ("zones", ["--baseline=hap"]),
    },
}
_REQUEST = ("time_s", "x_m", "y_m")
_CHOICES = ("found_free", "served_by", "uav")
_FIGURES = ("delay_s", "all_request_delay_s", "power_w", "found_busy", "queued")


def columns_of(path):
    with path.open() as file:
        rows = list(csv.DictReader(file))
    return {name: [row[name] for row in rows] for name in rows[0]}


def write_without_chance(policy_path, path):
    """Copy a policy, but where it draws between its two rules, always take the second."""
    policy = xr.load_dataset(policy_path)
    for name in policy:
        if name.endswith("_chance"):
            policy[name].values = np.ceil(policy[name].values)
    policy.to_netcdf(path, engine="scipy")


def fly(data, name, folder):
    """What runs.simulate prints as JSON, and the columns of its CSV file."""
    policy, flags = FLIGHTS[data][name]
    settled, trace, served = (folder / file for file in ("policy.nc", "trace.csv", "served.csv"))
    write_without_chance(HERE / data / f"policy-{policy}.nc", settled)
    stored = columns_of(HERE / data / f"served-{name}.csv")
    rows = [_REQUEST, *zip(*(stored[key] for key in _REQUEST), strict=True)]
    trace.write_text("".join(",".join(row) + "\n" for row in rows))
    with redirect_stdout(io.StringIO()) as printed:
        code = simulate.main(
            [str(settled), *flags, f"--trace={trace}", f"--csv={served}", "--json"]
        )
    assert code == 0
    return json.loads(printed.getvalue()), columns_of(served)


def outcome(record, columns):
    """The figures of a flight, and what became of each request."""
    of_requests = {
        key: [float(f"{float(text):.9g}") for text in columns[key]]
        for key in ("queued_s", "delay_s")
    }
    of_requests |= {key: columns[key] for key in _CHOICES if key in columns}
    return {"figures": {key: record[key] for key in _FIGURES}, "requests": of_requests}


if __name__ == "__main__":
    data = sys.argv[1]
    with tempfile.TemporaryDirectory() as folder:
        flown = {name: outcome(*fly(data, name, Path(folder))) for name in FLIGHTS[data]}
    lines = (f"  {json.dumps(name)}: {json.dumps(each)}" for name, each in flown.items())
    print("{\n" + ",\n".join(lines) + "\n}")
