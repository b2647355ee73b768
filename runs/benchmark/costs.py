"""The benchmark's parts that measure time and memory."""

import time
import tracemalloc
from itertools import product
from pathlib import Path

import numpy as np
import shapely

from models.arrays import as_pairs
from models.decisions.requests import poisson_requests
from models.decisions.sector import SectorGrid
from models.decisions.table import Table
from models.files.traces import read_trace
from models.relay.trajectory import replay
from models.relay.values import build_model, read_legs
from models.scenario import Scenario
from models.site import degrees_of
from models.zones import bs_on_map, mapped
from runs.benchmark.bench import Bench, Rows
from runs.scenarios import load_scenario
from solvers.nlp.backends.registry import Solver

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
_QUEUE = "--when-busy queue --table continuous"


def readme(bench: Bench) -> Rows:
    """The README's commands. A repeated sweep finds every relay in the cache."""
    return map(bench.command, _README)


def release(bench: Bench) -> Rows:
    """This code and another checkout, in turns so that both meet the same machine."""
    assert bench.release
    for line in _COMPARED:
        # The other goes last, since this code reads its policy and it may not read ours.
        yield {"code": "this"} | bench.command(line)
        yield {"code": "other"} | bench.command(line, bench.release)


def default(bench: Bench) -> Rows:
    """The default sweep from an empty cache, again, and on one core."""
    return (bench.command(f"sweep --workers {count}") for count in (2, 2, 1))


def fine(bench: Bench) -> Rows:
    """The paper's grid at one budget."""
    for kind in ("on-demand", "continuous"):
        yield bench.command(f"sweep fine --p-avg 1000 --table {kind}")


def table(bench: Bench) -> Rows:
    """The default grid's full table, against a new model and solver process for each relay."""
    for workers in (1, 2):
        row = bench.command(f"sweep --table full --p-avg 1000 --workers {workers}")
        yield row | {"a relay (ms)": 1e3 * row["time (s)"] / row["nlp_solves"]}
    empty, ended_s = Table(SectorGrid(load_scenario())), []
    cells = np.random.default_rng(0).choice(empty.distinct(empty.actions()), _PLAIN_RELAYS + 1)
    for cell in cells.tolist():
        relay = empty.relay(cell)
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
        yield bench.command(f"sweep --p-avg 1000 {grid}") | {
            "command": f"{steps} steps on each axis"
        }


def queue_cost(bench: Bench) -> Rows:
    """One budget with a queue and continuous actions."""
    yield bench.command(f"sweep {_QUEUE} --p-avg 1000")


def swarm_cost(bench: Bench) -> Rows:
    """Planning for one UAV and for ten, and then simulating 4,000 requests on one core."""
    for swarm in ("", "--set swarm.uavs=10 --set traffic.requests_per_min=2"):
        yield bench.command(f"sweep {_QUEUE} --p-avg 1000 {swarm}")
        yield bench.command("simulate results/policy-1000.nc --requests 4000 --workers 1")


def site_cost(bench: Bench) -> Rows:
    """Planning one budget for the even disc, and for 10 and 10,000 nodes drawn evenly from it."""
    for count in (10, 10_000):
        gn_m = poisson_requests(load_scenario(), count).gn_m
        np.savetxt(bench.folder / f"{count}.csv", as_pairs(gn_m), "%.1f", header="x_m y_m")
    for how, nodes in product(("", "--table continuous", _QUEUE), ("none", "10.csv", "10000.csv")):
        yield bench.command(f"sweep --p-avg 1000 --no-plots {how} --set traffic.nodes={nodes}")


def overload(bench: Bench) -> Rows:
    """Tours at 100 requests a minute, which is ten times what they can carry."""
    rate, tours = "--set traffic.requests_per_min", "--when-busy tour --set channel.count=4"
    bench.command(f"sweep quick {_QUEUE} --p-avg 1400 {rate}=2 --set grid.wait_step_s=0.25")
    for count in (1500, 15_000):
        flags = f"--requests {count} {rate}=100 {tours} --set channel.reuse_m=500"
        yield bench.command(f"simulate results/policy-1400.nc {flags}")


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
    rng, bs_degrees = np.random.default_rng(0), bs_on_map(scenario, "the part `airspace`")
    centres = rng.uniform(-1, 1, (500, 2)).view(complex)
    outlines = centres + rng.uniform(0.008, 0.016, (500, 20)) * np.exp(0.1j * np.pi * np.arange(20))
    shapes_m = shapely.polygons(as_pairs(scenario.cell.radius_m * outlines))
    path.write_text(f"[{','.join(shapely.to_geojson(mapped(shapes_m, degrees_of, bs_degrees)))}]")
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
        tracemalloc.start()
        read_trace(path, 1000)
        peak_bytes = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        yield {"times as": name, "memory over the file's size": peak_bytes / written}
