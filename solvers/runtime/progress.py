"""How a long computation reports: `progress(done, total)`, where the total may grow."""

from collections.abc import Callable

Progress = Callable[[int, int], None]
