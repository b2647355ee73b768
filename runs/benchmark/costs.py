"""The benchmark's parts that measure time and memory."""

import json
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil

from models.decisions.requests import poisson_requests
from models.decisions.sector import SectorGrid
from models.decisions.table import Table
from models.errors import InputError
from models.files.scenarios import changed_scenario
from models.relay.trajectory import replay
from models.relay.values import build_model, read_legs
from models.scenario import Scenario
from models.site import degrees_of
from runs.benchmark.bench import CONTINUOUS, QUEUE, Bench, Rows, Settings, swarm_of
from runs.scenarios import load_scenario
from solvers.nlp.backends.registry import Solver
from solvers.optimise import sweep
from solvers.settings import Method, Resources
from solvers.simulation import simulate

_COMPARED = (
    *["sweep"] * 2,
    *["sweep --when-busy queue --table continuous --out queue"] * 2,
    "simulate queue/policy-1002.nc --plot flown.png",
    "trajectory --uav 250 --gn 800 90 --end 125 --plot relay.png",
)
_README = (
    *_COMPARED,
    "sweep valley --table continuous --out valley",
    "sweep town --table continuous --out town",
    "simulate queue/policy-1002.nc --requests 500 --when-busy tour"
    " --set traffic.requests_per_min=1 --set channel.count=4",
    "sweep quick --solver fatrop --out fatrop",
    "sweep quick --table continuous --vary swarm.uavs 1 2 3 --out swarms",
)
_PLAIN_RELAYS, _TRACE_BYTES = 60, 20_000_000
# Linux only. getrusage would not do, since its peak starts at that of the parent process.
_READ_A_TRACE = """
import re, sys
from models import read_trace
def kilobytes(name):
    return int(re.search(name + r":\\s*(\\d+)", open("/proc/self/status").read())[1])
before = kilobytes("VmRSS")
read_trace(sys.argv[1], 1000)
print(1024 * (kilobytes("VmHWM") - before))
"""


def readme(bench: Bench) -> Rows:
    """The README's commands. A repeated sweep finds every relay in the cache."""
    yield from map(bench.command, _README)


def release(bench: Bench) -> Rows:
    """This code and another checkout, in turns so that both meet the same machine."""
    assert bench.release
    for line in _COMPARED:
        # The other goes last, since this code reads its policy and it may not read ours.
        yield {"code": "this"} | bench.command(line)
        yield {"code": "other"} | bench.command(line, bench.release)


def default(bench: Bench) -> Rows:
    """The default sweep from an empty cache, again, and on one core."""
    for workers in (2, 2, 1):
        yield bench.sweep("default", workers)


def fine(bench: Bench) -> Rows:
    """The paper's grid at one budget."""
    for kind in ("on-demand", "continuous"):
        yield bench.sweep(f"fine --p-avg 1000 --table {kind}")


def table(bench: Bench) -> Rows:
    """The default grid's full table, against a new model and solver process for each relay."""
    for workers in (1, 2):
        row = bench.sweep("--table full --p-avg 1000", workers)
        yield row | {"a relay (ms)": 1e3 * row["time (s)"] / row["nlp_solves"]}
    empty, ended_s = Table(SectorGrid(load_scenario())), []
    cells = np.random.default_rng(0).choice(empty.distinct(empty.actions()), _PLAIN_RELAYS + 1)
    for cell in cells.tolist():
        relay = empty.grid.relay(*cell)
        model = build_model(empty.grid.scenario, relay)
        if Solver("pyomo:pounce").backend(model).solve().converged:
            replay(model.physics, relay, read_legs(model))
        ended_s.append(time.perf_counter())  # the first relay pays for the imports
    yield {"command": "plain Pyomo with POUNCE", "a relay (ms)": 1e3 * np.diff(ended_s).mean()}


def scaling(bench: Bench) -> Rows:
    """One budget on the default grid, and on one with 10.4 times the states."""
    axes = "uav_radius", "gn_radius", "gn_angle"
    for steps in (8, 19):
        grid = " ".join(f"--set grid.{axis}_steps={steps}" for axis in axes)
        yield bench.sweep(f"--p-avg 1000 {grid}") | {"command": f"{steps} steps on each axis"}


def queue_cost(bench: Bench) -> Rows:
    """One budget with a queue and continuous actions."""
    yield bench.sweep("--when-busy queue --table continuous --p-avg 1000")


