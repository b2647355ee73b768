"""A table whose states each have their own list of flights, at any trade-off and end radius."""

import math
from collections.abc import Iterable

import numpy as np

from models.arrays import Indices
from models.decisions.grids.demand import Quadrature
from models.decisions.grids.grid import Grid
from models.decisions.tables.flights import Flights
from models.decisions.tables.table import Status
from models.relay.task import Relay

# A state (j, n), a trade-off, and an end radius or None for a free end.
Candidate = tuple[int, int, float, float | None]
_BY_FLIGHT = ("tradeoff", "asked_end_m", "delay_s", "energy_j", "end_m")


class ContinuousTable:
    """Arrays over [j, n, f], with NaN for what is unknown. `asked_end_m` is NaN for a free end."""

    is_continuous, quadrature = True, Quadrature(is_exact=True)

    def __init__(self, grid: Grid) -> None:
        self.grid, states = grid, (len(grid.uav_m), len(grid.gn_m))
        self.tradeoff, self.asked_end_m, self.delay_s, self.energy_j, self.end_m = np.full(
            (5, *states, 0), np.nan
        )
        self.status = np.zeros((*states, 0), dtype=np.int8)
        self._lengths = np.zeros(states, dtype=np.intp)
        self._asked: set[Candidate] = set()

    def flights(self) -> Flights:
        """The flights solved so far."""
        columns = (self.delay_s, self.energy_j, self.end_m, self.tradeoff)
        delay_s, energy_j, end_m, tradeoff = (column.copy() for column in columns)
        is_free, is_solved = np.isnan(self.asked_end_m), self.status == Status.SOLVED
        return Flights(delay_s, energy_j, end_m, tradeoff, is_free, is_solved)

    def has(self, candidate: Candidate) -> bool:
        """Whether this flight was asked for already."""
        return self._representative(candidate) in self._asked

    def ask(self, candidates: Iterable[Candidate]) -> Indices:
        """Make a place for each new flight, and return the cells (j, n, f) to be solved."""
        cells = []
        for candidate in map(self._representative, candidates):
            if candidate in self._asked:
                continue
            self._asked.add(candidate)
            j, n, tradeoff, end_m = candidate
            place, points = int(self._lengths[j, n]), self.grid.equivalent_points(j, n)
            if place == self.tradeoff.shape[-1]:
                self._widen()
            self._lengths[j, points] += 1
            self.tradeoff[j, points, place] = tradeoff
            self.asked_end_m[j, points, place] = math.nan if end_m is None else end_m
            cells.append((j, n, place))
        return np.array(cells, dtype=np.intp).reshape(-1, 3)

    def relay(self, cell: list[int]) -> Relay:
        """The relay of a cell."""
        j, n, _ = at = tuple(cell)
        end_m, tradeoff = float(self.asked_end_m[at]), float(self.tradeoff[at])
        return self.grid.relay_from(j, n, None if math.isnan(end_m) else end_m, tradeoff)

    def record(
        self, cell: Indices, delay_s: float, energy_j: float, end_m: complex, status: Status
    ) -> None:
        """Enter a result for a cell and for those that only turn it about the BS."""
        j, n, place = cell.tolist()
        at = j, self.grid.equivalent_points(j, n), place
        self.delay_s[at], self.energy_j[at], self.status[at] = delay_s, energy_j, status
        if status == Status.SOLVED:
            asked_m = self.asked_end_m[j, n, place]
            self.end_m[at] = self.grid.radius_of(end_m) if math.isnan(asked_m) else asked_m

    def count_actions(self) -> int:
        """How many distinct flights were asked for."""
        return len(self._asked)

    def count(self, status: Status) -> int:
        """How many distinct flights have `status`."""
        having = self.status == status
        return int(having[1:].sum() + having[0, self.grid.ring_start].sum())

    def _representative(self, candidate: Candidate) -> Candidate:
        j, n, tradeoff, end_m = candidate
        return j, self.grid.equivalent_points(j, n).start, tradeoff, end_m

    def _widen(self) -> None:
        self.status = np.pad(self.status, ((0, 0), (0, 0), (0, 1)))
        for name in _BY_FLIGHT:
            wider = np.pad(getattr(self, name), ((0, 0), (0, 0), (0, 1)), constant_values=np.nan)
            setattr(self, name, wider)
