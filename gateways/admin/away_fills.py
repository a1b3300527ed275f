"""Operations on today's fills at other venues."""

from decimal import Decimal
from itertools import islice

from exchange.commands.controls import AwayRuling
from exchange.ledger.rows import AwayFillRow
from exchange.model.prices import format_price
from exchange.orders import away_fills as fills
from gateways.admin.market import Answer, Limit, time_of
from gateways.admin.operations import Conflict, NotFound, millionths, operation
from gateways.assembly.exchange import Exchange
from gateways.support.errors import UserError


@operation("GET", "/api/away-fills")
def away_fills(exchange: Exchange, *, limit: Limit = 20) -> Answer:
    """The latest fills at other venues, newest first. Each is known by the ExecID that its client first got."""
    latest = (fill for fill in reversed(exchange.market.ledger.away_fills.values()) if fill.venue)
    return {"fills": [_describe(fill) for fill in islice(latest, limit)]}


@operation("POST", "/api/away-fills/{fill}/bust")
def bust_away_fill(exchange: Exchange, fill: int) -> Answer:
    """Break a client's fill at another venue. The venue is not told.

    Example: 12
    """
    return _submit(exchange, AwayRuling(fill, 0, _fill(exchange, fill).price))


@operation("POST", "/api/away-fills/{fill}/correct")
def correct_away_fill(exchange: Exchange, fill: int, *, price: Decimal | None = None, shares: int = 0) -> Answer:
    """Change the price of a client's fill at another venue, or its shares, up to those first filled.

    price: The right price, in dollars.
    shares: The right number of shares.
    Example: 12 --price 49.98
    """
    old = _fill(exchange, fill)
    if price is None and not shares:
        raise UserError("give `price`, `shares` or both")
    return _submit(exchange, AwayRuling(fill, shares or old.shares, millionths(price, "price") or old.price))


def _fill(exchange: Exchange, number: int) -> AwayFillRow:
    if number not in exchange.market.ledger.away_fills:
        raise NotFound(f"there is no away fill {number} today")
    return exchange.market.ledger.away_fills[number]


def _submit(exchange: Exchange, ruling: AwayRuling) -> Answer:
    if objection := fills.objection(exchange.market, ruling):
        raise Conflict(objection)
    exchange.processor.submit(ruling)
    return _describe(_fill(exchange, ruling.fill))


def _describe(fill: AwayFillRow) -> Answer:
    return {
        "fill": fill.id,
        "time": time_of(fill.time_ns),
        "venue": fill.venue,
        "session": fill.session,
        "order": fill.order,
        "shares": fill.shares,
        "price": format_price(fill.price),
        "state": "stands" if fill.shares else "broken",
    }
