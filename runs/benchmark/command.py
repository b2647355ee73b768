"""Measure the speed, memory and accuracy targets. Leave the machine idle meanwhile.

examples:
  python -m runs.benchmark                  everything: about an hour on two cores
  python -m runs.benchmark --only default fine
  python -m runs.benchmark --only agreement --also my-curves.toml
"""

import argparse
import importlib.util
import sys
import tempfile
from pathlib import Path

from models.errors import InputError
from runs.shell import cli, flags

_PARTS = {
    **dict.fromkeys(
        ("default", "fine", "table", "scaling", "agreement", "simulation"), "grid_actions"
    ),
    **dict.fromkeys(
        ("continuous", "continuous-against-full", "continuous-simulation"),
        "continuous_actions",
    ),
    **dict.fromkeys(
        ("queue-cost", "queue-simulation", "swarm", "swarm-cost", "sectors"), "queues_and_swarms"
    ),
    **dict.fromkeys(("tours", "overload"), "tours"),
    **dict.fromkeys(("site-cost", "site-simulation"), "sites"),
    "reader": "reading",
    "release": "against_release",
}


def _benchmark(args: argparse.Namespace) -> cli.Results:
    if not importlib.util.find_spec("pyomo_pounce"):
        raise InputError("the benchmark needs pyomo-pounce; pip install '.[benchmark]'")

    from runs.benchmark.bench import Bench
    from runs.scenarios import load_scenario
    from runs.shell.console import text_table

    for path in args.also:
        load_scenario(path)
    parts = args.only or [part for part in _PARTS if args.release or part != "release"]
    if "release" in parts and not (args.release and (args.release / "solvers").is_dir()):
        raise InputError("--release needs a checkout: git worktree add ../release 842680e")
    rows = []
    for part in parts:
        module = importlib.import_module(f"runs.benchmark.{_PARTS[part]}")
        with tempfile.TemporaryDirectory() as scratch:
            bench = Bench(Path(scratch), args.also, args.release, args.published)
            for row in getattr(module, part.replace("-", "_"))(bench):
                print(*row.cells(), sep="  ", file=sys.stderr, flush=True)
                rows.append(row.cells())
    yield text_table(("measure", "result", "target", ""), rows)


def main(argv: list[str] | None = None) -> int:
    """Run the command and return its exit code."""
    parser = flags.new_parser("benchmark", __doc__)
    parser.add_argument(
        "--only",
        nargs="+",
        choices=list(_PARTS),
        metavar="PART",
        help=f"run just these: {', '.join(_PARTS)}",
    )
    parser.add_argument("--also", action="append", type=Path, default=[], metavar="SCENARIO",
        help="add a scenario file to the agreement part; repeatable")  # fmt: skip
    parser.add_argument(
        "--release", type=Path, metavar="DIR", help="a checkout of commit 842680e to compare with"
    )
    parser.add_argument(
        "--published",
        type=Path,
        metavar="DIR",
        help="a folder with MAESTRO-X's curves as gn_bs.csv, gn_uav.csv and uav_bs.csv",
    )
    return cli.run(parser, _benchmark, argv)
