"""How large a Pyomo expression is, in a way that its unit and its offset do not hide."""

import math
from typing import Any

from pyomo.common.numeric_types import native_types
from pyomo.core.expr.visitor import identify_variables

from models.relay.guards.snapshot import holding

_NUDGE = 0.1


def number(expression: Any) -> float:
    """The value of `expression`, or NaN where it has none."""
    try:
        return float(_value(expression, {}))
    except (ArithmeticError, TypeError, ValueError):
        return math.nan


def _value(node: Any, known: dict[int, Any]) -> Any:
    """`pyo.value` would evaluate the throughput's argument anew for each term of its fit."""
    if type(node) in native_types:
        return node
    if not node.is_expression_type():
        return node(exception=False)
    if id(node) not in known:
        known[id(node)] = node, node._apply_operation([_value(each, known) for each in node.args])
    return known[id(node)][1]


def sensitivity(expression: Any) -> float:
    """How far `expression` moves if each variable in turn moves by its own size, or by 1."""
    here, total = number(expression), 0.0
    for variable in identify_variables(expression):
        if (value := variable.value) is None:
            continue
        with holding([(variable, value + _NUDGE * max(abs(value), 1))]):
            change = abs(number(expression) - here)
        total += change / _NUDGE if math.isfinite(change) else 0
    return total
