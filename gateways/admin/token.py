"""The operator's token."""

import secrets
from pathlib import Path

from gateways.journal.directory import write_whole
from gateways.settings.schema import Settings


def token_path(settings: Settings) -> Path:
    return Path(settings.exchange.data_dir, "admin-token")


def token_for(settings: Settings) -> str:
    """The configured one; otherwise the one in the data directory, made on first use."""
    if settings.admin.token:
        return settings.admin.token
    path = token_path(settings)
    if not (path.exists() and path.read_text().strip()):
        write_whole(path, f"{secrets.token_urlsafe(24)}\n".encode())
    return path.read_text().strip()
