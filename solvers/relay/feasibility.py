"""Tell a relay that has no flight from one on which the solver failed.

The elastic problem lets each added limit be missed by a fraction s of its size, and minimises s. It
has a solution where the relay has none, and a least s above zero is the evidence of that.
"""

import math
from dataclasses import replace
from enum import Enum, auto
from itertools import pairwise
from typing import Any

import pyomo.environ as pyo
from pyomo.common.collections import ComponentSet
from pyomo.core.expr import EqualityExpression, identify_mutable_parameters, identify_variables

from models.relay.arcs import SLOW_FLIGHT, least_airspeed, moving_arcs
from models.relay.guards.bounds import added_bounds, stated_variables
from models.relay.guards.extension import relay_parameters
from models.relay.guards.names import added_constraints
from models.relay.guards.sizes import number, sensitivity
from models.relay.guards.snapshot import Snapshot
from models.relay.task import Relay
from models.relay.values import fill_between_nodes, guesses_for, set_relay, set_start
from solvers.nlp.backends.registry import Solver
from solvers.relay.compiled_problem import CompiledProblem
from solvers.relay.errors import InfeasibleError

_FIRST_MISS, _CLEAR_MISS, _LEAST_MISS = 0.3, 5e-3, 1e-4
_MISSES_AGREE = 0.01
# The delay only keeps the minimum unique: tripling it is worth a tenth of the least miss.
_MISS_WEIGHT, _DELAY_WEIGHT = 1e3, 5e-3


class Feasibility(Enum):
    """What the elastic problem shows, short of infeasibility."""

    FEASIBLE = auto()
    UNKNOWN = auto()
    NO_VERDICT = auto()  # the back end crashed or ran out of time


class ElasticProblem:
    """A copy of a model with a user's limits, in which those may be missed.

    Their sizes are taken on a guess of `relay`.
    """

    def __init__(self, model: pyo.ConcreteModel, relay: Relay, solver: Solver) -> None:
        self._original, self._model = model, model.clone()
        elastic = self._model
        set_relay(elastic, relay)
        set_start(elastic, next(guesses_for(model, relay)))
        fill_between_nodes(elastic)
        self._limits = _take_out_limits(elastic)
        self._start = Snapshot(elastic)
        for part in elastic.component_objects((pyo.Objective, pyo.Suffix)):
            part.deactivate()

        block = pyo.Block(concrete=True)
        elastic.add_component("_elastic", block)
        block.miss = pyo.Var(bounds=(0, None))
        block.constraints = pyo.ConstraintList()
        for _, excess in self._limits:
            block.constraints.add(excess <= block.miss)
        block.objective = pyo.Objective(
            expr=_MISS_WEIGHT * block.miss
            + _DELAY_WEIGHT * elastic.delay_s / number(elastic.delay_s)
        )
        self._miss = block.miss
        self._problem = CompiledProblem(elastic, solver.strict(), False) if self._limits else None
        # A limit on position can have a local minimum on each side, so there every start counts.
        self._limits_position = any(
            variable.parent_component().local_name in ("x", "y", "r")
            for _, excess in self._limits
            for variable in identify_variables(excess)
        )
        self._limits_cost = any(
            parameter is elastic.time_weight or parameter is elastic.cost_scale_s
            for _, excess in self._limits
            for parameter in identify_mutable_parameters(excess)
        )
        self._faults: dict[Relay, tuple[str, bool]] = {}

    def recall(self, relay: Relay) -> None:
        """Raise `InfeasibleError` if `relay` was clearly infeasible at another trade-off."""
        if fault := self._faults.get(replace(relay, tradeoff=0)):
            raise InfeasibleError(*fault)

    def check(self, relay: Relay) -> Feasibility:
        """Raise `InfeasibleError` if the starts find no flight for the original's parameters."""
        if self._problem is None:
            return Feasibility.UNKNOWN
        set_relay(self._model, relay)
        for own, given in zip(*map(relay_parameters, (self._model, self._original)), strict=True):
            own.value = given.value
        misses: list[tuple[float, str]] = []
        is_final = True
        for guess in guesses_for(self._original, relay):
            self._start.restore()
            self._miss.value = _FIRST_MISS
            report = self._problem.solve_from(guess)
            self._problem.complete()
            if report.termination.is_cut_short:
                return Feasibility.NO_VERDICT
            is_final &= report.termination.is_verdict
            if not report.converged:
                continue
            if not self._miss.value > _LEAST_MISS:
                return Feasibility.FEASIBLE
            misses = sorted([*misses, self._worst()])
            agree = len(misses) > 1 and misses[1][0] < misses[0][0] * (1 + _MISSES_AGREE)
            if agree and not self._limits_position:
                break
        if len(misses) < 2 or not misses[0][0] > _LEAST_MISS:
            return Feasibility.UNKNOWN
        fault = (
            "infeasible: no flight keeps the added constraints (the nearest misses "
            f"{misses[0][1]} by {100 * misses[0][0]:.2g} % of its size); loosen them"
        )
        if self._is_at_least_airspeed():
            fault += f". If one caps the airspeed, note that {SLOW_FLIGHT}"
        # Only a verdict that any start would repeat is kept, so the order of solving cannot matter.
        if misses[0][0] > _CLEAR_MISS and not (self._limits_position or self._limits_cost):
            self._faults[replace(relay, tradeoff=0)] = fault, is_final
        raise InfeasibleError(fault, is_final)

    def _is_at_least_airspeed(self) -> bool:
        airspeeds = (each for arc in moving_arcs(self._model) for each in arc.airspeed.values())
        return any(each.value < 1.01 * least_airspeed(self._model) for each in airspeeds)

    def _worst(self) -> tuple[float, str]:
        """The largest excess, and the limit of the user's that has the most."""
        found = [
            (value, name) for name, excess in self._limits if math.isfinite(value := number(excess))
        ]
        _, name = max((each for each in found if each[1] != "between_points"), default=(0, ""))
        return max(found, default=(0.0,))[0], name


def _take_out_limits(model: pyo.ConcreteModel) -> list[tuple[str, Any]]:
    """Lift the added constraints and bounds. Each side gives a name and its relative excess."""
    constraints = added_constraints(model)
    limits = [(constraint.parent_component().name, constraint.expr) for constraint in constraints]
    for constraint in constraints:
        constraint.deactivate()
    stated = stated_variables(model)
    end = ComponentSet(model.outbound.component(axis)[1] for axis in model.outbound.axes)
    for variable, limit in added_bounds(model):
        if variable in stated and not variable.fixed and variable not in end:
            limits.append((f"the limit on {variable.name}", limit))
            variable.bounds = stated[variable].bounds
    excesses = []
    for name, limit in limits:
        sides = (
            (*limit.args, limit.args[0]) if isinstance(limit, EqualityExpression) else limit.args
        )
        for lower, upper in pairwise(sides):
            if lower is not None and upper is not None and number(lower - upper) != -math.inf:
                excesses.append((name, (lower - upper) / (sensitivity(lower - upper) or 1)))
    return excesses
