"""Draw pictures into files. Matplotlib loads with the first, once the results are safe."""

import logging
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from models.errors import ComputationError
from runs.shell.output import write_file
from solvers.tables.workers import Workers

_log = logging.getLogger(__name__)


class Picture:
    """A figure to draw. The `name` "policy.waiting" is `runs.plots.policy.waiting_figure`."""

    def __init__(self, name: str, *arguments: Any) -> None:
        self._name, self._arguments = name, arguments

    def encoded(self, path: Path) -> bytes:
        """The contents for `path`, whose ending gives the format."""
        try:
            draw = resolve_name(f"runs.plots.{self._name.replace('.', ':')}_figure")
            encoded = resolve_name("runs.plots.style:encoded")
            return encoded(draw(*self._arguments), path.suffix.lower()[1:])
        except Exception as error:  # a user's Matplotlib settings can break a plot in any way
            cause = f"{type(error).__name__}: {error}".splitlines()[0]
            raise ComputationError(
                f"cannot draw {path} ({cause}); check Matplotlib and its settings"
            ) from None

    def save(self, path: Path) -> None:
        """Draw it into `path`."""
        write_file(path, self.encoded(path))


def save_pictures(pictures: Mapping[Path, Picture], workers: Workers) -> list[Path]:
    """Save those that can be drawn, and name them. A failure is only a warning."""
    tasks = ((path, partial(_fault, picture, path)) for path, picture in pictures.items())
    faults = dict(workers.run(tasks))
    for fault in filter(None, map(faults.get, pictures)):
        _log.warning("the results are complete, but for a picture: %s", fault)
    return [path for path in pictures if not faults[path]]


def _fault(picture: Picture, path: Path) -> str | None:
    try:
        picture.save(path)
    except ComputationError as error:
        return str(error)
    return None
