"""Refuse what a user has stated along an arc, if discretising does not carry it to the new points.

Pyomo fills the points that it adds by running rules again, as they are by then. Whatever was put in
point by point stays at the element boundaries, which are all that the continuous `tau` holds.
"""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo import dae
from pyomo.common.collections import ComponentMap, ComponentSet
from pyomo.common.log import LoggingIntercept
from pyomo.core.expr.visitor import identify_variables
from pyomo.repn import generate_standard_repn

from models.errors import InputError
from models.relay.arcs import moving_arcs


@contextmanager
def carried_along_arcs(model: pyo.ConcreteModel) -> Iterator[None]:
    """Check what the block, which collocates `model`, makes of the user's components."""
    for integral in model.component_objects(dae.Integral):  # which is summed again from its rule
        for index, item in integral.items():
            if _text(item) != str(integral._rule(integral.parent_block(), index)):
                raise _rule_changed(integral)
    # A bound on the model's other variables holds between two boundaries if it holds at both.
    before = ComponentMap(
        (part, {index: _text(part._data.get(index)) for index in part.index_set()})
        for part in model.component_objects(active=True)
        if (part.name not in model.stated or part.local_name == "dbits")
        and tau_place(part)
        and not part.is_reference()
    )
    sizes = ComponentMap((part, len(part._data)) for part in before)
    try:
        with LoggingIntercept(module="pyomo"):  # it logs an error as well as raising it
            yield
    except Exception:
        for part, texts in before.items():
            if part.ctype in (pyo.Constraint, pyo.Expression, pyo.Block):
                _check_rule(part, texts)
        raise
    if before:
        _check_rules(model, before, sizes)
    _check_constraints(model, before)


def tau_place(part: Any) -> tuple[Any, int] | None:
    """The continuous set that indexes a component, and its place in an index."""
    place = 0
    for subset in part.index_set().subsets() if part.is_indexed() else ():
        if isinstance(subset, dae.ContinuousSet):
            return subset, place
        place += subset.dimen if isinstance(subset.dimen, int) else 1
    return None


def _tau_at(part: Any, index: Any) -> tuple[Any, float] | None:
    if not (found := tau_place(part)):
        return None
    return found[0], index[found[1]] if isinstance(index, tuple) else index


def _is_new(part: Any) -> bool:
    """Whether a component, or a block around it, is at a point that discretising added."""
    if part.parent_block() is None:
        return False
    at = _tau_at(part.parent_component(), part.index())
    return bool(at and at[1] not in at[0].get_finite_elements()) or _is_new(part.parent_block())


def _check_rules(model: pyo.ConcreteModel, before: ComponentMap, sizes: ComponentMap) -> None:
    used = _used_at_new_points(model)
    for part, texts in before.items():
        if isinstance(part, pyo.Var):
            if part in used:
                _check_values(part, texts, "bounds=, as a pair or a rule")
        elif isinstance(part, pyo.Param):
            if len(part._data) > sizes[part] or part.default() is not pyo.Param.NoValue:
                _check_values(part, texts, "default=, as a number or a rule")
        elif len(part._data) > sizes[part]:
            _check_rule(part, texts)


def _used_at_new_points(model: pyo.ConcreteModel) -> ComponentSet:
    """The model's `dbits`, and the variables that a user's additions use inside arcs."""
    used = ComponentSet(arc.dbits for arc in moving_arcs(model))
    for part in model.component_objects((pyo.Constraint, pyo.Var), active=True):
        if part.name in model.stated:
            continue
        if isinstance(part, dae.DerivativeVar):
            used.update([part, part.get_state_var()])
        elif part.ctype is pyo.Constraint:
            variables = (
                each for constraint in part.values() for each in identify_variables(constraint.expr)
            )
            used.update(each.parent_component() for each in variables if _is_new(each))
    return used


def _check_rule(part: Any, texts: dict[Any, str]) -> None:
    if any(text != _text_by_rule(part, index) for index, text in texts.items()):
        raise _rule_changed(part)
    off = [index for index, item in part.items() if not getattr(item, "active", True)]
    if _is_set_along(part, off):
        raise InputError(
            f"{part.name} is deactivated point by point, which would miss the points that "
            "discretising adds to tau; return pyo.Constraint.Skip from its rule instead"
        )


def _rule_changed(part: Any) -> InputError:
    return InputError(
        f"{part.name} is not what its rule gives when discretising runs it again; "
        "give it a rule that depends on its arguments alone. In a loop, use the block that "
        "the rule is given and bind each value, as in rule=lambda arc, t, limit=limit: ...; "
        "to link neighbouring elements, use a ConstraintList as runs.examples:gentle does"
    )


def _check_values(part: Any, texts: dict[Any, str], argument: str) -> None:
    changed = [index for index, text in texts.items() if text != _text_by_rule(part, index)]
    if _is_set_along(part, changed):
        raise InputError(
            f"what is set on {part.name} would miss the points that discretising adds to tau; "
            f"declare it with {argument}, or state it as a Constraint over tau. In a loop, bind "
            "each value, as in lambda arc, t, limit=limit: ..."
        )


