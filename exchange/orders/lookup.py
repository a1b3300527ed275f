"""Finds today's orders and trades, whether open, recently finished or packed. A packed one comes back as a copy."""

from bisect import bisect_right
from collections.abc import Iterator
from itertools import chain
from typing import Final

from exchange.book import Order, Participant
from exchange.commands import NewOrder
from exchange.ledger.ledger import ORDER_PAGES, TRADE_PAGES
from exchange.ledger.rows import OrderRow, TradeRow
from exchange.ledger.trades import TradeRecord
from exchange.market import Market
from exchange.model.packer import ENCODER
from exchange.model.reasons import REASONS

RECENT_PAGES: Final = 100  # of finished orders: as far as a search by OrderID goes, so that it stays quick


def order_named(market: Market, owner: Participant, name: str) -> Order | None:
    order = owner.named.get(name)
    if order is not None:
        return order
    ledger = market.ledger
    pages = ledger.names.pages(owner.session, name)
    if pages is None:
        return None
    for page in sorted(pages, reverse=True):
        for row in ORDER_PAGES.decode(ledger.order_pages[page]):
            named = row.first_client_id == name or name in (row.later_client_ids or [])
            if named and ledger.words[row.session] == owner.session and ledger.words[row.symbol] in market.books:
                return _order(market, row)
    return None


def open_order(market: Market, session: str, order_id: int) -> Order | None:
    owner = market.participants.get(session)
    return None if owner is None else owner.open.get(order_id)


def order_numbered(market: Market, owner: Participant, order_id: int, first_page: int = -RECENT_PAGES) -> Order | None:
    """An open order, or a finished one from that page on."""
    ledger, encoded = market.ledger, ENCODER.encode(order_id)
    order = owner.open.get(order_id) or next((order for order in ledger.orders if order.id == order_id), None)
    if order is not None:
        return order if order.owner is owner else None
    for page in ledger.order_pages[first_page:] if 0 < order_id <= market.last_order_id else []:
        for row in ORDER_PAGES.decode(page) if encoded in page else []:
            if row.id == order_id:
                is_theirs = ledger.words[row.session] == owner.session and ledger.words[row.symbol] in market.books
                return _order(market, row) if is_theirs else None
    return None


def latest_finished(market: Market, pages: int) -> Iterator[Order]:
    """The orders that finished last, through that many pages."""
    ledger = market.ledger
    yield from reversed(ledger.orders)
    for page in reversed(ledger.order_pages[-pages:]):
        for row in reversed(ORDER_PAGES.decode(page)):
            if ledger.words[row.session] in market.participants and ledger.words[row.symbol] in market.books:
                yield _order(market, row)


def trade_numbered(market: Market, trade_id: int) -> TradeRecord | None:
    ledger = market.ledger
    if ledger.trades and trade_id >= ledger.trades[0].id:
        at = trade_id - ledger.trades[0].id
        return ledger.trades[at] if at < len(ledger.trades) else None
    at = bisect_right(ledger.trade_pages, trade_id, key=lambda page: page[0]) - 1
    rows = TRADE_PAGES.decode(ledger.trade_pages[at][2]) if at >= 0 else []
    rows = [row for row in rows if ledger.words[row.symbol] in market.books]
    return next((_trade(market, row, ledger.trade_pages[at][1]) for row in rows if row.id == trade_id), None)


def latest_trades(market: Market, symbol: str = "", execution: int = 0, pages: int = 0) -> Iterator[TradeRecord]:
    """Newest first, through that many pages or all of them."""
    ledger = market.ledger
    for trade in reversed(ledger.trades):
        if symbol in ("", trade.buyer.book.symbol) and execution in (0, trade.buyer_execution, trade.seller_execution):
            yield trade
    for _, first_order_page, page in reversed(ledger.trade_pages[-pages:]):
        for row in reversed(TRADE_PAGES.decode(page)):
            now = ledger.ruled.get(row.id)
            executions = (
                (row.buyer_execution, row.seller_execution)
                if now is None
                else (now.buyer_execution, now.seller_execution)
            )
            is_wanted = symbol in ("", ledger.words[row.symbol]) and ledger.words[row.symbol] in market.books
            if is_wanted and (not execution or execution in executions):
                yield _trade(market, row, first_order_page)


