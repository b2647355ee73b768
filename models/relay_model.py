"""The relay problem as a pyomo.dae model: the only statement of it in this project.

    minimise    w Δ + E / P_max
    subject to  start at (r_U, 0), end at radius r̂, speed at most V_max,
                ∫ R_GU dt ≥ L before the handover, ∫ R_UB dt ≥ L after it.

Each moving arc is a block with its own duration and a clock `tau` from 0 to 1. Variables are
scaled to order one; the expressions whose names end in a unit (`x_m`, `delay_s`) undo that.
"""

import math
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo
from pyomo import dae

from models.physics import FLIGHT_BOX, Physics
from models.rate_fit import RateFit
from models.relay import Mesh

# A slow element can loiter as well as a loiter arc can. Without this tie-break the optimum is a
# valley and IPOPT takes twice the iterations. The replayed cost carries no such discount.
_LOITER_DISCOUNT = 0.02


@dataclass(frozen=True)
class Scales:
    """What 1 means in the model's variables. Bits count in payloads, and power in P_max."""

    length_m: float
    speed_mps: float
    time_s: float


def scales_of(physics: Physics) -> Scales:
    """Lengths count in the distance over which throughput changes, speeds in V_max."""
    length_m = min(physics.radius_m, physics.gn_uav.height_m) / 2
    return Scales(length_m, physics.power.v_max_mps, length_m / physics.power.v_max_mps)


def continuous_model(physics: Physics, mesh: Mesh) -> pyo.ConcreteModel:
    """The problem before discretisation, with its parameters and variables still to be set."""
    model = pyo.ConcreteModel("relay", doc="Decode from a GN, then forward to the BS")
    model.physics, model.scales = physics, scales_of(physics)
    _add_parameters(model)

    model.approach = _planar_arc(model, _toward_turn(mesh.decode), "Decode, flying toward the GN")
    model.decode_loiter = _loiter("Decode, circling at the end of the approach")
    model.depart = _planar_arc(model, _from_turn(mesh.decode), "Decode, flying on to the handover")
    model.inbound = _radial_arc(model, _toward_turn(mesh.forward), "Forward, flying toward the BS")
    model.forward_loiter = _loiter("Forward, circling at the end of the inbound arc")
    model.outbound = _radial_arc(
        model, _from_turn(mesh.forward), "Forward, flying to the end radius"
    )

    _join_arcs(model)
    _add_payloads(model)
    _add_objective(model)
    return model


def _add_parameters(model: pyo.ConcreteModel) -> None:
    for name, meaning in {
        "uav_m": "r_U, radius of the start",
        "gn_m": "radius of the GN",
        "gn_deg": "angle of the GN, seen from the BS",
        "end_m": "radius of the end",
        "end_slack_m": "how far the end may lie from end_m; the cell radius frees it",
        "time_weight": "w = -ln(e T)",
        "cost_scale_s": "a hundredth of a typical cost, the unit of the objective",
    }.items():
        model.add_component(
            name, pyo.Param(mutable=True, initialize=1.0, within=pyo.Reals, doc=meaning)
        )


def _from_turn(elements: int) -> list[float]:
    """Element boundaries, closest at the turn, where throughput peaks and the speed changes."""
    return [round((node / elements) ** 1.5, 4) for node in range(1, elements)]


def _toward_turn(elements: int) -> list[float]:
    return [round(1 - tau, 4) for tau in _from_turn(elements)]


def _planar_arc(model: pyo.ConcreteModel, nodes: list[float], doc: str) -> pyo.Block:
    arc = _moving_arc(model, nodes, doc, {"x": "toward the start", "y": "across"})
    angle = model.gn_deg * (math.pi / 180)
    gn_x_m, gn_y_m = model.gn_m * pyo.cos(angle), model.gn_m * pyo.sin(angle)
    _add_link(
        arc,
        model.physics,
        model.physics.gn_uav_fit,
        lambda t: (arc.x_m[t] - gn_x_m) ** 2 + (arc.y_m[t] - gn_y_m) ** 2,
    )
    return arc


