"""Clearly erroneous trades: the request for a review, the ruling, and an appeal against it (NSX Rule 11.19)."""

from typing import Final

from exchange.commands.controls import Appeal, Review, Ruling
from exchange.events import OrderView, Trade, TradeAmended
from exchange.ledger.trades import TradeRecord
from exchange.market import Market
from exchange.model import reasons
from exchange.model.prices import MAX_PRICE
from exchange.model.reasons import Reason, Refusal
from exchange.model.timers import SECOND
from exchange.operations import last_sales
from exchange.orders import lookup

REVIEW_WINDOW_NS: Final = 15 * 60 * SECOND
APPEAL_WINDOW_NS: Final = 30 * 60 * SECOND


def objection(market: Market, command: Review | Appeal | Ruling) -> str:
    trade = lookup.trade_numbered(market, command.trade_id)
    if trade is None:
        return f"there is no trade {command.trade_id} today"
    if trade.appealed and not trade.under_review:
        return f"the ruling on the appeal of trade {trade.id} is final"
    if trade.under_review and not isinstance(command, Ruling):
        return f"trade {trade.id} is already under review"
    if isinstance(command, Appeal):
        if not trade.ruled_ns:
            return f"there has been no ruling on trade {trade.id}"
        is_late = market.now_ns > trade.ruled_ns + APPEAL_WINDOW_NS
        return "an appeal must be made within 30 minutes of the ruling" if is_late else ""
    if not (trade.shares or trade.appealed):
        return f"trade {trade.id} has been broken, and only an appeal can restore it"
    if isinstance(command, Review):
        is_late = market.now_ns > trade.time_ns + REVIEW_WINDOW_NS
        return "a review must be requested within 15 minutes of the trade" if is_late else ""
    if not (trade.under_review or command.own_motion):
        return f"nobody has asked for a review of trade {trade.id}: request one, or rule on the exchange's own motion"
    if not (0 <= command.shares <= trade.shares_made and 0 < command.price <= MAX_PRICE):
        return f"a corrected trade needs a price above 0, and at most its {trade.shares_made} shares"
    return ""


def review(market: Market, command: Review | Appeal) -> None:
    trade = _trade(market, command)
    trade.under_review, trade.appealed = True, isinstance(command, Appeal)


def rule(market: Market, ruling: Ruling, reason: Reason = reasons.CLEARLY_ERRONEOUS) -> None:
    trade = _trade(market, ruling)
    trade.under_review, trade.ruled_ns = False, market.now_ns
    if (ruling.shares, ruling.price) == (trade.shares, trade.price):
        return
    old, new, why = (trade.shares, trade.price), (ruling.shares, ruling.price), Refusal(reason)
    market.correct(trade.buyer, trade.buyer_execution, old, new, why)
    trade.buyer_execution = market.last_execution
    market.correct(trade.seller, trade.seller_execution, old, new, why)
    trade.seller_execution = market.last_execution
    trade.shares, trade.price = ruling.shares, ruling.price
    market.events.append(TradeAmended(Trade(trade, OrderView(trade.buyer), OrderView(trade.seller)), not old[0]))
    last_sales.after_ruling(market, trade.buyer.book)


def _trade(market: Market, command: Review | Appeal | Ruling) -> TradeRecord:
    trade = lookup.trade_numbered(market, command.trade_id)
    assert trade is not None, "a ruling on an unknown trade"
    market.ledger.keep_for_ruling(trade)
    return trade
