"""Name the files that an earlier run of something else has left among a sweep's results."""

import logging
import re
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import Any

from models.decisions.policy import Policy
from models.errors import InputError
from models.files.cells import listed
from models.files.policies import load_policy

_OF_A_SWEEP = re.compile(r"sweep\.csv|run\.json|tables\.nc")
_OTHER_RESULTS = re.compile(
    r"policy-.+\.nc|study\.(csv|png)|\d+-[a-z_.]+=.*|(delay-power|curves|dual-convergence"
    r"|waiting-policy|relay-map|site-map|trajectories|queue-policy)\.png"
)
_log = logging.getLogger(__name__)


def warn_of_stale_files(folder: Path, written: Collection[Path], policy: Policy | None) -> None:
    """`written` holds this run's pictures, policies or study files.

    A sweep gives one `policy` of its own. Others that differ in their budget alone belong with it.
    """
    names = [
        path.name
        for path in sorted(folder.iterdir())
        if (
            _OTHER_RESULTS.fullmatch(path.name) or (_OF_A_SWEEP.fullmatch(path.name) and not policy)
        )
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
