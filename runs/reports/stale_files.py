"""Name the files that an earlier run of something else has left among a sweep's results."""

import logging
import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from models.decisions.policy import Policy
from models.errors import InputError
from models.files.policies import load_policy
from models.files.tabular.cells import listed

_OF_A_SWEEP = re.compile(r"sweep\.csv|run\.json|tables\.nc")
_POLICY_OR_PICTURE = re.compile(
    r"policy-.+\.nc|(delay-power|curves|dual-convergence|waiting-policy|relay-map|site-map"
    r"|trajectories|queue-policy)\.(png|pdf|svg)"
)
_OF_A_STUDY = re.compile(r"study\.(csv|png|pdf|svg)|\d+-[a-z_.]+=.*")
_log = logging.getLogger(__name__)


def replaceable(folder: Path, is_study: bool) -> Iterator[Path]:
    """The files now in a folder that have the name of one that a sweep or a study writes."""
    kinds = [_OF_A_STUDY] if is_study else [_OF_A_SWEEP, _POLICY_OR_PICTURE]
    for path in folder.glob("*"):
        if any(kind.fullmatch(path.name) for kind in kinds):
            yield from replaceable(path, False) if is_study and path.is_dir() else [path]


def warn_of_stale_files(folder: Path, written: Collection[Path], policy: Policy | None) -> None:
    """`written` holds this run's pictures, policies or study files.

    A sweep gives one `policy` of its own. Others that differ in their budget alone belong with it.
    """
    kinds = _POLICY_OR_PICTURE, _OF_A_STUDY, *[_OF_A_SWEEP] * (not policy)
    names = [
        path.name
        for path in sorted(folder.iterdir())
        if any(kind.fullmatch(path.name) for kind in kinds)
        and path not in written
        and not (policy and _is_planned_alike(path, policy))
    ]
    if names:
        _log.warning(
            "%s also holds %s, from an earlier run that may not match this one; "
            "delete them or use another --out",
            folder,
            listed(names),
        )


def _is_planned_alike(path: Path, policy: Policy) -> bool:
    def purpose(each: Policy) -> tuple[Any, ...]:
        is_continuous = each.rules.free_end is not None
        return each.scenario, each.objective, each.when_busy, each.extension, is_continuous

    with suppress(InputError):
        if path.suffix == ".nc":
            other = load_policy(path)  # released files do not record their method
            return purpose(other) == purpose(policy) and other.method in ("", policy.method)
    return False
