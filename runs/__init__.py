"""What faces people: the commands, their plots and the bundled scenarios.

Run `python -m runs.sweep --help`, and likewise trajectory, simulate, scenario, paper and benchmark.
"""

import sys
from importlib.util import find_spec
from pathlib import Path

import lazy_loader


def _refuse_namesakes() -> None:
    """Python looks in the working folder first, where a user may have models or solvers too."""
    for package in ("models", "solvers"):
        found = getattr(find_spec(package), "origin", None)
        if found and Path(found).parent != Path(__file__).parents[1] / package:
            clash = (
                f"{found} hides uav-relay's own '{package}'; rename it, or run uav-relay COMMAND"
            )
            if sys.argv[:1] != ["-m"]:
                raise ImportError(clash)
            print(f"error: {clash} in place of python -m runs.COMMAND", file=sys.stderr)
            sys.exit(2)


_refuse_namesakes()
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
