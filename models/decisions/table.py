"""The tables Δ_q and E_q over (q, j, n, ĵ)."""

from enum import IntEnum

import numpy as np

from models.arrays import Indices, Mask
from models.decisions.grid import Grid
from models.scenario import Scenario


class Status(IntEnum):
    """What is known of a cell."""

    UNSOLVED = 0
    SOLVED = 1
    FAILED = 2


class Table:
    """Delay and energy of every relay solved so far; NaN elsewhere.

    The last axis has one column past the end radii, for the relay whose end is left free. It is
    no action of the decision process, only a lower bound on the others.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.grid = grid = Grid(scenario)
        self.free = len(grid.uav_m)
        shape = (len(grid.tradeoff), len(grid.uav_m), len(grid.gn_m), self.free + 1)
        self.delay_s = np.full(shape, np.nan)
        self.energy_j = np.full(shape, np.nan)
        self.status = np.full(shape, Status.UNSOLVED, dtype=np.int8)
        self.free_end_m = np.full(shape[:-1], np.nan)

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

    def count(self, status: Status) -> int:
        """How many distinct actions have `status`."""
        return len(self.distinct((self.status == status) & self.actions()))

    def record(self, cell: Indices, delay_s: float, energy_j: float, end_m: float) -> None:
        """Enter a result for a cell of `distinct`, and for its twins. NaN marks a failure."""
        q, j, n, end = cell.tolist()
        points = slice(n, n + 1 + (self.grid.ring_steps[self.grid.ring[n]] if j == 0 else 0))
        self.delay_s[q, j, points, end] = delay_s
        self.energy_j[q, j, points, end] = energy_j
        self.status[q, j, points, end] = Status.FAILED if np.isnan(delay_s) else Status.SOLVED
        if end == self.free:
            self.free_end_m[q, j, points] = end_m
