"""The ways in which a relay can have no flight."""

from models.errors import ComputationError


class RelayError(ComputationError):
    """No start gave a trustworthy flight. Unless `is_final`, another try may end differently."""

    def __init__(self, message: str, is_final: bool = True) -> None:
        super().__init__(message)
        self.is_final = is_final


class InfeasibleError(RelayError):
    """A user's constraints leave this relay no flight, as far as the solver can tell."""
