"""The exception for mistakes that a user can correct."""


class UserError(Exception):
    """Shown as one line, without a traceback. It names the cause."""
