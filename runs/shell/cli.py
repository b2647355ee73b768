"""Run a command: its result goes to stdout, all else to stderr, and a fault to an exit code."""

import argparse
import atexit
import contextlib
import gc
import logging
import os
import sys
import warnings
from collections.abc import Callable, Generator, Iterator
from functools import cache
from typing import Any

from models.errors import ComputationError, InputError, InputNote, files_read, reading_listener
from solvers.runtime.interrupts import insistent_interrupt
from solvers.runtime.threads import ONE_BLAS_THREAD

# A command yields its results as text, and may then go on to draw them.
Results = Generator[str, None, None]


def run(
    parser: argparse.ArgumentParser,
    command: Callable[[argparse.Namespace], Results],
    argv: list[str] | None,
) -> int:
    """Run `command`, print each text that it yields, and turn faults into exit codes."""
    args = parser.parse_args(argv)
    handler = logging.StreamHandler(_CurrentStderr())
    # Pyomo and Dask log whole expressions and tracebacks for faults that they also raise.
    handler.addFilter(lambda record: record.name.startswith(("solvers.", "runs.")))
    os.environ.setdefault("DASK_LOGGING__DISTRIBUTED", "critical")
    logging.basicConfig(format="warning: %(message)s", handlers=[handler])
    try:
        results = _solver_list(args) if getattr(args, "list_solvers", False) else command(args)
        with insistent_interrupt(), _as_a_command(), contextlib.closing(results):
            while True:
                with _stdout_to_stderr():
                    result = next(results, None)
                if result is None:
                    break
                _print(result)
    except InputError as error:
        return _fail(2, f"error: {error}")
    except ComputationError as error:
        return _fail(1, f"error: {error}")
    except KeyboardInterrupt:
        resumes = not getattr(args, "no_cache", True)
        return _fail(130, "interrupted" + "; the same command resumes from the cache" * resumes)
    except OSError as error:
        return _fail(1, f"error: {error}; check the path and the free disk space, then run again")
    except MemoryError:
        return _fail(1, "error: out of memory; use a coarser grid or fewer workers")
    return 0


def _print(result: str) -> None:
    encoding = sys.stdout.encoding or "utf-8"
    if not "τθ".encode(encoding, "ignore"):
        result = result.replace("τ", "tau").replace("θ", "theta")
    try:
        print(result.rstrip("\n").encode(encoding, "replace").decode(encoding), flush=True)
    except BrokenPipeError:  # as in `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _fail(code: int, message: str) -> int:
    print(message, file=sys.stderr)
    return code


def _solver_list(args: argparse.Namespace) -> Results:
    for name in ("explain", "equations"):
        if getattr(args, name, False):
            raise InputError(f"--list-solvers prints only the solvers; drop it or --{name}")

    from solvers.nlp.backends.registry import HOW_TO_INSTALL, list_solvers

    lines = [
        f"{name:<14}works"
        if fault is None
        else f"{name:<14}missing: {fault}\n{'':<14}to install: {HOW_TO_INSTALL[name]}"
        for name, fault in list_solvers().items()
    ]
    yield "\n".join(
        [*lines, "", "Also pyomo:NAME for any solver of Pyomo, and module:Class for your own."]
    )


class _CurrentStderr:
    """Whatever sys.stderr is now, so that warnings print above a live progress bar."""

    def __getattr__(self, name: str) -> Any:
        return getattr(sys.stderr, name)


@contextlib.contextmanager
def _as_a_command() -> Iterator[None]:
    """Set the process up for a command, and put it back afterwards."""
    environment, thresholds, show = dict(os.environ), gc.get_threshold(), warnings.showwarning

    def show_notes_plainly(message: Any, category: type[Warning], *where: Any) -> None:
        if category is InputNote:
            print(f"note: {message}", file=sys.stderr)
        else:
            show(message, category, *where)

    os.environ.update(ONE_BLAS_THREAD)
    # Imports and plots make millions of lasting objects, and scanning them takes seconds.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)  # nor need they be scanned on the way out
    token = reading_listener.set(cache(lambda line: print(f"read {line}", file=sys.stderr)))
    files_token = files_read.set(set())
    try:
        with warnings.catch_warnings(action="default", category=InputNote):
            warnings.showwarning = show_notes_plainly  # type: ignore[assignment]
            yield
    finally:
        reading_listener.reset(token)
        files_read.reset(files_token)
        gc.set_threshold(*thresholds)
        for name in ONE_BLAS_THREAD.keys() - environment.keys():
            del os.environ[name]
        os.environ.update(environment)


@contextlib.contextmanager
def _stdout_to_stderr() -> Iterator[None]:
    """Keep stdout for results: solvers print there from Python, from C and from child processes."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        with contextlib.redirect_stdout(sys.stderr):
            yield
    finally:
        if os.name == "posix":
            import ctypes

            ctypes.CDLL(None).fflush(None)
        os.dup2(saved, 1)
        os.close(saved)
