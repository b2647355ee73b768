"""The continuous relay model as a page of equations, read from its Pyomo components."""

import textwrap
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo import dae
from pyomo.common.collections import ComponentSet

from models.relay.guards.along_arcs import tau_place
from runs.reports.formula_families import Member, general_forms
from runs.reports.formula_layout import WIDTH, laid_out
from runs.reports.formulas import (
    Formula,
    formula_of,
    home_of,
    index_of,
    joined,
    name_of,
    named_in,
    path_of,
)

# A named expression of more characters is a fitted curve, whose coefficients tell a reader nothing.
_LONGEST_FORMULA = 250
_FREE: tuple[Formula, Formula] = [], [" free"]


class _Entry(NamedTuple):
    """Blocks share an entry only if they also agree in the formula that it leaves `unshown`."""

    text: str
    doc: str
    unshown: str = ""


def equations(model: pyo.ConcreteModel) -> str:
    """The parameters, the blocks, what each group of blocks holds, and what ties them together."""
    parameters, whole, goals = (list[_Entry]() for _ in range(3))
    holders: dict[_Entry, list[str]] = {}
    for members in _families(model):
        part, block = members[0].parent_component(), home_of(members[0])
        for entry in _entries(members, block):
            if block is not model:
                holders.setdefault(entry, []).append(block.name)
            elif isinstance(part, pyo.Objective):
                goals.append(entry)
            else:
                (parameters if isinstance(part, pyo.Param) else whole).append(entry)

    blocks = {each.name: each.doc or "" for each in model.component_objects(pyo.Block, active=True)}
    places = {each.name: at for at, each in enumerate(model.block_data_objects())}
    groups: dict[str, list[_Entry]] = {}
    for entry, names in sorted(
        holders.items(), key=lambda each: (-len(each[1]), places[each[1][0]])
    ):
        groups.setdefault(f"In {', '.join(names)}", []).append(entry)
    paragraphs = [
        textwrap.wrap(_opening(model), WIDTH),
        _section("Parameters", parameters),
        _section("Blocks", [_Entry(name, doc) for name, doc in blocks.items()]),
        [line for heading, entries in groups.items() for line in _section(heading, entries)],
        _section("In the whole relay", whole + goals),
    ]
    return "\n\n".join(map("\n".join, paragraphs))


def _section(heading: str, entries: list[_Entry]) -> list[str]:
    lines = (line for each in entries for line in laid_out(each.text, each.doc))
    return [*textwrap.wrap(f"{heading}:", WIDTH), *lines]


def _opening(model: pyo.ConcreteModel) -> str:
    scales = model.scales
    return (
        f"{model.doc}. τ, from 0 to 1, is the {model.approach.tau.doc}, and x' is dx/dτ. "
        f"Scaled variables count in {scales.length_m:.5g} m, {scales.speed_mps:.5g} m/s and "
        f"{scales.time_s:.5g} s. A name that ends in a unit is not scaled. An element is a "
        "straight piece of an arc. --print-model shows each curve() in full."
    )


def _families(model: pyo.ConcreteModel) -> list[list[Any]]:
    """The active members of each component. Those of an indexed block's members go together."""
    families: dict[tuple[str, ...], list[Any]] = {}
    for part in model.component_objects(active=True):
        is_shown = isinstance(part, pyo.Var | pyo.Expression | pyo.Constraint | pyo.Objective)
        # An immutable parameter is in the formulas as a number.
        if (is_shown or (isinstance(part, pyo.Param) and part.mutable)) and not part.is_reference():
            for member in part.values():
                if getattr(member, "active", True):
                    names = (each.parent_component().local_name for each in path_of(member))
                    families.setdefault((home_of(member).name, *names), []).append(member)
    return list(families.values())


