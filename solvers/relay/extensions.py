"""Find a user's extension, and tell whether it is the one that a policy was planned with."""

import importlib
from functools import partial

from models.decisions.rules import ExtensionMark
from models.errors import InputError
from models.relay.extension import Extend, check_extension
from models.scenario import Scenario
from solvers.runtime.user_code import UserCode


def as_extension(extend: Extend | str | None, scenario: Scenario | None = None) -> UserCode | None:
    """The code of a function or of "module:function" as it is now, checked if given a scenario."""
    if extend is None:
        return None
    if isinstance(extend, str):
        extend = UserCode(_imported(extend), extend)
    elif not callable(extend):
        raise InputError(f"extend must be a function or 'module:function', not {extend!r}")
    elif not isinstance(extend, UserCode):
        named = extend.func if isinstance(extend, partial) else extend
        extend = UserCode(
            extend, f"{named.__module__}:{getattr(named, '__qualname__', type(named).__name__)}"
        )
    if scenario:
        check_extension(scenario, extend)
    return extend


def mark_of(extension: UserCode) -> ExtensionMark:
    """What a policy records of its extension."""
    return ExtensionMark(extension.label, extension.fingerprint, extension.file_digest() or "")


def check_same(planned: ExtensionMark | None, extension: UserCode | None) -> None:
    """Refuse to fly a policy without the constraints that it was planned for."""
    if planned is None:
        return
    if extension is None:
        raise InputError(
            "this policy was planned with an extension; "
            f"if you trust it, add --extend {planned.name}"
        )
    # The file can stay the same while Python changes, and the code while its comments do.
    same_file = (extension.label, extension.file_digest()) == (planned.name, planned.file)
    if extension.fingerprint != planned.code and not same_file:
        raise InputError(
            f"{extension.label} is not the code that this policy was planned with; "
            f"give --extend {planned.name} as it was then, or run the sweep again"
        )


def _imported(name: str) -> Extend:
    module, _, attribute = name.partition(":")
    if not (module and attribute.isidentifier()):
        raise InputError(f"--extend needs MODULE:FUNCTION, such as my_limits:fence, not '{name}'")
    try:
        found = getattr(importlib.import_module(module.removesuffix(".py")), attribute)
    except Exception as error:  # importing runs a user's code
        raise InputError(
            f"cannot load the extension {name} ({type(error).__name__}: {error}); "
            "check the name, and that its file is in the working folder"
        ) from None
    if not callable(found):
        raise InputError(f"the extension {name} is no function; name one that takes the model")
    return found
