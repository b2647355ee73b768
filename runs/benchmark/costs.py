"""The benchmark's parts that measure time and memory, and need more than a list of commands."""

from contextlib import closing
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
import psutil
import shapely

from models.arrays import as_pairs
from models.decisions.requests import poisson_requests
from models.files.traces import read_trace
from models.scenario import Scenario
from models.site import degrees_of
from models.zones import bs_on_map, mapped
from runs.benchmark.bench import Bench, Rows
from runs.benchmark.command_lines import QUEUE
from runs.scenarios import load_scenario
from solvers.tables.workers import LocalWorkers

_TRACE_BYTES = 20_000_000


def table(bench: Bench) -> Rows:
    """The default grid's full table, on one core and on two."""
    for workers in (1, 2):
        row = bench.command(f"sweep --table full --p-avg 1000 --workers {workers}")
        yield row | {"a relay (ms)": 1e3 * row["time (s)"] / row["nlp_solves"]}


def site_cost(bench: Bench) -> Rows:
    """Planning one budget for the even disc, and for 10 and 10,000 nodes drawn evenly from it."""
    for count in (10, 10_000):
        gn_m = poisson_requests(load_scenario(), count).gn_m
        np.savetxt(bench.folder / f"{count}.csv", as_pairs(gn_m), "%.1f", header="x_m y_m")
    for how, nodes in product(("", "--table continuous", QUEUE), ("none", "10.csv", "10000.csv")):
        yield bench.command(f"sweep --p-avg 1000 --no-plots {how} --set traffic.nodes={nodes}")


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
        with closing(LocalWorkers(1)) as worker:
            used_bytes = worker.submit(partial(_bytes_to_read, path)).result()
        yield {"times as": name, "memory over the file's size": used_bytes / written}


def _bytes_to_read(path: Path) -> int:
    """Linux only. getrusage would not do, since its peak starts at that of the parent process."""
    before = psutil.Process().memory_info().rss
    read_trace(path, 1000)
    return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) - before