def _radial_arc(model: pyo.ConcreteModel, nodes: list[float], doc: str) -> pyo.Block:
    # A signed radius lets the optimum sit over the BS without sitting on a bound.
    arc = _moving_arc(model, nodes, doc, {"r": "along the line from the BS through the handover"})
    _add_link(arc, model.physics, model.physics.uav_bs_fit, lambda t: arc.r_m[t] ** 2)
    return arc


def _moving_arc(
    model: pyo.ConcreteModel, nodes: list[float], doc: str, axes: dict[str, str]
) -> pyo.Block:
    """Position, airspeed and energy over one arc."""
    scales, power = model.scales, model.physics.power
    arc = pyo.Block(concrete=True, doc=doc)
    arc.axes = tuple(axes)
    arc.tau = dae.ContinuousSet(bounds=(0, 1), initialize=nodes, doc="share of the arc's duration")
    arc.duration = pyo.Var(doc="scaled duration")
    arc.duration_s = pyo.Expression(expr=scales.time_s * arc.duration, doc="duration")

    box = FLIGHT_BOX * model.physics.radius_m / scales.length_m
    for axis, direction in axes.items():
        position = pyo.Var(arc.tau, bounds=(-box, box), doc=f"scaled position {direction}")
        arc.add_component(axis, position)
        arc.add_component(f"d{axis}", dae.DerivativeVar(position, doc=f"d {axis} / d tau"))
        arc.add_component(
            f"{axis}_m", _unscaled(arc, position, scales.length_m, f"position {direction}")
        )

    # Power falls all the way to V_min, so this lower bound only keeps the speed off zero.
    slowest = 0.8 * power.slowest_cruise_mps / scales.speed_mps
    arc.airspeed = pyo.Var(arc.tau, bounds=(slowest, 1), doc="airspeed over V_max")
    arc.airspeed_mps = _unscaled(arc, arc.airspeed, scales.speed_mps, "airspeed")

    @arc.Constraint(arc.tau, doc="ground speed is at most airspeed; circling makes up the rest")
    def speed_limit(arc: pyo.Block, t: float) -> Any:
        air = arc.airspeed[t] * arc.duration
        ground_squared = sum(arc.component(f"d{axis}")[t] ** 2 for axis in arc.axes)
        return air - ground_squared / air >= 0  # concave, unlike air² - ground²

    # Bits and energy are states because dae.Integral would use the trapezoid rule.
    arc.energy = pyo.Var(arc.tau, doc="scaled energy used on this arc")
    arc.denergy = dae.DerivativeVar(arc.energy, doc="d energy / d tau")
    arc.energy[0].fix(0)

    @arc.Constraint(arc.tau, doc="energy accrues at P(airspeed)")
    def energy_flow(arc: pyo.Block, t: float) -> Any:
        return (
            arc.denergy[t]
            == arc.duration * power.at_airspeed_w(arc.airspeed_mps[t]) / power.p_max_w
        )

    return arc


def _unscaled(arc: pyo.Block, variable: pyo.Var, scale: float, doc: str) -> pyo.Expression:
    return pyo.Expression(arc.tau, rule=lambda _, t: scale * variable[t], doc=doc)


def _add_link(arc: pyo.Block, physics: Physics, fit: RateFit, squared_distance_m2: Any) -> None:
    """Throughput and bits over one arc."""
    arc.squared_distance_m2 = pyo.Expression(
        arc.tau, rule=lambda _, t: squared_distance_m2(t), doc="squared ground distance to the peer"
    )

    @arc.Expression(arc.tau, doc="distance to the peer, mapped to [-1, 1]")
    def fit_coordinate(arc: pyo.Block, t: float) -> Any:
        return fit.coordinate(arc.squared_distance_m2[t], pyo)

    @arc.Expression(arc.tau, doc="smooth fit of the throughput")
    def rate_mbps(arc: pyo.Block, t: float) -> Any:
        return pyo.exp(fit.log_rate(arc.fit_coordinate[t]))

    arc.bits = pyo.Var(arc.tau, doc="share of the payload moved on this arc")
    arc.dbits = dae.DerivativeVar(arc.bits, doc="d bits / d tau")
    arc.bits[0].fix(0)

    @arc.Constraint(arc.tau, doc="bits accrue at the throughput")
    def bit_flow(arc: pyo.Block, t: float) -> Any:
        return arc.dbits[t] == arc.duration_s / physics.payload_mbit * arc.rate_mbps[t]


