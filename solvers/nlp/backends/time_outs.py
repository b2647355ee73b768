"""Notice a solve that ran out of time, which says nothing about the problem that it was given."""

import re
import threading
from collections.abc import Callable

from solvers.nlp.backends.protocol import SolverReport

_OUT_OF_TIME = re.compile(
    r"time.?(limit|out|exceeded)|timed.?out|max\w*.?(cpu|wall).?(time|clock)", re.I
)
# A user's back end may wrap one of ours and reword its report.
_seen = threading.local()


def mentions_time_out(status: str) -> bool:
    """Whether a solver's words say that it ran out of time."""
    return bool(_OUT_OF_TIME.search(status))


def noted(report: SolverReport) -> SolverReport:
    """`report`, after telling `watching` if it is a time-out."""
    if not report.converged and mentions_time_out(report.status):
        _seen.time_out = True
    return report


def watching(solve: Callable[[], SolverReport]) -> tuple[SolverReport, bool]:
    """The report of `solve`, and whether any solver inside it ran out of time."""
    _seen.time_out = False
    return noted(solve()), _seen.time_out
