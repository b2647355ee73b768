"""What the benchmark's parts share: planning a policy, timing a command, and a table of rows."""

import contextlib
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

from models.decisions.policy import Policy
from models.errors import ComputationError
from runs.scenarios import load_scenario, published_curves
from runs.shell.console import figure, text_table
from solvers.optimise import sweep
from solvers.settings import Method, Resources

# A line of a part's table, by heading.
Row = dict[str, Any]
Rows = Iterator[Row]
Settings = dict[str, Any]
CONTINUOUS, QUEUE = Method(table="continuous"), Method(table="continuous", when_busy="queue")
_THIS_CHECKOUT = Path(__file__).parents[2]


@dataclass(frozen=True)
class Bench:
    """A scratch folder, and what the user added: scenarios, a checkout, the published curves."""

    folder: Path
    extra_scenarios: list[Path]
    release: Path | None
    published: Path | None

    @property
    def resources(self) -> Resources:
        """Two workers and a cache that this part's sweeps share."""
        return Resources(workers=2, cache=self.folder / "shared")

    def channels(self) -> dict[str, Settings]:
        """The settings for the built-in channel, and for MAESTRO-X's curves if they were given."""
        if self.published is None:
            return {"equations": {}}
        return {"equations": {}, "published": published_curves(self.published)}

    def plan(
        self, budget_w: float, method: Method, settings: Settings, source: str = "default"
    ) -> Policy:
        """The policy for one budget."""
        scenario = load_scenario(source, settings)
        return sweep(scenario, [budget_w], method, self.resources).policies[0]

    def command(self, line: str, checkout: Path = _THIS_CHECKOUT) -> Row:
        """A command's time, and the peak memory of it and its workers together, and its solves.

        A sweep's cache is empty, unless the same line has run before.
        """
        name, *flags = line.split()
        if name == "sweep":
            flags.append(f"--cache=cache{hash((line, checkout))}")
        # An installed package has its bytecode, so a checkout may keep its own.
        env = os.environ | {"PYTHONPATH": str(checkout.resolve()), "PYTHONDONTWRITEBYTECODE": ""}
        words = [sys.executable, "-m", f"runs.{name}", *flags]
        began_s, peak_bytes = time.perf_counter(), 0
        with tempfile.TemporaryFile("w+") as log:
            process = psutil.Popen(
                words, stdout=subprocess.DEVNULL, stderr=log, cwd=self.folder, env=env
            )
            while process.poll() is None:
                with contextlib.suppress(psutil.Error):
                    family = [process, *process.children(recursive=True)]
                    peak_bytes = max(peak_bytes, sum(member.memory_info().rss for member in family))
                    process.wait(0.25)  # sampling more often would take time from the workers
            time_s = time.perf_counter() - began_s
            if process.returncode:
                log.seek(0)
                raise ComputationError(f"{line} failed: {log.read()}")
        row = {"command": line, "time (s)": time_s, "memory (MB)": round(peak_bytes / 1e6)}
        if name == "sweep" and "--vary" not in flags:
            record = self.record(line)
            row |= {key: record[key] for key in ("nlp_solves", "cells_total", "cells_failed")}
        return row

    def output(self, line: str) -> Path:
        """The folder that a sweep writes."""
        return self.folder / (line.partition("--out ")[2] or "results").split()[0]

    def record(self, line: str) -> dict[str, Any]:
        """What a sweep has written to run.json."""
        return json.loads((self.output(line) / "run.json").read_text())


def swarm_of(uavs: int, per_uav_min: float = 0.2) -> Settings:
    """Some UAVs, and the traffic for each."""
    return {"swarm.uavs": uavs, "traffic.requests_per_min": per_uav_min * uavs}


def table_of(rows: list[Row]) -> str:
    """The rows as text, with a dash where one lacks a column."""

    def text(value: Any) -> str:
        return str(value) if isinstance(value, str | int) else figure(value, 4)

    headings = list(dict.fromkeys(heading for row in rows for heading in row))
    return text_table({each: text(row.get(each)) for each in headings} for row in rows)
