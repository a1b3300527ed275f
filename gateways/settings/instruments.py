"""Instruments from a CSV file or from Nasdaq's symbol directory."""

import re
from decimal import Decimal
from pathlib import Path

from exchange.model.prices import MAX_PRICE, format_price
from gateways.settings.schema import InstrumentSettings
from gateways.support.errors import UserError
from gateways.support.tables import Column, Row, Table

COLUMNS = [
    Column("symbol", "ACT symbol", "ticker"),
    Column("previous close", "prev close", "prior close", "close", "closing price", "last sale", required=False),
    Column("round lot", "round lot size", "lot size", "lot", required=False),
    Column("tick", "tick size", required=False),
]
NASDAQ_FOOTER = "File Creation Time:"
SYMBOL = re.compile(r"[!-~]([ -~]{0,62}[!-~])?")


def read(path: Path) -> list[InstrumentSettings]:
    lines: dict[str, int] = {}
    instruments = []
    for row in Table(path).rows(COLUMNS):
        if row.text("symbol").startswith(NASDAQ_FOOTER):  # even where a spreadsheet has filled its other cells
            continue
        symbol, lot = row.text("symbol"), row.whole("round lot") if row.text("round lot") else 100
        if not SYMBOL.fullmatch(symbol):
            raise row.bad("symbol", "must be printable ASCII, at most 64 characters")
        if lines.setdefault(symbol, row.line) != row.line:
            raise row.error(f"{symbol} is on line {lines[symbol]} too")
        if not 1 <= lot <= 1_000_000:
            raise row.bad("round lot", "must be from 1 to 1,000,000")
        close, tick = _price(row, "previous close"), _price(row, "tick")
        instruments.append(InstrumentSettings(symbol=symbol, previous_close=close, round_lot=lot, tick=tick))
    if not instruments:
        raise UserError(f"{path} lists no instrument")
    return instruments


def _price(row: Row, name: str) -> Decimal | None:
    if not row.text(name):
        return None
    if not 0 < (price := row.price(name)) <= MAX_PRICE:
        raise row.bad(name, "must be above 0 and at most 10,000,000")
    return Decimal(format_price(price))
