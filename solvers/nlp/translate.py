"""Translate Pyomo expressions into a CasADi graph."""

import operator
from collections.abc import Callable
from functools import reduce
from typing import Any

import casadi as ca
from pyomo.common.numeric_types import native_numeric_types
from pyomo.core.expr import numeric_expr, relational_expr

from models.errors import InputError

_FUNCTIONS = {
    name: getattr(ca, name)
    for name in (
        *("exp", "log", "log10", "sqrt"),
        *("sin", "cos", "tan", "asin", "acos", "atan"),
        *("sinh", "cosh", "tanh", "asinh", "acosh", "atanh"),
    )
} | {"abs": ca.fabs}

_OPERATORS: dict[type, Callable[..., Any]] = {
    numeric_expr.SumExpression: lambda *terms: reduce(operator.add, terms, 0),
    numeric_expr.ProductExpression: operator.mul,
    numeric_expr.DivisionExpression: operator.truediv,
    numeric_expr.PowExpression: operator.pow,
    numeric_expr.NegationExpression: operator.neg,
    numeric_expr.Expr_ifExpression: ca.if_else,
    relational_expr.InequalityExpression: operator.le,
}


class Translator:
    """Gives each free variable and mutable parameter a symbol, in the order met."""

    def __init__(self) -> None:
        self.variables: list[Any] = []
        self.parameters: list[Any] = []
        # Holding each node keeps its id from being reused.
        self._done: dict[int, tuple[Any, Any]] = {}

    def __call__(self, expression: Any, owner: Any) -> ca.SX:
        """The graph of `expression`, which belongs to the component `owner`."""
        try:
            return ca.SX(self._graph(expression))
        except NotImplementedError as unknown:
            raise InputError(
                f"cannot compile {owner.name}: it uses {unknown}, which has no CasADi translation; "
                "restate it with smooth functions, or choose a pyomo:NAME solver"
            ) from None

    def symbols(self, components: list[Any]) -> ca.SX:
        """The column of symbols that stand for `components`."""
        return ca.vertcat(ca.SX(0, 1), *(self._done[id(component)][1] for component in components))

    def _graph(self, node: Any) -> Any:
        if type(node) in native_numeric_types:
            return float(node)
        if id(node) not in self._done:
            self._done[id(node)] = node, self._new_graph(node)
        return self._done[id(node)][1]

    def _new_graph(self, node: Any) -> Any:
        if node.is_named_expression_type():
            return self._graph(node.expr)
        if node.is_expression_type():
            return _operation(node)(*map(self._graph, node.args))
        if node.is_variable_type() and not node.fixed:
            if not node.is_continuous():
                raise NotImplementedError(f"the integer variable {node.name}")
            self.variables.append(node)
        elif node.is_parameter_type() and not node.is_constant():
            self.parameters.append(node)
        else:
            return float(node.value)
        return ca.SX.sym(node.name)


def _operation(node: Any) -> Callable[..., Any]:
    if isinstance(node, numeric_expr.UnaryFunctionExpression) and node.getname() in _FUNCTIONS:
        return _FUNCTIONS[node.getname()]
    if getattr(node, "strict", False) is True:
        return operator.lt
    for kind, operation in _OPERATORS.items():
        if isinstance(node, kind):
            return operation
    raise NotImplementedError(f"'{node.getname()}'")
