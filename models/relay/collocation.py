"""Turn the continuous relay model into an NLP whose path is made of straight elements."""

import threading
from typing import Any

import pyomo.environ as pyo
from pyomo.common.collections import ComponentSet

from models.relay.arcs import moving_arcs
from models.relay.guards.names import record_stated

_RADAU_POINTS = 3
# The transformation swaps the handlers of a global logger, which fails if two threads do it.
_LOCK = threading.RLock()


def is_discretised(model: pyo.ConcreteModel) -> bool:
    """Whether collocation has been applied."""
    return "scheme" in model.approach.tau.get_discretization_info()


def collocate(model: pyo.ConcreteModel) -> None:
    """Apply Radau collocation, with velocity and airspeed held over each element."""
    given = ComponentSet(model.component_objects(pyo.Constraint))
    for arc in moving_arcs(model):
        elements = len(arc.tau) - 1
        with _LOCK:
            pyo.TransformationFactory("dae.collocation").apply_to(
                model, wrt=arc.tau, nfe=elements, ncp=_RADAU_POINTS, scheme="LAGRANGE-RADAU"
            )
    # Each transformation refills the whole model, so deleting constraints comes after the last.
    for arc in moving_arcs(model):
        _hold_controls(arc)
    made = [
        constraints
        for constraints in model.component_objects(pyo.Constraint)
        if constraints not in given
    ]
    # A user's block over tau gains constraints too, and those stay the user's.
    record_stated(
        model,
        [constraints for constraints in made if constraints.local_name.endswith("_disc_eq")]
        + [arc.hold for arc in moving_arcs(model)],
    )


def _hold_controls(arc: pyo.Block) -> None:
    """Tie each control to its value at the end of its element.

    Pyomo's reduce_collocation_points would leave the control at tau = 0 free.
    """
    element_ends = arc.tau.get_finite_elements()[1:]
    inner = [t for t in arc.tau if t not in element_ends]

    arc.hold = pyo.Constraint(
        arc._controls, inner, rule=_hold, doc="controls are constant over an element"
    )

    # What holds at both ends of a straight element holds inside it. Repeats would be degenerate.
    for t in inner:
        if t in arc.speed_limit:
            del arc.speed_limit[t]
        # The start's own bound is no repeat if a user has changed it.
        for control in (
            arc.component(name) for name in ("airspeed", "pace") if name in arc._controls
        ):
            if t > 0 or control[t].bounds == control[element_ends[0]].bounds:
                control[t].bounds = (None, None)
        if t > 0:
            for axis in arc.axes:
                arc.component(axis)[t].bounds = (None, None)


def _hold(arc: pyo.Block, name: str, t: float) -> Any:
    control = arc.component(name)
    return control[t] == control[next(end for end in arc.tau.get_finite_elements() if end > t)]
