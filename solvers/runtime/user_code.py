"""Hold a user's class or function as it is now, and carry that code to workers."""

import hashlib
import pickle
import sys
import types
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import cloudpickle

from models.errors import InputError
from solvers.runtime.fingerprint import Reading


class UserCode:
    """A class or function as it is now. A pickle of this holds the same code in any process."""

    def __init__(self, target: Any, label: str) -> None:
        self.target, self.label = target, label
        reading = Reading(target)
        self.fingerprint, self._modules = reading.fingerprint, reading.modules
        self._imported_late = reading.imported_late
        self._carried: dict[str, types.ModuleType] = {}

    def __call__(self, *arguments: Any) -> Any:
        sys.modules.update(self._carried)  # or an import in a function finds the worker's version
        return self.target(*arguments)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, UserCode) and self.target is other.target

    def file_digest(self) -> str | None:
        """A hash of the target's file, if that file alone gives just the code that is loaded."""
        home = sys.modules.get(getattr(self.target, "__module__", ""))
        path = Path(getattr(home, "__file__", None) or "")
        if not (home and path.is_file() and self._modules == {home.__name__} != {"__main__"}):
            return None
        source = path.read_bytes()
        fresh: Any = types.ModuleType(home.__name__)
        fresh.__file__, fresh.__package__ = home.__file__, home.__package__
        try:
            exec(compile(source, path, "exec", dont_inherit=True), vars(fresh))
            for name in self.target.__qualname__.split("."):
                fresh = getattr(fresh, name)
        except Exception:  # the file is the user's, and may be half edited
            return None
        is_same = Reading(fresh).fingerprint == self.fingerprint
        return hashlib.sha256(source).hexdigest() if is_same else None

    def __reduce__(self) -> tuple[Any, ...]:
        return _arrived, (self.label, self.fingerprint, *self._parcel)

    @cached_property
    def _parcel(self) -> tuple[bytes, bool]:
        """The pickled target and its late imports, and whether that holds code or only a name."""
        ours = self._modules & sys.modules.keys() - cloudpickle.list_registry_pickle_by_value()
        for name in ours:
            cloudpickle.register_pickle_by_value(sys.modules[name])
        try:
            return cloudpickle.dumps((self.target, self._imported_late)), True
        except (TypeError, pickle.PicklingError) as error:
            cause = error
        finally:
            for name in ours:
                cloudpickle.unregister_pickle_by_value(sys.modules[name])
        try:
            return pickle.dumps((self.target, {})), False
        except (AttributeError, TypeError, pickle.PicklingError):
            raise InputError(
                f"cannot send {self.label} to another process ({cause}); "
                "define it at the top of a module, or use one worker"
            ) from None


@cache
def _arrived(label: str, fingerprint: str, parcel: bytes, holds_code: bool) -> UserCode:
    target, carried = pickle.loads(parcel)
    code = UserCode(target, label)
    if not holds_code and code.fingerprint != fingerprint:
        raise InputError(
            f"a worker has another version of {label}, which cannot be sent to it; "
            "restart the workers"
        )
    code.fingerprint, code._carried, code._parcel = fingerprint, carried, (parcel, holds_code)
    return code
