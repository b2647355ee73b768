"""What the commands share: flags, exit codes and the choice of solver.

This module loads nothing heavy, so that --help answers at once.
"""

import argparse
import atexit
import contextlib
import gc
import logging
import os
import sys
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

from models.errors import ComputationError, InputError
from solvers.runtime.interrupts import insistent_interrupt
from solvers.runtime.threads import one_blas_thread

if TYPE_CHECKING:
    from models.scenario import Scenario
    from solvers.nlp.backends.registry import Solver


class PartlyDoneError(ComputationError):
    """Some of the work failed. `result` is the text for the rest, which is still printed."""

    def __init__(self, message: str, result: str) -> None:
        super().__init__(message)
        self.result = result


def new_parser(command: str, doc: str | None) -> argparse.ArgumentParser:
    """A parser whose description and examples are the command's docstring."""
    description, _, examples = (doc or "").partition("\n\n")
    return argparse.ArgumentParser(
        prog=f"python -m runs.{command}",
        description=description,
        epilog=examples,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )


def add_scenario_flags(parser: argparse.ArgumentParser) -> None:
    """SCENARIO and --set."""
    parser.add_argument(
        "scenario", nargs="?", default="default", metavar="SCENARIO",
        help="a TOML file, or quick, default or fine (default: default)",
    )  # fmt: skip
    add_set_flag(parser, "change one scenario value; repeatable")


def add_set_flag(parser: argparse.ArgumentParser, meaning: str) -> None:
    """--set."""
    parser.add_argument(
        "--set", action="append", default=[], type=_pair, metavar="SECTION.KEY=VALUE", help=meaning
    )


def add_extend_flag(parser: argparse.ArgumentParser) -> None:
    """--extend."""
    parser.add_argument(
        "--extend", metavar="MODULE:FUNCTION",
        help="add constraints to every relay's model, as runs.examples:stand_off does",
    )  # fmt: skip


def add_solver_flags(parser: argparse.ArgumentParser) -> None:
    """--solver, --solver-option, --time-limit and --list-solvers."""
    group = parser.add_argument_group("NLP solver")
    group.add_argument(
        "--solver", default="ipopt", metavar="NAME",
        help="ipopt (default), fatrop, cyipopt, pyomo:NAME, or your own module:Class",
    )  # fmt: skip
    group.add_argument(
        "--solver-option", action="append", default=[], type=_pair, metavar="KEY=VALUE",
        help="pass an option to the solver; repeatable",
    )  # fmt: skip
    group.add_argument(
        "--time-limit", type=float, default=60.0, metavar="S",
        help="fail one solve of a pyomo:NAME or module:Class solver after this (default: 60)",
    )  # fmt: skip
    group.add_argument(
        "--list-solvers", action="store_true", help="show which solvers work here, and exit"
    )


def scenario_from(args: argparse.Namespace) -> "Scenario":
    """The scenario that the flags name."""
    from runs.scenarios import load_scenario

    return load_scenario(args.scenario, dict(args.set))


def solver_from(args: argparse.Namespace) -> "Solver":
    """The solver that the flags name."""
    from solvers.nlp.backends.time_limited import TimeLimited

    if not args.time_limit > 0:
        raise InputError(f"--time-limit must be above 0 s, not {args.time_limit:g}")
    options = {key: _option_value(text) for key, text in args.solver_option}
    return TimeLimited(args.solver, options, args.time_limit)


def run(
    parser: argparse.ArgumentParser,
    command: Callable[[argparse.Namespace], str],
    argv: list[str] | None,
) -> int:
    """Run `command`, print the text that it returns, and turn faults into exit codes."""
    args = parser.parse_args(argv)
    warnings = logging.StreamHandler(_CurrentStderr())
    # Pyomo and Dask log whole expressions and tracebacks for faults that they also raise.
    warnings.addFilter(lambda record: record.name.startswith(("solvers.", "runs.")))
    os.environ.setdefault("DASK_LOGGING__DISTRIBUTED", "critical")
    logging.basicConfig(format="warning: %(message)s", handlers=[warnings])
    try:
        with insistent_interrupt(), one_blas_thread(), _stdout_to_stderr(), _rare_collections():
            result = _solver_list() if getattr(args, "list_solvers", False) else command(args)
        _print(result)
    except PartlyDoneError as error:
        _print(error.result)
        return _fail(1, f"error: {error}")
    except InputError as error:
        return _fail(2, f"error: {error}")
    except ComputationError as error:
        return _fail(1, f"error: {error}")
    except KeyboardInterrupt:
        return _fail(130, "interrupted; a sweep resumes from its cache when run again")
    except BrokenPipeError:  # as in `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        return _fail(1, f"error: {error}; check the path and the free disk space, then run again")
    except MemoryError:
        return _fail(1, "error: out of memory; use a coarser grid or fewer workers")
    return 0


def _print(result: str) -> None:
    encoding = sys.stdout.encoding or "utf-8"
    if result:
        print(result.rstrip("\n").encode(encoding, "replace").decode(encoding), flush=True)


def _fail(code: int, message: str) -> int:
    print(message, file=sys.stderr)
    return code


def _solver_list() -> str:
    from solvers.nlp.backends.registry import HOW_TO_INSTALL, list_solvers

    lines = [
        f"{name:<14}works"
        if fault is None
        else f"{name:<14}missing: {fault}\n{'':<14}to install: {HOW_TO_INSTALL[name]}"
        for name, fault in list_solvers().items()
    ]
    return "\n".join(
        [*lines, "", "Also pyomo:NAME for any solver of Pyomo, and module:Class for your own."]
    )


def _pair(text: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not (equals and key.strip()):
        raise argparse.ArgumentTypeError(f"'{text}' needs the form key=value")
    return key.strip(), value.strip()


def _option_value(text: str) -> int | float | str:
    for kind in (int, float):
        with contextlib.suppress(ValueError):
            return kind(text)
    return text


class _CurrentStderr:
    """Whatever sys.stderr is now, so that warnings print above a live progress bar."""

    def __getattr__(self, name: str) -> Any:
        return getattr(sys.stderr, name)


@contextlib.contextmanager
def _rare_collections() -> Iterator[None]:
    """Imports and plots make millions of lasting objects, and scanning them takes seconds."""
    thresholds = gc.get_threshold()
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)  # nor need they be scanned on the way out
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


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
