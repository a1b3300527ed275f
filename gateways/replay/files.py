"""Reads a recording, whichever kind it is. All of it is checked before anything is played."""

import re
from collections import deque
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from exchange.model.prices import HUNDREDTH_OF_A_CENT, MAX_PRICE
from exchange.model.terms import MAX_QUANTITY
from gateways.history.lobster import ADD, EXECUTE, HALT, Message
from gateways.replay.times import Times
from gateways.support.errors import UserError
from gateways.support.tables import Column, Row, Table

DEFAULT_SYMBOL = "ACME"
MAX_VENUES = 64
NAME = re.compile(r"[!-~]([ -~]{0,62}[!-~])?")
NO_VALUE = ("", "0", "NA", "NAN", "N/A", "NULL")

MESSAGE_COLUMNS = (
    Column("time", "seconds", "timestamp"),
    Column("type", "event type", "event", "message type"),
    Column("order id", "order", "id", "order number", "reference"),
    Column("size", "shares", "quantity", "qty", "volume"),
    Column("price"),
    Column("direction", "side", "trade direction"),
)
QUOTE_COLUMNS = (
    Column("time", "dt", "time_m", "timestamp", "datetime"),
    Column("exchange", "ex", "venue", "market"),
    Column("bid", "bid price", "bid px"),
    Column("bid size", "bidsiz", "bid sz", "bid qty"),
    Column("offer", "ofr", "ask", "offer price", "ask price", "offer px", "ask px"),
    Column("offer size", "ofrsiz", "asksiz", "ask size", "ask sz", "offer qty", "ask qty"),
    Column("symbol", "sym_root", "ticker", required=False),
    Column("suffix", "sym_suffix", required=False),
    Column("date", required=False),
)


class Quote(NamedTuple):
    time_ns: int
    line: int
    venue: str
    symbol: str
    bid: int
    bid_lots: int
    offer: int
    offer_lots: int


@dataclass
class OrderFlow:
    symbol: str
    events: list[Message]
    rows: int
    passed_over: int  # rows that do not touch the displayed book


def read(path: Path, symbol: str = "") -> OrderFlow | list[Quote]:
    table = Table(path)
    if len(table.named(QUOTE_COLUMNS)) > len(table.named(MESSAGE_COLUMNS)):
        return _quotes(table, symbol)
    named = re.match(r"([A-Z][A-Z.]*)_\d{4}-\d\d-\d\d_", path.name)  # as LOBSTER names its files
    return _order_flow(table, symbol or (named[1] if named else DEFAULT_SYMBOL))


def _order_flow(table: Table, symbol: str) -> OrderFlow:
    events: list[Message] = []
    times, rows, last_ns = Times(), 0, 0
    for row in table.rows(MESSAGE_COLUMNS, header_optional=True):
        if not rows and not any(map(str.isdigit, row.text("type"))):
            raise row.error(
                "this is neither a LOBSTER message (time, type, order id, size, price, direction) "
                "nor the header of a quote file (time, exchange, bid, bid size, offer, offer size)"
            )
        time_ns, kind = times.read(row), row.whole("type")
        if time_ns < last_ns:
            raise row.bad("time", "is before that of the row above: the messages must be in their recorded order")
        if not ADD <= kind <= HALT:
            raise row.bad("type", "is not one of LOBSTER's, 1 to 7")
        rows, last_ns = rows + 1, time_ns
        if kind <= EXECUTE:
            events.append(_event(row, time_ns, kind))
    if not events:
        raise UserError(f"{table.path} has no orders to play")
    return OrderFlow(symbol, _with_unseen_orders(events), rows, rows - len(events))


def _event(row: Row, time_ns: int, kind: int) -> Message:
    shares, price, direction = row.whole("size"), row.whole("price") * HUNDREDTH_OF_A_CENT, row.whole("direction")
    if not 0 < shares <= MAX_QUANTITY:
        raise row.bad("size", f"must be from 1 to {MAX_QUANTITY:,}")
    if not 0 < price <= MAX_PRICE:
        raise row.bad("price", f"must be from 1 to {MAX_PRICE // HUNDREDTH_OF_A_CENT:,}, in dollars times 10,000")
    if direction not in (1, -1):
        raise row.bad("direction", "must be 1 (buy) or -1 (sell)")
    return Message(time_ns, kind, row.whole("order id"), shares, price, direction == 1)


def _with_unseen_orders(events: list[Message]) -> list[Message]:
    """Enter the orders that came before the file starts, or beyond its depth, with the size that it shows of them."""
    added: set[int] = set()
    unseen: dict[int, Message] = {}
    for event in events:
        if event.kind == ADD:
            added.add(event.order)
        elif event.order not in added:
            so_far = unseen[event.order].shares if event.order in unseen else 0
            unseen[event.order] = event._replace(kind=ADD, shares=so_far + event.shares)
    # Nasdaq numbers orders as they arrive, which gives each its place in the queue.
    waiting = deque(unseen[order] for order in sorted(unseen))
    merged = []
    for event in events:
        while waiting and waiting[0].order <= event.order:
            merged.append(waiting.popleft()._replace(time_ns=event.time_ns))
        merged.append(event)
    return merged


def _quotes(table: Table, symbol: str) -> list[Quote]:
    quotes, times = [], Times()
    venues: set[str] = set()
    symbols: set[str] = set()
    has_symbols = "symbol" in table.named(QUOTE_COLUMNS)
    for row in table.rows(QUOTE_COLUMNS):
        venue, listed = _name(row, "exchange"), _name(row, "symbol") if has_symbols else DEFAULT_SYMBOL
        if row.text("suffix"):
            listed += "." + _name(row, "suffix")
        venues.add(venue)
        symbols.add(listed)
        if len(venues) > MAX_VENUES:
            raise row.bad("exchange", f"is one more than the {MAX_VENUES} that can be simulated")
        if symbol and len(symbols) > 1:
            raise row.bad("symbol", "is the file's second, and --symbol renames only one")
        bid, offer = _side(row, "bid"), _side(row, "offer")
        quotes.append(Quote(times.read(row), row.line, venue, symbol or listed, *bid, *offer))
    if not quotes:
        raise UserError(f"{table.path} has no quotes to play")
    return sorted(quotes)  # TAQ is ordered by symbol first


def _side(row: Row, side: str) -> tuple[int, int]:
    """Price and round lots; both 0 if the venue has no quote on this side."""
    size = f"{side} size"
    if row.text(side).upper() in NO_VALUE and row.text(size).upper() in NO_VALUE:
        return 0, 0
    price, lots = row.price(side), row.whole(size)
    if not 0 <= price <= MAX_PRICE:
        raise row.bad(side, "is not a price that can be quoted")
    if not 0 <= lots <= MAX_QUANTITY // 100:
        raise row.bad(size, f"must be from 0 to {MAX_QUANTITY // 100:,} round lots")
    return (price, lots) if price and lots else (0, 0)


def _name(row: Row, column: str) -> str:
    if not NAME.fullmatch(text := row.text(column)):
        raise row.bad(column, "must be at most 64 characters of plain ASCII")
    return text
