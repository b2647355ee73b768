"""Hold a user's class or function as it is now, and carry that code to workers."""

import hashlib
import logging
import pickle
import sys
import types
import uuid
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import cloudpickle

from models.errors import InputError
from solvers.runtime.definitions import definitions_in
from solvers.runtime.fingerprint import Fingerprint

_log = logging.getLogger(__name__)


class UserCode:
    """A class or function as it is now. A pickle of this holds the same code in any process."""

    def __init__(self, target: Any, label: str) -> None:
        self.target, self.label = target, label
        found = Fingerprint(target)
        self.fingerprint, self.whole_fingerprint = found.code, found.whole
        self._modules, self._imported_late = found.modules, found.imported_late
        self._opaque = found.opaque
        self.statement = ""  # for an extension, a hash of what it has added to a model
        self._carried: dict[str, types.ModuleType] = {}

    def __call__(self, *arguments: Any) -> Any:
        sys.modules.update(self._carried)  # or an import in a function finds the worker's version
        return self.target(*arguments)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, UserCode) and self.target is other.target

    def file_digest(self, trust_computed: bool = False) -> str | None:
        """A hash of the target's file, if that file alone gives just the code that is loaded.

        A value that the file computes as it runs may come from anywhere, unless `trust_computed`.
        """
        home = sys.modules.get(getattr(self.target, "__module__", ""))
        path = Path(getattr(home, "__file__", None) or "")
        if not (home and path.is_file() and self._modules == {home.__name__} != {"__main__"}):
            return None
        source = path.read_bytes()
        try:
            reloaded: Any = definitions_in(source, home, trust_computed)
            for name in self.target.__qualname__.split("."):
                reloaded = getattr(reloaded, name)
        except Exception:  # the file is the user's, and may be half edited
            return None
        is_same = Fingerprint(reloaded).whole == self.whole_fingerprint
        return hashlib.sha256(source).hexdigest() if is_same else None

    def cache_key(self) -> str:
        """What the results of this code are stored under. It is new each time if that is unsure."""
        if self._opaque:
            _log.warning(
                "%s uses a %s, whose state cannot be read, so its cells are not reused; "
                "make that object inside the class",
                self.label,
                self._opaque,
            )
            return str(uuid.uuid4())
        return self.file_digest() or self.whole_fingerprint

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (self.label, self.fingerprint, self.whole_fingerprint, *self._pickle)

    @cached_property
    def _pickle(self) -> tuple[bytes, bool]:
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
def _unpickled(
    label: str, fingerprint: str, whole: str, pickled: bytes, holds_code: bool
) -> UserCode:
    target, carried = pickle.loads(pickled)
    code = UserCode(target, label)
    if not holds_code and code.whole_fingerprint != whole:
        raise InputError(
            f"a worker has another version of {label}, which cannot be sent to it; "
            "restart the workers"
        )
    code.fingerprint, code.whole_fingerprint = fingerprint, whole
    code._carried, code._pickle = carried, (pickled, holds_code)
    return code
