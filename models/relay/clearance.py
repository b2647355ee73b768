"""Keep each element of the planar model from the edges of zones, by separating lines.

An element keeps a distance c from an edge exactly if some angle θ has

    (cos θ, sin θ) · (p - e) ≥ c    for both ends p of the element and both ends e of the edge.

Each block in `model.clearance` has one such line for every element. Parameters give its edge, so
a compiled model serves any zones. Only the blocks that a flight needs are active.
"""

from itertools import pairwise, product

import numpy as np
import pyomo.environ as pyo

from models.arrays import Indices, Points
from models.relay.arcs import at_nodes, moving_arcs
from models.relay.names import record_stated

# Each count of active blocks is a model to compile, so there are few.
_LINES_AN_ELEMENT = (0, 2, 4, 8, 16, 32)
# Beyond the clearance, for a solver's tolerance.
_MARGIN_M = 0.02
# How far a line may turn from where it starts.
_PLAY_RAD = 2.0
# In the model's lengths: an edge this near the first path needs a line, and one this near gets any
# that is left over.
_TOUCHING, _NEAR = 0.04, 1.0
_NEW_EDGES_A_ROUND = 2
_PARAMETERS = {
    "edge_x": "scaled x of each end of the edge",
    "edge_y": "scaled y of each end of the edge",
    "keep": "scaled distance that each end of the element keeps",
    "facing_rad": "θ where `turn` is 0",
    "play_rad": "how far θ may move from there",
}


class OpenCorridor:
    """Where there are no zones, no lines are needed."""

    def set_lines(self) -> int:
        """Put the lines into the model, each at its starting angle. Returns how many blocks."""
        return 0

    def add_edges_hit(self) -> bool:
        """Take in edges that the path now in the model runs into, and say whether there are any."""
        return False


def corridor_of(model: pyo.ConcreteModel) -> OpenCorridor:
    """The corridor about the path that the model holds now."""
    return Corridor(model) if model.physics.sky.obstacles else OpenCorridor()


