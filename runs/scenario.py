"""Print a complete, commented scenario to start from.

examples:
  python -m runs.scenario > my.toml
  python -m runs.scenario quick --set traffic.payload_mbit=100
"""

import argparse
import sys

from runs.shell import cli, flags


def _scenario(args: argparse.Namespace) -> cli.Results:
    from models.files.scenario_toml import scenario_toml

    yield scenario_toml(flags.scenario_from(args))


def main(argv: list[str] | None = None) -> int:
    """Run the command and return its exit code."""
    parser = flags.new_parser("scenario", __doc__)
    flags.add_scenario_flags(parser)
    return cli.run(parser, _scenario, argv)


if __name__ == "__main__":
    sys.exit(main())
