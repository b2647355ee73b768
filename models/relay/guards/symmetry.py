"""Refuse limits that are fixed in the cell, since a policy turns and mirrors the model's flights.

The model starts the UAV on its x axis. So `x_m - uav_m` is relative to the start, though it does
not look it. With the start over the BS the axis means nothing, and that is where turning is tried.
"""

import cmath
import math
from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentSet
from pyomo.core.expr import AbsExpression, EqualityExpression, Expr_ifExpression, identify_variables
from pyomo.core.expr.relational_expr import RelationalExpression

from models.arrays import Floats
from models.errors import InputError
from models.relay.guards.bounds import added_bounds
from models.relay.guards.names import added_constraints, added_variables
from models.relay.guards.sizes import number
from models.relay.guards.snapshot import assign, holding

_TRIALS = 4
_ROUNDING = 1e-7
_NEWTON_STEPS, _NUDGE = 8, 1e-4


def check_symmetry(model: pyo.ConcreteModel) -> None:
    """Compare each added limit on random points and on their images. This spoils the values."""
    limits = [
        (constraint.parent_component().name, constraint.expr)
        for constraint in added_constraints(model)
    ]
    limits += [(f"the limit on {part.name}", limit) for part, limit in added_bounds(model)]
    own = ComponentSet(added_variables(model))
    starts = [(part, part.value or 0.0) for part in own if not part.fixed]
    constraints = model.component_data_objects(pyo.Constraint, active=True) if own else ()
    defining = [
        constraint
        for constraint in constraints
        if constraint.equality and not own.isdisjoint(identify_variables(constraint.expr))
    ]
    terms = [term for name, limit in limits for term in _terms(name, limit)]
    rng = np.random.default_rng(0)

    def values() -> Floats:
        _solve_for(starts, defining)
        return np.array([[number(side) for side in sides] for _, _, *sides in terms])

    for trial in range(2 * _TRIALS if terms else 0):
        is_mirrored = bool(trial % 2)
        _scatter(model, rng, model.physics.radius_m * rng.random() * is_mirrored)
        before = values()
        _move(model, 0 if is_mirrored else rng.uniform(0.5, 2.5), is_mirrored)
        if name := _changed(terms, before, values()):
            raise InputError(
                f"{name} changes when the flight is {'mirrored' if is_mirrored else 'turned'} "
                "about the BS, which a policy does to every relay; state it in distances from the "
                "BS, the GN or the start, give places to avoid in airspace.zones, or solve single "
                "relays with runs.trajectory"
            )


def _terms(name: str, limit: Any) -> list[tuple[str, str, Any, Any]]:
    """A limit's name, with the kind and the two sides of each comparison that it makes."""
    kind = "equality" if isinstance(limit, EqualityExpression) else "inequality"
    terms = [(name, kind, *sides) for sides in pairwise(limit.args) if _are_given(sides)]
    # A switch can hide a small zone from every random point, but its condition cannot.
    nodes, seen = list(limit.args), set()
    for node in nodes:
        if id(node) in seen or not pyo.is_potentially_variable(node):
            continue
        seen.add(id(node))
        if isinstance(node, AbsExpression):
            terms.append((name, "switch", node.args[0], 0))
        elif isinstance(node, Expr_ifExpression) and isinstance(node.args[0], RelationalExpression):
            terms += [(name, "switch", *term[2:]) for term in _terms(name, node.args[0])]
        nodes += getattr(node, "args", ())
    return terms


def _are_given(sides: tuple[Any, Any]) -> bool:
    """Whether a comparison has two sides and a variable. Parameters alone limit no flight."""
    return all(side is not None for side in sides) and any(map(pyo.is_potentially_variable, sides))


def _changed(terms: list[Any], before: Floats, after: Floats) -> str | None:
    """The name of a limit with no image. Two may swap, as the sides of a corridor do."""
    kinds = np.array([kind for _, kind, *_ in terms])
    sizes = np.nan_to_num(np.abs(np.c_[before, after])).max(axis=1)
    old, new = (
        np.nan_to_num(np.where(kinds == "inequality", gaps, np.abs(gaps)), nan=1e100)
        for gaps in (np.diff(before)[:, 0], np.diff(after)[:, 0])
    )
    is_near = np.abs(old[:, None] - new) <= _ROUNDING * np.minimum(sizes[:, None], sizes)
    is_near &= kinds[:, None] == kinds
    is_lost = ~(is_near.any(axis=1) & is_near.any(axis=0))
    # Equalities on x and y may be the two parts of a vector, of which only the length stays.
    parts = is_lost & (kinds == "equality")
    if math.isclose(math.hypot(*old[parts]), math.hypot(*new[parts]), rel_tol=_ROUNDING):
        is_lost &= ~parts
    is_lost &= np.abs(old - new) > _ROUNDING * np.where(kinds == "equality", 1 + sizes, sizes)
    return next((terms[at][0] for at in np.flatnonzero(is_lost)), None)


def _scatter(model: pyo.ConcreteModel, rng: np.random.Generator, uav_m: float) -> None:
    """Give the model's own variables random values, with positions all over the cell."""
    radius_m, length_m = model.physics.radius_m, model.scales.length_m
    for part in model.component_objects(pyo.Var):
        if part.name in model.stated:
            reach = radius_m / length_m
            is_signed = part.local_name in ("x", "y", "dx", "dy")
            low, high = (-reach, reach) if is_signed else (0.2, 1)
            assign((variable, rng.uniform(low, high)) for variable in part.values())
    model.uav_m.value, model.gn_m.value = uav_m, radius_m * rng.random()
    model.gn_deg.value = rng.uniform(0, 180)
    assign([(model.approach.x[0], uav_m / length_m), (model.approach.y[0], 0)])


def _move(model: pyo.ConcreteModel, angle_rad: float, is_mirrored: bool) -> None:
    sign = -1 if is_mirrored else 1
    for arc in (model.approach, model.depart):
        for xs, ys in ((arc.x, arc.y), (arc.dx, arc.dy)):
            for t in arc.tau:
                point = complex(xs[t].value, sign * ys[t].value) * cmath.rect(1, angle_rad)
                assign([(xs[t], point.real), (ys[t], point.imag)])
    model.handover_rad.set_value(sign * model.handover_rad.value + angle_rad, skip_validation=True)
    model.gn_deg.value = sign * model.gn_deg.value + math.degrees(angle_rad)


def _solve_for(starts: list[tuple[Any, float]], constraints: list[Any]) -> None:
    """Give a user's variables the values that `constraints` define, to move with the flight."""
    columns = {id(variable): column for column, (variable, _) in enumerate(starts)}
    values = np.array([value for _, value in starts], dtype=float)
    for _ in range(_NEWTON_STEPS):
        assign((variable, value) for (variable, _), value in zip(starts, values, strict=True))
        misses = np.array([number(constraint.body) - constraint.ub for constraint in constraints])
        slopes = np.zeros((len(constraints), len(starts)))
        for at, constraint in enumerate(constraints):
            for variable in identify_variables(constraint.body, include_fixed=False):
                if (column := columns.get(id(variable))) is not None:
                    nudge = _NUDGE * (1 + abs(values[column]))
                    with holding([(variable, values[column] + nudge)]):
                        slopes[at, column] = (
                            number(constraint.body) - constraint.ub - misses[at]
                        ) / nudge
        step = (
            np.linalg.lstsq(np.nan_to_num(slopes), np.nan_to_num(misses))[0] if constraints else 0
        )
        if np.all(np.abs(step) <= 1e-12 * (1 + np.abs(values))):
            return
        values -= step
