"""Keep each element of the planar model from the edges of zones, by separating lines.

An element keeps a distance c from an edge exactly if some angle θ has

    (cos θ, sin θ) · (p - e) ≥ c    for both ends p of the element and both ends e of the edge.

Each block in `model.clearance` has one such line for every element. Parameters give its edge, so
a compiled model serves any zones. Only the blocks that a flight needs are active.
"""

from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo

from models.arrays import Floats, Indices, Points
from models.relay.arcs import at_nodes, moving_arcs
from models.relay.guards.names import record_stated

_MIDDLE_AND_HALF = np.array([[0.5, -0.5], [0.5, 0.5]])
_PARAMETERS = {
    "edge_x": "scaled x of each end of the edge",
    "edge_y": "scaled y of each end of the edge",
    "keep": "scaled distance that each end of the element keeps",
    "facing_rad": "θ where `turn` is 0",
    "play_rad": "how far θ may move from there",
}


class Lines(NamedTuple):
    """For each line: its block and element, the two ends of its edge, the distance that each end
    of the element keeps, its first angle, and how far that may fall and rise."""

    block: Indices
    element: Indices
    edge_m: Points
    keep_m: Floats
    angle_rad: Floats
    turns_rad: Floats


def set_lines(model: pyo.ConcreteModel, count: int, lines: Lines) -> None:
    """Fill `count` blocks with `lines`, and with lines that bind nothing where none is given."""
    length_m, (middle_rad, play_rad) = model.scales.length_m, (lines.turns_rad @ _MIDDLE_AND_HALF).T
    nowhere = -2 * model.physics.radius_m / length_m  # a distance that all of the flight box keeps
    columns = {
        "edge_x": lines.edge_m.real / length_m,
        "edge_y": lines.edge_m.imag / length_m,
        "keep": lines.keep_m / length_m,
        "facing_rad": lines.angle_rad + middle_rad,
        "play_rad": play_rad,
        "turn": -middle_rad / (play_rad + 1e-300),
    }
    for number, block in enumerate(_activate(model, count)):
        is_mine = lines.block == number
        for name, column in columns.items():
            values = np.full((len(block.elements), *column.shape[1:]), nowhere * (name == "keep"))
            values[lines.element[is_mine]] = column[is_mine]
            for part, value in zip(block._parts[name], values.ravel().tolist(), strict=True):
                part.set_value(value)


def _activate(model: pyo.ConcreteModel, count: int) -> list[pyo.Block]:
    """Make the first `count` blocks, and only those, the active ones."""
    if model.component("clearance") is None:
        model.clearance = pyo.Block(concrete=True, doc="keep each element from the zones")
        record_stated(model, [model.clearance])
    blocks = list(model.clearance.component_objects(pyo.Block, descend_into=False))
    for number in range(len(blocks), count):
        blocks.append(pyo.Block(concrete=True, doc="a separating line for each element"))
        model.clearance.add_component(f"line_{number}", blocks[-1])
        _add_lines(model, blocks[-1])
    for number, block in enumerate(blocks):
        block.activate() if number < count else block.deactivate()
    return blocks[:count]


def _add_lines(model: pyo.ConcreteModel, block: pyo.Block) -> None:
    """An element is named by its arc and its number there."""
    steps = {
        (arc.name, number): ends
        for arc in moving_arcs(model)
        for number, ends in enumerate(
            pairwise(zip(at_nodes(arc, "x"), at_nodes(arc, "y"), strict=True))
        )
    }
    block.elements = pyo.Set(initialize=list(steps), dimen=2)
    for name, meaning in _PARAMETERS.items():
        sets = (block.elements,) if name.endswith("_rad") else (block.elements, (0, 1))
        block.add_component(name, pyo.Param(*sets, mutable=True, initialize=0.0, doc=meaning))
    block.turn = pyo.Var(
        block.elements, bounds=(-1, 1), doc="the fraction of its play that θ takes"
    )
    block._parts = {name: list(block.component(name).values()) for name in (*_PARAMETERS, "turn")}
    block.apart = pyo.Constraint(
        block.elements, (0, 1), (0, 1), doc="an end of the element keeps from an end of the edge"
    )
    for element, ends in steps.items():
        angle = block.facing_rad[element] + block.play_rad[element] * block.turn[element]
        cosine, sine = pyo.cos(angle), pyo.sin(angle)
        for (end, (x, y)), corner in product(enumerate(ends), (0, 1)):
            edge_x, edge_y = block.edge_x[*element, corner], block.edge_y[*element, corner]
            gap = cosine * (x - edge_x) + sine * (y - edge_y)
            block.apart[*element, end, corner] = gap >= block.keep[*element, end]
    record_stated(model, [block, *block.component_objects()])
