"""Translate Pyomo expressions into a CasADi graph."""

import operator
from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import casadi as ca
from pyomo.common.numeric_types import native_logical_types, native_numeric_types, value
from pyomo.core.expr import logical_expr, numeric_expr, relational_expr

from models.errors import InputError

_FUNCTIONS = {
    name: getattr(ca, name)
    for name in (
        *("exp", "log", "log10", "sqrt"),
        *("sin", "cos", "tan", "asin", "acos", "atan"),
        *("sinh", "cosh", "tanh", "asinh", "acosh", "atanh"),
    )
} | {"abs": ca.fabs}

# These are several times quicker than Python's operators on an SX.
add, subtract, multiply, divide, power = (
    partial(ca.SX.binary, op) for op in (ca.OP_ADD, ca.OP_SUB, ca.OP_MUL, ca.OP_DIV, ca.OP_POW)
)
_OPERATORS: dict[type, Callable[..., Any]] = {
    numeric_expr.SumExpression: lambda *terms: reduce(add, terms or [0.0]),
    numeric_expr.ProductExpression: multiply,
    numeric_expr.DivisionExpression: divide,
    numeric_expr.PowExpression: power,
    numeric_expr.NegationExpression: operator.neg,
    numeric_expr.MaxExpression: lambda *terms: reduce(ca.fmax, terms),
    numeric_expr.MinExpression: lambda *terms: reduce(ca.fmin, terms),
    numeric_expr.Expr_ifExpression: ca.if_else,
    relational_expr.EqualityExpression: ca.eq,
    relational_expr.NotEqualExpression: ca.ne,
    logical_expr.AndExpression: lambda *terms: reduce(ca.logic_and, terms),
    logical_expr.OrExpression: lambda *terms: reduce(ca.logic_or, terms),
    logical_expr.NotExpression: ca.logic_not,
}
_BELOW = {True: ca.lt, False: ca.le}  # by whether the relation is strict


class Translator:
    """Gives each free variable and mutable parameter a symbol, in the order met."""

    def __init__(self) -> None:
        self.variables: list[Any] = []
        self.parameters: list[Any] = []
        # Holding each node keeps its id from being reused.
        self._done: dict[int, tuple[Any, Any]] = {}
        self._jumping: set[int] = set()

    def __call__(self, expression: Any, owner: Any) -> ca.SX:
        """The graph of `expression`, which belongs to the component `owner`."""
        try:
            graph = self._graph(expression)
        except NotImplementedError as unknown:
            raise InputError(
                f"cannot compile {owner.name}: it uses {unknown}, which has no CasADi translation; "
                "restate it with smooth functions, or choose a pyomo:NAME solver"
            ) from None
        return graph if isinstance(graph, ca.SX) else ca.SX(graph)

    def may_jump(self, expression: Any) -> bool:
        """Whether a translated expression holds a condition, which its slopes do not show."""
        return id(expression) in self._jumping

    def symbols(self, components: list[Any]) -> ca.SX:
        """The column of symbols that stand for `components`."""
        return ca.vertcat(ca.SX(0, 1), *(self._done[id(component)][1] for component in components))

    def _graph(self, node: Any) -> Any:
        if type(node) in native_numeric_types or type(node) in native_logical_types:
            return float(node)
        if id(node) not in self._done:
            self._done[id(node)] = node, self._new_graph(node)
            if isinstance(node, numeric_expr.Expr_ifExpression) or (
                node.is_expression_type() and not self._jumping.isdisjoint(map(id, node.args))
            ):
                self._jumping.add(id(node))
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
        elif (constant := value(node, exception=False)) is None:
            raise InputError(f"{node.name} has no value; give it one, or fix it at one")
        elif node.is_logical_type() and not node.is_fixed():
            raise NotImplementedError(f"the Boolean variable {node.name}")
        else:
            return float(constant)
        return ca.SX.sym("leaf")  # Pyomo is slow to spell a name, and nothing reads this one


def _operation(node: Any) -> Callable[..., Any]:
    for kind, operation in _OPERATORS.items():
        if isinstance(node, kind):
            return operation
    if isinstance(node, numeric_expr.UnaryFunctionExpression) and node.getname() in _FUNCTIONS:
        return _FUNCTIONS[node.getname()]
    if isinstance(node, relational_expr.InequalityExpression):
        return _BELOW[node.strict]
    if isinstance(node, relational_expr.RangedExpression):
        above, below = (_BELOW[strict] for strict in node.strict)
        return lambda low, middle, high: ca.logic_and(above(low, middle), below(middle, high))
    raise NotImplementedError(f"'{node.getname()}'")
