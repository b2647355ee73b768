"""The ways in which a relay can have no flight."""

from models.errors import ComputationError


class RelayError(ComputationError):
    """No start gave a trustworthy flight."""


class BackendError(RelayError):
    """The same, but the back end raised or ran out of time, so another try may end differently."""


class InfeasibleError(RelayError):
    """A user's constraints leave this relay no flight, as far as the solver can tell."""
