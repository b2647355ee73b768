"""Keep an object in a helper process, where a call that never returns can be ended.

Native code that spins hears neither Ctrl-C nor a timer, and only its process can be stopped. One
helper serves this process. It is a plain subprocess, since a daemon may start no other kind.
"""

import atexit
import faulthandler
import gc
import itertools
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
import weakref
from collections.abc import Callable
from contextlib import suppress
from typing import IO, Any

from solvers.runtime.pickling import pickled
from solvers.runtime.scratch import ScratchFolder
from solvers.runtime.threads import ONE_BLAS_THREAD

# Building includes imports, which are slow on a cluster's file system.
_BUILD_LIMIT_S = 120.0
_LONGEST_LIMIT_S = 1e7
_LOCK = threading.Lock()
_numbers = itertools.count()


class Remote:
    """`build(*arguments)`, made in the helper on first use and again if the helper was replaced."""

    def __init__(self, build: Callable[..., Any], *arguments: Any) -> None:
        self._recipe, self._number = pickled((build, arguments)), next(_numbers)
        weakref.finalize(self, _helper.unwanted.append, self._number)

    def call(self, method: str, limit_s: float, *arguments: Any) -> Any:
        """The result of a method. Raises `TimeoutError` if it takes longer than `limit_s`."""
        with _LOCK:
            if self._number not in _helper.built:
                _helper.ask(max(limit_s, _BUILD_LIMIT_S), self._number, None, self._recipe)
                _helper.built.add(self._number)
            return _helper.ask(min(limit_s, _LONGEST_LIMIT_S), self._number, method, arguments)


class _Helper:
    """This side of the helper process."""

    def __init__(self) -> None:
        self._process: Any = None
        self._scratch = ScratchFolder()
        self.built: set[int] = set()
        self.unwanted: list[int] = []

    def ask(self, limit_s: float, number: int, method: str | None, content: Any) -> Any:
        unwanted = [self.unwanted.pop() for _ in range(len(self.unwanted))]
        began_s = time.monotonic()
        try:
            self._process = self._process or _start(self._scratch)
            _send(self._process.stdin, (limit_s, unwanted, number, method, content))
            while (reply := pickle.load(self._process.stdout))[0] == "printed":
                sys.stdout.write(reply[1])
        except (EOFError, OSError, pickle.UnpicklingError):
            self.stop()
            if time.monotonic() - began_s >= limit_s:
                raise TimeoutError(f"no answer within the time limit of {limit_s:.3g} s") from None
            raise ChildProcessError("its process died") from None
        except BaseException:  # after Ctrl-C the helper is still busy
            self.stop()
            raise
        if reply[0] == "raised":
            raise reply[1]
        return reply[1]

    def stop(self) -> None:
        process, scratch = self._process, self._scratch
        self.forget()
        if process:
            _kill_family(process.pid)
            with suppress(OSError):
                process.communicate()
        scratch.remove()

    def forget(self) -> None:
        self._process, self._scratch = None, ScratchFolder()
        self.built.clear()


_helper = _Helper()
atexit.register(_helper.stop)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_helper.forget)


def _start(scratch: ScratchFolder) -> subprocess.Popen[bytes]:
    variables = ONE_BLAS_THREAD | scratch.make()
    paths = os.pathsep.join(path or "." for path in sys.path)
    return subprocess.Popen(
        [sys.executable, "-P", "-m", __name__, scratch.path],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | variables | {"PYTHONPATH": paths},
        start_new_session=True,  # so that a solver's executable can be killed with it
    )


def _kill_family(pid: int) -> None:
    with suppress(OSError):
        if os.name == "nt":
            os.kill(pid, signal.SIGTERM)
        else:
            os.killpg(pid, signal.SIGKILL)


def _send(pipe: IO[bytes], message: Any) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()


class _Printer:
    """The helper's sys.stdout, which the parent prints to its own."""

    def __init__(self, replies: IO[bytes]) -> None:
        self._replies = replies

    def write(self, text: str) -> int:
        _send(self._replies, ("printed", text))
        return len(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(sys.__stdout__, name)


def _listen(pipe: IO[bytes], requests: queue.SimpleQueue[Any], scratch: ScratchFolder) -> None:
    """Pass requests on. End the helper once its parent is gone, or would wait for ever."""
    with suppress(Exception):  # unpickling can fail in any way
        while True:
            requests.put(pickle.load(pipe))
    scratch.remove()
    _kill_family(os.getpid())


def _serve(scratch: ScratchFolder) -> None:
    gc.set_threshold(200_000)  # most of what it makes is imports, which last
    pipe, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    os.dup2(2, 1)
    sys.stdout = _Printer(replies)
    requests: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(pipe, requests, scratch), daemon=True).start()
    objects: dict[int, Any] = {}
    while True:
        limit_s, unwanted, number, method, content = requests.get()
        for old in unwanted:
            objects.pop(old, None)
        # This watchdog needs no interpreter lock, so it ends any spin.
        faulthandler.dump_traceback_later(limit_s, exit=True, file=nowhere)
        try:
            if method is None:
                build, arguments = pickle.loads(content)
                objects[number], reply = build(*arguments), ("returned", None)
            else:
                reply = ("returned", getattr(objects[number], method)(*content))
        except Exception as error:  # the caller decides what it means
            reply = ("raised", _portable(error))
        faulthandler.cancel_dump_traceback_later()
        _send(replies, reply)


def _portable(error: Exception) -> Any:
    try:
        return pickle.loads(pickle.dumps(error))
    except Exception:  # third-party errors can hold anything
        return RuntimeError(str(error))


if __name__ == "__main__":
    _serve(ScratchFolder(sys.argv[1]))
