"""The ways of flying. Each is a `mode.Mode` in a file of its own, and a line in `MODES`."""

from pkgutil import resolve_name
from typing import TYPE_CHECKING

from models.errors import InputError

if TYPE_CHECKING:
    from solvers.modes.mode import Mode

# Each loads when it is used, so that --help can list them at once.
MODES = {"bs": "to_bs:ToBs", "queue": "queue:Queue", "tour": "tours:Tours"}


def mode_of(when_busy: str) -> "type[Mode]":
    """The mode of a name."""
    if when_busy not in MODES:
        *others, last = MODES
        raise InputError(f"when_busy must be {', '.join(others)} or {last}, not {when_busy!r}")
    return resolve_name(f"{__name__}.{MODES[when_busy]}")
