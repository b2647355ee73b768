"""How large a Pyomo expression is, in a way that its unit and its offset do not hide."""

import math
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr.visitor import identify_variables

_NUDGE = 0.1


def number(expression: Any) -> float:
    """The value of `expression`, or NaN where it has none."""
    try:
        return float(pyo.value(expression, exception=False))
    except (ArithmeticError, TypeError, ValueError):
        return math.nan


def swing(expression: Any) -> float:
    """How far `expression` moves if each variable in turn moves by its own size, or by 1."""
    here, total = number(expression), 0.0
    for variable in identify_variables(expression):
        if (value := variable.value) is None:
            continue
        variable.set_value(value + _NUDGE * max(abs(value), 1), skip_validation=True)
        change = abs(number(expression) - here)
        variable.set_value(value, skip_validation=True)
        total += change / _NUDGE if math.isfinite(change) else 0
    return total
