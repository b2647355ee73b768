"""Set a model's variables, and put them back."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import pyomo.environ as pyo


def assign(pairs: Iterable[tuple[Any, float | None]]) -> None:
    """Give variables values. They go unchecked, since a solver may overstep a bound."""
    for variable, value in pairs:
        variable.set_value(value, True)


@contextmanager
def holding(pairs: list[tuple[Any, float]]) -> Iterator[None]:
    """The same for the length of the block."""
    before = [(variable, variable.value) for variable, _ in pairs]
    assign(pairs)
    try:
        yield
    finally:
        assign(before)


class Snapshot:
    """A model's values and multipliers, to be put back later."""

    def __init__(self, model: pyo.ConcreteModel) -> None:
        self._values = [(part, part.value) for part in model.component_data_objects(pyo.Var)]
        suffixes = model.component_objects(pyo.Suffix)
        self._entries = [(suffix, list(suffix.items())) for suffix in suffixes]

    def restore(self) -> None:
        """Put them back."""
        assign(self._values)
        for suffix, entries in self._entries:
            suffix.clear()
            suffix.update(entries)
