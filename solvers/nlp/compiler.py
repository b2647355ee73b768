"""Compile a Pyomo model once into a small NLP that is solved for many parameter values.

    minimise f(x, p)  subject to  x_lower ≤ x ≤ x_upper,  0 ≤ g(x, p) ≤ g_upper

x holds the variables that have bounds or that no equality defines. p holds the mutable parameters,
and last a factor on the objective.
"""

from functools import cached_property
from typing import Any, NamedTuple

import casadi as ca
import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import is_constant
from scipy.sparse.linalg import spsolve

from models.arrays import Floats
from models.relay.guards.snapshot import assign
from solvers.nlp.bound_multipliers import store_bound_multipliers
from solvers.nlp.components import (
    CONSTANT_CONSTRAINT_MISS,
    check_components,
    imported_suffix,
    the_objective,
)
from solvers.nlp.eliminate import eliminate
from solvers.nlp.hessian import hessian
from solvers.nlp.translate import Translator, subtract


class Instance(NamedTuple):
    """The numbers that change from one solve to the next."""

    start: Floats
    parameters: Floats
    x_lower: Floats
    x_upper: Floats


class Point(NamedTuple):
    """x, and the multipliers that make f + of_constraints·g + of_bounds·x stationary there."""

    x: Floats
    of_constraints: Floats
    of_bounds: Floats


class _Side(NamedTuple):
    """One side of a constraint. `residual` is zero, or not negative, with the body's `sign`."""

    constraint: Any
    residual: ca.SX
    sign: int
    is_equality: bool = False
    may_jump: bool = False


