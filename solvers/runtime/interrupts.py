"""Make sure that Ctrl-C is heard. Native solvers and some imports swallow it."""

import io
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr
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
    """Deliver a Ctrl-C after the block, which must be short."""
    received = []
    try:
        with _handled_by(lambda number, _: received.append(number)):
            yield
    finally:
        if received:
            signal.raise_signal(signal.SIGINT)


@contextmanager
def unswallowed_interrupt() -> Iterator[None]:
    """Let a Ctrl-C stop a solver, and raise it again if that comes out as a failed solve."""
    previous: Any = signal.getsignal(signal.SIGINT)
    raised = []

    def remember(number: int, frame: Any) -> None:
        try:
            previous(number, frame)
        except BaseException as interrupt:
            raised.append(interrupt)
            quiet.enter_context(redirect_stderr(io.StringIO()))  # CasADi would report it as a fault
            raise

    try:
        with ExitStack() as quiet, _handled_by(remember):
            yield
    finally:
        if raised:
            raise raised[0] from None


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
