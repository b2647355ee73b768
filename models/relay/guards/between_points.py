"""Keep a limit on position between an arc's collocation points too.

A solver cuts a corner wherever no constraint looks, as across a circle that it must stay out of.
"""

from itertools import pairwise
from typing import Any

import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.core.expr.visitor import identify_variables, replace_expressions

from models.relay.arcs import moving_arcs
from models.relay.guards.edits import REPLAYED_CONSTRAINT_MISS, broken_constraint
from models.relay.guards.snapshot import holding

# Fractions of the way from one point to the next, at which a limit is repeated and checked.
_REPEATED_AT, _CHECKED_AT = (1 / 3, 2 / 3), (1 / 6, 1 / 2, 5 / 6)


class BetweenPoints:
    """The added constraints that are indexed by an arc's tau and limit its position there."""

    def __init__(self, model: pyo.ConcreteModel, constraints: list[Any]) -> None:
        self._gaps: list[tuple[list[Any], list[Any], list[Any]]] = []
        for arc in moving_arcs(model):
            axes = [arc.component(axis) for axis in arc.axes]
            own = ComponentMap((axis[t], t) for axis in axes for t in arc.tau)
            constraints_at: dict[float, list[Any]] = {}
            for constraint in constraints:
                taus = {own[part] for part in identify_variables(constraint.body) if part in own}
                if len(taus) == 1 and _is_along(constraint, arc.tau) and not constraint.equality:
                    constraints_at.setdefault(taus.pop(), []).append(constraint)
            self._gaps += [
                ([axis[before] for axis in axes], [axis[t] for axis in axes], constraints_at[t])
                for before, t in pairwise(arc.tau)
                if t in constraints_at
            ]

    def repeat_in(self, model: pyo.ConcreteModel) -> None:
        """Add each constraint again, for points on the straight way to its own."""
        model.between_points = pyo.ConstraintList(doc="added limits, between collocation points")
        for before, here, constraints in self._gaps:
            arc = here[0].parent_block()
            starts_element = before[0].index() in arc.tau.get_finite_elements()
            for constraint in constraints:
                # The controls jump where an element starts, so a limit on them is new there too.
                for fraction in (0,) * (
                    starts_element and _has_control(constraint, arc)
                ) + _REPEATED_AT:
                    pairs = zip(before, here, strict=True)
                    moved = {id(to): start + fraction * (to - start) for start, to in pairs}
                    model.between_points.add(replace_expressions(constraint.expr, moved))

    def broken(self) -> str | None:
        """The name of a constraint that the straight path breaks on the way to its point."""
        for before, here, constraints in self._gaps:
            for fraction in _CHECKED_AT:
                pairs = zip(before, here, strict=True)
                with holding(
                    [(to, at.value + fraction * (to.value - at.value)) for at, to in pairs]
                ):
                    if name := broken_constraint(constraints, REPLAYED_CONSTRAINT_MISS):
                        return name
        return None


def _is_along(part: Any, tau: Any) -> bool:
    """Whether `tau` indexes a constraint, or a block around it."""
    if part.parent_block() is None:
        return False
    subsets = part.parent_component().index_set().subsets()
    return any(subset is tau for subset in subsets) or _is_along(part.parent_block(), tau)


def _has_control(constraint: Any, arc: pyo.Block) -> bool:
    names = {part.parent_component().local_name for part in identify_variables(constraint.body)}
    return bool(names & set(arc._controls))
