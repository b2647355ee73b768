"""Solve one relay, and inspect its trajectory and its Pyomo model.

examples:
  python -m runs.trajectory --uav 250 --gn 800 90 --end 125 --tradeoff 0.3 --plot relay.png
  python -m runs.trajectory --uav 250 --gn 800 90 --end 125 --nu 0.0005 --p-avg 1000 --json
  python -m runs.trajectory --uav 250 30 --gn 800 90 --end 125 180 --set airspace.wind_mps=12
  python -m runs.trajectory quick --index 1 4 2 0 3 --solver fatrop --log
  python -m runs.trajectory town --equations --extend runs.examples:stand_off
  python -m runs.trajectory --list-solvers
"""

import argparse
import cmath
import io
import math
import sys
from itertools import takewhile
from pathlib import Path
from typing import TYPE_CHECKING, Any

from models.errors import InputError
from models.version import STAMP
from runs.shell import cli, flags
from runs.shell.terms import with_terms

if TYPE_CHECKING:
    from models.relay.task import Relay
    from models.scenario import Scenario

_FOR_A_SOLVE = ("mesh", "plot", "csv", "write_nl", "log", "solver", "solver_option", "time_limit")


def _parser() -> argparse.ArgumentParser:
    parser = flags.new_parser("trajectory", __doc__)
    flags.add_scenario_flags(parser)
    add = parser.add_argument_group("the relay").add_argument
    add("--uav", type=float, nargs="+", metavar=("R", "DEGREES"),
        help="start radius in m, and angle anticlockwise from east (default: 0)")  # fmt: skip
    add("--gn", type=float, nargs=2, metavar=("R", "DEGREES"), help="position of the ground node")
    add("--end", type=float, nargs="+", metavar=("R", "DEGREES"),
        help="end radius in m, or with an angle a point (default: the cheapest)")  # fmt: skip
    add(
        "--tradeoff",
        type=float,
        metavar="T",
        help="0 for least delay (default), 1/e for least energy, and up to T_crit for least power",
    )
    add("--nu", type=float, help="price of energy in s/J; with --p-avg it sets T")
    add("--p-avg", type=float, metavar="W", help="power budget that goes with --nu")
    add(
        "--index",
        type=int,
        nargs=5,
        metavar=("J", "L", "Z", "J_END", "Q"),
        help="a table cell instead",
    )
    add("--mesh", type=int, nargs=2, default=(), metavar=("DECODE", "FORWARD"),
        help="elements on each arc of the two phases (default: 5 4)")  # fmt: skip
    output = parser.add_argument_group("output")
    printed = output.add_mutually_exclusive_group()
    printed.add_argument("--json", action="store_true", help="print JSON instead of the summary")
    printed.add_argument(
        "--print-model", action="store_true", help="print the solved Pyomo model too"
    )
    printed.add_argument(
        "--equations",
        action="store_true",
        help="print the continuous model, and solve nothing; --uav and --gn are optional",
    )
    add = output.add_argument
    add("--plot", type=Path, metavar="FILE", help="draw the flight as .png, .svg or .pdf")
    add("--csv", type=Path, metavar="FILE", help="save the path")
    add(
        "--write-nl",
        type=Path,
        metavar="FILE",
        help="save the initialised NLP (among zones or buildings, the solved one), with .row and "
        ".col names",
    )
    add("--log", action="store_true", help="show the solver's log on stderr")
    flags.add_solver_flags(parser)
    return parser


def _scenario_first(words: list[str]) -> list[str]:
    """Move a scenario that follows --uav or --end, which argparse would take for the angle."""
    for at, word in enumerate(words):
        if word in ("--uav", "--end"):
            after = at + 2 + len(list(takewhile(_is_number, words[at + 2 :])))
            if after < len(words) and _is_number(words[at + 1]) and words[after][:1] != "-":
                return [words[after], *words[:after], *words[after + 1 :]]
    return words


def _is_number(word: str) -> bool:
    try:
        float(word)
    except ValueError:
        return False
    return True


def _place(flag: str, numbers: list[float] | None) -> tuple[Any, Any]:
    """A radius and an angle, each None if it is not given."""
    if len(given := numbers or []) > 2:
        raise InputError(f"{flag} takes a radius and at most one angle, as in {flag} 250 30")
    radius_m, angle_deg = (*given, None, None)[:2]
    return radius_m, angle_deg


def _typical_places(scenario: "Scenario") -> tuple[list[float], list[float]]:
    """A --uav that is in no zone, and a --gn."""
    from models.physics.curves import physics_of
    from models.relay.guards.extension import typical_relay

    relay = typical_relay(scenario)
    uav_m, uav_rad = cmath.polar(complex(physics_of(scenario).sky.nearest_m(relay.uav_m + 0j)))
    return [uav_m, math.degrees(uav_rad)], [relay.gn_m, relay.gn_deg]


