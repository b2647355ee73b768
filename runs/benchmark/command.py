"""Measure the speed, memory and accuracy targets. Leave the machine idle meanwhile.

examples:
  python -m runs.benchmark                  everything: about 12 minutes on two cores
  python -m runs.benchmark --only default fine
  python -m runs.benchmark --only agreement --also my-curves.toml
"""

import argparse
import importlib.util
import sys
import tempfile
from pathlib import Path

from models.errors import InputError
from runs.shell import cli

_PARTS = ("default", "fine", "table", "scaling", "agreement", "simulation")


def _benchmark(args: argparse.Namespace) -> str:
    if not all(map(importlib.util.find_spec, ("psutil", "pyomo_pounce"))):
        raise InputError("the benchmark needs psutil and pyomo-pounce; pip install '.[benchmark]'")

    from runs.benchmark import measurements
    from runs.scenarios import load_scenario
    from runs.shell.console import text_table

    for path in args.also:
        load_scenario(path)
    rows = []
    for part in args.only:
        with tempfile.TemporaryDirectory() as scratch:
            for row in getattr(measurements, part)(measurements.Bench(Path(scratch), args.also)):
                print(*row.cells(), sep="  ", file=sys.stderr, flush=True)
                rows.append(row.cells())
    return text_table(("measure", "result", "target", ""), rows)


def main(argv: list[str] | None = None) -> int:
    """Run the command and return its exit code."""
    parser = cli.new_parser("benchmark", __doc__)
    parser.add_argument(
        "--only", nargs="+", choices=_PARTS, default=_PARTS, help="run just these parts"
    )
    parser.add_argument("--also", action="append", type=Path, default=[], metavar="SCENARIO",
        help="add a scenario file to the agreement part; repeatable")  # fmt: skip
    return cli.run(parser, _benchmark, argv)
