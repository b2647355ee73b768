"""The bundled scenarios, and loading one by name or path."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from models.errors import InputError
from models.files.scenarios import read_scenario
from models.scenario import Scenario

_BUNDLED = {path.stem: path for path in sorted(Path(__file__).parent.glob("*.toml"))}


def load_scenario(
    source: str | Path = "default", overrides: Mapping[str, Any] | None = None
) -> Scenario:
    """A bundled scenario or a TOML file, with overrides.

    The bundled ones are "quick", "default", "fine", "valley" and "town".
    An override names its section and key, as in {"traffic.payload_mbit": 100}.
    """
    path = _BUNDLED.get(source.lower(), Path(source)) if isinstance(source, str) else source
    if not path.exists():
        raise InputError(
            f"no scenario '{source}'; give a TOML file or one of {', '.join(_BUNDLED)}"
        )
    return read_scenario(path, overrides or {})
