"""Passwords, from the configuration, the environment or a file."""

import os
from pathlib import Path

from gateways import textfiles
from gateways.errors import UserError
from gateways.settings.schema import Credentials


def password_of(holder: Credentials) -> str:
    """As FIX text: one character for each byte of its UTF-8. Empty only if none is configured."""
    password = holder.password
    if holder.password_env and not (password := os.environ.get(holder.password_env, "")):
        raise UserError(f"password_env: the environment variable {holder.password_env} is not set")
    if holder.password_file and not (password := textfiles.read_text(Path(holder.password_file)).strip("\n")):
        raise UserError(f"password_file: {holder.password_file} is empty")
    return password.encode(errors="surrogateescape").decode("latin-1")
