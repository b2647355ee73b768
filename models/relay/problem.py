"""The relay problem as a pyomo.dae model: the only statement of it in this project.

    minimise    w Δ + E / P_max
    subject to  the given start and end, airspeed at most V_max, clearance from every zone,
                ∫ R_GU dt ≥ L before the handover, ∫ R_UB dt ≥ L after it.

Each arc is a block from `arcs`, and a `Formulation` says which they are and how they join.
Variables are scaled to order one; expressions whose names end in a unit (`x_m`) undo that.
"""

from typing import Any

import pyomo.environ as pyo

from models.physics.channel import LinkCurve
from models.physics.curves import Physics
from models.relay.arcs import moving_arcs, pace_of, payload_of, scales_of
from models.relay.end_radius import EndRadius
from models.relay.formulation import Formulation
from models.relay.guards.names import record_attributes, record_stated
from models.relay.task import Mesh

# A slow element can loiter as well as a loiter arc can. Without this tie-break the optimum is a
# valley and IPOPT takes twice the iterations. The replayed cost carries no such discount.
_LOITER_DISCOUNT = 0.02


def continuous_model(
    physics: Physics, formulation: Formulation, mesh: Mesh, is_resizable: bool = False
) -> pyo.ConcreteModel:
    """The problem before discretisation, with its parameters and variables still to be set.

    A model that `is_resizable` also serves payloads of up to a few times that of its `physics`.
    """
    model = pyo.ConcreteModel("relay", doc="Decode from a GN, then forward to the BS")
    model.physics, model.scales, model._formulation = physics, scales_of(physics), formulation
    _add_parameters(model)
    if is_resizable:
        model.request_mbit = pyo.Param(mutable=True, initialize=physics.payload_mbit, doc="L")
    formulation.add_arcs(model, mesh)
    _add_payloads(model)
    _add_objective(model)
    record_stated(model, list(model.component_objects()))
    record_attributes(model)
    return model


def _add_parameters(model: pyo.ConcreteModel) -> None:
    for name, meaning in {
        "uav_m": "r_U, radius of the start",
        "gn_m": "radius of the GN",
        "gn_deg": "angle of the GN, seen from the BS",
        "end_m": "radius of the end",
        "end_slack_m": "how far the end may lie from end_m; wide if free",
        "time_weight": "w = -ln(e T), or a large number at T = 0",
        "cost_scale_s": "the objective's unit: 1 % of a typical cost",
        **model._formulation.parameters,
    }.items():
        kind = EndRadius if name == "end_m" else pyo.Param
        model.add_component(name, kind(mutable=True, initialize=1.0, within=pyo.Reals, doc=meaning))


def resize(model: pyo.ConcreteModel, payload_mbit: float) -> None:
    """Give a resizable model the limits that a new one for this size would have."""
    for _, before, loiter, after, link in _phases(model):
        old, new = (
            _least_pace(model, link, mbit) for mbit in (model.physics.payload_mbit, payload_mbit)
        )
        for pace in (pace_of(arc, t) for arc in (before, after) for t in arc.tau):
            if pace.lb == old:  # and not a bound of the user's
                pace.setlb(new)
        if loiter.component("in_coverage") is not None:
            loiter.in_coverage.set_value(_in_coverage(before, link, payload_mbit))
    model.physics = model.physics.for_payload(payload_mbit)
    record_attributes(model)


def _phases(model: pyo.ConcreteModel) -> list[tuple[str, Any, Any, Any, LinkCurve]]:
    return [
        ("decoded", model.approach, model.decode_loiter, model.depart, model.physics.gn_uav),
        ("forwarded", model.inbound, model.forward_loiter, model.outbound, model.physics.uav_bs),
    ]


def _least_pace(model: pyo.ConcreteModel, link: LinkCurve, payload_mbit: float) -> float:
    """A fifth of the time that a phase takes at peak throughput, which excludes no flight."""
    return min(0.2 * (payload_mbit / link.peak_mbps) / model.scales.time_s, 0.3)


def _in_coverage(arc: pyo.Block, link: LinkCurve, payload_mbit: float) -> Any:
    """The smooth fit never reaches zero, and would let a light payload cross a dead zone."""
    coverage_m = link.coverage_m(payload_mbit, arc.model().physics.power.v_max_mps)
    return arc.squared_distance_m2[1] / coverage_m**2 <= 1 if coverage_m else None


def _add_payloads(model: pyo.ConcreteModel) -> None:
    payload_mbit = model.physics.payload_mbit
    for name, before, loiter, after, link in _phases(model):
        for pace in (pace_of(arc, t) for arc in (before, after) for t in arc.tau):
            pace.setlb(_least_pace(model, link, payload_mbit))
        loiter.time_scale_s = max(model.scales.time_s, payload_mbit / link.peak_mbps)
        loiter.duration_s = pyo.Expression(
            expr=loiter.time_scale_s * loiter.duration, doc="duration"
        )
        loiter.bits = pyo.Expression(
            expr=loiter.duration_s * before.rate_mbps[1] / payload_of(model),
            doc="fraction of the payload moved while circling",
        )
        whole_payload = before.bits[1] + loiter.bits + after.bits[1] >= 1
        model.add_component(name, pyo.Constraint(expr=whole_payload, doc=f"all L bits are {name}"))

        if (in_coverage := _in_coverage(before, link, payload_mbit)) is not None:
            loiter.in_coverage = pyo.Constraint(
                expr=in_coverage,
                doc="the turn lies where the measured throughput is not zero",
            )


def _add_objective(model: pyo.ConcreteModel) -> None:
    power = model.physics.power
    moving = moving_arcs(model)
    loiter_s = model.decode_loiter.duration_s + model.forward_loiter.duration_s
    model.delay_s = pyo.Expression(
        expr=sum(arc.duration_s for arc in moving) + loiter_s, doc="delay"
    )
    model.energy_j = pyo.Expression(
        expr=power.p_max_w * model.scales.time_s * sum(arc.energy[1] for arc in moving)
        + power.p_min_w * loiter_s,
        doc="propulsion energy",
    )
    model.cost_s = pyo.Expression(
        expr=model.time_weight * model.delay_s + model.energy_j / power.p_max_w,
        doc="w delay + energy / P_max",
    )
    loiter_cost_s = (model.time_weight - power.critical_weight) * loiter_s
    model.objective = pyo.Objective(
        expr=(model.cost_s - _LOITER_DISCOUNT * loiter_cost_s) / model.cost_scale_s,
        doc="scaled cost, with ties broken toward the loiter arcs",
    )
