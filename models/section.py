"""What all sections of a scenario have in common."""

import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import PureWindowsPath
from typing import Any

from pydantic import BaseModel, ConfigDict, Field
from pydantic.fields import FieldInfo


def bounded(default: float | None, low: float, high: float, meaning: str) -> Any:
    """A key that holds a number."""
    return Field(default, ge=low, le=high, description=meaning)


def range_of(field: FieldInfo) -> tuple[float, float]:
    """The least and the most of such a key."""
    return field.metadata[0].ge, field.metadata[1].le


def optional_text(meaning: str) -> Any:
    """A key that holds a name, or is absent."""
    return Field(None, min_length=1, description=meaning)


def both_forms(derived: str, source: str) -> str:
    """The refusal of keys that were given along with those that they follow from."""
    return f"{source} would set {derived}, which you also give; drop one of the two forms"


class Section(BaseModel):
    """A table of the scenario file: no unknown key, no NaN, no text in place of a number."""

    model_config = ConfigDict(frozen=True, extra="forbid", strict=True, allow_inf_nan=False)

    def held_files(self) -> Iterator["FromFile"]:
        """Those of this section and of all within it."""
        for _, value in self:
            if isinstance(value, Section):
                yield from [value] if isinstance(value, FromFile) else value.held_files()

    def plain(self) -> Any:
        """Its settings as plain data."""
        return {key: each.plain() if isinstance(each, Section) else each for key, each in self}

    def derive(self, name: str, values: Mapping[str, float], source: str) -> None:
        """Fill in keys that follow from others, while this section, `name`, is still being built.

        One that is given too must agree, as in a stored scenario, and then keeps its stored value.
        """
        for key, value in values.items():
            low, high = range_of(type(self).model_fields[key])
            if not low <= value <= high:
                raise ValueError(
                    f"{source} would give {name}.{key} = {value:.4g}, which must be from {low:g} "
                    f"to {high:g}; check the values and their units"
                )
            if key not in self.model_fields_set:
                # Rounded, so that the printed value is the very one in the cache key.
                vars(self)[key] = float(f"{value:.7g}")
            elif not math.isclose(getattr(self, key), value, rel_tol=1e-6):
                raise ValueError(both_forms(f"{name}.{key}", source))

    def check_together(self, name: str, keys: Sequence[str], extras: Sequence[str] = ()) -> None:
        """Refuse some of `keys` without the rest, and any of `extras` without them."""
        given = [f"{name}.{key}" for key in (*keys, *extras) if getattr(self, key) is not None]
        missing = [f"{name}.{key}" for key in keys if getattr(self, key) is None]
        if given and missing:
            raise ValueError(f"{given[0]} needs {', '.join(missing)} too; set them, or drop it")


class FromFile(Section):
    """A file's contents. Where the file lay is no part of them, and is not stored with them."""

    source: str

    @property
    def name(self) -> str:
        """The file's name without its folders, whichever system wrote them."""
        return PureWindowsPath(self.source).name

    def plain(self) -> str:
        """The name stands for the contents."""
        return self.name

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, type(self)):
            return NotImplemented
        return dict(self) | {"source": self.name} == dict(other) | {"source": other.name}

    def __hash__(self) -> int:
        # Caches hash a scenario at every look-up, so a few rows stand for all.
        return hash(tuple(value[:8] for _, value in self if isinstance(value, tuple)))