def _entries(members: list[Any], block: Any) -> Iterator[_Entry]:
    part = members[0].parent_component()
    is_added, doc = part.name not in block.model().stated, part.doc or ""
    if is_added:
        doc = f"added: {doc}" if doc else "added"

    if isinstance(part, pyo.Var):
        yield from _variable_entries(members, block, doc, is_added)
        return
    if isinstance(part, pyo.Param) and part.is_indexed() and not is_added:  # a table of data
        yield _Entry(f"{part.local_name}[...]", doc)
        return
    for text in _texts(members, [_statement(each, block) for each in members]):
        if isinstance(part, pyo.Expression) and len(text) > _LONGEST_FORMULA and not is_added:
            for short in _texts(members, [_as_curve(each, block) for each in members]):
                yield _Entry(short, doc, text)
        else:
            yield _Entry(text, doc)


def _texts(members: list[Any], formulas: list[Formula]) -> Iterator[str]:
    """The general forms of one formula for each member."""
    clocks = [tau_place(each.parent_component()) for each in path_of(members[0])]
    tau = next((clock[0] for clock in clocks if clock), home_of(members[0]).component("tau"))
    family = [
        Member(
            [
                slot
                for each in path_of(member)
                if not isinstance(each.parent_component(), pyo.ConstraintList)  # a mere count
                for slot in index_of(each)
            ],
            formula,
        )
        for member, formula in zip(members, formulas, strict=True)
    ]
    return general_forms(family, list(tau) if isinstance(tau, dae.ContinuousSet) else [])


def _statement(member: Any, block: Any) -> Formula:
    part = member.parent_component()
    if isinstance(part, pyo.Constraint):
        return [f"{part.local_name}: ", *formula_of(member.expr, block)]
    if isinstance(part, pyo.Objective):
        verb = "minimise " if member.is_minimizing() else "maximise "
        return [verb, *formula_of(member.expr, block)]
    value = member(exception=False) if isinstance(part, pyo.Param) else member.expr
    if value is None or isinstance(value, str):
        return [*name_of(member, block), f" = {value}"]
    return [*name_of(member, block), " = ", *formula_of(value, block)]


def _as_curve(member: Any, block: Any) -> Formula:
    arguments = (name_of(each, block) for each in ComponentSet(named_in(member.expr)))
    return [*name_of(member, block), " = curve(", *joined(arguments, ", "), ")"]


def _variable_entries(members: list[Any], block: Any, doc: str, is_added: bool) -> Iterator[_Entry]:
    """The limits that most members have, then those of the others."""
    # A join takes the bounds from one of its sides, which the other side then sets.
    tied = ComponentSet(
        each.expr.args[0]
        for each in block.model().component_data_objects(pyo.Constraint, True, descend_into=False)
        if each.equality
    )
    limits = [_limits(each, block) for each in members]
    keys = [tuple(map(tuple, each)) for each in limits]
    commonest, count = Counter(keys).most_common(1)[0]
    usual = limits[keys.index(commonest)] if 2 * count > len(members) else _FREE

    def declared(member: Any, limit: tuple[Formula, Formula]) -> Formula:
        return [*limit[0], *name_of(member, block), *limit[1]]

    is_plain_slope = isinstance(members[0].parent_component(), dae.DerivativeVar) and usual == _FREE
    if is_added or not is_plain_slope:  # the opening says what a slope is
        for text in _texts(members, [declared(each, usual) for each in members]):
            yield _Entry(text, doc)
    others = [
        (member, limit)
        for member, limit in zip(members, limits, strict=True)
        if limit != usual and not (limit == _FREE and member in tied)
    ]
    if others:
        for text in _texts([each for each, _ in others], [declared(*each) for each in others]):
            yield _Entry(text, "")


def _limits(variable: Any, block: Any) -> tuple[Formula, Formula]:
    """What stands before a variable's name, and what after it."""
    if variable.fixed:
        return [], [" = ", *formula_of(variable.value, block)]
    low, high = (
        [] if bound is None else formula_of(bound, block)
        for bound in (variable.lower, variable.upper)
    )
    whole: Formula = [", an integer"] if variable.is_integer() else []
    if high:
        return [*low, " <= "] if low else [], [" <= ", *high, *whole]
    return ([], [" >= ", *low, *whole]) if low else ([], [*_FREE[1], *whole])
