"""Run batches on a dask.distributed cluster. Tasks carry all they need: no disk is shared."""

import json
import logging
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from models.errors import ComputationError, InputError
from models.relay.task import Relay
from solvers.tables.batch import MODEL_VERSION, Cell, Job, solve_batch
from solvers.tables.workers import QUEUED_PER_WORKER, Batch, Solved, Workers

_CONNECT_TIMEOUT_S = 10
_FILE_TIMEOUT_S = 30
_PATIENCE_S = 5
_log = logging.getLogger(__name__)


class DaskWorkers(Workers):
    """The workers of a running scheduler, which moves a dead worker's batches to the others."""

    def __init__(self, address: str) -> None:
        super().__init__()
        try:
            import distributed
        except ImportError:
            raise InputError("--scheduler needs Dask; pip install '.[dask]'") from None
        self._dask, self._was_empty = distributed, False
        address = (
            address
            if "://" in address or not _is_a_file_name(address)
            else _address_in(Path(address))
        )
        if address.startswith(("tls://", "wss://")) and not distributed.Security().tls_ca_file:
            raise InputError(
                f"{address} needs certificates; set DASK_DISTRIBUTED__COMM__TLS__CA_FILE and "
                "DASK_DISTRIBUTED__COMM__TLS__CLIENT__CERT and __KEY to their files"
            )
        try:
            self._client = distributed.Client(
                address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False
            )
        except (OSError, ValueError, TypeError) as error:
            raise InputError(
                f"no Dask scheduler answers at {address} ({error}); "
                "start one with `dask scheduler` and give its address, such as tcp://127.0.0.1:8786"
            ) from None
        self._count_workers()

    def run(self, job: Job, batches: Iterable[Batch]) -> Iterator[Solved]:
        waiting = iter(batches)
        running: dict[Any, Batch] = {}
        while True:
            while len(running) < QUEUED_PER_WORKER * self.count and (batch := next(waiting, None)):
                running[self._submit(job, batch)] = batch
            if not running:
                return
            for future, cells in self._finished(list(running)):
                yield running.pop(future), cells

    def close(self) -> None:
        self._client.close()

    def _submit(self, job: Job, batch: Batch) -> Any:
        try:
            return self._client.submit(_Task(job, batch[1]), pure=False)
        except Exception as error:
            raise _cluster_error(error) from None

    def _finished(self, futures: list[Any]) -> list[tuple[Any, list[Cell]]]:
        """Some finished batches, or none after a few seconds."""
        try:
            self._count_workers()
            with self._client.as_current():
                done = self._dask.wait(futures, _PATIENCE_S, return_when="FIRST_COMPLETED").done
            # If a finished batch's worker has just died, this waits for it to be run again.
            return [(future, future.result(timeout=_PATIENCE_S)) for future in done]
        except TimeoutError:
            return []
        except InputError:
            raise
        except Exception as error:  # the cluster passes on whatever its workers raised
            raise _cluster_error(error) from None

    def _count_workers(self) -> None:
        workers = len(self._client.nthreads())
        if workers == 0 and not self._was_empty:
            _log.warning("the Dask scheduler has no workers; waiting for one to join")
        self.count, self._was_empty = max(workers, 1), workers == 0


class _Task:
    """A batch as one object, so that Dask does not search its contents for other tasks."""

    def __init__(self, job: Job, relays: list[Relay]) -> None:
        self.job, self.relays, self.model_version = job, relays, MODEL_VERSION

    def __call__(self) -> list[Cell]:
        if self.model_version != MODEL_VERSION:
            raise InputError(
                "a Dask worker has another release of uav-relay; install the same one everywhere"
            )
        return solve_batch(self.job, self.relays)


def _is_a_file_name(text: str) -> bool:
    return text.endswith(".json") or "/" in text or Path(text).is_file()


def _address_in(path: Path) -> str:
    """The address in a scheduler file, which a scheduler started just now may still be writing."""
    deadline_s = time.monotonic() + _FILE_TIMEOUT_S
    while time.monotonic() < deadline_s:
        with suppress(OSError, ValueError, KeyError, TypeError):
            return str(json.loads(path.read_text())["address"])
        time.sleep(0.2)
    raise InputError(
        f"no Dask scheduler has written its address to {path}; "
        f"start one with `dask scheduler --scheduler-file {path}`"
    )


def _cluster_error(error: Exception) -> ComputationError:
    cause = f"{type(error).__name__}: {error}".splitlines()[0]
    return ComputationError(
        f"the Dask cluster failed ({cause}); the cells solved so far are stored. "
        "Check that the scheduler is up and every worker has uav-relay and the solver, "
        "then repeat the command"
    )
