"""Why a solve ended, and each solver's words for it."""

from enum import Enum, auto


class Termination(Enum):
    """Why a solve ended. Whether its answer is good is for the replay to say."""

    CONVERGED = auto()
    GAVE_UP = auto()  # at its iteration limit, or with no way forward
    INFEASIBLE = auto()  # in the solver's opinion
    CONTRADICTION = auto()  # no value can meet some limit, so no solver was run
    TIME_LIMIT = auto()
    HUNG = auto()  # its process had to be ended
    ERROR = auto()  # the solver could not run, or crashed
    NO_STEP = auto()  # the linear solver failed, through the problem or through its own set-up
    UNKNOWN = auto()

    @property
    def is_cut_short(self) -> bool:
        """Whether the solver had no fair try."""
        return self in (Termination.TIME_LIMIT, Termination.HUNG, Termination.ERROR)

    @property
    def is_verdict(self) -> bool:
        """Whether the problem and the options alone decided this, so that it may be cached."""
        return not (self.is_cut_short or self in (Termination.NO_STEP, Termination.UNKNOWN))


# The words of IPOPT (through CasADi, cyipopt and AMPL), POUNCE and Pyomo. The first match counts.
_PHRASES = {
    Termination.TIME_LIMIT: (
        *("cpu time", "wall time", "wall clock"),
        *("time limit", "time exceeded", "time out", "timed out"),
    ),
    Termination.INFEASIBLE: ("infeasib",),
    Termination.NO_STEP: ("step computation", "compute the search direction"),
    Termination.GAVE_UP: (
        *("iterations exceeded", "acceptable", "restoration", "too small", "little progress"),
        *("diverg", "unbounded", "invalid number", "degrees of freedom", "feasible point"),
    ),
    Termination.ERROR: (
        *("invalid option", "invalid problem", "memory", "exception", "licens"),
        *("internal error", "solver error", "solver failure", "unknown error"),
    ),
}
_SEPARATORS = str.maketrans("", "", " _-")


def termination_of(words: str) -> Termination:
    """What a solver means by its words for a failure, whatever their case and spacing."""
    joined = words.lower().translate(_SEPARATORS)
    for termination, phrases in _PHRASES.items():
        if any(phrase.translate(_SEPARATORS) in joined for phrase in phrases):
            return termination
    return Termination.UNKNOWN
