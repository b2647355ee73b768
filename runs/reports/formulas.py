"""Write a Pyomo expression as a formula, whose numbers and indices stay open to comparison."""

import math
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Any, Literal, NamedTuple

import pyomo.environ as pyo
from pyomo import dae
from pyomo.core import expr as nodes

from models.relay.guards.along_arcs import tau_place


class Slot(NamedTuple):
    """A place in a formula at which the members of an indexed component may differ."""

    kind: Literal["number", "tau", "index", "block"]
    value: Any

    def __str__(self) -> str:
        if isinstance(self.value, float):
            return f"{self.value:.0f}" if 1e4 <= self.value < 1e7 else f"{self.value:.5g}"
        return str(self.value)


Formula = list[str | Slot]
# How tightly a formula binds.
_CHOICE, _SUM, _PRODUCT, _POWER, _ATOM = range(5)


def path_of(member: Any) -> list[Any]:
    """The indexed blocks around a member of a component, outermost first, and then itself."""
    chain: list[Any] = []
    while member.parent_block() is not None:
        chain.insert(0, member)
        member = member.parent_block()
    indexed = (at for at, each in enumerate(chain) if each.parent_component().is_indexed())
    return chain[next(indexed, -1) :]


def home_of(member: Any) -> Any:
    """The block under whose heading a member is listed."""
    return path_of(member)[0].parent_block()


def index_of(member: Any) -> list[Slot]:
    """A member's own index."""
    part, index = member.parent_component(), member.index()
    if not part.is_indexed():
        return []
    _, place = tau_place(part) or (None, None)
    blocks = member.model().component_map(pyo.Block)
    return [
        Slot("tau", float(each))
        if at == place
        else Slot("block" if each in blocks else "index", each)
        for at, each in enumerate(index if isinstance(index, tuple) else [index])
    ]


def name_of(member: Any, block: Any) -> Formula:
    """What a member is called under the heading of `block`."""
    home, steps = home_of(member), list[Formula]()
    for each in path_of(member):
        part, index = each.parent_component(), index_of(each)
        name = part.local_name
        if isinstance(part, dae.DerivativeVar):
            name = part.get_state_var().local_name + "'" * len(part.get_continuousset_list())
        left, right = "()" if any(slot.kind == "tau" for slot in index) else "[]"
        inside = joined(([slot] for slot in index), ", ")
        steps.append([name, left, *inside, right] if index else [name])
    if home is not block:
        if home.parent_block() is not None:
            steps.insert(0, [Slot("block", home.name)])
        elif block.component(steps[0][0]) is not None:  # the block has one of that name too
            steps.insert(0, ["model"])
    return joined(steps, ".")


def joined(formulas: Iterable[Formula], separator: str) -> Formula:
    """As `str.join`."""
    return [piece for formula in formulas for piece in (separator, *formula)][1:]


def named_in(node: Any) -> Iterator[Any]:
    """The variables, parameters and named expressions that a formula mentions."""
    if _is_named(node):
        yield node
    else:
        for argument in getattr(node, "args", ()):
            yield from named_in(argument)


def formula_of(node: Any, block: Any) -> Formula:
    """An expression or a relation, in which named expressions keep their names."""
    return _written(node, block)[0]


def _is_named(node: Any) -> bool:
    return hasattr(node, "parent_component") and node.parent_block() is not None


def _is_number(node: Any) -> bool:
    return not hasattr(node, "is_constant") or node.is_constant()


def _written(node: Any, block: Any) -> tuple[Formula, int]:
    """A formula, and how tightly it binds."""

    def operand(argument: Any, binding: int) -> Formula:
        formula, own = _written(argument, block)
        return formula if own >= binding else ["(", *formula, ")"]

    if _is_number(node):
        return _number(float(pyo.value(node)))
    if _is_named(node):
        return name_of(node, block), _ATOM
    if not node.is_expression_type():  # such as a unit
        return [str(node)], _ATOM
    args = list(node.args)
    match node:
        case nodes.EqualityExpression():
            return joined((operand(each, _SUM) for each in args), " = "), _CHOICE
        case nodes.InequalityExpression() if _is_number(args[0]):  # Pyomo turns >= round
            return joined((operand(each, _SUM) for each in args[::-1]), " >= "), _CHOICE
        case nodes.InequalityExpression() | nodes.RangedExpression():
            return joined((operand(each, _SUM) for each in args), " <= "), _CHOICE
        case nodes.SumExpression() if (integrand := _integrand(args)) is not None:
            name = name_of(integrand, block)[:-2]
            return ["integral(", *name, "τ) dτ)"], _ATOM
        case nodes.SumExpression() if args:
            total = operand(args[0], _SUM)
            for term in (operand(each, _SUM) for each in args[1:]):
                total += [" - ", *term[1:]] if term[0] == "-" else [" + ", *term]
            return total, _SUM
        case nodes.NegationExpression():
            return _negated(operand(args[0], _PRODUCT)), _PRODUCT
        case nodes.ProductExpression():
            left, right = (operand(each, _PRODUCT) for each in args)
            if _is_number(args[0]) and args[0] in (1, -1):
                return right if args[0] == 1 else _negated(right), _PRODUCT
            if right[0] == "-":
                left, right = _negated(left), right[1:]
            return [*left, "*", *right], _PRODUCT
        case nodes.DivisionExpression():
            return [*operand(args[0], _PRODUCT), "/", *operand(args[1], _POWER)], _PRODUCT
        case nodes.PowExpression() if _is_number(args[1]) and args[1] == 0.5:
            return ["sqrt(", *operand(args[0], _CHOICE), ")"], _ATOM
        case nodes.PowExpression():
            return joined((operand(each, _ATOM) for each in args), "^"), _POWER
        case nodes.Expr_ifExpression():
            condition, then, otherwise = (operand(each, _SUM) for each in args)
            return ["(", *then, " if ", *condition, " else ", *otherwise, ")"], _ATOM
    inside = joined((operand(each, _CHOICE) for each in args), ", ")
    return [f"{node.getname()}(", *inside, ")"], _ATOM


def _number(value: float) -> tuple[Formula, int]:
    if value == math.pi / 180:
        return ["pi/180"], _PRODUCT
    size = Slot("number", abs(value))
    return (["-", size], _PRODUCT) if value < 0 else ([size], _ATOM)


def _negated(product: Formula) -> Formula:
    return product[1:] if product[0] == "-" else ["-", *product]


def _integrand(terms: list[Any]) -> Any:
    """A member of the variable that `terms` weigh by the length of each element, if they do."""
    if not terms or not all(isinstance(term, nodes.MonomialTermExpression) for term in terms):
        return None
    part = terms[0].args[1].parent_component()
    if not isinstance(tau := part.index_set(), dae.ContinuousSet) or len(tau) != len(terms) + 1:
        return None
    is_integral = all(
        term.args[1] is part[end] and _is_number(term.args[0]) and term.args[0] == end - start
        for term, (start, end) in zip(terms, pairwise(tau), strict=True)
    )
    return terms[0].args[1] if is_integral else None