class Corridor(OpenCorridor):
    """The edges that each element is kept from, starting with those near the path in the model.

    That path decides on which side of an edge an element stays.
    """

    def __init__(self, model: pyo.ConcreteModel) -> None:
        self._model, self._sky = model, model.physics.sky
        self._edges, self._length_m = self._sky.edges, model.scales.length_m
        self._steps_m = self._steps_held_m()
        self._is_pinned = np.zeros(self._steps_m.shape, dtype=bool)
        self._is_pinned[0, 0] = True
        self._is_pinned[-1, 1] = model.outbound.x[1].lb == model.outbound.x[1].ub
        self._needed: list[list[int]] = [[] for _ in self._steps_m]
        self._nearby: list[list[int]] = [[] for _ in self._steps_m]
        elements, edges = self._usable(*self._edges.near(self._steps_m, _NEAR * self._length_m))
        for element, edge, spare_m, is_hidden in self._ranked(elements, edges):
            self._nearby[element].append(edge)
            is_touching = spare_m < _TOUCHING * self._length_m and not is_hidden
            if is_touching and len(self._needed[element]) < _NEW_EDGES_A_ROUND:
                self._needed[element].append(edge)

    def set_lines(self) -> int:
        count = next(n for n in _LINES_AN_ELEMENT if n >= max(map(len, self._needed)))
        self._chosen = [
            list(dict.fromkeys(needed + nearby))[:count]
            for needed, nearby in zip(self._needed, self._nearby, strict=True)
        ]
        blocks = _activate(self._model, count)
        if not count:
            return 0
        table = np.array([chosen + [-1] * (count - len(chosen)) for chosen in self._chosen]).T
        elements = np.tile(np.arange(len(self._steps_m)), count)
        values = self._parameters(elements, table.ravel())
        for number, block in enumerate(blocks):
            for name, column in values.items():
                mine = column.reshape(count, -1)[number].tolist()
                for parameter, value in zip(block._parameters[name], mine, strict=True):
                    parameter.set_value(value)
            for turn in block.turn.values():
                turn.set_value(0.0, skip_validation=True)
        return count

    def add_edges_hit(self) -> bool:
        steps_m = self._steps_held_m()
        if not np.isfinite(steps_m).all() or not self._sky.breach(steps_m.ravel()):
            return False
        blocked = np.flatnonzero(~self._sky.space.is_clear(*steps_m.T))
        # An element that lies deep in a zone is near no edge, but it passed one on its way there.
        swept_m = np.c_[self._steps_m, steps_m]
        rows, edges = self._edges.near(swept_m[blocked], _MARGIN_M)
        elements, edges = self._usable(blocked[rows], edges)
        is_new = np.array(
            [e not in self._chosen[at] for at, e in zip(elements, edges, strict=True)]
        )
        is_new = is_new & (self._edges.spare_m(swept_m[elements], edges) < _MARGIN_M)
        is_hit = is_new & (self._edges.spare_m(steps_m[elements], edges) < _MARGIN_M)
        is_new &= is_hit | ~np.isin(elements, elements[is_hit])
        # A spare line that the answer leans on has become a needed one.
        for at, chosen in enumerate(self._chosen):
            spare_m = self._edges.spare_m(swept_m[[at] * len(chosen)], chosen) if chosen else []
            leaned_on = [e for e, gap in zip(chosen, spare_m, strict=True) if gap < 1]
            self._needed[at] = list(dict.fromkeys(self._needed[at] + leaned_on))
        added = np.zeros(len(steps_m), dtype=int)
        for element, edge, _, is_hidden in self._ranked(elements[is_new], edges[is_new]):
            has_room = len(self._needed[element]) < _LINES_AN_ELEMENT[-1]
            if has_room and not is_hidden and added[element] < _NEW_EDGES_A_ROUND:
                self._needed[element].append(edge)
                added[element] += 1
        return bool(added.any())

    def _steps_held_m(self) -> Points:
        legs = self._model._formulation.legs(self._model)
        return np.concatenate([np.c_[leg.points_m[:-1], leg.points_m[1:]] for leg in legs])

    def _usable(self, elements: Indices, edges: Indices) -> tuple[Indices, Indices]:
        """The same pairs, but with true edges where a pinned end is too near a coarse one."""
        for element, end in zip(*np.nonzero(self._is_pinned), strict=True):
            mine = np.flatnonzero(elements == element)
            at_m = np.full((len(mine), 2), self._steps_m[element, end])
            for pair in mine[self._edges.spare_m(at_m, edges[mine]) < _MARGIN_M]:
                edges[pair], *others = self._edges.fine(edges[pair])
                elements = np.r_[elements, np.full(len(others), element)]
                edges = np.r_[edges, np.array(others, dtype=int)]
        return elements, edges

    def _ranked(self, elements: Indices, edges: Indices) -> list[tuple[int, int, float, bool]]:
        """Pairs with the distance to spare, nearest first. Last come edges that are hidden behind
        the line of their element's nearest, so that both sides of a passage get a line."""
        normals, spare_m = self._edges.parting(self._steps_m[elements], edges)
        order = np.lexsort((spare_m, elements))
        nearest = order[np.searchsorted(elements[order], elements)]
        along_m = (self._edges.ends_m[edges] * normals[nearest, None].conj()).real.max(axis=1)
        along_m += self._edges.keep_m[edges]
        is_hidden = (along_m <= along_m[nearest] + _MARGIN_M) & (edges != edges[nearest])
        order = np.lexsort((spare_m + is_hidden * _TOUCHING * self._length_m, elements))
        columns = (each[order].tolist() for each in (elements, edges, spare_m, is_hidden))
        return list(zip(*columns, strict=True))

    def _parameters(self, elements: Indices, edges: Indices) -> dict[str, np.ndarray]:
        """Their values for pairs of an element and an edge, where -1 stands for no edge."""
        steps_m, is_used = self._steps_m[elements], edges >= 0
        normals, _ = self._edges.parting(steps_m, edges)
        ends_m = self._edges.ends_m[edges] * is_used[:, None]
        keep_m = np.repeat(self._edges.keep_m[edges, None] + _MARGIN_M, 2, axis=1)
        # An end that is pinned at the clearance leaves its line one angle, and needs no row.
        is_tight = self._is_pinned[elements]
        for pair, end in zip(*np.nonzero(is_tight), strict=True):
            normal, spare_m = self._edges.parting(steps_m[[pair]][:, [end, end]], edges[[pair]])
            is_tight[pair, end] = spare_m[0] < 2 * _MARGIN_M
            normals[pair] = normal[0] if is_tight[pair, end] else normals[pair]
        keep_m[is_tight] -= self._length_m
        keep_m[~is_used] = -2 * self._model.physics.radius_m  # which every point in the box keeps
        return {
            "edge_x": ends_m.real / self._length_m,
            "edge_y": ends_m.imag / self._length_m,
            "keep": keep_m / self._length_m,
            "facing_rad": np.angle(normals),
            "play_rad": _PLAY_RAD * (is_used & ~is_tight.any(axis=1)),
        }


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
    block._parameters = {name: list(block.component(name).values()) for name in _PARAMETERS}
    block.turn = pyo.Var(block.elements, bounds=(-1, 1), doc="the share of its play that θ takes")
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
