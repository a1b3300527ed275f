"""The day's latest orders and trades, for the console. Every search has a bound, so that none holds up trading."""

from collections.abc import Iterator
from itertools import chain, islice

from exchange.book import Order
from exchange.ledger.ledger import TRADE_PAGES
from exchange.ledger.rows import TradeRow
from exchange.ledger.trades import TradeRecord
from exchange.market import Market
from exchange.matching import tape
from exchange.model import terms
from exchange.model.prices import format_price
from exchange.orders.lookup import latest_finished
from gateways.admin.market import Answer, Limit
from gateways.admin.operations import operation
from gateways.assembly.exchange import Exchange
from gateways.history import phrases
from gateways.support.textfiles import as_written

OPEN_SEARCHED = 5000  # shared between the participants
PAGES_SEARCHED = 40  # of finished orders: about 5,000
SIDES = {terms.BUY: "buy", terms.SELL: "sell", terms.SELL_SHORT: "short", terms.SELL_SHORT_EXEMPT: "short exempt"}
STATES = {
    terms.NEW: "open",
    terms.PARTLY_FILLED: "partly filled",
    terms.FILLED: "filled",
    terms.CANCELLED: "cancelled",
    terms.EXPIRED: "expired",
    terms.PENDING_CANCEL: "pending cancel",
    terms.PENDING_REPLACE: "pending replace",
    terms.REJECTED: "rejected",
}

Sale = tuple[int, int, str, int, str]  # trade, milliseconds, price, shares, conditions


@operation("GET", "/api/orders")
def orders(exchange: Exchange, containing: str = "", *, limit: Limit = 20) -> Answer:
    """The latest orders, newest first, with some text in the ClOrdID, session or symbol. SIM finds simulated ones.

    containing: Text to look for, in either case.
    Example: CLIENT1
    """
    market, wanted = exchange.market, containing.casefold()
    owners = [owner for owner in market.participants.values() if owner.open]
    sources: list[Iterator[Order]] = [
        islice(reversed(o.open.values()), OPEN_SEARCHED // len(owners) + 1) for o in owners
    ]
    sources.append(latest_finished(market, PAGES_SEARCHED))

    def matches(order: Order) -> bool:
        words = "\n".join([*order.client_ids(), order.owner.session, order.book.symbol])
        is_quote = not order.first_client_id
        is_hidden = order.owner.is_simulated and not wanted.startswith("sim")  # they would bury the clients' orders
        return not (is_quote or is_hidden) and wanted in as_written(words).casefold()

    found = chain.from_iterable(islice(filter(matches, source), limit) for source in sources)
    return {"orders": [describe(order) for order in sorted(found, key=lambda order: -order.id)[:limit]]}


def describe(order: Order) -> Answer:
    is_renamed = order.outcome == terms.CANCELLED and order.first_client_id  # it may have taken its cancel's ClOrdID
    return {
        "order": order.id,
        "session": order.owner.session,
        "client_id": as_written(order.first_client_id if is_renamed else order.client_id),
        "side": SIDES[order.side],
        "shares": order.quantity,
        "symbol": order.book.symbol,
        "price": format_price(order.price) if order.price else None,
        "filled": order.filled,
        "state": STATES[order.status()],
        "first_client_id": as_written(order.first_client_id or order.client_id),
    } | ({"peg": phrases.peg(order.extras)} if order.extras.peg else {})


def sales(market: Market, symbol: str, pages: int) -> Iterator[Sale]:
    """Newest first. It reads the ledger's rows, since a whole TradeRecord means a search for both its orders."""
    ledger = market.ledger
    yield from (_sale(trade) for trade in reversed(ledger.trades) if trade.buyer.book.symbol == symbol)
    for _, _, page in reversed(ledger.trade_pages[-pages:]):
        for row in reversed(TRADE_PAGES.decode(page)):
            if ledger.words[row.symbol] == symbol:
                yield _sale(ledger.ruled.get(row.id, row))


def _sale(trade: TradeRecord | TradeRow) -> Sale:
    exception = trade.exception if isinstance(trade, TradeRow) else trade.exception.code if trade.exception else ""
    words = filter(None, [trade.kind, tape.EXTENDED_HOURS if trade.extended_hours else "", exception])
    conditions = " ".join(words) if trade.shares else "broken"
    return trade.id, trade.time_ns // 1_000_000, format_price(trade.price), trade.shares, conditions
