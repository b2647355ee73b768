"""The benchmark's part for the reader of traces."""

import subprocess
import sys
from collections.abc import Iterator

import numpy as np

from runs.benchmark.bench import Bench, Measurement

_FILE_BYTES = 20_000_000
# Linux only. getrusage would not do, since its peak starts at that of the parent process.
_READ = """
import re, sys
import pandas
from models import read_trace
def kilobytes(name):
    return int(re.search(name + r":\\s*(\\d+)", open("/proc/self/status").read())[1])
before = kilobytes("VmRSS")
read_trace(sys.argv[1], 1000)
print(1024 * (kilobytes("VmHWM") - before))
"""


def reader(bench: Bench) -> Iterator[Measurement]:
    """Memory for a trace of 20 MB, with short rows of numbers and with dates."""
    path, start = bench.folder / "trace.csv", np.datetime64("2024-05-01T10:00:00")
    for name, time_of in (("numbers", str), ("dates", lambda second: f"{start + second}Z")):
        with path.open("w") as file:
            second = written = 0
            while written < _FILE_BYTES:
                written += file.write(f"{time_of(second)},{second % 700},{second % 97}\n")
                second += 1
        command = [sys.executable, "-c", _READ, str(path)]
        used_bytes = int(subprocess.check_output(command, env=bench.environment(of_release=False)))
        yield Measurement(
            f"reading a trace of {name}, memory over the file's size",
            used_bytes / written,
            at_most=15,
        )
