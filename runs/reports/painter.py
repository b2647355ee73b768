"""Draw pictures in the helper process while this one works on. They take half of a cached run."""

import importlib
import io
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any

from solvers.runtime.helper import Remote

_LIMIT_S = 600


class _Easel:
    def png(self, picture: str, arguments: tuple[Any, ...]) -> bytes:
        module, _, name = picture.partition(".")
        figure = getattr(importlib.import_module(f"runs.plots.{module}"), f"{name}_figure")(
            *arguments
        )
        file = io.BytesIO()
        figure.savefig(file, format="png", pil_kwargs={"compress_level": 3})
        return file.getvalue()


class Painter:
    """Takes orders for pictures, and saves them when asked. With one core it draws them itself."""

    def __init__(self, has_spare_core: bool) -> None:
        self._easel = Remote(_Easel) if has_spare_core else None
        self._thread = ThreadPoolExecutor(1)
        self._orders: dict[str, Future[bytes] | tuple[str, tuple[Any, ...]]] = {}

    def order(self, file_name: str, picture: str, *arguments: Any) -> None:
        """Ask for `picture`: "policy.waiting" is `runs.plots.policy.waiting_figure`."""
        self._orders[file_name] = picture, arguments
        if self._easel:
            self._orders[file_name] = self._thread.submit(
                self._easel.call, "png", _LIMIT_S, picture, arguments
            )

    def save(self, folder: Path) -> None:
        """Write all that were ordered since the last time."""
        orders, self._orders = self._orders, {}
        for file_name, order in orders.items():
            png = order.result() if isinstance(order, Future) else _Easel().png(*order)
            (folder / file_name).write_bytes(png)

    def close(self) -> None:
        """Drop the orders not yet begun."""
        self._thread.shutdown(wait=False, cancel_futures=True)