def trade_rows(market: Market, symbol: str) -> Iterator[TradeRecord | TradeRow]:
    """Oldest first, as they stand now. It does not look for their orders, which is slow."""
    ledger = market.ledger
    for _, _, page in ledger.trade_pages:
        yield from (
            ledger.ruled.get(row.id, row) for row in TRADE_PAGES.decode(page) if ledger.words[row.symbol] == symbol
        )
    yield from (trade for trade in ledger.trades if trade.buyer.book.symbol == symbol)


def trade_without(market: Market, symbols: set[str], sessions: set[str]) -> int:
    """The number of a trade of today whose symbol or sessions are not among these, or 0.

    One between simulated traders does not keep its symbol listed.
    """
    words, trades = market.ledger.words, market.ledger.trades
    simulated = {owner.session for owner in market.participants.values() if owner.is_simulated}
    rows = (row for _, _, page in market.ledger.trade_pages for row in TRADE_PAGES.decode(page))
    for trade_id, symbol, parties in chain(
        ((t.id, t.buyer.book.symbol, {t.buyer.owner.session, t.seller.owner.session}) for t in trades),
        ((row.id, words[row.symbol], {words[row.buyer_session], words[row.seller_session]}) for row in rows),
    ):
        if not (parties <= sessions and (symbol in symbols or parties <= simulated)):
            return trade_id
    return 0


def _trade(market: Market, row: TradeRow, first_order_page: int) -> TradeRecord:
    if row.id in market.ledger.ruled:
        return market.ledger.ruled[row.id]
    buyer = _party(market, row.buyer, row.buyer_session, first_order_page)
    seller = _party(market, row.seller, row.seller_session, first_order_page)
    trade = TradeRecord(row.id, row.time_ns, buyer, seller, row.shares, row.price, REASONS.get(row.exception))
    trade.buyer_execution, trade.seller_execution = row.buyer_execution, row.seller_execution
    trade.kind, trade.extended_hours = row.kind, row.extended_hours
    return trade


def _party(market: Market, order_id: int, session: int, first_page: int) -> Order:
    ledger = market.ledger
    order = market.participants[ledger.words[session]].open.get(order_id)
    if order is not None:
        return order
    encoded = ENCODER.encode(order_id)
    for number in range(first_page, len(ledger.order_pages)):
        for row in ORDER_PAGES.decode(ledger.order_pages[number]) if encoded in ledger.order_pages[number] else []:
            if row.id == order_id:
                return _order(market, row)
    return next(order for order in ledger.orders if order.id == order_id)


def _order(market: Market, row: OrderRow) -> Order:
    ledger, rare = market.ledger, row.rare
    if row.id in ledger.amended:
        return ledger.amended[row.id]
    session, symbol = ledger.words[row.session], ledger.words[row.symbol]
    name = row.later_client_ids[-1] if row.later_client_ids else row.first_client_id
    terms = NewOrder(session, name, symbol, row.side, row.quantity, row.price, row.time_in_force)
    if rare is not None:
        terms.client_id, terms.instructions, terms.extras = rare.client_id or name, rare.instructions, rare.extras
        terms.account, terms.reply_to = rare.account, rare.reply_to
    order = Order(row.id, market.participants[session], market.books[symbol], terms)
    notional = int(rare.notional) if rare is not None and rare.notional else row.notional
    stored: dict[str, object] = {"outcome": row.outcome, "filled": row.filled, "notional": notional, "leaves": 0}
    stored["flags"] = 0 if rare is None else rare.flags
    order.restore(stored, [row.first_client_id, *(row.later_client_ids or [])], indexed=False)
    return order
