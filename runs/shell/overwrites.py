"""No output of a command replaces one of its inputs, or another output."""

import argparse
import os
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from models.errors import InputError, files_read


def refuse_overwrites(
    args: argparse.Namespace,
    outputs: Iterable[tuple[str, Path | None]],
    names_in_use: Collection[str] = (),
) -> None:
    """Call it once the inputs are read, with each file to be written after its flag.

    `names_in_use` are of inputs whose folder is not known, as with those that a policy holds.
    """
    taken = [*files_read.get(()), *_named_by(args)]
    for flag, path in outputs:
        if path is None:
            continue
        if any(_are_one(path, each) for each in taken) or (
            path.name in names_in_use and path.exists()
        ):
            raise InputError(f"{flag} would overwrite {path}, which is in use; choose another name")
        taken.append(path)


def _named_by(args: argparse.Namespace) -> Iterator[Path]:
    """The inputs that a library reads, or Python itself."""
    given = vars(args)
    names = [*_all(given, "policy", "scheduler")]
    names += [value for _, value in given.get("solver_option", ())]
    for code in _all(given, "extend", "solver", "controller"):
        module, colon, _ = code.partition(":")
        with suppress(Exception):  # it is reported when it is loaded
            if colon and (found := find_spec(module.removesuffix(".py"))):
                names.append(found.origin)
    return (Path(name) for name in names if name)


def _all(given: dict[str, Any], *flags: str) -> Iterator[Any]:
    """The values of flags, which may be absent or repeated."""
    for value in filter(None, map(given.get, flags)):
        yield from value if isinstance(value, list) else [value]


def _are_one(path: Path, other: Path) -> bool:
    """Links, and a disk that ignores letter case, give one file several names."""
    try:
        return path.samefile(other)
    except (OSError, ValueError):
        return os.path.realpath(path) == os.path.realpath(other)
