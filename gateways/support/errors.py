"""The error that a user can put right."""


class UserError(Exception):
    """Shown as one line, without a traceback. It names the cause."""
