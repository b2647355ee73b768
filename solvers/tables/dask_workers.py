"""Run tasks on a dask.distributed cluster. They carry all they need: no disk is shared."""

import json
import logging
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from models.errors import ComputationError, InputError
from solvers.tables.batch import MODEL_VERSION
from solvers.tables.workers import QUEUED_PER_WORKER, Key, Result, Task, Workers

_CONNECT_TIMEOUT_S = 10
_FILE_TIMEOUT_S = 30
_PATIENCE_S = 5
_log = logging.getLogger(__name__)


class DaskWorkers(Workers):
    """The workers of a running scheduler, which moves a dead worker's tasks to the others."""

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

    def run(self, tasks: Iterable[Task[Key, Result]]) -> Iterator[tuple[Key, Result]]:
        waiting = iter(tasks)
        running: dict[Any, Key] = {}
        while True:
            while len(running) < QUEUED_PER_WORKER * self.count and (task := next(waiting, None)):
                running[self._submit(task[1])] = task[0]
            if not running:
                return
            for future, result in self._finished(list(running)):
                yield running.pop(future), result

    def close(self) -> None:
        self._client.close()

    def _submit(self, function: Callable[[], Any]) -> Any:
        try:
            return self._client.submit(_Task(function), pure=False)
        except Exception as error:
            raise _cluster_error(error) from None

    def _finished(self, futures: list[Any]) -> list[tuple[Any, Any]]:
        """Some finished tasks, or none after a few seconds."""
        try:
            self._count_workers()
            with self._client.as_current():
                done = self._dask.wait(futures, _PATIENCE_S, return_when="FIRST_COMPLETED").done
            # If a finished task's worker has just died, this waits for it to be run again.
            return [(future, future.result(timeout=_PATIENCE_S)) for future in done]
        except TimeoutError:
            return []
        except (ComputationError, InputError):
            raise
        except Exception as error:  # the cluster passes on whatever its workers raised
            raise _cluster_error(error) from None

    def _count_workers(self) -> None:
        workers = len(self._client.nthreads())
        if workers == 0 and not self._was_empty:
            _log.warning("the Dask scheduler has no workers; waiting for one to join")
        self.count, self._was_empty = max(workers, 1), workers == 0


class _Task:
    """A task as one object, so that Dask does not search its contents for other tasks."""

    def __init__(self, function: Callable[[], Any]) -> None:
        self.function, self.model_version = function, MODEL_VERSION

    def __call__(self) -> Any:
        if self.model_version != MODEL_VERSION:
            raise InputError(
                "a Dask worker has another release of uav-relay; install the same one everywhere"
            )
        return self.function()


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
