"""The parameter `end_m`, which may be set to None for a free end."""

from typing import Any

from pyomo.core.base.param import NOTSET, ScalarParam


class EndRadius(ScalarParam):
    """A bound needs a number, so None reads as 0, and `is_free` tells the two apart."""

    is_free = False

    def set_value(self, value: float | None, index: Any = NOTSET) -> None:
        """Pyomo calls this for every way of assigning to a parameter."""
        super().set_value(0.0 if value is None else value, index)
        self.is_free = value is None
