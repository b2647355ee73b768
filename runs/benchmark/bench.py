"""What the benchmark's parts share: a row of results, and timing a whole command."""

import contextlib
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import psutil

from models.errors import ComputationError
from solvers.settings import Resources


class Measurement(NamedTuple):
    """A measured value, and the limit on it if there is one."""

    name: str
    value: float
    at_most: float | None = None
    at_least: float | None = None

    def cells(self) -> tuple[str, str, str, str]:
        """Name, value, target and verdict as text."""
        value = f"{self.value:,.0f}" if self.value >= 1000 else f"{self.value:.4g}"
        if self.at_most is not None:
            return (
                self.name,
                value,
                f"<= {self.at_most:g}",
                "met" if self.value <= self.at_most else "MISSED",
            )
        if self.at_least is not None:
            return (
                self.name,
                value,
                f">= {self.at_least:g}",
                "met" if self.value >= self.at_least else "MISSED",
            )
        return self.name, value, "", ""


class Usage(NamedTuple):
    """A command's time, and the peak memory of the command and its workers together."""

    wall_s: float
    memory_mb: float


class TimedSweep(NamedTuple):
    """One finished sweep, with the text of its sweep.csv."""

    usage: Usage
    solves: int
    cells: int
    failed: int
    results: str


@dataclass(frozen=True)
class Bench:
    """A scratch folder, and what the user added: scenarios, a checkout, the published curves."""

    folder: Path
    extra_scenarios: list[Path]
    release: Path | None = None
    published: Path | None = None

    @property
    def resources(self) -> Resources:
        """Two workers and a cache that this part's sweeps share."""
        return Resources(workers=2, cache=self.folder / "shared")

    def environment(self, of_release: bool) -> dict[str, str]:
        """An environment in which Python finds this code, or the release's."""
        root = self.release if of_release and self.release else Path(__file__).parents[2]
        # An installed package has its bytecode, so a checkout may keep its own.
        path = {"PYTHONPATH": str(root.resolve()), "PYTHONSAFEPATH": "1"}
        return os.environ | path | {"PYTHONDONTWRITEBYTECODE": ""}

    def run(
        self, *flags: str, cache: str, workers: int = 2, of_release: bool = False
    ) -> TimedSweep:
        """Time a sweep. A `cache` name not used before is an empty store."""
        out = self.folder / "out"
        where = f"--workers={workers}", f"--out={out}", f"--cache={self.folder / cache}"
        shutil.rmtree(out, ignore_errors=True)
        usage = self.command("sweep", *flags, *where, of_release=of_release)
        record = json.loads((out / "run.json").read_text())
        solves, cells, failed = map(record.get, ("nlp_solves", "cells_total", "cells_failed"))
        return TimedSweep(usage, solves, cells, failed, (out / "sweep.csv").read_text())

    def command(self, name: str, *flags: str, of_release: bool = False) -> Usage:
        """Time any command."""
        line, env = [sys.executable, "-m", f"runs.{name}", *flags], self.environment(of_release)
        began_s, peak_bytes = time.perf_counter(), 0
        with tempfile.TemporaryFile("w+") as log:
            process = subprocess.Popen(line, stdout=subprocess.DEVNULL, stderr=log, env=env)
            parent = psutil.Process(process.pid)
            while process.poll() is None:
                with contextlib.suppress(psutil.Error, subprocess.TimeoutExpired):
                    family = [parent, *parent.children(recursive=True)]
                    peak_bytes = max(peak_bytes, sum(member.memory_info().rss for member in family))
                    process.wait(0.25)  # sampling more often would take time from the workers
            wall_s = time.perf_counter() - began_s
            if process.returncode:
                log.seek(0)
                raise ComputationError(f"{name} {' '.join(flags)} failed: {log.read()}")
        return Usage(wall_s, peak_bytes / 1e6)
