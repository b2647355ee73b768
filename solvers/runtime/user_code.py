"""Identify a user's class or function by the code that is loaded, and carry that code to workers.

A file's text is not enough: a notebook has none, and a file can change after it was imported.
"""

import hashlib
import inspect
import pickle
import site
import sys
import sysconfig
import types
import uuid
from collections.abc import Iterator
from functools import cache, cached_property, partial
from pathlib import Path
from typing import Any

import cloudpickle

from models.errors import InputError

_OUR_PACKAGES = ("models", "solvers", "runs")
_OUR_ROOT = Path(__file__).resolve().parents[2]
_PLAIN = (type(None), bool, int, float, complex, str, bytes, type(...), Path, range)
# Python and pickle write these into a class by themselves.
_BOOKKEEPING = (
    "__dict__",
    "__weakref__",
    "__module__",
    "__firstlineno__",
    "__slotnames__",
    "_abc_impl",
    "__annotations__",
    "__abstractmethods__",
    "__dataclass_fields__",
    "__doc__",
)


class UserCode:
    """A class or function as it is now. A pickle of this holds the same code in any process."""

    def __init__(self, target: Any, label: str) -> None:
        self.target, self.label = target, label
        reading = _Reading(target)
        self.fingerprint, self._modules = reading.fingerprint, reading.modules

    def __call__(self, *arguments: Any) -> Any:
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
        is_same = _Reading(fresh).fingerprint == self.fingerprint
        return hashlib.sha256(source).hexdigest() if is_same else None

    def __reduce__(self) -> tuple[Any, ...]:
        return _arrived, (self.label, self.fingerprint, *self._parcel)

    @cached_property
    def _parcel(self) -> tuple[bytes, bool]:
        """The pickled target, and whether that holds its code or only its name."""
        ours = self._modules & sys.modules.keys() - cloudpickle.list_registry_pickle_by_value()
        for name in ours:
            cloudpickle.register_pickle_by_value(sys.modules[name])
        try:
            return cloudpickle.dumps(self.target), True
        except (TypeError, pickle.PicklingError) as error:
            cause = error
        finally:
            for name in ours:
                cloudpickle.unregister_pickle_by_value(sys.modules[name])
        try:
            return pickle.dumps(self.target), False
        except (AttributeError, TypeError, pickle.PicklingError):
            raise InputError(
                f"cannot send {self.label} to another process ({cause}); "
                "define it at the top of a module, or use one worker"
            ) from None


@cache
def _arrived(label: str, fingerprint: str, parcel: bytes, holds_code: bool) -> UserCode:
    code = UserCode(pickle.loads(parcel), label)
    if not holds_code and code.fingerprint != fingerprint:
        raise InputError(
            f"a worker has another version of {label}, which cannot be sent to it; "
            "restart the workers"
        )
    code.fingerprint, code._parcel = fingerprint, (parcel, holds_code)
    return code


class _Reading:
    """A hash of all that a target reaches in its own module and in uninstalled ones."""

    def __init__(self, target: Any) -> None:
        inner = target.func if isinstance(target, partial) else target
        self._home = getattr(inner, "__module__", None)
        self._seen: dict[int, tuple[int, Any]] = {}
        self.modules: set[str] = set()
        try:
            text = "\0".join(self._words(target))
        except RecursionError:  # too deep to read, so it counts as new code every time
            text = str(uuid.uuid4())
        self.fingerprint = hashlib.sha256(text.encode()).hexdigest()

    def _is_users(self, module: str | None) -> bool:
        if module is None or (module != self._home and _is_installed(module)):
            return False
        self.modules.add(module)
        return True

    def _words(self, value: Any) -> Iterator[str]:
        if isinstance(value, _PLAIN):
            yield repr(value)
        elif isinstance(value, set | frozenset):
            yield from sorted("".join(self._words(item)) for item in value)
        elif not isinstance(value, tuple | types.CodeType) and id(value) in self._seen:
            yield f"seen {self._seen[id(value)][0]}"
        else:
            if not isinstance(value, tuple | types.CodeType):
                self._seen[id(value)] = len(self._seen), value
            yield f"{type(value).__name__}("
            for part in self._parts(value):
                yield from self._words(part)
            yield ")"

    def _parts(self, value: Any) -> Any:
        if isinstance(value, tuple | list):
            return value
        if isinstance(value, dict):
            return value.items()
        if isinstance(value, types.CodeType):
            return value.co_code, value.co_consts, value.co_names, value.co_varnames
        if isinstance(value, types.ModuleType):
            is_users = self._is_users(value.__name__)
            names = list(vars(value).items()) if is_users else []
            return value.__name__, *(item for item in names if not item[0].startswith("__"))
        if isinstance(value, type | types.FunctionType):
            if not self._is_users(value.__module__):
                return value.__module__, value.__qualname__
            if isinstance(value, type):
                members = [item for item in vars(value).items() if item[0] not in _BOOKKEEPING]
                return *value.__bases__, *members
            return _function_parts(value)
        if isinstance(value, staticmethod | classmethod) or hasattr(value, "__wrapped__"):
            return [value.__wrapped__]
        if isinstance(value, property):
            return value.fget, value.fset
        if isinstance(value, cached_property):
            return [value.func]
        try:  # any other object is what pickle would rebuild it from
            recipe = value.__reduce_ex__(4)
        except Exception:  # a lock or a handle, whose state decides no answer
            return ()
        if isinstance(recipe, str):
            return [recipe]
        return [list(part) if isinstance(part, Iterator) else part for part in recipe]


def _function_parts(function: types.FunctionType) -> list[Any]:
    """Its code, defaults and closure, and the globals that it names."""
    names: set[str] = set()
    codes = [function.__code__]
    for code in codes:
        names.update(code.co_names)
        codes.extend(filter(inspect.iscode, code.co_consts))
    cells = [cell.cell_contents for cell in function.__closure__ or () if cell != types.CellType()]
    used = [
        (name, function.__globals__[name]) for name in sorted(names & function.__globals__.keys())
    ]
    return [function.__code__, function.__defaults__, function.__kwdefaults__, *cells, *used]


def _is_installed(module: str) -> bool:
    """Whether a module belongs to Python, to a library or to this project."""
    file = getattr(sys.modules.get(module), "__file__", None)
    if file is None:
        return module != "__main__" and module in sys.modules
    return any(Path(file).resolve().is_relative_to(folder) for folder in _installed_folders())


@cache
def _installed_folders() -> list[Path]:
    folders = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    return [Path(folder).resolve() for folder in folders] + [
        _OUR_ROOT / name for name in _OUR_PACKAGES
    ]
