"""Finds the configuration, and checks what its types alone cannot."""

import os
import re
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from gateways import packaged
from gateways.errors import UserError
from gateways.settings import tomlfiles
from gateways.settings.addresses import parse_address
from gateways.settings.schema import Settings
from gateways.settings.setup import market_setup


def load(path: Path | None, data_dir: Path | None = None) -> Settings:
    """Without a path, the packaged market, with its data under the current folder."""
    settings = tomlfiles.read(path or packaged.DEFAULT_MARKET, Settings)
    try:
        complete(settings, path.parent if path else Path.cwd())
    except ValueError as error:
        raise UserError(f"{path or packaged.DEFAULT_MARKET}: {error}") from None
    if data_dir is not None:
        settings.exchange.data_dir = str(data_dir.resolve())
    return settings


def complete(settings: Settings, folder: Path) -> None:
    """Resolve paths and variables in place. Raises ValueError."""
    settings.exchange.data_dir = _path(folder, settings.exchange.data_dir)
    settings.fix.listen = _address(settings.fix.listen, "fix listen")
    settings.admin.listen = _address(settings.admin.listen, "admin listen")
    settings.admin.token = _expand(settings.admin.token)
    for venue in settings.venues:
        # A variable that is empty leaves no host, and so a simulated venue.
        simulated = not venue.connect or (venue.connect.startswith("${") and _expand(venue.connect)[:1] in ":")
        venue.connect = "" if simulated else _address(venue.connect, f"venue {venue.name} connect")
        venue.listen = venue.listen and _address(venue.listen, f"venue {venue.name} listen")
    if not 1971 <= settings.clock.start.year <= 2100:
        raise ValueError("clock start: must be between 1971 and 2100")
    _require_unique("symbol", (instrument.symbol for instrument in settings.instruments))
    _require_unique("session", (session.comp_id for session in settings.sessions))
    _require_unique("market name", [settings.exchange.comp_id, *(venue.name for venue in settings.venues)])
    market_setup(settings)


def _expand(text: str) -> str:
    """`${NAME}` and `${NAME:-default}`, as in a shell."""

    def value(found: re.Match[str]) -> str:
        text = os.environ.get(found[1]) or found[2]
        if text is None:
            raise ValueError(f"the environment variable {found[1]} is not set")
        return text

    return re.sub(r"\$\{(\w+)(?::-([^}]*))?\}", value, text)


def _path(folder: Path, text: str) -> str:
    return str((folder / Path(_expand(text)).expanduser()).resolve())


def _address(text: str, key: str) -> str:
    try:
        return str(parse_address(_expand(text)))
    except ValueError as error:
        raise ValueError(f"{key}: {error}") from None


def _require_unique(what: str, names: Iterable[str]) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise ValueError(f"the {what} {name} is listed {count} times")
