"""Passwords, from the configuration, the environment or a file."""

import os
from pathlib import Path

from gateways.settings.schema import Credentials, VenueSession
from gateways.support import textfiles
from gateways.support.errors import UserError


def password_of(holder: Credentials) -> str:
    """As FIX text: one character for each byte of its UTF-8. Empty only if none is configured."""
    password = secret_of("password", holder.password, holder.password_env, holder.password_file)
    if isinstance(holder, VenueSession) and any(char < " " and char != "\t" for char in password):
        raise UserError(f"venue {getattr(holder, 'name', holder.connect)}: its password must be one line of plain text")
    return textfiles.as_fix_text(password)


def secret_of(key: str, secret: str, variable: str, file: str) -> str:
    if variable and not (secret := os.environ.get(variable, "")):
        raise UserError(f"{key}_env: the environment variable {variable} is not set")
    if file and not (secret := textfiles.read_text(Path(file)).strip("\n")):
        raise UserError(f"{key}_file: {file} is empty")
    return secret
