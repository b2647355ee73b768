"""Fly a saved policy through random or recorded requests, beside what was predicted.

examples:
  python -m runs.simulate results/policy-1000.nc
  python -m runs.simulate results/policy-1000.nc --when-busy queue --seed 7 --json
  python -m runs.simulate results/policy-1000.nc --trace requests.csv --csv served.csv
  python -m runs.simulate results/policy-1000.nc --set traffic.requests_per_min=1 --hold-budget
  python -m runs.simulate results/policy-1000.nc --when-busy tour --set channel.count=4
  python -m runs.simulate results/policy-1000.nc --set swarm.uavs=3 --plot swarm.gif
  python -m runs.simulate results/policy-1000.nc --baseline static
  python -m runs.simulate valley/policy-1000.nc --requests 500 --geojson flights.geojson
  python -m runs.simulate town/policy-1000.nc --set airspace.wind_mps=12 --track track.csv
"""

import argparse
import sys
from dataclasses import replace
from pathlib import Path

from models.errors import InputError
from models.version import STAMP
from runs.shell import cli, flags
from runs.shell.explanation import report_text
from solvers.modes import BASELINES, MODES

_REQUESTS = 5000


def _parser() -> argparse.ArgumentParser:
    parser = flags.new_parser("simulate", __doc__)
    add = parser.add_argument
    add(
        "policy",
        nargs="?",
        type=Path,
        metavar="POLICY",
        help="a policy-<W>.nc file from runs.sweep",
    )
    source = parser.add_mutually_exclusive_group()
    source.add_argument(
        "--requests", type=int, metavar="N", help=f"Poisson arrivals (default: {_REQUESTS})"
    )
    source.add_argument(
        "--trace", type=Path, metavar="FILE", help="replay a file of times, positions and sizes"
    )
    add("--time-format", metavar="CODES",
        help="how the trace writes its times, as in '%%d/%%m/%%y %%H:%%M'")  # fmt: skip
    add("--seed", type=int, default=0, metavar="S", help="seed of all random draws (default: 0)")
    add("--when-busy", choices=list(MODES),
        help="what becomes of a request that finds the UAV busy (default: as planned)")  # fmt: skip
    add("--baseline", choices=list(BASELINES),
        help="fly the same requests with no UAV, a platform at 2 km, or UAVs that hover or circle, "
        "in place of the policy")  # fmt: skip
    add("--hold-budget", action=argparse.BooleanOptionalAction,
        help="slow down while over the budget (default: in a swarm or a tour)")  # fmt: skip
    add("--dispatch", choices=["bids", "sectors"], default="bids",
        help="a swarm gives a request to the lowest bid (default), or by sector")  # fmt: skip
    flags.add_set_flag(parser, "change the conditions of the flight, or place the BS; repeatable")
    add("--json", action="store_true", help="print JSON instead of the table")
    flags.add_explain_flag(parser)
    add("--csv", type=Path, metavar="FILE", help="write a row for each request")
    add("--geojson", type=Path, metavar="FILE", help="write posts, flights and zones, for a map")
    add("--track", type=Path, metavar="FILE", help="write where each UAV was, as uav,t_s,x_m,y_m")
    add(
        "--plot",
        type=Path,
        metavar="FILE",
        help="draw the run as .png, .svg or .pdf, or animate its start as .gif",
    )
    add("--workers", type=int, metavar="N", help="processes, up to 3 (default: one a core)")
    flags.add_solver_flags(parser)
    return parser


def _simulate(args: argparse.Namespace) -> cli.Results:
    if args.policy is None:
        raise InputError(
            "give a POLICY file; python -m runs.sweep writes them as results/policy-<W>.nc"
        )
    if args.explain and args.json:
        raise InputError("--explain adds to the table, which --json replaces; drop one of them")
    if args.seed < 0:
        raise InputError(f"--seed must be 0 or more, not {args.seed}")
    if args.time_format is not None and not args.trace:
        raise InputError("--time-format describes a trace; add --trace FILE or drop it")

    from models.decisions.requests import poisson_requests
    from models.files.policies import load_policy
    from models.files.scenarios import flown_scenario
    from models.files.traces import read_trace
    from models.zones import bs_on_map
    from runs.reports import simulation as report
    from runs.reports.geojson import geojson_text
    from runs.reports.picture_writer import Picture
    from runs.shell.console import progress_bar
    from runs.shell.output import check_file, json_text, write_file
    from runs.shell.overwrites import refuse_overwrites
    from solvers.simulation import simulate

    planned = load_policy(args.policy)
    scenario = flown_scenario(planned.scenario, dict(args.set))
    if args.baseline and scenario.grid != planned.scenario.grid:
        raise InputError(f"--baseline {args.baseline} has no grid; drop --set grid.* or --baseline")
    # A baseline takes the scenario alone, so the policy's budget and speeds do not limit that.
    policy = replace(planned, scenario=scenario) if args.baseline else planned.flown_in(scenario)
    cell, columns = policy.scenario.cell, policy.scenario.trace_columns
    if columns != planned.scenario.trace_columns and not args.trace:
        raise InputError("trace_columns.* describe a trace; add --trace FILE or drop them")
    if args.geojson:
        bs_on_map(policy.scenario, "--geojson")
    if args.trace:
        requests = read_trace(args.trace, cell.radius_m, args.time_format, cell, columns)
    else:
        requests = poisson_requests(
            policy.scenario, _REQUESTS if args.requests is None else args.requests, args.seed
        )
    tables = {"--csv": args.csv, "--geojson": args.geojson, "--track": args.track}
    refuse_overwrites(args, [("--plot", args.plot), *tables.items()], planned.scenario.file_names)
    check_file(args.plot, "--plot", (".png", ".svg", ".pdf", ".gif"))
    for flag, path in tables.items():
        check_file(path, flag)

    with progress_bar("flying requests") as progress:
        result = simulate(
            policy,
            requests,
            seed=args.seed,
            when_busy=args.when_busy,
            solver=flags.solver_from(args),
            progress=progress,
            hold_budget=args.hold_budget,
            dispatch=args.dispatch,
            extend=args.extend,
            workers=args.workers,
            baseline=args.baseline,
        )
    if args.csv:
        write_file(args.csv, report.log_csv(result))
    if args.geojson:
        write_file(args.geojson, geojson_text(result, policy.scenario))
    if args.track:
        write_file(args.track, report.track_csv(result))
    report.warn_if_over_budget(result, policy.prediction)
    if args.json:
        given = {
            "seed": args.seed,
            "dispatch": args.dispatch,
            "scenario": policy.scenario.summary(),
        }
        yield json_text(STAMP | report.record(result, policy) | given)
    else:
        parts = report.summary(result, policy, planned, is_poisson=not args.trace)
        yield report_text(parts, args.explain)
    if args.plot:
        kind = "animation" if args.plot.suffix.lower() == ".gif" else "simulation"
        Picture(f"{kind}.{kind}", result, policy).save(args.plot)


def main(argv: list[str] | None = None) -> int:
    """Run the command and return its exit code."""
    return cli.run(_parser(), _simulate, argv)


if __name__ == "__main__":
    sys.exit(main())