def _loiter(doc: str) -> pyo.Block:
    loiter = pyo.Block(concrete=True, doc=doc)
    loiter.duration = pyo.Var(bounds=(0, None), doc="scaled duration")
    return loiter


def _join_arcs(model: pyo.ConcreteModel) -> None:
    length_m = model.scales.length_m
    approach, depart, inbound, outbound = (
        model.approach,
        model.depart,
        model.inbound,
        model.outbound,
    )
    # Polar coordinates stay smooth over the BS, where sqrt(x² + y²) has no derivative.
    model.handover_rad = pyo.Var(bounds=(-3 * math.pi, 3 * math.pi), doc="angle of the handover")
    for name, (joined, target, meaning) in {
        "start_x": (approach.x[0], model.uav_m / length_m, "start at radius r_U"),
        "start_y": (approach.y[0], 0, "start at angle 0"),
        "turn_x": (depart.x[0], approach.x[1], "depart from where the approach ends"),
        "turn_y": (depart.y[0], approach.y[1], "depart from where the approach ends"),
        "handover_x": (depart.x[1], inbound.r[0] * pyo.cos(model.handover_rad), "hand over"),
        "handover_y": (depart.y[1], inbound.r[0] * pyo.sin(model.handover_rad), "hand over"),
        "turn_r": (outbound.r[0], inbound.r[1], "fly out from where the inbound arc ends"),
    }.items():
        model.add_component(name, pyo.Constraint(expr=joined == target, doc=meaning))
        joined.bounds = (None, None)  # its target has the bounds
    outbound.r[1].setlb((model.end_m - model.end_slack_m) / length_m)
    outbound.r[1].setub((model.end_m + model.end_slack_m) / length_m)


def _add_payloads(model: pyo.ConcreteModel) -> None:
    payload_mbit, time_s = model.physics.payload_mbit, model.scales.time_s
    for name, before, loiter, after, link in (
        ("decoded", model.approach, model.decode_loiter, model.depart, model.physics.gn_uav),
        ("forwarded", model.inbound, model.forward_loiter, model.outbound, model.physics.uav_bs),
    ):
        # No phase is quicker than this, so giving each of its arcs a fifth excludes no flight.
        quickest_s = payload_mbit / math.exp(link.log_rates.max())
        for arc in (before, after):
            arc.duration.setlb(min(0.2 * quickest_s / time_s, 0.3))
        loiter.time_scale_s = max(time_s, quickest_s)
        loiter.duration_s = pyo.Expression(
            expr=loiter.time_scale_s * loiter.duration, doc="duration"
        )
        loiter.bits = pyo.Expression(
            expr=loiter.duration_s * before.rate_mbps[1] / payload_mbit,
            doc="share of the payload moved while circling",
        )
        whole_payload = before.bits[1] + loiter.bits + after.bits[1] >= 1
        model.add_component(name, pyo.Constraint(expr=whole_payload, doc=f"all L bits are {name}"))

        # The smooth fit never reaches zero, and would let a light payload cross a dead zone.
        if coverage_m := link.coverage_m(payload_mbit, model.physics.power.v_max_mps):
            loiter.in_coverage = pyo.Constraint(
                expr=before.squared_distance_m2[1] / coverage_m**2 <= 1,
                doc="the turn lies where the measured throughput is not zero",
            )


def _add_objective(model: pyo.ConcreteModel) -> None:
    power = model.physics.power
    moving = (model.approach, model.depart, model.inbound, model.outbound)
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
    loiter_cost_s = (model.time_weight + power.p_min_w / power.p_max_w) * loiter_s
    model.objective = pyo.Objective(
        expr=(model.cost_s - _LOITER_DISCOUNT * loiter_cost_s) / model.cost_scale_s,
        doc="scaled cost, with ties broken toward the loiter arcs",
    )
