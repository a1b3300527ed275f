"""The operator's token, and where a running exchange's API can be found."""

import os
import secrets
from pathlib import Path
from urllib.parse import quote

from gateways.admin.client import AdminClient
from gateways.journal.directory import write_whole
from gateways.settings.addresses import Address, parse_address, reachable
from gateways.settings.schema import Settings
from gateways.support.errors import UserError


def token_path(settings: Settings) -> Path:
    return Path(settings.exchange.data_dir, "admin-token")


def token_for(settings: Settings) -> str:
    """The configured one; otherwise the one in the data directory, made on first use."""
    if not _known_token(settings):
        write_whole(token_path(settings), f"{secrets.token_urlsafe(24)}\n".encode())
    return _known_token(settings)


def leave_address(settings: Settings, address: Address) -> None:
    """Record the API's real address for `ctl`, since the configured port may be 0, or `--admin` may override it."""
    Path(settings.exchange.data_dir, "admin-address").write_text(f"{address}\n")


def client_for(settings: Settings) -> AdminClient:
    address, left = parse_address(settings.admin.listen), Path(settings.exchange.data_dir, "admin-address")
    try:
        token = _known_token(settings)
        address = address if address.port and not _is_running(settings) else parse_address(left.read_text())
    except (OSError, ValueError):
        token = ""
    if not token and left.exists():
        raise UserError(
            f"the token of the exchange in {settings.exchange.data_dir} is in its configuration: give --config"
        )
    if not token:
        raise UserError(
            f"no exchange of yours has run in {settings.exchange.data_dir}: give its --config or --data-dir"
        )
    return AdminClient(reachable(address), token)


def console_link(address: Address, token: str) -> str:
    return f"http://{address}/#token={quote(token, safe='')}"


def _is_running(settings: Settings) -> bool:
    """Does the process that last claimed the data directory still exist?"""
    try:
        os.kill(int(Path(settings.exchange.data_dir, "lock").read_text()), 0)
    except (OSError, ValueError, OverflowError):
        return False
    return Path(settings.exchange.data_dir, "admin-address").exists()


def _known_token(settings: Settings) -> str:
    path = token_path(settings)
    return settings.admin.token or (path.read_text().strip() if path.exists() else "")
