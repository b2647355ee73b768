"""The tables Δ_q and E_q over (q, j, n, ĵ)."""

from enum import IntEnum

import numpy as np

from models.arrays import Indices, Mask
from models.decisions.grids.demand import Quadrature
from models.decisions.grids.grid import Grid
from models.decisions.tables.flights import Flights
from models.relay.task import Relay


class Status(IntEnum):
    """What is known of a cell."""

    UNSOLVED = 0
    SOLVED = 1
    FAILED = 2
    INFEASIBLE = 4  # tables.nc uses 3 for padding


class Table:
    """Delay and energy of every relay solved so far; NaN elsewhere.

    The last axis has one column past the end radii, for the relay whose end is left free. It is
    no action of the decision process, only a lower bound on the others.
    """

    is_continuous, quadrature = False, Quadrature()

    def __init__(self, grid: Grid) -> None:
        self.grid, self.free = grid, len(grid.uav_m)
        shape = (len(grid.tradeoff), len(grid.uav_m), len(grid.gn_m), self.free + 1)
        self.delay_s = np.full(shape, np.nan)
        self.energy_j = np.full(shape, np.nan)
        self.status = np.full(shape, Status.UNSOLVED, dtype=np.int8)
        self.free_end_m = np.full(shape[:-1], np.nan)

    def flights(self) -> Flights:
        """The solved actions of each state, by end radius and then by level."""
        is_solved = self.status[..., :-1] == Status.SOLVED
        j, n, end, q = np.nonzero(np.moveaxis(is_solved, 0, -1))
        counts = is_solved.sum(axis=(0, 3))
        place = np.arange(len(j)) - (counts.cumsum().reshape(counts.shape) - counts)[j, n]
        columns = np.full((4, *counts.shape, max(counts.max(), 1)), np.nan)
        cells = q, j, n, end
        columns[:, j, n, place] = (
            self.delay_s[cells],
            self.energy_j[cells],
            self.grid.uav_m[end],
            self.grid.tradeoff[q],
        )
        delay_s, energy_j, end_m, tradeoff = columns
        is_free = np.zeros(delay_s.shape, dtype=bool)
        return Flights(delay_s, energy_j, end_m, tradeoff, is_free, ~np.isnan(delay_s))

    def relay(self, cell: list[int]) -> Relay:
        """The relay of a cell."""
        q, j, n, end = cell
        end_m = None if end == self.free else float(self.grid.uav_m[end])
        return self.grid.relay_from(j, n, end_m, float(self.grid.tradeoff[q]))

    def actions(self) -> Mask:
        """A mask of every cell that is an action."""
        return np.broadcast_to(np.arange(self.free + 1) < self.free, self.status.shape)

    def distinct(self, cells: Mask) -> Indices:
        """Rows (q, j, n, ĵ) for `cells`, less those that only turn another about the BS."""
        cells = cells.copy()
        any_angle = np.logical_or.reduceat(cells[:, 0], self.grid.ring_start, axis=1)
        cells[:, 0] = False
        cells[:, 0, self.grid.ring_start] = any_angle
        return np.argwhere(cells)

    def count_actions(self) -> int:
        """How many distinct actions the full table has."""
        levels, radii, points, _ = self.status.shape
        return levels * radii * ((radii - 1) * points + len(self.grid.ring_m))

    def count(self, status: Status) -> int:
        """How many distinct actions have `status`."""
        return len(self.distinct((self.status == status) & self.actions()))

    def record(
        self, cell: Indices, delay_s: float, energy_j: float, end_m: complex, status: Status
    ) -> None:
        """Enter a result for a cell of `distinct`, and for those that only turn it."""
        q, j, n, end = cell.tolist()
        points = self.grid.equivalent_points(j, n)
        self.delay_s[q, j, points, end] = delay_s
        self.energy_j[q, j, points, end] = energy_j
        self.status[q, j, points, end] = status
        if end == self.free:
            self.free_end_m[q, j, points] = (
                self.grid.radius_of(end_m) if status == Status.SOLVED else np.nan
            )
