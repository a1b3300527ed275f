"""Clearly erroneous trades: the request for a review, and the ruling."""

from typing import Final

from exchange.commands.controls import Review, Ruling
from exchange.events import OrderView, Trade, TradeAmended
from exchange.ledger.trades import TradeRecord
from exchange.market import Market
from exchange.matching import tape
from exchange.model import reasons
from exchange.model.prices import MAX_PRICE
from exchange.model.reasons import Reason, Refusal
from exchange.model.timers import SECOND
from exchange.orders import lookup

REVIEW_WINDOW_NS: Final = 15 * 60 * SECOND


def objection(market: Market, command: Review | Ruling) -> str:
    trade = lookup.trade_numbered(market, command.trade_id)
    if trade is None:
        return f"there is no trade {command.trade_id} today"
    if not trade.shares:
        return f"trade {trade.id} has been broken"
    if isinstance(command, Review):
        if market.now_ns > trade.time_ns + REVIEW_WINDOW_NS:
            return "a review must be requested within 15 minutes of the trade"
        return f"trade {trade.id} is already under review" if trade.under_review else ""
    if not (trade.under_review or command.own_motion):
        return f"nobody has asked for a review of trade {trade.id}: request one, or rule on the exchange's own motion"
    if not (0 <= command.shares <= trade.shares and 0 < command.price <= MAX_PRICE):
        return f"a corrected trade needs a price above 0, and at most its {trade.shares} shares"
    return ""


def review(market: Market, command: Review) -> None:
    _trade(market, command).under_review = True


def rule(market: Market, ruling: Ruling, reason: Reason = reasons.CLEARLY_ERRONEOUS) -> None:
    trade = _trade(market, ruling)
    trade.under_review = False
    if (ruling.shares, ruling.price) == (trade.shares, trade.price):
        return
    old, new, why = (trade.shares, trade.price), (ruling.shares, ruling.price), Refusal(reason)
    market.correct(trade.buyer, trade.buyer_execution, old, new, why)
    trade.buyer_execution = market.last_execution
    market.correct(trade.seller, trade.seller_execution, old, new, why)
    trade.seller_execution = market.last_execution
    book, was = trade.buyer.book, (trade.price, trade.shares)
    trade.shares, trade.price = ruling.shares, ruling.price
    if book.last_trade == was:
        book.last_trade = _last_trade(market, book.symbol)
        book.last_sale = book.last_trade[0] if book.last_sale == was[0] else book.last_sale
    market.events.append(TradeAmended(Trade(trade, OrderView(trade.buyer), OrderView(trade.seller))))


def _trade(market: Market, command: Review | Ruling) -> TradeRecord:
    trade = lookup.trade_numbered(market, command.trade_id)
    assert trade is not None, "a ruling on an unknown trade"
    market.ledger.keep_for_ruling(trade)
    return trade


def _last_trade(market: Market, symbol: str) -> tuple[int, int]:
    for trade in lookup.latest_trades(market, symbol):
        if trade.shares and tape.is_last_sale(trade.kind, trade.exception):
            return trade.price, trade.shares
    return 0, 0
