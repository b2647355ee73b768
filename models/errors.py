"""The two ways a job can fail, and a note on input. Each message names the cause and the fix."""

from collections.abc import Callable, Collection
from contextvars import ContextVar
from pathlib import Path

# A command sets this to show one line on each file of nodes or requests that it reads.
reading_listener: ContextVar[Callable[[str], None]] = ContextVar("reading_listener")
# It sets this to learn of every file that it reads, so that none of its outputs replaces one.
files_read: ContextVar[set[Path]] = ContextVar("files_read")


class InputError(ValueError):
    """A file, value or flag cannot be used. Commands exit with 2."""


class ComputationError(RuntimeError):
    """Valid input led to no trustworthy result. Commands exit with 1."""


class InputNote(UserWarning):
    """A file was read in a way that its author should know of. Commands print it."""


def report_reading(line: str) -> None:
    """Say what was read, if anyone listens. It is no warning, since nothing is amiss."""
    if listener := reading_listener.get(None):
        listener(line)


def check_one_of(argument: str, name: object, valid: Collection[str]) -> None:
    """Refuse a name that is not on offer."""
    if name not in valid:
        *others, last = valid
        raise InputError(f"{argument} must be {', '.join(others)} or {last}, not {name!r}")
