"""Find the least-delay policy for each power budget, and write tables, policies and plots.

examples:
  python -m runs.sweep                          the paper's parameters, eight budgets
  python -m runs.sweep quick --p-avg 950 1000   a coarse grid, two budgets
  python -m runs.sweep fine --p-avg 1000        the paper's 25 radii
  python -m runs.sweep --table continuous       a better policy, from fewer solves
  python -m runs.sweep --when-busy queue        let requests wait for the UAV
  python -m runs.sweep quick --when-busy tour --set traffic.requests_per_min=2 --p-avg 1400
  python -m runs.sweep quick --vary swarm.uavs 1 2 3 --extend runs.examples:gentle
  python -m runs.sweep quick --p-avg 1000 --vary uav.height_m 100 150 200 --plot-format pdf
  python -m runs.sweep my.toml --set traffic.payload_mbit=100 --objective all-requests
"""

import argparse
import sys
import time
from contextlib import closing
from pathlib import Path

from models.errors import InputError
from runs.shell import cli, flags
from runs.shell.explanation import report_text
from solvers.modes import MODES


def _parser() -> argparse.ArgumentParser:
    parser = flags.new_parser("sweep", __doc__)
    flags.add_scenario_flags(parser)
    add = parser.add_argument
    add("--p-avg", nargs="+", action="extend", type=float, default=[], metavar="W",
        help="power budgets in watts (default: about eight, up to all that is of use)")  # fmt: skip
    add(
        "--out",
        type=Path,
        default=Path("results"),
        metavar="DIR",
        help="output folder (default: results)",
    )
    add("--objective", choices=["scheduled", "all-requests"],
        help="count requests that find the UAV free (default), or all requests")  # fmt: skip
    add("--table", choices=["on-demand", "full", "continuous"], default="on-demand",
        help="grid cells that matter (default), all cells, or any end and trade-off")  # fmt: skip
    add("--dual", choices=["exact", "subgradient"], default="exact",
        help="how to find the price of energy (default: exact)")  # fmt: skip
    add("--when-busy", choices=list(MODES), default="bs",
        help="what becomes of a request that finds the UAV busy (default: bs)")  # fmt: skip
    add("--requests", type=int, metavar="N", help="to fly each budget's tours with (default: 1500)")
    add("--seed", type=int, metavar="S", help="of those requests (default: 0)")
    add("--admit-beyond", type=float, metavar="R",
        help="only GNs beyond this radius in m may queue (default: the best)")  # fmt: skip
    add("--room", type=int, metavar="K", help="the room of the queue (default: the best)")
    add("--vary", nargs="+", action="append", default=[], metavar=("SECTION.KEY", "VALUE"),
        help="sweep once for each value of a scenario key; repeat it for combinations")  # fmt: skip
    flags.add_explain_flag(parser)
    flags.add_plot_format_flag(parser, "png")
    add("--no-plots", action="store_true", help="write the results and draw no picture")
    add("--workers", type=int, metavar="N", help="local processes (default: one a core)")
    add(
        "--scheduler",
        "--scheduler-file",
        metavar="ADDRESS",
        help="solve on the workers of the Dask scheduler at this address, or in this file",
    )
    flags.add_cache_flags(parser, "solved cells")
    flags.add_solver_flags(parser)
    return parser


def _sweep(args: argparse.Namespace) -> cli.Results:
    began_s = time.perf_counter()
    vary = {key: values for key, *values in args.vary}
    if len(vary) < len(args.vary) or not all(vary.values()):
        raise InputError(
            "give each key once, with its values: --vary traffic.payload_mbit 1 10 100"
        )
    if args.no_plots and args.plot_format:
        raise InputError("--plot-format is for pictures, which --no-plots leaves out; drop one")
    scenario = flags.scenario_from(args)

    from runs.reports.pictures import pictures_of
    from runs.reports.stale_files import replaceable
    from runs.reports.study import report_study
    from runs.reports.sweep import finish, report
    from runs.shell.console import progress_bar
    from runs.shell.output import check_folder
    from runs.shell.overwrites import refuse_overwrites
    from solvers.optimise import Sweeper
    from solvers.settings import Method
    from solvers.studies import checked_cases

    how = args.objective or "scheduled", args.table, args.dual, flags.solver_from(args)
    queue = args.when_busy, args.admit_beyond, args.room
    method = Method(*how, *queue, args.extend, args.requests, args.seed)
    if args.objective not in (None, method.objective):
        raise InputError(f"a {args.when_busy} is for the delay of all requests; drop --objective")
    ending = None if args.no_plots else args.plot_format or "png"
    with closing(Sweeper(args.p_avg, method, flags.resources_from(args))) as sweeper:
        if not (cases := checked_cases(sweeper, scenario, vary) if vary else None):
            sweeper.check(scenario)
        refuse_overwrites(args, (("--out", path) for path in replaceable(args.out, bool(cases))))
        check_folder(args.out, "--out")
        if cases:
            yield from report_study(sweeper, cases, args.out, ending, args.explain)
            return
        with progress_bar("solving relays") as progress:
            result = sweeper.sweep(scenario, progress)
        yield report_text(report(result, sweeper, args.out, began_s), args.explain)
        pictures = pictures_of(result, sweeper, args.out, ending)
        finish(result.policies, args.out, pictures, sweeper.ready_workers)


def main(argv: list[str] | None = None) -> int:
    """Run the command and return its exit code."""
    return cli.run(_parser(), _sweep, argv)


if __name__ == "__main__":
    sys.exit(main())