def _relay(args: argparse.Namespace, scenario: "Scenario") -> "Relay":
    from models.decisions.grids.sector import SectorGrid
    from models.physics.curves import physics_of
    from models.relay.ends import check_relay
    from models.relay.task import Relay
    from models.relay.tradeoff import tradeoff_at_price

    if args.index:
        for name in ("uav", "gn", "end", "tradeoff", "nu", "p_avg"):
            if getattr(args, name) is not None:
                raise InputError(f"--index sets the whole relay; drop --{name.replace('_', '-')}")
        return SectorGrid(scenario).relay_at(*args.index)
    uav, gn = args.uav, args.gn
    if args.equations:
        typical_uav, typical_gn = _typical_places(scenario)
        uav, gn = uav or typical_uav, gn or typical_gn
    if uav is None or gn is None:
        raise InputError("give --uav R and --gn R DEGREES, or --index; --help shows examples")
    physics, tradeoff = physics_of(scenario), args.tradeoff or 0.0
    if (args.nu, args.p_avg) != (None, None):
        if None in (args.nu, args.p_avg) or args.tradeoff is not None:
            raise InputError("give either --tradeoff, or both --nu and --p-avg")
        tradeoff = tradeoff_at_price(physics.power, args.nu, args.p_avg)
    (uav_m, uav_deg), (end_m, end_deg) = _place("--uav", uav), _place("--end", args.end)
    relay = Relay(uav_m, gn[0], gn[1], end_m, tradeoff, None, uav_deg or 0.0, end_deg)
    check_relay(physics, relay)
    return relay


def _equations(args: argparse.Namespace) -> str:
    parser = _parser()
    for name in _FOR_A_SOLVE:
        if getattr(args, name) != parser.get_default(name):
            raise InputError(
                "--equations prints the continuous model and solves nothing; "
                f"drop it or --{name.replace('_', '-')}"
            )
    scenario = flags.scenario_from(args)
    relay = _relay(args, scenario)

    from models.relay.statement import stated_model
    from runs.reports.equations import equations
    from solvers.relay.extensions import as_extension

    return equations(stated_model(scenario, relay, as_extension(args.extend)))


def _trajectory(args: argparse.Namespace) -> cli.Results:
    if args.equations:
        yield _equations(args)
        return
    scenario = flags.scenario_from(args)
    relay = _relay(args, scenario)

    import numpy as np

    from models.physics.curves import physics_of
    from models.relay.guards.extension import extended_model
    from models.relay.task import Mesh
    from models.relay.values import mesh_for
    from runs.reports import trajectory as report
    from runs.reports.picture_writer import Picture
    from runs.shell.output import check_file, json_text, write_file
    from runs.shell.overwrites import refuse_overwrites
    from solvers.relay.extensions import as_extension
    from solvers.relay.solver import solve_relay
    from solvers.search.hidden_nodes import warn_of_hidden_nodes

    physics, mesh, solver = physics_of(scenario), Mesh(*args.mesh), flags.solver_from(args)
    outputs = [("--plot", args.plot), ("--csv", args.csv)]
    refuse_overwrites(
        args, outputs + [("--write-nl", each) for each in report.nl_files(args.write_nl)]
    )
    check_file(args.plot, "--plot", (".png", ".svg", ".pdf"))
    check_file(args.csv, "--csv")
    check_file(args.write_nl, "--write-nl")
    if args.write_nl:  # before solving, since a failing model is the one worth exporting
        extend = as_extension(args.extend) or (lambda _: None)
        fine = mesh_for(physics, relay, mesh)
        report.write_nl(
            extended_model(scenario, relay, fine, extend, any_objective=True), args.write_nl
        )

    warn_of_hidden_nodes(physics, np.array([relay.gn_point_m]))
    result = solve_relay(scenario, relay, solver, mesh, log=args.log, extend=args.extend)
    if args.write_nl and result.model.component("clearance"):  # the answer shows which edges matter
        report.write_nl(result.model, args.write_nl)
    if args.csv:
        write_file(args.csv, report.path_csv(result.trajectory))
    if args.print_model:
        result.model.pprint(model_text := io.StringIO())
        yield model_text.getvalue()
    if args.json:
        yield json_text(STAMP | report.record(result, solver))
    else:
        yield with_terms(report.summary(scenario, result, solver))
    if args.plot:
        Picture("flight.flight", scenario, result.relay, result.trajectory).save(args.plot)


def main(argv: list[str] | None = None) -> int:
    """Run the command and return its exit code."""
    return cli.run(_parser(), _trajectory, _scenario_first(sys.argv[1:] if argv is None else argv))


if __name__ == "__main__":
    sys.exit(main())
