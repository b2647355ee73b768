"""Measure time, memory and accuracy, in a table for each part. Leave the machine idle meanwhile.

examples:
  python -m runs.benchmark --only readme    what the README's commands cost: about three minutes
  python -m runs.benchmark --only solvers   the NLP solvers, side by side on the same relays
  python -m runs.benchmark                  everything: about an hour on two cores
  python -m runs.benchmark --only agreement --also my-curves.toml
"""

import argparse
import inspect
import tempfile
from pathlib import Path
from pkgutil import resolve_name

from models.errors import InputError
from runs.benchmark.command_lines import COMMAND_LINES
from runs.shell import cli, flags

# Each of these parts is the function of that name in its module.
_BY_MODULE = {
    "costs": ("table", "site-cost", "airspace", "reader"),
    "releases": ("release",),
    "own_schemes": ("scheme-cost", "expert", "coverage"),
    "cities": ("city-cost", "city-simulation", "city-relays", "city-results"),
    "nlp_solvers": ("solvers",),
    "accuracy": (
        "agreement", "continuous", "continuous-against-full", "simulation", "continuous-simulation",
        "queue-simulation", "sectors", "site-simulation", "airspace-simulation", "swarm", "tours",
    ),
}  # fmt: skip
_FUNCTIONS = {
    part: f"runs.benchmark.{module}:{part.replace('-', '_')}"
    for module, parts in _BY_MODULE.items()
    for part in parts
}
_PARTS = (*COMMAND_LINES, *_FUNCTIONS)


def _benchmark(args: argparse.Namespace) -> cli.Results:
    from runs.benchmark.bench import Bench, table_of
    from runs.scenarios import load_scenario

    parts = args.only or [part for part in _PARTS if part != "release"]
    if args.release and "release" not in parts:
        parts.append("release")
    if "release" in parts and not (args.release and (args.release / "solvers").is_dir()):
        raise InputError("--release needs a checkout: git worktree add ../release COMMIT")
    for path in args.also:
        load_scenario(path)
    try:
        measures = {part: resolve_name(_FUNCTIONS[part]) for part in parts if part in _FUNCTIONS}
    except ModuleNotFoundError as missing:
        raise InputError(f"{missing.name} is missing; pip install '.[benchmark]'") from None
    for part in parts:
        measure = measures.get(part)
        with tempfile.TemporaryDirectory() as scratch:
            bench = Bench(Path(scratch), args.also, args.release, args.published)
            rows = list(measure(bench) if measure else map(bench.command, COMMAND_LINES[part]))
        caption = inspect.getdoc(measure) if measure else "Commands, in turn."
        yield f"\n{part}: {caption}\n{table_of(rows)}"


def main(argv: list[str] | None = None) -> int:
    """Run the command and return its exit code."""
    parser = flags.new_parser("benchmark", __doc__)
    add = parser.add_argument
    add("--only", nargs="+", choices=_PARTS, metavar="PART",
        help=f"run just these: {', '.join(_PARTS)}")  # fmt: skip
    add("--also", action="append", type=Path, default=[], metavar="SCENARIO",
        help="add a scenario file to agreement, airspace and city-*; repeatable")  # fmt: skip
    add("--release", type=Path, metavar="DIR", help="another checkout, to time beside this one")
    add("--published", type=Path, metavar="DIR",
        help="MAESTRO-X's curves, as gn_bs.csv, gn_uav.csv and uav_bs.csv")  # fmt: skip
    return cli.run(parser, _benchmark, argv)
