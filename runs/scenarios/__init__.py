"""The bundled scenarios, and loading one by name or path."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from models.errors import InputError
from models.files.scenarios import read_scenario
from models.scenario import LINKS, Scenario

_BUNDLED = {path.stem: path for path in sorted(Path(__file__).parent.glob("*.toml"))}


def load_scenario(
    source: str | Path = "default", overrides: Mapping[str, Any] | None = None
) -> Scenario:
    """A bundled scenario or a TOML file, with overrides.

    The bundled ones are "quick", "default", "fine", "valley", "town", "city" and "quadrotor".
    An override names its section and key, as in {"traffic.payload_mbit": 100}.
    """
    path = _BUNDLED.get(source.lower(), Path(source)) if isinstance(source, str) else source
    if not path.exists():
        raise InputError(
            f"no scenario '{source}'; give a TOML file or one of {', '.join(_BUNDLED)}"
        )
    return read_scenario(path, overrides or {})


def names_scenario(source: str) -> bool:
    """Whether an argument that may also be a policy's file is a scenario."""
    path = Path(source)
    return path.suffix.lower() == ".toml" or (source.lower() in _BUNDLED and not path.is_file())


def published_curves(folder: Path) -> dict[str, Any]:
    """The overrides for MAESTRO-X's curves, which a folder holds under the names of the links."""
    paths = {f"channel.table.{link}": folder / f"{link}.csv" for link in LINKS}
    if missing := [path.name for path in paths.values() if not path.is_file()]:
        raise InputError(
            f"--published: {folder} has no {', '.join(missing)}; save MAESTRO-X's GB_Grid.csv, "
            "GU_Grid.csv and UB_Grid.csv there as gn_bs.csv, gn_uav.csv and uav_bs.csv"
        )
    return {**paths, "channel.table.extrapolate": True}
