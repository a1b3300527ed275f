"""The exception for mistakes that a user can correct."""

from roundlot.results import RoundlotError


class UserError(RoundlotError):
    """Shown as one line, without a traceback. It names the cause."""
