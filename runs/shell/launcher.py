"""`uav-relay COMMAND`, which a user's own models, solvers or runs cannot shadow."""

import argparse
import importlib
import sys
from pathlib import Path

from runs.shell.flags import add_version_flag

_COMMANDS = {
    "sweep": "find the least-delay policy for each power budget",
    "trajectory": "solve and inspect one relay",
    "simulate": "fly a saved policy, a baseline or your own controller",
    "compare": "hold schemes against the optimum at equal power",
    "scenario": "print a scenario to start from",
    "paper": "draw the paper's figures, with its baselines",
    "benchmark": "measure speed, memory and accuracy",
}


def main(argv: list[str] | None = None) -> int:
    """Run a command and return its exit code."""
    argv = sys.argv[1:] if argv is None else argv
    parser = argparse.ArgumentParser(
        prog="uav-relay",
        epilog="uav-relay COMMAND is python -m runs.COMMAND. Each has its own --help.",
    )
    add_version_flag(parser)
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, meaning in _COMMANDS.items():
        commands.add_parser(name, help=meaning, add_help=False)
    command = parser.parse_args(argv[:1]).command
    sys.path.append(str(Path.cwd()))  # last, for --extend, --solver and --controller to find
    return importlib.import_module(f"runs.{command}").main(argv[1:])
