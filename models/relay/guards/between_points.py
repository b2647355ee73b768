"""Keep a limit on position between an arc's collocation points too.

A solver will cut a corner wherever no row looks, such as across a circle that it must stay out of.
"""

from itertools import pairwise
from typing import Any

import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.core.expr.visitor import identify_variables, replace_expressions

from models.relay.arcs import moving_arcs
from models.relay.guards.edits import REPLAYED_ROW_MISS, broken_row
from models.relay.guards.snapshot import holding

# Shares of the way from one point to the next: where rows are repeated, and where they are checked.
_REPEATED_AT, _CHECKED_AT = (1 / 3, 2 / 3), (1 / 6, 1 / 2, 5 / 6)


class BetweenPoints:
    """Those of the added `rows` that are indexed by an arc's tau and limit its position there."""

    def __init__(self, model: pyo.ConcreteModel, rows: list[Any]) -> None:
        self._gaps: list[tuple[list[Any], list[Any], list[Any]]] = []
        for arc in moving_arcs(model):
            axes = [arc.component(axis) for axis in arc.axes]
            own = ComponentMap((axis[t], t) for axis in axes for t in arc.tau)
            rows_at: dict[float, list[Any]] = {}
            for row in rows:
                taus = {own[part] for part in identify_variables(row.body) if part in own}
                if len(taus) == 1 and _is_along(row, arc.tau) and not row.equality:
                    rows_at.setdefault(taus.pop(), []).append(row)
            self._gaps += [
                ([axis[before] for axis in axes], [axis[t] for axis in axes], rows_at[t])
                for before, t in pairwise(arc.tau)
                if t in rows_at
            ]

    def repeat_in(self, model: pyo.ConcreteModel) -> None:
        """Add each row again, for points on the straight way to its own."""
        model.between_points = pyo.ConstraintList(doc="added limits, between collocation points")
        for before, here, rows in self._gaps:
            arc = here[0].parent_block()
            starts_element = before[0].index() in arc.tau.get_finite_elements()
            for row in rows:
                # The controls jump where an element starts, so a row on them is new there too.
                for share in (0,) * (starts_element and _has_control(row, arc)) + _REPEATED_AT:
                    pairs = zip(before, here, strict=True)
                    moved = {id(to): start + share * (to - start) for start, to in pairs}
                    model.between_points.add(replace_expressions(row.expr, moved))

    def broken(self) -> str | None:
        """The name of a row that the straight path breaks on its way to the row's own point."""
        for before, here, rows in self._gaps:
            for share in _CHECKED_AT:
                pairs = zip(before, here, strict=True)
                with holding([(to, at.value + share * (to.value - at.value)) for at, to in pairs]):
                    if name := broken_row(rows, REPLAYED_ROW_MISS):
                        return name
        return None


def _is_along(part: Any, tau: Any) -> bool:
    """Whether `tau` indexes a row, or a block around it."""
    if part.parent_block() is None:
        return False
    subsets = part.parent_component().index_set().subsets()
    return any(subset is tau for subset in subsets) or _is_along(part.parent_block(), tau)


def _has_control(row: Any, arc: pyo.Block) -> bool:
    names = {part.parent_component().local_name for part in identify_variables(row.body)}
    return bool(names & set(arc._controls))
