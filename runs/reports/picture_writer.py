"""Draw pictures, in this process and in the helper process side by side."""

import importlib
import logging
from collections.abc import Callable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from models.errors import ComputationError
from runs.shell.output import write_file
from solvers.runtime.helper import Remote

Result = TypeVar("Result")
_LIMIT_S = 600
_log = logging.getLogger(__name__)


class Picture:
    """A figure to draw. The `name` "policy.waiting" is `runs.plots.policy.waiting_figure`."""

    def __init__(self, name: str, *arguments: Any) -> None:
        self._name, self._arguments = name, arguments

    def encoded(self, path: Path) -> bytes:
        """The contents for `path`, whose ending gives the format."""
        module, _, name = self._name.partition(".")
        try:
            draw = getattr(importlib.import_module(f"runs.plots.{module}"), f"{name}_figure")
            style = importlib.import_module("runs.plots.style")
            return style.encoded(draw(*self._arguments), path.suffix.lower()[1:])
        except Exception as error:  # a user's Matplotlib settings can break a plot in any way
            cause = f"{type(error).__name__}: {error}".splitlines()[0]
            raise ComputationError(
                f"cannot draw {path} ({cause}); check Matplotlib and its settings"
            ) from None

    def save(self, path: Path) -> None:
        """Draw it here and now."""
        write_file(path, self.encoded(path))


def _load_plots() -> None:
    """Load Matplotlib, its fonts and the models that a sweep's pictures show."""
    importlib.import_module("runs.plots.sweep")
    style = importlib.import_module("runs.plots.style")
    figure = style.new_figure(2, 2)
    figure.subplots()
    style.encoded(figure, "png")


class PictureWriter:
    """Draws a command's many pictures. With a spare core, the helper gets ready at once."""

    def __init__(self, has_spare_core: bool) -> None:
        self._helper = Remote(importlib.import_module, "operator")
        self._thread = ThreadPoolExecutor(1) if has_spare_core else None
        self._ask(_load_plots)

    def save(self, pictures: Mapping[Path, Picture]) -> list[Path]:
        """Save those that can be drawn, and name them. A failure is only a warning."""
        saved = []
        futures = {
            path: self._ask(partial(picture.encoded, path)) for path, picture in pictures.items()
        }
        for path, future in reversed(futures.items()):  # the helper works from the other end
            contents = None if future and future.cancel() else _result(future)
            try:
                write_file(path, contents or pictures[path].encoded(path))
                saved.append(path)
            except ComputationError as error:
                _log.warning("the results are complete, but for a picture: %s", error)
        return saved

    def close(self) -> None:
        """Drop the pictures not yet begun."""
        if self._thread:
            self._thread.shutdown(wait=False, cancel_futures=True)

    def _ask(self, function: Callable[[], Result]) -> Future[Result] | None:
        """Have the helper run a function while this process does other work, if it has a core."""
        if self._thread is None:
            return None
        return self._thread.submit(self._helper.call, "call", _LIMIT_S, function)


def _result(future: Future[Result] | None) -> Result | None:
    with suppress(Exception):  # the helper may have been killed
        return future.result() if future else None
    return None