class CompiledModel:
    """A Pyomo model as CasADi expressions `f` and `g` of the symbols `x` and `p`.

    Values, bounds and mutable parameters may change afterwards. Anything else needs a new compile.
    """

    def __init__(self, model: pyo.ConcreteModel) -> None:
        check_components(model)
        translate, factor = Translator(), ca.SX.sym("factor")
        self._model, self.objective = model, the_objective(model)
        self._cost = factor * (
            int(self.objective.sense) * translate(self.objective.expr, self.objective)
        )
        sides = sorted(_sides(model, translate), key=lambda side: not side.is_equality)

        variables = translate.variables
        symbols = translate.symbols(variables)
        removable = np.array([variable.bounds == (None, None) for variable in variables], bool)
        usable = [side for side in sides if side.is_equality and not side.may_jump]
        rows, columns, definitions = eliminate(_column(usable), symbols, removable)
        self._defining = [usable[row] for row in rows]
        used = set(map(id, self._defining))
        sides = [side for side in sides if id(side) not in used]
        definitions, (cost, residuals) = ca.substitute_inplace(
            [symbols[column] for column in columns],
            definitions,
            [self._cost, _column(sides)],
            False,
        )

        self._defined = [variables[column] for column in columns]
        self._kept = [variables[at] for at in sorted(set(range(len(variables))) - set(columns))]
        self._parameters = translate.parameters
        self._bounds = np.array([variable.bounds for variable in self._kept], float).reshape(-1, 2)
        are_numbers = [is_constant(each.lower) and is_constant(each.upper) for each in self._kept]
        self._set_by_parameters = np.flatnonzero(np.logical_not(are_numbers)).tolist()
        self._definitions = ca.vertcat(ca.SX(0, 1), *definitions)
        self._defined_symbols = translate.symbols(self._defined)
        self.x = translate.symbols(self._kept)
        self.p = ca.vertcat(translate.symbols(self._parameters), factor)

        # Fixing a whole control leaves constraints with no variable, which would make g singular.
        varies = ca.which_depends(residuals, self.x, 1, True) if sides else []
        live, dead = (np.flatnonzero(np.equal(varies, wanted)).tolist() for wanted in (True, False))
        self._sides, self._constant_sides = ([sides[at] for at in rows] for rows in (live, dead))
        self._constants = ca.Function("constants", [self.p], [residuals[dead, 0]])
        self.f, self.g = ca.cse([cost, residuals[live, 0]])
        self.g_upper = np.array([0 if side.is_equality else np.inf for side in self._sides])

    def instance(self, objective_factor: float = 1.0, are_bounds_new: bool = True) -> Instance:
        """The model's present numbers. Unless new, only bounds that hold a parameter are read."""
        for at in range(len(self._kept)) if are_bounds_new else self._set_by_parameters:
            self._bounds[at] = self._kept[at].bounds
        parameters = [parameter.value for parameter in self._parameters]
        return Instance(
            np.array([variable.value or 0.0 for variable in self._kept]),
            np.array([*parameters, objective_factor], dtype=float),
            *np.where(np.isnan(self._bounds), [-np.inf, np.inf], self._bounds).T.copy(),
        )

    def contradiction(self, instance: Instance) -> str | None:
        """The name of a constraint or variable whose limits no x can meet."""
        for at in np.flatnonzero(instance.x_lower > instance.x_upper):
            return self._kept[at].name
        if not self._constant_sides:
            return None
        residuals = self._constants(instance.parameters).full().ravel()
        for side, residual in zip(self._constant_sides, residuals, strict=True):
            if not (abs(residual) if side.is_equality else -residual) <= CONSTANT_CONSTRAINT_MISS:
                return side.constraint.name
        return None

    def lagrangian_hessian(self) -> ca.Function:
        """The upper triangle of the Hessian of σ f + λ·g, as a function of x, p, σ and λ."""
        of_cost, of_constraints = ca.SX.sym("of_cost"), ca.SX.sym("of_constraints", self.g.numel())
        lagrangian = of_cost * self.f + ca.dot(of_constraints, self.g)
        whole = hessian(lagrangian, self.x, ca.vertcat(self.p, of_cost, of_constraints))
        return ca.Function("hessian", [self.x, self.p, of_cost, of_constraints], [ca.triu(whole)])

    def store(self, x: Floats) -> None:
        """Write x into the model."""
        assign(zip(self._kept, x.tolist(), strict=True))

    def store_eliminated(self) -> None:
        """Write the values that x implies into the model's other variables."""
        now = self.instance()
        values = self._evaluate_defined(now.start, now.parameters).full().ravel()
        assign(zip(self._defined, values.tolist(), strict=True))

    def store_multipliers(self, point: Point, instance: Instance) -> None:
        """Fill the suffixes that ask for them, as Pyomo does: with d objective / d limit."""
        to_objective = -int(self.objective.sense) / instance.parameters[-1]
        if (dual := imported_suffix(self._model, "dual")) is not None:
            dual.clear()
            sides = [*self._sides, *self._defining, *self._constant_sides]
            found = np.r_[point.of_constraints, self._defining_multipliers(point, instance)]
            found = np.pad(found, (0, len(self._constant_sides))) * to_objective
            for side, multiplier in zip(sides, found.tolist(), strict=True):
                dual[side.constraint] = dual.get(side.constraint, 0.0) + side.sign * multiplier
        store_bound_multipliers(self._model, self._kept, (to_objective * point.of_bounds).tolist())

    def _defining_multipliers(self, point: Point, instance: Instance) -> Floats:
        """Those of the eliminated constraints, from stationarity in the eliminated variables."""
        if not self._defining:
            return np.zeros(0)
        defined = self._defined_symbols
        lagrangian = self._cost + ca.dot(ca.DM(point.of_constraints), _column(self._sides))
        slopes = [ca.gradient(lagrangian, defined), ca.jacobian(_column(self._defining), defined)]
        gradient, jacobian = ca.Function("slopes", [self.x, defined, self.p], slopes)(
            point.x, self._evaluate_defined(point.x, instance.parameters), instance.parameters
        )
        return spsolve(jacobian.sparse().T, -gradient.full().ravel())

    @cached_property
    def _evaluate_defined(self) -> ca.Function:
        return ca.Function("defined", [self.x, self.p], [self._definitions])


def _sides(model: pyo.ConcreteModel, translate: Translator) -> list[_Side]:
    sides = []
    for constraint in model.component_data_objects(pyo.Constraint, active=True):
        lower, body, upper = constraint.to_bounded_expression()
        graph = translate(body, constraint)
        if constraint.equality:
            residual = subtract(graph, translate(upper, constraint))
            sides.append(_Side(constraint, residual, 1, True, translate.may_jump(body)))
            continue
        if constraint.has_lb():
            sides.append(_Side(constraint, subtract(graph, translate(lower, constraint)), 1))
        if constraint.has_ub():
            sides.append(_Side(constraint, subtract(translate(upper, constraint), graph), -1))
    return sides


def _column(sides: list[_Side]) -> ca.SX:
    return ca.vertcat(ca.SX(0, 1), *(side.residual for side in sides))
