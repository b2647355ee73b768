"""Find a user's extension, and tell whether it is the one that a policy was planned with."""

from functools import partial

from models.decisions.rules import ExtensionMark
from models.errors import InputError
from models.relay.task import DEFAULT_MESH, Extend, Relay
from models.scenario import Scenario
from solvers.runtime.user_code import UserCode
from solvers.runtime.user_errors import imported


def as_extension(extend: Extend | str | None, scenario: Scenario | None = None) -> UserCode | None:
    """The code of a function or of "module:function" as it is now, or None.

    Given a scenario, it is checked for use in a policy, which asks more than a single relay does.
    """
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
        from models.relay.guards.extension import check_extension, extended_model, statement_digest

        check_extension(scenario, extend)
        model = extended_model(scenario, Relay(0, 0, 0, 0), DEFAULT_MESH, extend)
        extend.statement = statement_digest(model)
        model._formulation.check_for_policy(model)
    return extend


def mark_of(extension: UserCode) -> ExtensionMark:
    """What a policy records of its extension. `code` holds a hash of its constraints too."""
    code = f"{extension.whole_fingerprint}:{extension.statement}"
    return ExtensionMark(extension.label, code, extension.file_digest() or "")


def check_same(planned: ExtensionMark | None, extension: UserCode | None) -> None:
    """Refuse to fly a policy without the constraints that it was planned for."""
    if planned is None:
        return
    if extension is None:
        raise InputError(
            "this policy was planned with an extension; "
            f"if you trust it, add --extend {planned.name}"
        )
    # Bytecode changes with Python, a file with its comments, and the constraints' text with Pyomo.
    code, is_recent, statement = planned.code.partition(":")
    file = extension.file_digest(trust_computed=not is_recent)
    if not (
        code == (extension.whole_fingerprint if is_recent else extension.fingerprint)
        or (statement and statement == extension.statement)
        or (extension.label, file) == (planned.name, planned.file)
    ):
        raise InputError(
            f"{extension.label} is not the code that this policy was planned with; "
            f"give --extend {planned.name} as it was then, or run the sweep again"
        )


def _imported(name: str) -> Extend:
    found = imported(name, "--extend", "MODULE:FUNCTION, such as my_limits:slow")
    if not callable(found):
        raise InputError(f"the extension {name} is no function; name one that takes the model")
    return found
