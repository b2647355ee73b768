"""Make sure that Ctrl-C is heard. Native solvers and some imports swallow it."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

_REPEAT_S = 1.5


@contextmanager
def _handled_by(handler: Callable[[int, Any], None]) -> Iterator[None]:
    previous = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(previous):
        yield
        return
    signal.signal(signal.SIGINT, handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)


@contextmanager
def deferred_interrupt() -> Iterator[None]:
    """Deliver a Ctrl-C after the block. Inside a solver it would come out as a failed solve."""
    received = []
    try:
        with _handled_by(lambda number, _: received.append(number)):
            yield
    finally:
        if received:
            signal.raise_signal(signal.SIGINT)


@contextmanager
def insistent_interrupt() -> Iterator[None]:
    """After a Ctrl-C the block ends in KeyboardInterrupt, even if it catches the first one."""
    reminders: list[threading.Timer] = []

    def interrupt(number: int, _: Any) -> None:
        reminders.append(threading.Timer(_REPEAT_S, signal.raise_signal, [number]))
        reminders[-1].start()
        raise KeyboardInterrupt

    try:
        with _handled_by(interrupt):
            yield
    finally:
        for reminder in reminders:
            reminder.cancel()
        if reminders:
            raise KeyboardInterrupt
