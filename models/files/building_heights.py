"""How high each building of a file is. A height that is not known is never guessed."""

import re
import shlex
from collections import Counter
from pathlib import Path
from typing import Any

from models.errors import InputError
from models.files.airspace.lengths import length_m, number_and_words
from models.files.tabular.cells import listed
from models.scenario import Buildings

_LEVELS = ("building:levels", "num_floors")
_TALLEST_M = 1000
_FEET_AND_INCHES = re.compile(r"\s*([\d.]+)\s*['′’]\s*(?:([\d.]+)\s*(?:\"|″|”|''))?\s*")
STATED, FROM_LEVELS, BY_DEFAULT = "stated", "from levels", "by default"


class Heights:
    """Reads properties whose keys are in lower case. `sources` counts where heights came from."""

    def __init__(self, settings: Buildings, path: Path) -> None:
        self._settings, self._path = settings, path
        self._key = (settings.height_property or "height").lower()
        self.sources = Counter[str]()

    def known_m(self, tags: dict[str, Any]) -> tuple[float, str] | None:
        """A height and its source. Files write 0, -1 or nothing for one that is unknown."""
        if height_m := self._stated_m(tags.get(self._key)):
            return height_m, STATED
        for levels, words in (number_and_words(tags.get(key)) for key in _LEVELS):
            if levels and not words:
                return levels * self._settings.storey_m, FROM_LEVELS
        return None

    def of(
        self, names: list[str], rows: list[dict[str, Any]], spelled: dict[str, str]
    ) -> list[float]:
        """The height of each, or a refusal. `spelled` has each key as the file writes it."""
        settings, found = self._settings, list(map(self.known_m, rows))
        unknown = [at for at, each in enumerate(found) if each is None]
        doubtful = [rows[at] for at in unknown] or rows
        if settings.height_property and not any(self._key in row for row in rows):
            others = _numeric_keys(doubtful, spelled, self._key)
            raise InputError(
                f"buildings.height_property = {settings.height_property}: no building in "
                f"{self._path} has it; "
                + (f"name one of {listed(others)}" if others else "drop it")
            )
        if unknown and settings.default_height_m is None:
            others = _numeric_keys(doubtful, spelled, self._key)
            raise self._refusal([names[at] for at in unknown], [*filter(None, found)], others)
        heights = [each or (settings.default_height_m or 0, BY_DEFAULT) for each in found]
        for name, (height_m, source) in zip(names, heights, strict=True):
            self.sources[source] += 1
            if height_m > _TALLEST_M:
                raise InputError(
                    f"{self._path}: {name} would be {height_m:,.0f} m high; correct it, or check "
                    "buildings.height_property and buildings.height_unit"
                )
        return [height_m for height_m, _ in heights]

    def _stated_m(self, value: Any) -> float | None:
        if isinstance(value, str) and (imperial := _FEET_AND_INCHES.fullmatch(value)):
            feet_m, inches_m = (length_m(each or 0, "ft") for each in imperial.groups())
            return feet_m and feet_m + (inches_m or 0) / 12
        return length_m(value, self._settings.height_unit)

    def _refusal(
        self, unknown: list[str], known: list[tuple[float, str]], others: list[str]
    ) -> InputError:
        usual_m = sorted(known)[len(known) // 2][0] if known else 15
        whose = ", the median of the others" * bool(known)
        fix = f"to give them {usual_m:.3g} m{whose}, "
        fix += f"add --set buildings.default_height_m={usual_m:.3g}"
        if others:
            setting = shlex.quote(f"buildings.height_property={others[0]}")
            fix += (
                f". They have numbers under {listed(others)}; to read one as the height, add "
                f"--set {setting}, with --set buildings.height_unit=ft if it is in feet"
            )
        return InputError(
            f"{self._path}: {len(unknown):,} of the {len(unknown) + len(known):,} buildings near "
            f"the cell have no height or levels that can be read: {listed(unknown)}; {fix}"
        )


def _numeric_keys(rows: list[dict[str, Any]], spelled: dict[str, str], tried: str) -> list[str]:
    """The properties that could be a height: those that look like one first, then the commonest."""
    counts = Counter(
        key
        for row in rows[:2000]
        for key, value in row.items()
        if key != tried and 0 < (length_m(value) or 0) < 4 * _TALLEST_M
    )
    looks = re.compile("height|hgt|haut|h[oö]e?he|altu|hoog|roof")
    return [
        spelled[key]
        for key in sorted(counts, key=lambda key: (not looks.search(key), -counts[key]))
    ]
