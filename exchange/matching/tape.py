"""Trades, and what a sale on any market sets off."""

from typing import Final

from exchange import events
from exchange.book import Book, Order
from exchange.commands import AwayTrade
from exchange.events import Trade
from exchange.ledger.trades import TradeRecord
from exchange.market import Market
from exchange.matching import short_sales
from exchange.model import reasons
from exchange.model.prices import format_price
from exchange.model.reasons import Reason
from exchange.model.terms import CORE

# A trade's conditions
OPENING: Final = "opening"
REOPENING: Final = "reopening"
CLOSING: Final = "closing"
MARKET_ORDER_AUCTION: Final = "market_order_auction"  # Arca Rule 7.35(c)
CROSS: Final = "cross"
SPECIAL_OFFERING: Final = "special_offering"  # elects nothing: Arca Rule 7.63(q)
DISTRIBUTION: Final = "exchange_distribution"
OPTIMARK: Final = "optimark"
EXTENDED_HOURS: Final = "extended_hours"
UNREPORTED: Final = "unreported"  # kept off the tape

# The price of such a trade says nothing about the market.
NOT_A_LAST_SALE: Final = (reasons.NON_REGULAR_WAY, reasons.BENCHMARK, reasons.CONTINGENT)


def trade(
    market: Market, incoming: Order, resting: Order, shares: int, price: int, exception: Reason | None, kind: str = ""
) -> None:
    """Both orders must have this many unplaced shares. A `kind` means that neither side took liquidity."""
    book = incoming.book
    first = market.fill(incoming, shares, price, 0 if kind else events.REMOVED)
    second = market.fill(resting, shares, price, 0 if kind else events.ADDED)
    market.last_trade_id += 1
    buyer, seller = (incoming, resting) if incoming.buys else (resting, incoming)
    bought, sold = (first, second) if incoming.buys else (second, first)
    record = TradeRecord(market.last_trade_id, market.now_ns, buyer, seller, shares, price, exception)
    record.kind, record.extended_hours = kind, market.phase != CORE
    record.buyer_execution, record.seller_execution = bought.execution, sold.execution
    market.ledger.trades.append(record)
    market.events.append(Trade(record, bought.order, sold.order))
    if is_last_sale(kind, exception):
        book.last_trade = (price, shares)
        _sale(market, book, price, shares)


def is_last_sale(kind: str, exception: Reason | None) -> bool:
    regular = not kind or kind not in (UNREPORTED, SPECIAL_OFFERING)
    return regular and (exception is None or exception not in NOT_A_LAST_SALE)


def away_trade(market: Market, command: AwayTrade) -> None:
    _sale(market, market.books[command.symbol], command.price, command.size)
    market.rulebook.on_away_trade(market, market.books[command.symbol])


def _sale(market: Market, book: Book, price: int, shares: int) -> None:
    if 0 < shares < book.round_lot:
        return
    book.note_sale(price)
    if book.shorts:
        short_sales.follow(market, book)
    if book.waiting is not None and market.phase == CORE:
        for order in sorted(book.waiting.stops_reached_by(price), key=lambda order: order.priority):
            order.elect(market.last_execution)
            market.note(order, reasons.ELECTED, format_price(price))
            market.to_work.append(order)
