"""Starts the pytest fixture's exchange from the arguments of its marker, here or for another process."""

import logging
import os
import pickle
import sys
from datetime import datetime
from pathlib import Path
from typing import Any

import msgspec

from gateways.scripting.private import PrivateExchange
from gateways.settings import tomlfiles
from gateways.settings.loading import complete
from gateways.settings.schema import InstrumentSettings, Settings
from gateways.support import logs, packaged
from gateways.support.errors import UserError
from roundlot.results import RoundlotError

METHODS = sorted({name for name in vars(PrivateExchange) if name[0] != "_"} - {"at_venue", "counterparty_orders"})


class Marker(msgspec.Struct, forbid_unknown_fields=True):
    config: str | None = None
    rulebook: str | None = None
    start: str | None = None
    symbols: dict[str, Any] | list[str] = []
    living: bool = False
    seed: int | None = None


def start(folders: list[Path], options: dict[str, Any]) -> PrivateExchange:
    """A configuration is looked for in each of the folders."""
    given = {
        key: os.fspath(v) if isinstance(v, Path) else v.isoformat() if isinstance(v, datetime) else v
        for key, v in options.items()
    }
    marker = tomlfiles.convert(given, Marker, "the roundlot marker")
    document, folder = tomlfiles.document_in(packaged.DEFAULT_MARKET), Path.cwd()
    if marker.config:
        path = next((each / marker.config for each in folders if (each / marker.config).exists()), None)
        if path is None:
            raise UserError(f"there is no {marker.config} in {' or '.join(dict.fromkeys(map(str, folders)))}")
        own, folder = tomlfiles.document_in(path), path.parent
        document = {"venues": document["venues"]} | own
    settings = tomlfiles.convert(document, Settings, marker.config or "the default market")
    settings.fix.accept_any_comp_id = document.get("fix", {}).get("accept_any_comp_id", True)
    settings.exchange.rulebook = marker.rulebook or settings.exchange.rulebook
    settings.simulation.seed = settings.simulation.seed if marker.seed is None else marker.seed
    settings.simulation.flow = settings.simulation.own_book = marker.living
    closes = dict.fromkeys(marker.symbols) if isinstance(marker.symbols, list) else marker.symbols
    added = [{"symbol": symbol, "previous_close": close and str(close)} for symbol, close in closes.items()]
    settings.instruments = [each for each in settings.instruments if each.symbol not in closes]
    settings.instruments += tomlfiles.convert(added, list[InstrumentSettings], "the marker's symbols")
    try:
        settings.clock.start = datetime.fromisoformat(marker.start) if marker.start else settings.clock.start
    except ValueError:
        raise UserError(f"the marker's start must be a time such as 2026-03-02T09:30:00, not {marker.start}") from None
    try:
        complete(settings, folder)
    except ValueError as error:
        raise UserError(f"{marker.config or 'the roundlot marker'}: {error}") from None
    return PrivateExchange(settings, marker.living)


def serve() -> None:
    """Carry out the calls of `roundlot.remote`, until standard input ends."""
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    logs.configure(logging.WARNING)
    exchange = None
    while sys.stdin.buffer.peek(1):  # type: ignore[union-attr]
        method, arguments, keywords = pickle.load(sys.stdin.buffer)
        result: object
        try:
            if method == "start":
                exchange = start(*arguments)
                result = exchange.host, exchange.port, exchange.comp_id, METHODS
            else:
                result = getattr(exchange, method)(*arguments, **keywords)
        except Exception as error:  # its class may be one that the other process cannot import
            result = error if type(error).__module__ == "builtins" else RoundlotError(str(error))
        answers.write(pickle.dumps((result, [] if exchange is None else exchange.counterparty_orders())))
        answers.flush()
