"""The blocks of the relay model: an arc in the plane, an arc along a radius, and a loiter.

A moving arc has its own duration and a clock `tau` from 0 to 1. Time runs evenly in tau, unless the
arc is paced: then each element has its own `pace`, d time / d tau. An arc's rules reach variables
through the block that they are given, so a cloned model discretises on its own.
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo import dae

from models.arrays import Floats, Points
from models.errors import InputError
from models.physics.curves import Physics
from models.physics.rate_fit import RateFit
from models.relay.task import ARCS, Mesh
from models.scenario import FLIGHT_BOX

SLOW_FLIGHT = (
    "the model flies slowly by circling at V_min; "
    "limit the ground speed instead, or set uav.max_speed_mps"
)
_DOCS = {
    "approach": "Decode, flying toward the GN",
    "decode_loiter": "Decode, circling at the end of the approach",
    "depart": "Decode, flying on to the handover",
    "inbound": "Forward, flying toward the BS",
    "forward_loiter": "Forward, circling at the end of the inbound arc",
    "outbound": "Forward, flying to the end",
}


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


def add_arcs(
    model: pyo.ConcreteModel,
    mesh: Mesh,
    axes: tuple[dict[str, str], dict[str, str]],
    forward_fits: Sequence[RateFit],
    is_paced: bool,
) -> None:
    """The six arcs, not yet joined. Each phase has its `axes`, with the direction of each."""
    for (toward, loiter, onward), elements, own_axes, link in (
        (ARCS[:3], mesh.decode, axes[0], (model.physics.gn_uav_fits, _from_gn_m2)),
        (ARCS[3:], mesh.forward, axes[1], (forward_fits, _from_bs_m2)),
    ):
        # Elements are shortest at the turn, where throughput peaks and the speed changes.
        from_turn = [round((node / elements) ** 1.5, 4) for node in range(1, elements)]
        to_turn = [round(1 - tau, 4) for tau in from_turn]
        _add_link(_moving_arc(model, toward, to_turn, own_axes, is_paced), *link)
        model.add_component(loiter, pyo.Block(concrete=True, doc=_DOCS[loiter]))
        model.component(loiter).duration = pyo.Var(bounds=(0, None), doc="scaled duration")
        _add_link(_moving_arc(model, onward, from_turn, own_axes, is_paced), *link)


def _from_gn_m2(arc: pyo.Block, t: float) -> Any:
    gn_m, angle = arc.model().gn_m, arc.model().gn_deg * (math.pi / 180)
    return (arc.x_m[t] - gn_m * pyo.cos(angle)) ** 2 + (arc.y_m[t] - gn_m * pyo.sin(angle)) ** 2


def _from_bs_m2(arc: pyo.Block, t: float) -> Any:
    return sum(arc.component(f"{axis}_m")[t] ** 2 for axis in arc.axes)


def join(model: pyo.ConcreteModel, name: str, joined: Any, target: Any, doc: str) -> None:
    """Tie a variable to a target, which has the bounds."""
    model.add_component(name, pyo.Constraint(expr=joined == target, doc=doc))
    joined.bounds = (None, None)


def payload_of(model: pyo.ConcreteModel) -> Any:
    """L, as a parameter if the model has one for it and else as a number."""
    parameter = model.component("request_mbit")
    return model.physics.payload_mbit if parameter is None else parameter


def moving_arcs(model: pyo.ConcreteModel) -> tuple[pyo.Block, ...]:
    """The four arcs that have a clock, in the order flown."""
    return model.approach, model.depart, model.inbound, model.outbound


def at_nodes(arc: pyo.Block, name: str) -> list[Any]:
    """A variable at each element boundary. Indexing it anew each time would be slow."""
    taus = arc.tau.get_finite_elements()
    if len(arc._nodes.get(name, ())) != len(taus):
        arc._nodes[name] = [arc.component(name)[t] for t in taus]
    return arc._nodes[name]


def planar_nodes(arc: pyo.Block) -> Points:
    """The scaled x + iy of each element boundary."""
    pairs = zip(at_nodes(arc, "x"), at_nodes(arc, "y"), strict=True)
    return np.array([complex(x.value, y.value) for x, y in pairs])


def set_free(variable: pyo.Var, value: float) -> None:
    """Set a variable, unless a user has fixed it."""
    if not variable.fixed:
        variable.set_value(value, skip_validation=True)


def set_all_free(variables: Sequence[pyo.Var], values: Floats) -> None:
    """The same for several."""
    for variable, value in zip(variables, values.tolist(), strict=True):
        set_free(variable, value)


def pace_of(arc: pyo.Block, t: float) -> Any:
    """d time / d tau, scaled."""
    return arc.pace[t] if "pace" in arc._controls else arc.duration


def least_airspeed(model: pyo.ConcreteModel) -> float:
    """Power falls all the way to V_min, so this scaled bound only keeps the airspeed off zero."""
    power = model.physics.power
    return 0.8 * max(power.v_min_mps, 1e-3 * power.v_max_mps) / model.scales.speed_mps


def check_airspeed_caps(model: pyo.ConcreteModel) -> None:
    """Refuse a cap that would only seem to leave no flight."""
    for airspeed in (each for arc in moving_arcs(model) for each in arc.airspeed.values()):
        top = airspeed.value if airspeed.fixed else airspeed.ub
        if None not in (top, airspeed.lb) and top < airspeed.lb == least_airspeed(model):
            capped_mps = top * model.scales.speed_mps
            raise InputError(f"{airspeed.name} is held to {capped_mps:.3g} m/s, but {SLOW_FLIGHT}")


def _moving_arc(
    model: pyo.ConcreteModel, name: str, nodes: list[float], axes: dict[str, str], is_paced: bool
) -> pyo.Block:
    """Position, airspeed and energy over one arc."""
    scales, power = model.scales, model.physics.power
    arc = pyo.Block(concrete=True, doc=_DOCS[name])
    model.add_component(name, arc)
    arc.axes, arc._nodes = tuple(axes), {}
    arc._controls = ["airspeed", *(f"d{axis}" for axis in axes), *["pace"] * is_paced]
    arc.tau = dae.ContinuousSet(
        bounds=(0, 1), initialize=nodes, doc="fraction of the arc's duration"
    )
    arc.duration = pyo.Var(doc="scaled duration")
    arc.duration_s = pyo.Expression(expr=scales.time_s * arc.duration, doc="duration")
    if is_paced:
        arc.pace = pyo.Var(arc.tau, doc="d time / d tau, scaled")
        arc.total_time = pyo.Constraint(
            expr=arc.duration == sum((to - t) * arc.pace[to] for t, to in pairwise(arc.tau)),
            doc="the elements' durations add up",
        )

    box = FLIGHT_BOX * model.physics.radius_m / scales.length_m
    for axis, direction in axes.items():
        position = pyo.Var(arc.tau, bounds=(-box, box), doc=f"scaled position {direction}")
        arc.add_component(axis, position)
        arc.add_component(f"d{axis}", dae.DerivativeVar(position, doc=f"d {axis} / d tau"))
        arc.add_component(
            f"{axis}_m", _unscaled(arc, axis, scales.length_m, f"position {direction}")
        )

    slowest = least_airspeed(model)
    arc.airspeed = pyo.Var(arc.tau, bounds=(slowest, 1), doc="airspeed over V_max")
    arc.airspeed_mps = _unscaled(arc, "airspeed", scales.speed_mps, "airspeed")

    wind = model.physics.sky.wind_mps / scales.speed_mps
    drifts = dict(zip(axes, (wind.real, wind.imag), strict=False))

    @arc.Constraint(arc.tau, doc="the path takes at most the airspeed; circling makes up the rest")
    def speed_limit(arc: pyo.Block, t: float) -> Any:
        air, slopes = arc.airspeed[t] * pace_of(arc, t), []
        for axis, drift in drifts.items():
            slope = arc.component(f"d{axis}")[t]
            slopes.append(slope - drift * pace_of(arc, t) if drift else slope)
        return air - sum(each**2 for each in slopes) / air >= 0  # concave, unlike air² - slope²

    # Bits and energy are states because dae.Integral would use the trapezoid rule.
    arc.energy = pyo.Var(arc.tau, doc="scaled energy used on this arc")
    arc.denergy = dae.DerivativeVar(arc.energy, doc="d energy / d tau")
    arc.energy[0].fix(0)

    @arc.Constraint(arc.tau, doc="energy accrues at P(airspeed)")
    def energy_flow(arc: pyo.Block, t: float) -> Any:
        fraction_of_p_max = power.at_airspeed_w(arc.airspeed_mps[t]) / power.p_max_w
        return arc.denergy[t] == pace_of(arc, t) * fraction_of_p_max

    return arc


def _unscaled(arc: pyo.Block, variable: str, scale: float, doc: str) -> pyo.Expression:
    return pyo.Expression(arc.tau, rule=lambda arc, t: scale * arc.component(variable)[t], doc=doc)


def _add_marks(arc: pyo.Block) -> None:
    """Whether each element is in sight of its peer. A point at a node belongs to the one before."""
    inner = list(arc.tau)[1:-1]
    arc.in_sight = pyo.Param(
        range(len(inner) + 1),
        mutable=True,
        initialize=0,
        within=pyo.Binary,
        doc="1 if an element keeps from the shadows and so counts the better curve",
    )
    arc.mark = pyo.Expression(
        arc.tau, rule=lambda arc, t: arc.in_sight[bisect_left(inner, t)], doc="that of its element"
    )


def _add_link(
    arc: pyo.Block, fits: Sequence[RateFit], squared_distance_m2: Callable[..., Any]
) -> None:
    """Throughput and bits over one arc."""
    fit, *hidden = fits
    arc.squared_distance_m2 = pyo.Expression(
        arc.tau, rule=squared_distance_m2, doc="squared ground distance to the peer"
    )

    @arc.Expression(arc.tau, doc="distance to the peer, mapped to [-1, 1]")
    def fit_coordinate(arc: pyo.Block, t: float) -> Any:
        return fit.coordinate(arc.squared_distance_m2[t], pyo)

    if hidden:
        _add_marks(arc)

    @arc.Expression(arc.tau, doc="smooth fit of the throughput")
    def rate_mbps(arc: pyo.Block, t: float) -> Any:
        log_rate = fit.log_rate(arc.fit_coordinate[t])
        for other in hidden:
            mark = arc.mark[t]
            log_rate = mark * log_rate + (1 - mark) * other.log_rate(arc.fit_coordinate[t])
        return pyo.exp(log_rate)

    arc.bits = pyo.Var(arc.tau, doc="fraction of the payload moved on this arc")
    arc.dbits = dae.DerivativeVar(arc.bits, doc="d bits / d tau")
    arc.bits[0].fix(0)

    @arc.Constraint(arc.tau, doc="bits accrue at the throughput")
    def bit_flow(arc: pyo.Block, t: float) -> Any:
        is_paced = "pace" in arc._controls
        pace_s = arc.model().scales.time_s * arc.pace[t] if is_paced else arc.duration_s
        return arc.dbits[t] == pace_s / payload_of(arc.model()) * arc.rate_mbps[t]