def swarm_cost(bench: Bench) -> Rows:
    """Simulating 4,000 requests with one UAV and with ten, in turns."""
    policies = {uavs: bench.plan(1000, QUEUE, swarm_of(uavs)) for uavs in (1, 10)}
    times_s = dict.fromkeys(policies, 0.0)
    for seed in range(4):
        for uavs, policy in policies.items():
            began_s = time.perf_counter()
            simulate(policy, poisson_requests(policy.scenario, 1000, seed))
            times_s[uavs] += time.perf_counter() - began_s
    yield from ({"UAVs": uavs, "time (s)": time_s} for uavs, time_s in times_s.items())


def site_cost(bench: Bench) -> Rows:
    """Planning one budget for the even disc, and for nodes drawn evenly from it."""
    demands: dict[str, Settings] = {"even disc": {}}
    for count in (10, 10_000):
        area, turn = np.random.default_rng(0).random((2, count))
        gn_m, path = 1000 * np.sqrt(area) * np.exp(2j * np.pi * turn), bench.folder / f"{count}.csv"
        np.savetxt(path, np.c_[gn_m.real, gn_m.imag], "%.1f", ",", header="x_m,y_m", comments="")
        demands[f"{count:,} nodes"] = {"traffic.nodes": path}
    for name, method in {"on demand": Method(), "continuous": CONTINUOUS, "queue": QUEUE}.items():
        for demand, settings in demands.items():
            began_s = time.perf_counter()
            swept = sweep(load_scenario("default", settings), [1000], method, Resources(workers=2))
            yield {
                "case": f"{name}, {demand}",
                "time (s)": time.perf_counter() - began_s,
                "W (s)": swept.policies[0].prediction.delay_s,
            }


def overload(bench: Bench) -> Rows:
    """Tours at 100 requests a minute, which is ten times what they can carry."""
    policy = bench.plan(1400, QUEUE, swarm_of(1, 2) | {"grid.wait_step_s": 0.25}, "quick")
    heavy = {"traffic.requests_per_min": 100, "channel.count": 4, "channel.reuse_m": 500}
    policy = policy.flown_in(changed_scenario(policy.scenario, heavy))
    for count in (1500, 15_000):
        began_s = time.process_time()
        flown = simulate(policy, poisson_requests(policy.scenario, count), when_busy="tour")
        yield {
            "requests": len(flown.log.delay_s),
            "processor time (s)": time.process_time() - began_s,
            "memory (kB)": psutil.Process().memory_info().rss / 1e3,
        }


def airspace(bench: Bench) -> Rows:
    """One budget and 1,000 requests: in open, still air, in a town's sky, and among 500 zones."""
    for source in ("town", *(str(path.resolve()) for path in bench.extra_scenarios)):
        crowded = _write_zones(bench.folder / "crowded.geojson", load_scenario(source))
        for sky, flags in {
            "open, still air": "--set airspace.zones=none --set airspace.wind_mps=0",
            "its own": "",
            "500 zones": f"--set airspace.zones={crowded.name}",
        }.items():
            sweep_line = f"sweep {source} --table continuous --p-avg 1100 {flags}"
            for line in (sweep_line, "simulate results/policy-1100.nc --requests 1000"):
                row = bench.command(line) | {"command": line.split()[0]}
                yield {"scenario": Path(source).stem, "sky": sky} | row


def _write_zones(path: Path, scenario: Scenario) -> Path:
    """500 buildings of 20 corners each, strewn over the cell's square."""
    rng, radius_m, bs = np.random.default_rng(0), scenario.cell.radius_m, scenario.cell.bs_degrees
    if bs is None:
        raise InputError("the part `airspace` needs a scenario with cell.bs_lat and cell.bs_lon")
    features = []
    for centre_m in rng.uniform(-radius_m, radius_m, 1000).view(complex):
        outline_m = rng.uniform(0.008, 0.016, 20) * radius_m * np.exp(0.1j * np.pi * np.arange(20))
        ring = degrees_of(centre_m + np.r_[outline_m, outline_m[0]], bs).view(float).reshape(-1, 2)
        polygon = {"type": "Polygon", "coordinates": [ring.tolist()]}
        features.append({"type": "Feature", "properties": {}, "geometry": polygon})
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


def reader(bench: Bench) -> Rows:
    """Reading a trace of 20 MB."""
    path, start = bench.folder / "trace.csv", np.datetime64("2024-05-01T10:00:00")
    for name, time_of in (("numbers", str), ("dates", lambda second: f"{start + second}Z")):
        with path.open("w") as file:
            second = written = 0
            while written < _TRACE_BYTES:
                written += file.write(f"{time_of(second)},{second % 700},{second % 97}\n")
                second += 1
        command = [sys.executable, "-c", _READ_A_TRACE, str(path)]
        used_bytes = int(subprocess.check_output(command, cwd=Path(__file__).parents[2]))
        yield {"times as": name, "memory over the file's size": used_bytes / written}
