"""Load a user's code by name, and say where it failed without a traceback."""

import importlib
import traceback
from pathlib import Path
from typing import Any

from models.errors import InputError
from solvers.runtime.fingerprint import is_installed


def described(error: BaseException) -> str:
    """An error, with the last line of the user's own code that it came through."""
    lines = traceback.extract_tb(error.__traceback__)
    modules = (
        frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_tb(error.__traceback__)
    )
    own = [line for line, name in zip(lines, modules, strict=True) if not is_installed(name)]
    text = f"{type(error).__name__}: {error}"
    # A package of the user's own may be installed, and then its line is the first after ours.
    for line in own[-1:] or lines[1:2]:
        if not line.filename.startswith("<frozen") and "importlib" not in line.filename:
            text += f"\n  {Path(line.filename).name}, line {line.lineno}: {line.line}"
    return text


def imported(name: str, flag: str, example: str) -> Any:
    """What a flag's "module:name" stands for. `example` shows its form."""
    module, _, attribute = name.partition(":")
    if not (module and attribute.isidentifier()):
        raise InputError(f"{flag} needs {example}, not '{name}'")
    try:
        return getattr(importlib.import_module(module.removesuffix(".py")), attribute)
    except Exception as error:  # importing runs a user's code
        raise InputError(
            f"cannot load {name} for {flag}; check the name, and that its file is in the working "
            f"folder. Python raised {described(error)}"
        ) from None
