"""Make sure that Ctrl-C is heard, and SIGTERM in a command. Native solvers swallow them."""

import io
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr
from typing import Any

_REPEAT_S = 1.5


@contextmanager
def _handled_by(
    handler: Callable[[int, Any], None], even_default: bool = False
) -> Iterator[dict[int, Any]]:
    """Take over each signal that Python handles now, and give the handlers that it had."""
    previous: dict[int, Any] = {}
    if threading.current_thread() is threading.main_thread():
        for number in (signal.SIGINT, signal.SIGTERM):
            now = signal.getsignal(number)
            if callable(now) or (even_default and now == signal.SIG_DFL):
                previous[number] = now
    try:
        for taken in previous:
            signal.signal(taken, handler)
        yield previous
    finally:
        for taken, before in previous.items():
            signal.signal(taken, before)


@contextmanager
def deferred_interrupt() -> Iterator[None]:
    """Deliver an interrupt after the block, which must be short."""
    received = []
    try:
        with _handled_by(lambda number, _: received.append(number)):
            yield
    finally:
        if received:
            signal.raise_signal(received[0])


@contextmanager
def unswallowed_interrupt() -> Iterator[None]:
    """Let an interrupt stop a solver, and raise it again if that comes out as a failed solve."""
    raised = []
    previous: dict[int, Any] = {}

    def remember(number: int, frame: Any) -> None:
        try:
            previous.get(number, signal.default_int_handler)(number, frame)
        except BaseException as interrupt:
            raised.append(interrupt)
            quiet.enter_context(redirect_stderr(io.StringIO()))  # CasADi would report it as a fault
            raise

    try:
        with ExitStack() as quiet, _handled_by(remember) as previous:
            yield
    finally:
        if raised:
            raise raised[0] from None


@contextmanager
def insistent_interrupt() -> Iterator[None]:
    """After Ctrl-C or SIGTERM the block ends in KeyboardInterrupt, even if it catches the first."""
    reminders: list[threading.Timer] = []

    def interrupt(number: int, _: Any) -> None:
        reminders.append(threading.Timer(_REPEAT_S, signal.raise_signal, [number]))
        reminders[-1].start()
        raise KeyboardInterrupt

    try:
        with _handled_by(interrupt, even_default=True):
            yield
    finally:
        for reminder in reminders:
            reminder.cancel()
        if reminders:
            raise KeyboardInterrupt
