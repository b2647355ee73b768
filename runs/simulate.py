"""Fly a saved policy, your own controller or a baseline through random or recorded requests.

examples:
  python -m runs.simulate results/policy-1000.nc
  python -m runs.simulate results/policy-1000.nc --when-busy queue --seed 7 --json
  python -m runs.simulate results/policy-1000.nc --trace requests.csv --csv served.csv
  python -m runs.simulate results/policy-1000.nc --set traffic.requests_per_min=1 --hold-budget
  python -m runs.simulate results/policy-1000.nc --when-busy tour --set channel.count=4
  python -m runs.simulate results/policy-1000.nc --set swarm.uavs=3 --plot swarm.gif
  python -m runs.simulate quick --baseline static
  python -m runs.simulate town --controller runs.examples.controllers:NearestFirst
  python -m runs.simulate valley/policy-1000.nc --requests 500 --geojson flights.geojson
  python -m runs.simulate town/policy-1000.nc --set airspace.wind_mps=12 --track track.csv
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
from solvers.modes import BASELINES, MODES

if TYPE_CHECKING:
    from models.decisions.policy import Policy
    from models.scenario import Scenario

_REQUESTS = 5000


def _parser() -> argparse.ArgumentParser:
    parser = flags.new_parser("simulate", __doc__)
    add = parser.add_argument
    add("policy", nargs="?", type=Path, metavar="POLICY",
        help="a policy-<W>.nc file from runs.sweep; a controller or a baseline needs only a "
        "SCENARIO in its place")  # fmt: skip
    add_request_flags(parser, _REQUESTS)
    add("--when-busy", choices=list(MODES),
        help="what becomes of a request that finds the UAV busy (default: as planned)")  # fmt: skip
    add("--baseline", choices=list(BASELINES),
        help="fly the same requests with no UAV, a platform at 2 km, or UAVs that hover or circle, "
        "in place of the policy")  # fmt: skip
    add("--controller", metavar="MODULE:CLASS", help="fly your own scheme in place of a policy")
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
    if args.policy is None and not (args.baseline or args.controller):
        raise InputError(
            "give a POLICY file; python -m runs.sweep writes them as results/policy-<W>.nc"
        )
    flags.refuse_explained_json(args)
    check_request_flags(args)

    from models.zones import bs_on_map
    from runs.reports import simulation as report
    from runs.reports.geojson import geojson_text
    from runs.reports.picture_writer import Picture
    from runs.shell.console import progress_bar
    from runs.shell.output import check_file, json_text, write_file
    from runs.shell.overwrites import refuse_overwrites
    from solvers.modes.checked_controller import named_controller
    from solvers.simulation import simulate

    scenario, planned = _given(args)
    # Any other scheme takes the scenario alone, so the policy's budget and speeds do not limit it.
    is_of_policy = not (args.baseline or args.controller)
    policy = planned.flown_in(scenario) if planned and is_of_policy else None
    if args.geojson:
        bs_on_map(scenario, "--geojson")
    requests = requests_from(args, scenario)
    controller = None if args.controller is None else named_controller(args.controller)
    tables = {"--csv": args.csv, "--geojson": args.geojson, "--track": args.track}
    held_files = planned.scenario.file_names if planned else ()
    refuse_overwrites(args, [("--plot", args.plot), *tables.items()], held_files)
    check_file(args.plot, "--plot", (".png", ".svg", ".pdf", ".gif"))
    for flag, path in tables.items():
        check_file(path, flag)

    with progress_bar("flying requests") as progress:
        result = simulate(
            policy or scenario,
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
            controller=controller,
        )
    if args.csv:
        write_file(args.csv, report.log_csv(result))
    if args.geojson:
        write_file(args.geojson, geojson_text(result, scenario))
    if args.track:
        write_file(args.track, report.track_csv(result))
    if policy:
        report.warn_if_over_budget(result, policy.prediction)
    if args.json:
        given = {"seed": args.seed, "dispatch": args.dispatch, "scenario": scenario.summary()}
        yield json_text(STAMP | report.record(result, scenario, policy) | given)
    elif policy and planned:
        yield report_text(report.summary(result, policy, planned, not args.trace), args.explain)
    else:
        yield report_text(report.scheme_summary(result, scenario), args.explain)
    if args.plot:
        kind = "animation" if args.plot.suffix.lower() == ".gif" else "simulation"
        Picture(f"{kind}.{kind}", result, scenario, policy).save(args.plot)


def _given(args: argparse.Namespace) -> "tuple[Scenario, Policy | None]":
    """The scenario to fly in, and the policy that it came from, if any."""
    from models.files.policies import load_policy
    from models.files.scenarios import flown_scenario
    from runs.scenarios import load_scenario, names_scenario

    if names_scenario(source := str(args.policy or "default")):
        scenario, planned = load_scenario(source, dict(args.set)), None
    else:
        planned = load_policy(source)
        scenario = flown_scenario(planned.scenario, dict(args.set))
    for flag, name in (("--baseline", args.baseline), ("--controller", args.controller)):
        if name and any(key.startswith("grid.") for key, _ in args.set):
            raise InputError(f"{flag} {name} has no grid; drop --set grid.* or {flag}")
    return scenario, planned


def main(argv: list[str] | None = None) -> int:
    """Run the command and return its exit code."""
    return cli.run(_parser(), _simulate, argv)


if __name__ == "__main__":
    sys.exit(main())
