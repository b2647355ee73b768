"""Pickle what plain pickle refuses: a Pyomo model's rules, and pyomo.dae's weak references."""

import io
import weakref
from typing import Any

import cloudpickle


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        if type(value) is weakref.ref and value() is not None:
            return weakref.ref, (value(),)
        return super().reducer_override(value)


def pickled(value: Any) -> bytes:
    """Bytes that `pickle.loads` turns back into `value`."""
    file = io.BytesIO()
    _Pickler(file).dump(value)
    return file.getvalue()
