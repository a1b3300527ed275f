"""Reads a recording, whichever kind it is. All of it is checked before anything is played."""

import re
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import NamedTuple

from exchange.model.prices import HUNDREDTH_OF_A_CENT, MAX_PRICE
from exchange.model.terms import MAX_QUANTITY
from gateways.history.lobster import ADD, EXECUTE, HALT, Message
from gateways.replay import depth
from gateways.replay.times import Times
from gateways.support.errors import UserError
from gateways.support.tables import Column, Row, Table

DEFAULT_SYMBOL = "ACME"
ONLY_VENUE = "AWAY"  # of a file without exchanges
MAX_VENUES = 64
SHARES_FROM = date(2025, 11, 3).toordinal()  # since then the consolidated feeds give sizes in shares
# The consolidated feeds' quote conditions under which a side is not protected: slow, closed, not firm or halted.
NEITHER_SIDE = (*"CDGHIKLMNPUWXZ", "CLOSED", "HALT", "HALTED", "MANUAL", "SLOW", "NON", "NONFIRM")
NO_BID, NO_OFFER = frozenset(("B", "E", *NEITHER_SIDE)), frozenset(("A", "F", *NEITHER_SIDE))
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
    Column("time", "dt", "time_m", "timestamp", "datetime", "sip timestamp", "ts event", "ts", "epoch"),
    Column("exchange", "ex", "exch", "venue", "market", required=False),
    Column("bid", "bid price", "bid px"),
    Column("bid size", "bidsiz", "bid sz", "bid qty"),
    Column("offer", "ofr", "ask", "offer price", "ask price", "offer px", "ask px"),
    Column("offer size", "ofrsiz", "asksiz", "ask size", "ask sz", "offer qty", "ask qty"),
    Column("symbol", "sym_root", "sym", "ticker", required=False),
    Column("suffix", "sym_suffix", required=False),
    Column("date", required=False),
    Column("condition", "qu_cond", "quote condition", "cond", "conditions", "mode", required=False),
)


class Quote(NamedTuple):
    time_ns: int
    line: int
    venue: str
    symbol: str
    bid: int
    bid_size: int
    offer: int
    offer_size: int


@dataclass
class OrderFlow:
    symbol: str
    events: list[Message]
    rows: int
    passed_over: int  # rows that do not touch the displayed book
    dropped: int = 0  # orders that the file never ends, and that a later row shows to have gone


@dataclass
class Quotes:
    quotes: list[Quote]
    in_shares: bool  # their sizes are, and not in round lots
    not_firm: int  # rows with a side that their condition withdraws
    other_columns: list[str]


def read(path: Path, symbol: str = "", sizes: str = "") -> OrderFlow | Quotes:
    table = Table(path)
    if len(table.named(QUOTE_COLUMNS)) > len(table.named(MESSAGE_COLUMNS)):
        return _quotes(table, symbol, sizes)
    named = re.match(r"([A-Za-z][A-Za-z.]*)_\d{4}-\d\d-\d\d_", path.name)  # as LOBSTER names its files
    return _order_flow(table, symbol or (named[1].upper() if named else DEFAULT_SYMBOL))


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
    entered = depth.with_unseen_orders(events)
    whole = depth.with_unseen_cancels(entered)
    return OrderFlow(symbol, whole, rows, rows - len(events), len(whole) - len(entered))


def _event(row: Row, time_ns: int, kind: int) -> Message:
    if row.scaled("price", 6, cut=True) % 10**6:
        raise row.bad("price", "is not a whole number: LOBSTER's prices are dollars times 10,000, so 585.33 is 5853300")
    shares, price, direction = row.whole("size"), row.whole("price") * HUNDREDTH_OF_A_CENT, row.whole("direction")
    if not 0 < shares <= MAX_QUANTITY:
        raise row.bad("size", f"must be from 1 to {MAX_QUANTITY:,}")
    if not 0 < price <= MAX_PRICE:
        raise row.bad("price", f"must be from 1 to {MAX_PRICE // HUNDREDTH_OF_A_CENT:,}, in dollars times 10,000")
    if direction not in (1, -1):
        raise row.bad("direction", "must be 1 (buy) or -1 (sell)")
    return Message(time_ns, kind, row.whole("order id"), shares, price, direction == 1)


def _quotes(table: Table, symbol: str, sizes: str) -> Quotes:
    quotes, times = [], Times()
    venues: set[str] = set()
    symbols: set[str] = set()
    named, not_firm = table.named(QUOTE_COLUMNS), 0
    for row in table.rows(QUOTE_COLUMNS):
        venue = _name(row, "exchange") if "exchange" in named else ONLY_VENUE
        listed = _name(row, "symbol").upper() if "symbol" in named else DEFAULT_SYMBOL
        if row.text("suffix"):
            listed += "." + _name(row, "suffix").upper()
        venues.add(venue)
        symbols.add(listed)
        if len(venues) > MAX_VENUES:
            raise row.bad("exchange", f"is one more than the {MAX_VENUES} that can be simulated")
        if symbol and len(symbols) > 1:
            raise row.bad("symbol", "is the file's second, and --symbol renames only one")
        bid, offer, codes = _side(row, "bid"), _side(row, "offer"), re.findall(r"[A-Z]+", row.text("condition").upper())
        has_bid, has_offer = NO_BID.isdisjoint(codes), NO_OFFER.isdisjoint(codes)
        bid, offer = bid if has_bid else (0, 0), offer if has_offer else (0, 0)
        not_firm += not (has_bid and has_offer)
        quotes.append(Quote(times.read(row), row.line, venue, symbol or listed, *bid, *offer))
    if not quotes:
        raise UserError(f"{table.path} has no quotes to play")
    sizes = sizes or _unit(table, quotes, times.last_day)
    quotes.sort()  # TAQ is ordered by symbol first
    return Quotes(quotes, sizes == "shares", not_firm, table.passed_over(QUOTE_COLUMNS))


def _unit(table: Table, quotes: list[Quote], day: int) -> str:
    """By the heading, else by the sizes themselves, else by the date. Hundreds of round lots are rare."""
    if said := re.search("shares|lots", table.heading(QUOTE_COLUMNS, "bid size").lower()):
        return said[0]
    sizes = [size for quote in quotes for size in (quote.bid_size, quote.offer_size) if size]
    if sizes and sum(size % 100 == 0 for size in sizes) >= 0.9 * len(sizes):
        return "shares"
    # From that date the least size is a round lot, of 100, 40 or 10 shares at all but the highest prices.
    return "shares" if day >= SHARES_FROM and all(size >= 10 for size in sizes) else "lots"


def _side(row: Row, side: str) -> tuple[int, int]:
    """Price and size; both 0 if the venue has no quote on this side."""
    size = f"{side} size"
    if row.text(side).upper() in NO_VALUE and row.text(size).upper() in NO_VALUE:
        return 0, 0
    price, shown = _price(row, side), row.whole(size)
    if not 0 <= price <= MAX_PRICE:
        raise row.bad(side, "is not a price that can be quoted")
    if not 0 <= shown <= MAX_QUANTITY:
        raise row.bad(size, f"must be from 0 to {MAX_QUANTITY:,}")
    return (price, shown) if price and shown else (0, 0)


def _price(row: Row, side: str) -> int:
    """To the millionth, since it may have been through a float."""
    return (row.scaled(side, 7, cut=True) + 5) // 10


def _name(row: Row, column: str) -> str:
    if not NAME.fullmatch(text := row.text(column)):
        raise row.bad(column, "must be at most 64 characters of plain ASCII")
    return text
