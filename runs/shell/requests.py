"""The flags that say which requests are flown."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from models.errors import InputError

if TYPE_CHECKING:
    from models.decisions.requests import Requests
    from models.scenario import Scenario


def add_request_flags(parser: argparse.ArgumentParser, usual_count: int) -> None:
    """--requests, --trace, --time-format and --seed."""
    source, add = parser.add_mutually_exclusive_group(), parser.add_argument
    source.add_argument(
        "--requests", type=int, metavar="N", help=f"Poisson arrivals (default: {usual_count})"
    )
    source.add_argument(
        "--trace", type=Path, metavar="FILE", help="replay a file of times, positions and sizes"
    )
    add("--time-format", metavar="CODES",
        help="how the trace writes its times, as in '%%d/%%m/%%y %%H:%%M'")  # fmt: skip
    add("--seed", type=int, default=0, metavar="S", help="seed of all random draws (default: 0)")
    parser.set_defaults(usual_count=usual_count)


def check_request_flags(args: argparse.Namespace) -> None:
    """Refuse one that would have no effect, before anything heavy loads."""
    if args.seed < 0:
        raise InputError(f"--seed must be 0 or more, not {args.seed}")
    if args.time_format is not None and not args.trace:
        raise InputError("--time-format describes a trace; add --trace FILE or drop it")
    if not args.trace and any(key.startswith("trace_columns.") for key, _ in args.set):
        raise InputError("trace_columns.* describe a trace; add --trace FILE or drop them")


def requests_from(args: argparse.Namespace, scenario: "Scenario") -> "Requests":
    """The trace, or else Poisson arrivals."""
    from models.decisions.requests import poisson_requests
    from models.files.traces import read_trace

    if args.trace:
        cell = scenario.cell
        return read_trace(args.trace, cell.radius_m, args.time_format, cell, scenario.trace_columns)
    count = args.usual_count if args.requests is None else args.requests
    return poisson_requests(scenario, count, args.seed)
