"""Fly schemes through the same requests, each beside the optimum at the power that it used.

examples:
  python -m runs.compare quick --controller runs.examples.controllers:NearestFirst
  python -m runs.compare --controller mine:A mine:B --baseline static circle --plot versus.png
  python -m runs.compare town --policy town/policy-1000.nc --trace requests.csv --json
"""

import argparse
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from models.errors import InputError
from models.version import STAMP
from runs.shell import cli, flags
from runs.shell.explanation import report_text
from runs.shell.requests import add_request_flags, check_request_flags, requests_from
from solvers.modes import BASELINES

if TYPE_CHECKING:
    from solvers.comparison import Scheme

_REQUESTS = 1000


def _parser() -> argparse.ArgumentParser:
    parser = flags.new_parser("compare", __doc__)
    flags.add_scenario_flags(parser)
    add = parser.add_argument
    add("--controller", nargs="+", action="extend", default=[], metavar="MODULE:CLASS",
        help="your own schemes")  # fmt: skip
    add("--baseline", nargs="+", action="extend", default=[], choices=list(BASELINES),
        help="no UAV, a platform at 2 km, or UAVs that hover or circle")  # fmt: skip
    add("--policy", nargs="+", action="extend", default=[], metavar="FILE",
        help="policies from runs.sweep, each flown as it was planned")  # fmt: skip
    add_request_flags(parser, _REQUESTS)
    add("--json", action="store_true", help="print JSON instead of the table")
    flags.add_explain_flag(parser)
    add("--plot", type=Path, metavar="FILE",
        help="draw them beside the optimal curve, as .png, .svg or .pdf")  # fmt: skip
    add("--workers", type=int, metavar="N", help="local processes (default: one a core)")
    flags.add_cache_flags(parser, "solved cells")
    flags.add_solver_flags(parser)
    return parser


def _compare(args: argparse.Namespace) -> cli.Results:
    flags.refuse_explained_json(args)
    check_request_flags(args)
    scenario = flags.scenario_from(args)

    from runs.reports import comparison as report
    from runs.reports.picture_writer import Picture
    from runs.shell.console import progress_bar
    from runs.shell.output import check_file, json_text
    from runs.shell.overwrites import refuse_overwrites
    from solvers.comparison import compare, optimum_method
    from solvers.optimise import sweep

    schemes, requests = _schemes(args), requests_from(args, scenario)
    solver, resources = flags.solver_from(args), flags.resources_from(args)
    refuse_overwrites(args, [("--plot", args.plot)])
    check_file(args.plot, "--plot", (".png", ".svg", ".pdf"))
    with progress_bar("flying and planning") as progress:
        rows = compare(
            scenario,
            requests,
            schemes,
            seed=args.seed,
            solver=solver,
            extend=args.extend,
            resources=resources,
            progress=progress,
        )
    if args.json:
        given = {"seed": args.seed, "scenario": scenario.summary()}
        yield json_text(STAMP | report.record(rows, scenario) | given)
    else:
        yield report_text(report.summary(rows, scenario), args.explain)
    if args.plot:
        with progress_bar("planning the optimal curve") as progress:
            curve = sweep(scenario, None, optimum_method(solver, args.extend), resources, progress)
        predictions = [policy.prediction for policy in curve.policies]
        Picture("comparison.comparison", rows, predictions).save(args.plot)


def _schemes(args: argparse.Namespace) -> "dict[str, Scheme]":
    """Each by the name that was typed. A controller needs its module only to tell it apart."""
    from models.files.policies import load_policy
    from solvers.modes.checked_controller import named_controller

    typed = [*args.controller, *args.baseline, *args.policy]
    if repeated := {name for name in typed if typed.count(name) > 1}:
        raise InputError(f"{', '.join(sorted(repeated))} is given twice; name each scheme once")
    short = [name.partition(":")[2] for name in args.controller]
    names = short if len({*short, *typed}) == len(short) + len(typed) else args.controller
    return {
        **dict(zip(names, map(named_controller, args.controller), strict=True)),
        **{name: name for name in args.baseline},
        **{name: load_policy(name) for name in args.policy},
    }


def main(argv: list[str] | None = None) -> int:
    """Run the command and return its exit code."""
    return cli.run(_parser(), _compare, argv)


if __name__ == "__main__":
    sys.exit(main())
