"""Identify a user's class or function by the code that is loaded.

A file's text is not enough: a notebook has none, and a file can change after it was imported.
"""

import dis
import hashlib
import importlib.util
import inspect
import io
import site
import struct
import sys
import sysconfig
import threading
import types
import uuid
import weakref
from collections.abc import Callable, Iterator, MappingView
from contextlib import suppress
from contextvars import ContextVar
from functools import cache, cached_property, partial
from itertools import accumulate
from pathlib import Path
from typing import Any

_OUR_PACKAGES = ("models", "solvers", "runs")
_OUR_ROOT = Path(__file__).resolve().parents[2]
_PLAIN = (type(None), bool, int, float, complex, str, bytes, type(...), Path, range)
# Their state decides no answer. What a file holds is no part of the code that reads it.
_STATELESS = (type(threading.Lock()), type(threading.RLock()), io.IOBase)
_READERS: list[tuple[Any, Callable[[Any], Any]]] = [
    (types.MappingProxyType, dict),
    (MappingView, list),
    (memoryview, bytes),
    (threading.local, vars),
    (weakref.ref, lambda reference: reference()),
    (struct.Struct, lambda layout: layout.format),
    (ContextVar, lambda variable: variable.get(None)),
]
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


class Fingerprint:
    """A hash of all that a target reaches in its own module and in uninstalled ones.

    `modules` names those, and `imported_late` holds the ones that a function imports as it runs.
    `code` leaves out the values that pickle refuses, and `whole` takes them in. The two are equal
    if there are none. `opaque` names the type of any value that cannot be read at all.
    """

    def __init__(self, target: Any) -> None:
        inner = target.func if isinstance(target, partial) else target
        self._home = getattr(inner, "__module__", None)
        self._seen: dict[int, tuple[int, Any]] = {}
        self.modules: set[str] = set()
        self.imported_late: dict[str, types.ModuleType] = {}
        self.opaque = ""
        self._unpicklable: list[Any] = []
        self.code = self.whole = self._hash(target)
        for value in self._unpicklable:  # which may grow
            self.whole = self._hash((self.whole, self._state(value)))

    def _hash(self, value: Any) -> str:
        try:
            text = "\0".join(self._words(value))
        except RecursionError:  # too deep to read, so it counts as new code every time
            text = str(uuid.uuid4())
        return hashlib.sha256(text.encode()).hexdigest()

    def _state(self, value: Any) -> Any:
        """What a value holds, though pickle refuses it."""
        for kind, read in _READERS:
            if isinstance(value, kind):
                return read(value)
        # Only a class written in Python is sure to keep all its state in attributes.
        if all(_is_written_in_python(kind) for kind in type(value).__mro__[:-1]):
            return type(value), object.__getstate__(value)
        self.opaque = type(value).__name__
        return None

    def _is_users(self, module: str | None) -> bool:
        if module is None or (module != self._home and is_installed(module)):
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
            return self._function_parts(value)
        if isinstance(value, staticmethod | classmethod) or hasattr(value, "__wrapped__"):
            return [value.__wrapped__]
        if isinstance(value, property):
            return value.fget, value.fset
        if isinstance(value, cached_property):
            return [value.func]
        try:  # any other object is what pickle would rebuild it from
            recipe = value.__reduce_ex__(4)
        except Exception:  # pickle refuses in many ways
            if not isinstance(value, _STATELESS):
                self._unpicklable.append(value)
            return ()
        if isinstance(recipe, str):
            return [recipe]
        return [list(part) if isinstance(part, Iterator) else part for part in recipe]

    def _function_parts(self, function: types.FunctionType) -> list[Any]:
        """Its code, defaults and closure, the globals that it names and what it imports."""
        codes, scope = [function.__code__], function.__globals__
        for code in codes:
            codes.extend(filter(inspect.iscode, code.co_consts))
        names = {name for code in codes for name in code.co_names}
        used = [(name, scope[name]) for name in sorted(names & scope.keys())]
        cells = [
            cell.cell_contents for cell in function.__closure__ or () if cell != types.CellType()
        ]
        late = {
            name: sys.modules[name]
            for code in codes
            for name in _own_imports(code, scope.get("__package__"))
        }
        self.imported_late |= late
        defaults = function.__defaults__, function.__kwdefaults__
        return [function.__code__, *defaults, *cells, *used, *late.values()]


def _is_written_in_python(kind: type) -> bool:
    native = (types.BuiltinFunctionType, types.MethodDescriptorType, types.WrapperDescriptorType)
    return not any(isinstance(member, native) for member in vars(kind).values())


def _own_imports(code: types.CodeType, package: str | None) -> Iterator[str]:
    """Run the import statements of `code` that load no library, and name the modules loaded."""
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    for level, members, step in zip(steps, steps[1:], steps[2:], strict=False):
        if step.opname != "IMPORT_NAME":
            continue
        with suppress(Exception):  # it may be optional, and otherwise fails again where it stands
            name = importlib.util.resolve_name("." * level.argval + step.argval, package)
            parents = list(accumulate(name.split("."), "{}.{}".format))
            if parents[0] != "__main__" and not is_installed(parents[0]):
                __import__(name, fromlist=members.argval)
                children = (f"{name}.{member}" for member in members.argval or ())
                yield from parents + [child for child in children if child in sys.modules]


def is_installed(name: str) -> bool:
    """Whether a module, loaded or not, belongs to Python, to a library or to this project."""
    if module := sys.modules.get(name):
        file, folders = getattr(module, "__file__", None), getattr(module, "__path__", ())
    elif name.isidentifier() and (spec := importlib.util.find_spec(name)):
        file, folders = spec.has_location and spec.origin, spec.submodule_search_locations or ()
    else:
        return False
    # A folder with no __init__.py is a package with no file.
    places = [Path(place).resolve() for place in ([file] if file else folders)]
    if not places:
        return name != "__main__"
    return any(place.is_relative_to(folder) for place in places for folder in _installed_folders())


@cache
def _installed_folders() -> list[Path]:
    folders = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    return [Path(folder).resolve() for folder in folders] + [
        _OUR_ROOT / name for name in _OUR_PACKAGES
    ]
