"""Draw pictures, in this process and in the helper process side by side."""

import importlib
import io
import logging
from collections.abc import Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any

from models.errors import ComputationError
from runs.shell.output import write_file
from solvers.runtime.helper import Remote

_LIMIT_S = 600
_log = logging.getLogger(__name__)


class Picture:
    """A figure to draw. The `name` "policy.waiting" is `runs.plots.policy.waiting_figure`."""

    def __init__(self, name: str, *arguments: Any) -> None:
        self._name, self._arguments = name, arguments

    def encoded(self, path: Path) -> bytes:
        """The contents for `path`, whose ending gives the format."""
        module, _, name = self._name.partition(".")
        file, kind = io.BytesIO(), path.suffix.lower()[1:]
        options = {"pil_kwargs": {"compress_level": 3}} if kind == "png" else {}
        try:
            draw = getattr(importlib.import_module(f"runs.plots.{module}"), f"{name}_figure")
            draw(*self._arguments).savefig(file, format=kind, **options)
        except Exception as error:  # a user's Matplotlib settings can break a plot in any way
            cause = f"{type(error).__name__}: {error}".splitlines()[0]
            raise ComputationError(
                f"cannot draw {path} ({cause}); check Matplotlib and its settings"
            ) from None
        return file.getvalue()

    def save(self, path: Path) -> None:
        """Draw it here and now."""
        write_file(path, self.encoded(path))


class _Drawing:
    """The helper's side."""

    def load(self) -> None:
        importlib.import_module("runs.plots.sweep")

    def encoded(self, picture: Picture, path: Path) -> bytes:
        return picture.encoded(path)


class Painter:
    """Draws a command's many pictures. With a spare core, the helper loads Matplotlib at once."""

    def __init__(self, has_spare_core: bool) -> None:
        self._helper = Remote(_Drawing)
        self._thread = ThreadPoolExecutor(1) if has_spare_core else None
        self._ask("load")

    def save(self, pictures: Mapping[Path, Picture]) -> list[Path]:
        """Save those that can be drawn, and name them. A failure is only a warning."""
        saved = []
        futures = {path: self._ask("encoded", picture, path) for path, picture in pictures.items()}
        for path, future in reversed(futures.items()):  # the helper works from the other end
            contents = None
            if future and not future.cancel():
                with suppress(Exception):  # it may have been killed
                    contents = future.result()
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

    def _ask(self, method: str, *arguments: Any) -> Future[Any] | None:
        if self._thread is None:
            return None
        return self._thread.submit(self._helper.call, method, _LIMIT_S, *arguments)
