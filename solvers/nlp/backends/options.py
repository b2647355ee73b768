"""A solver's options: the user's own, over those of an options file, over our defaults."""

import re
from contextlib import suppress
from pathlib import Path

from models.errors import InputError
from solvers.nlp.backends.protocol import Options

# The objective is about 100, so these hold the cost to about 1e-4 of itself. The start is close,
# so the barrier starts low. The replay needs bounds met exactly, and "acceptable" is not solved.
_IPOPT_DEFAULTS: Options = {
    "tol": 1e-2,
    "compl_inf_tol": 1e-2,
    "mu_init": 3e-3,
    "bound_relax_factor": 0.0,
    "acceptable_iter": 0,
    "max_iter": 200,
}
# For a model with a user's constraints, whose units are unknown, or whose multipliers are wanted.
_IPOPT_STRICT: Options = {
    "tol": 1e-6,
    "compl_inf_tol": 1e-6,
    "constr_viol_tol": 1e-7,
    "max_iter": 500,
}
_FILE = "option_file_name"
_COMMENT_OR_WORD = re.compile(r'#.*|"([^"]*)"|([^\s#]+)')


class StrictOptions(dict[str, int | float | str]):
    """A user's options, with the request that the defaults under them be strict ones."""


def over_defaults(options: Options, defaults: Options, strict: Options) -> Options:
    """`options` on top of the defaults that they ask for."""
    return {**defaults, **(strict if isinstance(options, StrictOptions) else {}), **options}


def ipopt_options(options: Options) -> Options:
    """All that IPOPT or POUNCE is told."""
    return over_defaults(with_file_read(options), _IPOPT_DEFAULTS, _IPOPT_STRICT)


def with_file_read(options: Options) -> Options:
    """`options`, with what IPOPT's options file says in place of its name.

    IPOPT could read it, but each interface ranks the file differently, and a worker may lack it.
    """
    if not options.get(_FILE):
        return options
    merged = {**_read(Path(str(options[_FILE]))), **options}
    del merged[_FILE]
    return StrictOptions(merged) if isinstance(options, StrictOptions) else merged


def option_value(text: str) -> int | float | str:
    """The number that `text` spells, or else `text`. As in Fortran, 1d-8 is 1e-8."""
    with suppress(ValueError):
        return int(text)
    with suppress(ValueError):
        return float(text.lower().replace("d", "e"))
    return text


def _read(path: Path) -> Options:
    try:
        text = path.read_text("utf-8-sig", errors="replace")
    except OSError as error:
        raise InputError(
            f"cannot read the options file {path} ({error.strerror}); correct {_FILE} or drop it"
        ) from None
    words = [found[found.lastindex] for found in _COMMENT_OR_WORD.finditer(text) if found.lastindex]
    if len(words) % 2:
        raise InputError(
            f"an option in {path} has no value; write a name, a space and a value on each line"
        )
    options: dict[str, int | float | str] = {}
    for name, value in zip(words[::2], words[1::2], strict=True):
        options.setdefault(name.lower(), option_value(value))  # IPOPT too keeps the first of two
    return options
