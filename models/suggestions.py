"""Find the name that a mistyped one stands for, if any is close."""

import re
from collections.abc import Collection, Iterable
from difflib import SequenceMatcher

# One slip in five letters passes. Sharing a word, as min_speed and tip_speed do, does not.
_CLOSE = 0.8
_UNIT = re.compile(
    r"_(k?m|ft|mps|kmh|kph|knots|k?w|[kmg]?hz|db|deg|rad|s|[kmg]?(bits?|b)|per_[a-z]+)$"
)


def nearest_name(name: str, valid: Iterable[str]) -> str | None:
    """The valid name that `name` is a misspelling of, or None."""
    name = name.lower()
    return _most_like(name, [each for each in valid if _is_misspelt(name, each)])


def nearest_key(key: str, valid: Collection[str]) -> str | None:
    """The same for a section.name, which may also be in the wrong section or lack its unit.

    Names are compared without their sections and units, which unrelated keys have in common.
    """
    section, _, name = key.lower().rpartition(".")
    stem, words = _UNIT.sub("", name), set(_UNIT.sub("", name).split("_"))
    stems = {each: _UNIT.sub("", each.rpartition(".")[2]) for each in valid}
    run_together = re.sub(r"[\W_]", "", key.lower())
    misspelt = [each for each in valid if _is_misspelt(stem, stems[each])]
    for close in (
        [each for each in valid if re.sub(r"[\W_]", "", each) == run_together],
        [each for each in valid if stems[each] == stem],
        [each for each in misspelt if each.startswith(section)],
        [
            each
            for each in valid
            if each.startswith(section) and words <= set(stems[each].split("_"))
        ],
        misspelt,
        # A slip in the unit hides it, so such a name is compared whole, with its stem as a check.
        [
            each
            for each in valid
            if _is_misspelt(name, each.rpartition(".")[2])
            and _is_misspelt(name[: len(stems[each])], stems[each])
        ],
    ):
        if close:
            return _most_like(key.lower(), close)
    return None


def _is_misspelt(typed: str, name: str) -> bool:
    """Swapped letters count too, since in a short name one swap is a large share."""
    return sorted(typed) == sorted(name) or _likeness(typed, name) >= _CLOSE


def _most_like(typed: str, names: list[str]) -> str | None:
    return max(names, key=lambda name: _likeness(typed, name), default=None)


def _likeness(typed: str, name: str) -> float:
    return SequenceMatcher(None, typed, name).ratio()
