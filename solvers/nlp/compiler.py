"""Compile a Pyomo model once into a small NLP that is solved for many parameter values.

    minimise f(x, p)  subject to  x_lower ≤ x ≤ x_upper,  g_lower ≤ g(x, p) ≤ g_upper

x holds the variables that have bounds or that no equality defines; p the mutable parameters.
"""

from functools import cached_property
from typing import Any, NamedTuple

import casadi as ca
import numpy as np
import pyomo.environ as pyo

from models.arrays import Floats
from models.errors import InputError
from solvers.nlp.eliminate import eliminate
from solvers.nlp.translate import Translator


class Instance(NamedTuple):
    """The numbers that change from one solve to the next."""

    start: Floats
    parameters: Floats
    x_lower: Floats
    x_upper: Floats


class CompiledModel:
    """A Pyomo model as CasADi expressions `f` and `g` of the symbols `x` and `p`.

    Values, bounds and mutable parameters may change afterwards. Anything else needs a new compile.
    """

    def __init__(self, model: pyo.ConcreteModel) -> None:
        translate = Translator()
        objectives = list(model.component_data_objects(pyo.Objective, active=True))
        if len(objectives) != 1:
            raise InputError(f"the model has {len(objectives)} active objectives; keep exactly one")
        cost = int(objectives[0].sense) * translate(objectives[0].expr, objectives[0])
        equalities, inequalities = _constraints(model, translate)

        variables = translate.variables
        symbols = translate.symbols(variables)
        removable = np.array([variable.bounds == (None, None) for variable in variables])
        rows, columns, definitions = eliminate(equalities, symbols, removable)
        equalities = equalities[sorted(set(range(equalities.numel())) - set(rows)), 0]
        definitions, (cost, constraints) = ca.substitute_inplace(
            [symbols[column] for column in columns],
            definitions,
            [cost, ca.vertcat(equalities, inequalities)],
            False,
        )

        self._defined = [variables[column] for column in columns]
        self._kept = [
            variables[column] for column in sorted(set(range(len(variables))) - set(columns))
        ]
        self._parameters = translate.parameters
        self._definitions = ca.vertcat(ca.SX(0, 1), *definitions)
        self.x, self.p = translate.symbols(self._kept), translate.symbols(self._parameters)
        self.f, self.g = ca.cse([cost, constraints])
        self.g_lower = np.zeros(self.g.numel())
        self.g_upper = np.r_[np.zeros(equalities.numel()), np.full(inequalities.numel(), np.inf)]

    def instance(self) -> Instance:
        """The model's present values, parameters and bounds."""
        lower, upper = np.array([variable.bounds for variable in self._kept], dtype=float).T
        return Instance(
            np.array([variable.value or 0.0 for variable in self._kept]),
            np.array([parameter.value for parameter in self._parameters], dtype=float),
            np.where(np.isnan(lower), -np.inf, lower),
            np.where(np.isnan(upper), np.inf, upper),
        )

    def store(self, x: Floats) -> None:
        """Write x into the model."""
        _assign(self._kept, x)

    def store_eliminated(self) -> None:
        """Write the values that x implies into the model's other variables."""
        now = self.instance()
        _assign(self._defined, self._evaluate_defined(now.start, now.parameters).full().ravel())

    @cached_property
    def _evaluate_defined(self) -> ca.Function:
        return ca.Function("defined", [self.x, self.p], [self._definitions])


def _constraints(model: pyo.ConcreteModel, translate: Translator) -> tuple[ca.SX, ca.SX]:
    """The model's rows, as expressions that must be zero and that must not be negative."""
    equalities, inequalities = [ca.SX(0, 1)], [ca.SX(0, 1)]
    for kind in (pyo.LogicalConstraint, pyo.SOSConstraint):
        for row in model.component_data_objects(kind, active=True):
            raise InputError(f"cannot compile {row.name}: an NLP has no {kind.__name__}; remove it")
    for row in model.component_data_objects(pyo.Constraint, active=True):
        lower, body, upper = row.to_bounded_expression()
        body = translate(body, row)
        if row.equality:
            equalities.append(body - translate(upper, row))
            continue
        if row.has_lb():
            inequalities.append(body - translate(lower, row))
        if row.has_ub():
            inequalities.append(translate(upper, row) - body)
    return ca.vertcat(*equalities), ca.vertcat(*inequalities)


def _assign(variables: list[Any], values: Floats) -> None:
    for variable, value in zip(variables, values.tolist(), strict=True):
        variable.set_value(value, skip_validation=True)
