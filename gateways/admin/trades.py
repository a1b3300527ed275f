"""Operations on today's trades."""

from decimal import Decimal
from itertools import islice

from exchange.commands.controls import Appeal, Review, Ruling
from exchange.ledger.trades import TradeRecord
from exchange.model.prices import format_price
from exchange.operations import erroneous
from exchange.orders import lookup
from gateways.admin.latest import client_id_of
from gateways.admin.market import Answer, Limit, time_of
from gateways.admin.operations import Conflict, NotFound, millionths, operation
from gateways.assembly.exchange import Exchange
from gateways.market_data.subscription import conditions
from gateways.support.errors import UserError

SEARCHED_PAGES = 400  # up to 50,000 of the latest trades, so that a search never holds up the sequencer


@operation("GET", "/api/trades")
def trades(exchange: Exchange, symbol: str = "", *, execution: int = 0, limit: Limit = 20) -> Answer:
    """The latest trades, newest first.

    symbol: Only in this symbol.
    execution: Only the trade behind this ExecID (17).
    Example: ACME --limit 5
    """
    wanted = lookup.latest_trades(exchange.market, symbol, execution, SEARCHED_PAGES)
    return {"trades": [_describe(trade) for trade in islice(wanted, limit)]}


@operation("POST", "/api/trades/{trade}/review")
def review(exchange: Exchange, trade: int) -> Answer:
    """Record a party's request to review a trade as clearly erroneous, within 15 minutes of it.

    Example: 3
    """
    return _submit(exchange, Review(_trade(exchange, trade).id))


@operation("POST", "/api/trades/{trade}/appeal")
def appeal(exchange: Exchange, trade: int) -> Answer:
    """Record a party's appeal against a ruling, within 30 minutes of it. The next ruling is final.

    Example: 3
    """
    return _submit(exchange, Appeal(_trade(exchange, trade).id))


@operation("POST", "/api/trades/{trade}/bust")
def bust(exchange: Exchange, trade: int, *, own_motion: bool = False) -> Answer:
    """Break a trade that is under review; with `own_motion`, any of today's.

    Example: 3 --own-motion
    """
    return _submit(exchange, Ruling(trade, 0, _trade(exchange, trade).price, own_motion))


@operation("POST", "/api/trades/{trade}/correct")
def correct(
    exchange: Exchange, trade: int, *, price: Decimal | None = None, shares: int = 0, own_motion: bool = False
) -> Answer:
    """Change the price of a trade that is under review, or its shares, up to those first traded.

    price: The right price, in dollars.
    shares: The right number of shares.
    Example: 3 --price 49.98 --own-motion
    """
    old = _trade(exchange, trade)
    if price is None and not shares:
        raise UserError("give `price`, `shares` or both")
    if not (shares or old.shares) and old.under_review:
        raise UserError(f"trade {trade} is broken: give the shares to restore, or uphold the ruling")
    return _submit(exchange, Ruling(trade, shares or old.shares, millionths(price, "price") or old.price, own_motion))


@operation("POST", "/api/trades/{trade}/uphold")
def uphold(exchange: Exchange, trade: int) -> Answer:
    """End a review and let the trade stand.

    Example: 3
    """
    old = _trade(exchange, trade)
    return _submit(exchange, Ruling(trade, old.shares, old.price))


def _trade(exchange: Exchange, trade_id: int) -> TradeRecord:
    trade = lookup.trade_numbered(exchange.market, trade_id)
    if trade is None:
        raise NotFound(f"there is no trade {trade_id} today")
    return trade


def _submit(exchange: Exchange, command: Review | Appeal | Ruling) -> Answer:
    if objection := erroneous.objection(exchange.market, command):
        raise Conflict(objection)
    exchange.processor.submit(command)
    return _describe(_trade(exchange, command.trade_id))


def _state(trade: TradeRecord) -> str:
    if trade.under_review:
        return "under appeal" if trade.appealed else "under review"
    return "stands" if trade.shares else "broken"


def _describe(trade: TradeRecord) -> Answer:
    return {
        "trade": trade.id,
        "time": time_of(trade.time_ns),
        "symbol": trade.buyer.book.symbol,
        "shares": trade.shares,
        "price": format_price(trade.price),
        "buyer": f"{trade.buyer.owner.session} {client_id_of(trade.buyer)}",
        "seller": f"{trade.seller.owner.session} {client_id_of(trade.seller)}",
        "conditions": conditions(trade),
        "state": _state(trade),
    }
