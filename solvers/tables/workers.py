"""Where tasks run: in this process, in local processes, or on a Dask cluster."""

import gc
import logging
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from models.errors import ComputationError
from solvers.runtime.interrupts import deferred_interrupt
from solvers.runtime.threads import one_blas_thread

Key = TypeVar("Key")
Result = TypeVar("Result")
# A function that pickles, with the key by which its result is recognised in any order.
Task = tuple[Key, Callable[[], Result]]
QUEUED_PER_WORKER = 3
_MAX_RESTARTS = 3
_MOST_ON_WINDOWS = 61  # it can wait on no more handles at once
_log = logging.getLogger(__name__)


class Workers:
    """Runs tasks in this process. Subclasses run them elsewhere."""

    def __init__(self, count: int = 1) -> None:
        self.count = count

    def run(self, tasks: Iterable[Task[Key, Result]]) -> Iterator[tuple[Key, Result]]:
        """Each task's key and result, as it finishes."""
        for key, function in tasks:
            yield key, function()

    def close(self) -> None:
        """Stop at once, dropping unfinished tasks."""


class LocalWorkers(Workers):
    """Processes on this machine, started on first use and replaced if one dies."""

    def __init__(self, count: int) -> None:
        super().__init__(min(count, _MOST_ON_WINDOWS) if sys.platform == "win32" else count)
        self._pool: ProcessPoolExecutor | None = None
        self._is_idle = True

    def run(self, tasks: Iterable[Task[Key, Result]]) -> Iterator[tuple[Key, Result]]:
        waiting = iter(tasks)
        running: dict[Future[Result], Task[Key, Result]] = {}
        restarts = 0
        while True:
            while len(running) < QUEUED_PER_WORKER * self.count and (task := next(waiting, None)):
                running[self._submit(task[1])] = task
            self._is_idle = not running
            if not running:
                return
            done, _ = wait(running, return_when=FIRST_COMPLETED)
            lost = {future for future in done if isinstance(future.exception(), BrokenProcessPool)}
            for future in done - lost:
                restarts = 0
                yield running.pop(future)[0], future.result()
            if lost:
                restarts += 1
                if restarts > _MAX_RESTARTS:
                    raise ComputationError(
                        "worker processes keep dying; the cells solved so far are stored. "
                        "Check memory and the solver, or use --workers 1. "
                        "A Python script needs `if __name__ == '__main__':`"
                    )
                self.close()
                running = {self._submit(task[1]): task for task in running.values()}

    def close(self) -> None:
        if self._pool is not None:
            if self._is_idle:  # an orderly end frees the semaphore that Pyomo may have made
                self._pool.shutdown()
            self._lifeline.close()
            self._pool.shutdown()
            self._pool = None

    def _submit(self, function: Callable[[], Result]) -> Future[Result]:
        if self._pool is None:
            # Forking would copy locks that Pyomo's output capture holds.
            context = multiprocessing.get_context("spawn")
            watched_end, self._lifeline = context.Pipe(duplex=False)
            self._pool = ProcessPoolExecutor(self.count, context, _start_worker, (watched_end,))
        try:
            with deferred_interrupt(), _children_ignore_interrupts(), one_blas_thread():
                return self._pool.submit(function)
        except BrokenProcessPool as error:
            lost: Future[Result] = Future()
            lost.set_exception(error)
            return lost


@contextmanager
def _children_ignore_interrupts() -> Iterator[None]:
    """Processes started in the block inherit a blocked SIGINT, so only the parent hears Ctrl-C."""
    if os.name == "nt":
        yield
        return
    previous = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, previous)


def _start_worker(lifeline: Any) -> None:
    """Make this worker exit as soon as its parent closes the lifeline or is killed."""

    def watch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(0)

    gc.set_threshold(200_000)  # a model is many lasting objects, and scanning them is wasted
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def local_workers(count: int) -> Workers:
    """`count` processes, or this one alone."""
    if count > 1 and multiprocessing.current_process().daemon:
        _log.warning("a daemon process may not start workers, so this one solves alone")
        return Workers()
    return LocalWorkers(count) if count > 1 else Workers()