def _is_set_along(part: Any, indices: list[Any]) -> bool:
    points = [at for index in indices if (at := _tau_at(part, index))]
    return bool(points) and _spans_elements(points[0][0], {t for _, t in points})


def _spans_elements(tau: Any, points: set[float]) -> bool:
    """Whether `points` are more than a single point, or than the two ends of a longer arc."""
    return len(points) > 1 and (points != {0, 1} or len(tau.get_finite_elements()) == 2)


def _text_by_rule(part: Any, index: Any) -> str:
    """What Pyomo would make at `index` if that point were new."""
    held = dict(part._data)
    part._data.pop(index, None)
    try:
        with LoggingIntercept(module="pyomo"):
            return _text(part[index])
    except Exception:  # a rule that skips the point raises KeyError, and any rule may fail
        return _text(None)
    finally:
        part._data.clear()
        part._data.update(held)


def _text(item: Any) -> str:
    kind = getattr(item, "ctype", None)
    if kind is pyo.Block:
        parts = item.component_data_objects((pyo.Constraint, pyo.Expression, pyo.Var, pyo.Param))
        return str([_text(part) for part in parts])
    if kind in (pyo.Var, dae.DerivativeVar):
        return f"{item.lower} {item.upper} {item.domain} {item.fixed and item.value}"
    if kind is pyo.Param:
        return str(item(exception=False))
    return str(item.expr if kind in (pyo.Constraint, pyo.Expression, dae.Integral) else item)


def _check_constraints(model: pyo.ConcreteModel, before: ComponentMap) -> None:
    """Refuse a limit that is repeated at an arc's boundaries, and leaves the elements free."""
    constraints = [
        constraint
        for part in model.component_objects(pyo.Constraint, active=True)
        if part.name not in model.stated and not _has_new_points(part)
        for constraint in part.values()
        if constraint.active
    ]
    used = _used_at_new_points(model) if constraints else ComponentSet()
    for arc in moving_arcs(model):
        moving = ComponentSet([*used, arc.bits, arc.energy, *map(arc.component, arc.axes)])
        repeats: dict[Any, dict[float, Any]] = defaultdict(dict)
        for constraint in constraints:
            at_point = _variables_by_point(constraint, arc.tau)
            inner = at_point.keys() - {0, 1}
            for t in (inner or at_point) if len(inner) < 2 else ():
                parts = ComponentSet(variable.parent_component() for variable in at_point[t])
                if not parts.isdisjoint(moving) and not _is_convex_in_position(
                    constraint, arc, parts
                ):
                    # On one element, only a shared component tells a loop from limits on the ends.
                    is_single = len(arc.tau.get_finite_elements()) == 2
                    names = [part.name for part in parts] + [
                        constraint.parent_component().name
                    ] * is_single
                    repeats[frozenset(names), frozenset(at_point.keys() - {t})][t] = constraint
        for at in repeats.values():
            if _spans_elements(arc.tau, set(at)):
                part = at[sorted(at)[1]].parent_component()
                if part in before and part.rule is not None:
                    _check_rule(part, before[part])  # Pyomo skips a point where a rule fails
                raise InputError(
                    f"{part.name} holds only at the points that {arc.name}.tau had before "
                    "discretising, and the flight could break it between them; index it by tau "
                    "itself, as in pyo.Constraint(arc.tau, rule=lambda arc, t: ...)"
                )


def _has_new_points(part: Any) -> bool:
    """Whether a constraint holds at new points, itself or in the siblings of its block."""
    if part.parent_block() is None:
        return False
    if tau_place(part) and any(map(_is_new, part.values())):
        return True
    return _has_new_points(part.parent_block().parent_component())


def _variables_by_point(constraint: Any, tau: Any) -> dict[float, list[Any]]:
    found = defaultdict(list)
    for variable in identify_variables(constraint.expr):
        if (at := _tau_at(variable.parent_component(), variable.index())) and at[0] is tau:
            found[at[1]].append(variable)
    return found


def _is_convex_in_position(constraint: Any, arc: pyo.Block, parts: ComponentSet) -> bool:
    """Whether it is linear or a convex quadratic, so that a straight element cannot leave it."""
    if not parts <= ComponentSet(map(arc.component, arc.axes)):
        return False
    terms = generate_standard_repn(constraint.body, compute_values=False)
    if terms.nonlinear_expr is not None or not all(map(pyo.is_constant, terms.quadratic_coefs)):
        return False
    ids = list({id(variable) for pair in terms.quadratic_vars for variable in pair})
    square = np.zeros((len(ids), len(ids)))
    for (first, second), factor in zip(terms.quadratic_vars, terms.quadratic_coefs, strict=True):
        square[ids.index(id(first)), ids.index(id(second))] += pyo.value(factor)
    curvatures = np.linalg.eigvalsh(square + square.T)
    rounding = 1e-12 * np.abs(curvatures).max(initial=0)
    return not (
        (constraint.has_ub() and (curvatures < -rounding).any())
        or (constraint.has_lb() and (curvatures > rounding).any())
    )
