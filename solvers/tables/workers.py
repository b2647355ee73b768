"""Where tasks run: in this process, in local processes, or on a Dask cluster."""

import gc
import logging
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from models.errors import ComputationError, InputError
from solvers.runtime.interrupts import deferred_interrupt
from solvers.runtime.scratch import ScratchFolder
from solvers.runtime.threads import ONE_BLAS_THREAD

Key = TypeVar("Key")
Result = TypeVar("Result")
# A function that pickles, with the key by which its result is recognised in any order.
Task = tuple[Key, Callable[[], Result]]
MAX_WORKERS, QUEUED_PER_WORKER = 256, 3
_MAX_RESTARTS = 3
_log = logging.getLogger(__name__)


class Workers:
    """Runs tasks in this process. Subclasses run them elsewhere."""

    are_running_here = False  # in further processes of this machine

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
        super().__init__(count)
        self._pool: Any = None
        self._scratch = ScratchFolder()
        self._submitted: set[Future] = set()

    def run(self, tasks: Iterable[Task[Key, Result]]) -> Iterator[tuple[Key, Result]]:
        waiting = iter(tasks)
        running: dict[Future[Result], Task[Key, Result]] = {}
        restarts = 0
        while True:
            while len(running) < QUEUED_PER_WORKER * self.count and (task := next(waiting, None)):
                running[self.submit(task[1])] = task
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
                        "Check memory and the solver, or use --workers 1"
                    )
                self.close()
                running = {self.submit(task[1]): task for task in running.values()}

    def close(self) -> None:
        if self._pool is not None:
            # An orderly end frees the semaphore that Pyomo may have made.
            self._pool.shutdown(kill_workers=not all(each.done() for each in self._submitted))
            self._pool, self.are_running_here = None, False
            self._scratch.remove()

    def submit(self, function: Callable[[], Result]) -> Future[Result]:
        """Start one task, and do not wait. If its worker dies, it is lost."""
        if self._pool is None:
            import loky

            # It starts fresh interpreters. A fork would copy locks that Pyomo's capture holds.
            from_parent, self._to_workers = multiprocessing.Pipe(duplex=False)
            self._pool = loky.ProcessPoolExecutor(
                self.count,
                initializer=_start_worker,
                initargs=(from_parent, self._scratch),
                env=ONE_BLAS_THREAD | self._scratch.make(),
            )
            self.are_running_here = True
        try:
            with deferred_interrupt(), _children_ignore_interrupts():
                future = self._pool.submit(function)
            self._submitted = {future, *(each for each in self._submitted if not each.done())}
        except BrokenProcessPool as error:
            (future := Future()).set_exception(error)
        return future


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


def _start_worker(from_parent: Any, scratch: ScratchFolder) -> None:
    """Make this worker exit as soon as its parent is killed, which closes the pipe."""

    def watch() -> None:
        with suppress(EOFError, OSError):
            from_parent.recv()
        scratch.remove()
        os._exit(0)

    gc.set_threshold(200_000)  # a model is many lasting objects, and scanning them is wasted
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def check_workers(count: int) -> None:
    """Refuse a number of processes that makes no sense."""
    if not 1 <= count <= MAX_WORKERS:
        raise InputError(f"workers must be from 1 to {MAX_WORKERS}, not {count}")


def may_start_workers() -> bool:
    """Whether this process may start others. If not, a warning says so."""
    if is_daemon := multiprocessing.current_process().daemon:
        _log.warning("a daemon process may not start workers, so this one solves alone")
    return not is_daemon
