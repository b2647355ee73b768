"""The flags that commands share. Nothing heavy loads here, so --help answers at once."""

import argparse
import logging
import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from models.errors import InputError
from models.version import VERSION
from runs.shell.terms import with_terms

if TYPE_CHECKING:
    from models.scenario import Scenario
    from solvers.nlp.backends.registry import Solver
    from solvers.settings import Resources

_log = logging.getLogger(__name__)


class _Parser(argparse.ArgumentParser):
    def format_help(self) -> str:
        """The usual help, with its terms defined after the usage line."""
        usage = self.format_usage()
        return f"{usage}\n{with_terms(super().format_help().removeprefix(usage).lstrip())}"


def new_parser(command: str, doc: str | None) -> argparse.ArgumentParser:
    """A parser whose description and examples are the command's docstring."""
    prefix = "uav-relay " if Path(sys.argv[0]).stem == "uav-relay" else "python -m runs."
    description, _, examples = (doc or "").replace("python -m runs.", prefix).partition("\n\n")
    parser = _Parser(
        prog=prefix + command,
        description=description,
        epilog=examples,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    add_version_flag(parser)
    return parser


def add_version_flag(parser: argparse.ArgumentParser) -> None:
    """--version."""
    parser.add_argument("--version", action="version", version=f"uav-relay {VERSION}")


def add_scenario_flags(parser: argparse.ArgumentParser) -> None:
    """SCENARIO and --set."""
    parser.add_argument(
        "scenario", nargs="?", default="default", metavar="SCENARIO",
        help="a TOML file, or quick, default, fine, valley, town, city or quadrotor "
        "(default: default)",
    )  # fmt: skip
    add_set_flag(parser, "change one scenario value; repeatable")


def add_set_flag(parser: argparse.ArgumentParser, meaning: str) -> None:
    """--set."""
    parser.add_argument(
        "--set", action="append", default=[], type=_pair, metavar="SECTION.KEY=VALUE", help=meaning
    )


def add_solver_flags(parser: argparse.ArgumentParser) -> None:
    """--extend, --solver, --solver-option, --time-limit and --list-solvers."""
    parser.add_argument(
        "--extend", metavar="MODULE:FUNCTION",
        help="add constraints to every relay's model, as runs.examples:stand_off does",
    )  # fmt: skip
    group = parser.add_argument_group("NLP solver")
    group.add_argument(
        "--solver", default="ipopt", metavar="NAME",
        help="ipopt (default), fatrop, cyipopt, pyomo:NAME, or your own module:Class",
    )  # fmt: skip
    group.add_argument(
        "--solver-option", action="append", default=[], type=_pair, metavar="KEY=VALUE",
        help="pass an option to the solver; repeatable",
    )  # fmt: skip
    group.add_argument(
        "--time-limit", type=float, metavar="S",
        help="fail one solve of a pyomo:NAME or module:Class solver after this (default: 60)",
    )  # fmt: skip
    group.add_argument(
        "--list-solvers", action="store_true", help="show which solvers work here, and exit"
    )


def add_plot_format_flag(parser: argparse.ArgumentParser, default: str) -> None:
    """For a command that names its pictures itself."""
    parser.add_argument(
        "--plot-format",
        type=lambda text: text.lower().removeprefix("."),
        choices=["png", "pdf", "svg"],
        help=f"of the pictures (default: {default})",
    )


def add_explain_flag(parser: argparse.ArgumentParser) -> None:
    """--explain."""
    parser.add_argument(
        "--explain", action="store_true", help="after the result, print its assumptions and terms"
    )


def refuse_explained_json(args: argparse.Namespace) -> None:
    """For a command that has both --explain and --json."""
    if args.explain and args.json:
        raise InputError("--explain adds to the table, which --json replaces; drop one of them")


def add_cache_flags(parser: argparse.ArgumentParser, kept: str) -> None:
    """--cache and --no-cache."""
    group = parser.add_mutually_exclusive_group()
    group.add_argument(
        "--cache", type=Path, metavar="DIR", help=f"{kept} (default: your cache folder)"
    )
    group.add_argument("--no-cache", action="store_true", help=f"read and keep no {kept}")


def resources_from(args: argparse.Namespace) -> "Resources":
    """The workers and the cache that the flags name."""
    from platformdirs import user_cache_path

    from solvers.runtime.threads import usable_cores
    from solvers.settings import Resources
    from solvers.tables.workers import MAX_WORKERS

    count = min(usable_cores(), MAX_WORKERS) if args.workers is None else args.workers
    cache = None if args.no_cache else args.cache or user_cache_path("uav-relay")
    return Resources(count, cache, getattr(args, "scheduler", None))


def scenario_from(args: argparse.Namespace) -> "Scenario":
    """The scenario that the flags name."""
    from runs.scenarios import load_scenario

    return load_scenario(args.scenario, dict(args.set))


def solver_from(args: argparse.Namespace) -> "Solver":
    """The solver that the flags name."""
    from solvers.nlp.backends.options import option_value
    from solvers.nlp.backends.time_limited import TimeLimited

    solver = TimeLimited(args.solver, {key: option_value(text) for key, text in args.solver_option})
    if args.time_limit is None:
        return solver
    if not args.time_limit > 0:
        raise InputError(f"--time-limit must be above 0 s, not {args.time_limit:g}")
    if solver.is_built_in:
        _log.warning(
            "--time-limit has no effect here: only a pyomo:NAME or module:Class solver has one"
        )
    return replace(solver, limit_s=args.time_limit)


def _pair(text: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not (equals and key.strip()):
        raise argparse.ArgumentTypeError(f"'{text}' needs the form key=value")
    return key.strip(), value.strip()
