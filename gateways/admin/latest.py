"""The day's latest orders and trades, for the console. Every search has a bound, so that none holds up trading."""

from collections.abc import Iterator
from itertools import chain, islice

from exchange.book import Order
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
        series = [phrases.series_name(order.book.series)] if wanted and order.book.series else []
        words = "\n".join([*order.client_ids(), order.owner.session, order.book.symbol, *series])
        is_quote = not order.first_client_id
        is_hidden = order.owner.is_simulated and not wanted.startswith("sim")  # they would bury the clients' orders
        return not (is_quote or is_hidden) and wanted in as_written(words).casefold()

    found = chain.from_iterable(islice(filter(matches, source), limit) for source in sources)
    return {"orders": [describe(order) for order in sorted(found, key=lambda order: -order.id)[:limit]]}


def client_id_of(order: Order) -> str:
    """Its latest, unless it is cancelled and so may have taken that of its cancel."""
    is_cancelled = order.outcome == terms.CANCELLED
    return as_written((order.first_client_id if is_cancelled else "") or order.client_id)


def describe(order: Order) -> Answer:
    special = {"peg": phrases.peg(order.extras), "terms": phrases.special_terms(order.extras)}
    return {
        "order": order.id,
        "session": order.owner.session,
        "client_id": client_id_of(order),
        "side": SIDES[order.side],
        "shares": order.quantity,
        "symbol": order.book.symbol,
        "price": format_price(order.price) if order.price else None,
        "filled": order.filled,
        "state": STATES[order.status()],
        "first_client_id": as_written(order.first_client_id or order.client_id),
    } | {key: words for key, words in special.items() if words}
