"""Fill a table: from the store where it can, and by solving where it must."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from models.arrays import Indices
from models.decisions.tables.continuous import ContinuousTable
from models.decisions.tables.table import Status, Table
from models.errors import ComputationError
from models.relay.task import Relay
from solvers.runtime.progress import Progress
from solvers.tables.batch import CellResult, Job, solve_cells
from solvers.tables.store import Store
from solvers.tables.workers import QUEUED_PER_WORKER, Task, Workers

AnyTable = Table | ContinuousTable
_LARGEST_BATCH = 48
_LOOKUP_CHUNK = 2000
# With most cells gone, what is left says more about the solver than about the UAV.
_MAX_FAILED_SHARE = 0.5


class TableFiller:
    """Fills any table of one job. `progress(done, total)` counts this run's solves."""

    def __init__(
        self, job: Job, store: Store, workers: Workers, progress: Progress | None = None
    ) -> None:
        self.job = job
        self._store, self.workers, self._progress = store, workers, progress
        self.solves = 0
        self.first_fault = ""
        self._entered = self._failed = 0

    def fill(self, table: AnyTable, cells: Indices) -> None:
        """Enter a result for each of `cells`. A failure is entered too, and the work goes on."""
        missing = self._load(table, cells)
        total = self.solves + len(missing)
        for (indices, relays), results in self.workers.run(self._batches(table, missing)):
            self._store.add(relays, results)
            for index, result in zip(indices, results, strict=True):
                self._enter(table, index, result)
            self.solves += len(results)
            self.report(0, total - self.solves)
        if self._failed > _MAX_FAILED_SHARE * self._entered:
            raise ComputationError(
                f"{self._failed:,} of {self._entered:,} relays failed: {self.first_fault}"
            )

    def report(self, done: int, wanted: int) -> None:
        """Tell of progress, with work beyond the solves so far."""
        if self._progress:
            self._progress(self.solves + done, self.solves + wanted)

    def _load(self, table: AnyTable, cells: Indices) -> Indices:
        """Enter the stored cells, and return the others."""
        missing = np.ones(len(cells), dtype=bool)
        for start in range(0, len(cells), _LOOKUP_CHUNK):
            chunk = cells[start : start + _LOOKUP_CHUNK]
            for row, found in enumerate(self._store.find(_relays(table, chunk)), start):
                # Earlier releases stored as failed some cells that an extension makes infeasible.
                if found and not (self.job.extension and found.status == Status.FAILED):
                    self._enter(table, cells[row], found)
                    missing[row] = False
        return cells[missing]

    def _batches(
        self, table: AnyTable, cells: Indices
    ) -> Iterator[Task[tuple[Indices, list[Relay]], list[CellResult]]]:
        """Batches that shrink toward the end, so that all workers finish together."""
        while len(cells):
            size = min(
                math.ceil(len(cells) / (QUEUED_PER_WORKER * self.workers.count)) + 2,
                _LARGEST_BATCH,
            )
            relays = _relays(table, cells[:size])
            yield (cells[:size], relays), partial(solve_cells, self.job, relays)
            cells = cells[size:]

    def _enter(self, table: AnyTable, index: Indices, cell: CellResult) -> None:
        table.record(index, cell.delay_s, cell.energy_j, cell.end_m, cell.status)
        self._entered += 1
        if cell.status == Status.FAILED:
            self._failed += 1
            self.first_fault = self.first_fault or cell.fault


def _relays(table: AnyTable, cells: Indices) -> list[Relay]:
    return [table.relay(cell) for cell in cells.tolist()]
