"""The ways of flying. Each is a `mode.Mode` in a file of its own, and a line in a registry."""

from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

from models.errors import check_one_of

if TYPE_CHECKING:
    from solvers.modes.baseline import BaselineMode
    from solvers.modes.mode import Mode

# Each loads when it is used, so that --help can list them at once.
MODES = {"bs": "to_bs:ToBs", "queue": "queue:Queue", "tour": "tours:Tours"}
BASELINES = {
    "bs": "bs_only:BsOnly",
    "hap": "hap:Hap",
    "static": "static:Static",
    "circle": "circle:Circling",
}


def mode_of(when_busy: str) -> "type[Mode]":
    """The mode of a name."""
    return _loaded("when_busy", MODES, when_busy)


def receiver_of(baseline: str | None) -> str:
    """Who takes a request that is not relayed, in a run of a baseline or of anything else."""
    return baseline_of(baseline).receiver if baseline else "bs"


def baseline_of(name: str) -> "type[BaselineMode]":
    """The baseline of a name."""
    return _loaded("baseline", BASELINES, name)


def _loaded(argument: str, registry: dict[str, str], name: str) -> Any:
    check_one_of(argument, name, registry)
    return resolve_name(f"{__name__}.{registry[name]}")
