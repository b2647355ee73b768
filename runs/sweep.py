"""Find the least-delay policy for each power budget, and write tables, policies and plots.

examples:
  python -m runs.sweep                          the paper's parameters, eight budgets
  python -m runs.sweep quick --p-avg 950 1000   a coarse grid, two budgets
  python -m runs.sweep fine --p-avg 1000        the paper's 25 radii
  python -m runs.sweep --table continuous       a better policy, from fewer solves
  python -m runs.sweep --when-busy queue        let requests wait for the UAV
  python -m runs.sweep my.toml --set traffic.payload_mbit=100 --objective all-requests
"""

import argparse
import sys
import time
from contextlib import closing
from pathlib import Path

from models.errors import InputError
from runs.shell import cli


def _parser() -> argparse.ArgumentParser:
    parser = cli.new_parser("sweep", __doc__)
    cli.add_scenario_flags(parser)
    add = parser.add_argument
    add("--p-avg", nargs="+", action="extend", type=float, default=[], metavar="W",
        help="power budgets (default: about eight across the range that binds)")  # fmt: skip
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
    add("--when-busy", choices=["bs", "queue"], default="bs",
        help="send what finds the UAV busy to the BS (default), or plan a queue")  # fmt: skip
    add("--admit-beyond", type=float, metavar="R",
        help="only GNs beyond this radius in m may queue (default: the best)")  # fmt: skip
    add("--room", type=int, metavar="K", help="places in the queue (default: the best)")
    add("--workers", type=int, metavar="N", help="local processes (default: one a core)")
    add("--scheduler", metavar="ADDRESS", help="solve on this Dask scheduler's workers instead")
    cache = parser.add_mutually_exclusive_group()
    cache.add_argument(
        "--cache", type=Path, metavar="DIR", help="solved cells (default: your cache folder)"
    )
    cache.add_argument("--no-cache", action="store_true", help="read and keep no solved cells")
    cli.add_solver_flags(parser)
    return parser


def _sweep(args: argparse.Namespace) -> str:
    began_s = time.perf_counter()
    if (args.objective, args.when_busy) == ("scheduled", "queue"):
        raise InputError("a queue is planned for the delay of all requests; drop --objective")
    scenario = cli.scenario_from(args)

    from runs.plots.painter import Painter
    from solvers.runtime.threads import usable_cores

    workers = usable_cores() if args.workers is None else args.workers
    with closing(Painter(has_spare_core=min(workers, usable_cores()) > 1)) as painter:
        painter.order("curves.png", "sweep.curves", scenario)  # its imports now overlap ours

        from platformdirs import user_cache_path

        from runs.reports.sweep import report
        from runs.shell.console import progress_bar
        from runs.shell.output import check_folder
        from solvers.optimise import check_request, sweep
        from solvers.settings import MAX_WORKERS, Method, Resources

        method = Method(
            args.objective or "scheduled",
            args.table,
            args.dual,
            cli.solver_from(args),
            args.when_busy,
            args.admit_beyond,
            args.room,
        )
        cache = None if args.no_cache else args.cache or user_cache_path("uav-relay")
        resources = Resources(
            min(workers, MAX_WORKERS) if args.workers is None else workers, cache, args.scheduler
        )
        check_request(scenario, args.p_avg, method)
        check_folder(args.out, "--out")
        with progress_bar("solving relays") as progress:
            result = sweep(scenario, args.p_avg, method, resources, progress)
        return report(result, method, resources, args.out, began_s, painter)


def main(argv: list[str] | None = None) -> int:
    """Run the command and return its exit code."""
    return cli.run(_parser(), _sweep, argv)


if __name__ == "__main__":
    sys.exit(main())
