"""Extensions to start from, as in `--extend runs.examples:stand_off`. Copy one and change it.

Each takes the continuous model. From Python, `functools.partial` sets its other argument.
"""

import math
from itertools import pairwise
from typing import Any

import pyomo.environ as pyo


def stand_off(model: pyo.ConcreteModel, distance_m: float = 100) -> None:
    """Keep a ground distance from the GN, in both phases."""
    for arc in (model.approach, model.depart, model.inbound, model.outbound):
        arc.stand_off = pyo.Constraint(
            arc.tau, rule=lambda arc, t: _from_gn_m2(arc, t) / distance_m**2 >= 1
        )


def slow_near_gn(model: pyo.ConcreteModel, overhead_mps: float = 15, reach_m: float = 300) -> None:
    """While decoding, keep to a ground speed that rises from overhead to V_max at `reach_m`."""
    top_mps = model.scales.speed_mps

    def rule(arc: pyo.Block, t: float) -> Any:
        limit = overhead_mps**2 + (top_mps**2 - overhead_mps**2) * _from_gn_m2(arc, t) / reach_m**2
        # d position / d tau, over the arc's duration, is the velocity in units of V_max.
        return (arc.dx[t] ** 2 + arc.dy[t] ** 2) / arc.duration**2 <= limit / top_mps**2

    for arc in (model.approach, model.depart):
        arc.slow_near_gn = pyo.Constraint(arc.tau, rule=rule)


def gentle(model: pyo.ConcreteModel, most_mps2: float = 2) -> None:
    """Limit acceleration within each arc.

    Velocity is held over an element, so this limits its change from one element's middle to the
    next. `discretise` keeps the element boundaries that `tau` holds now.
    """
    most = most_mps2 * model.scales.time_s / model.scales.speed_mps
    for arc in (model.approach, model.depart, model.inbound, model.outbound):
        arc.gentle = pyo.ConstraintList()
        slopes = [arc.component(f"d{axis}") for axis in arc.axes]
        for (start, middle), (_, end) in pairwise(pairwise(arc.tau)):
            change = sum((slope[end] - slope[middle]) ** 2 for slope in slopes) / arc.duration**2
            arc.gentle.add(change <= (most * arc.duration * (end - start) / 2) ** 2)


def speed_cap(model: pyo.ConcreteModel, most_mps: float = 30) -> None:
    """Cap the airspeed of relays. Waiting is no part of the model, and is not capped."""
    for arc in (model.approach, model.depart, model.inbound, model.outbound):
        arc.airspeed.setub(most_mps / model.scales.speed_mps)


def _from_gn_m2(arc: pyo.Block, t: float) -> Any:
    """The squared ground distance to the GN. A forward arc runs along the handover's radius."""
    if "x" in arc.axes:
        return arc.squared_distance_m2[t]
    model = arc.model()
    apart_rad = model.handover_rad - model.gn_deg * (math.pi / 180)
    return arc.r_m[t] ** 2 + model.gn_m**2 - 2 * arc.r_m[t] * model.gn_m * pyo.cos(apart_rad)
