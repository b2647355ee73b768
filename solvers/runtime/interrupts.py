"""Make sure that Ctrl-C is heard, and SIGTERM in a command. Native solvers swallow them."""

import io
import os
import signal
import socket
import threading
from collections.abc import Callable, Collection, Iterator, Sized
from contextlib import ExitStack, contextmanager, redirect_stderr
from typing import Any

_REPEAT_S, _PATIENCE_S = 1.5, 5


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


def _repeated(number: int) -> threading.Timer:
    """Send a signal again in a moment, unless the timer is cancelled."""
    (timer := threading.Timer(_REPEAT_S, signal.raise_signal, [number])).start()
    return timer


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
            quiet.callback(_repeated(number).cancel)  # or it may swallow it, and solve on
            raise

    try:
        with ExitStack() as quiet, _handled_by(remember) as previous:
            yield
    finally:
        if raised:
            raise raised[0] from None


@contextmanager
def _exit_if_deaf(signals: Collection[int], heard: Sized) -> Iterator[None]:
    """End the process if one of the signals comes, and `heard` is still empty some seconds later.

    Python runs a handler only between two calls, and one call into GEOS can take minutes.
    """
    if not signals:
        yield
        return
    (receiver, sender), ended = socket.socketpair(), threading.Event()

    def watch() -> None:
        with receiver:
            while number := receiver.recv(1):
                if number[0] in signals and not ended.wait(_PATIENCE_S) and not len(heard):
                    os.write(2, b"interrupted\n")
                    os._exit(130)

    sender.setblocking(False)
    before = signal.set_wakeup_fd(sender.fileno(), warn_on_full_buffer=False)
    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        ended.set()
        signal.set_wakeup_fd(before)
        sender.close()


@contextmanager
def insistent_interrupt() -> Iterator[None]:
    """After Ctrl-C or SIGTERM the block ends in KeyboardInterrupt, even if it catches the first."""
    reminders: list[threading.Timer] = []

    def interrupt(number: int, _: Any) -> None:
        reminders.append(_repeated(number))
        raise KeyboardInterrupt

    try:
        with _handled_by(interrupt, even_default=True) as taken, _exit_if_deaf(taken, reminders):
            yield
    finally:
        for reminder in reminders:
            reminder.cancel()
        if reminders:
            raise KeyboardInterrupt
