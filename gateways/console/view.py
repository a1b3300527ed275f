"""What one console shows, read off the exchange between turns."""

import heapq
from collections import Counter
from itertools import islice

import msgspec

from exchange.book import Book, BookSide
from exchange.market import Market
from exchange.model.prices import format_price
from exchange.nms import protection
from gateways.admin import answers, latest, participants, venues
from gateways.admin import market as market_operations
from gateways.admin.market import Answer, price_or_none
from gateways.assembly.exchange import Exchange
from gateways.clients.registry import CONSOLE
from gateways.console.chain import Chains
from gateways.console.chart import ChartHistory, now_ms
from gateways.console.sales import Sales
from gateways.fix.dictionary import field_specs, meanings
from gateways.market_data.views import own_quote

DEPTH = 10
ROWS = 100
SYMBOLS_OFFERED = 500
QUEUE_SEARCHED = 100  # orders at each price
SESSIONS_NAMED = 5


class FrameRequest(msgspec.Struct):
    token: str = ""  # in the first request: a browser cannot give a WebSocket a header, and a URL would reach logs
    symbol: str = ""
    session: str = ""
    answers: bool = False
    chain: bool = False
    underlying: str = ""
    expiry: int = 0


def reference(exchange: Exchange) -> Answer:
    """What does not change while a console is connected."""
    names = {tag: spec.name for tag, spec in field_specs().items()}
    has = {"has_options": exchange.market.rules.options, "has_traders": exchange.traders is not None}
    return {"name": exchange.settings.exchange.comp_id, "tags": names, "meanings": meanings()} | has


class View:
    def __init__(self, exchange: Exchange, history: ChartHistory) -> None:
        self._exchange = exchange
        self._history = history
        self._sales: Sales | None = None
        self._chains = Chains(exchange.market)

    def sections(self, wanted: FrameRequest) -> Answer:
        exchange, market = self._exchange, self._exchange.market
        book = market.books.get(wanted.symbol) or _first_book(market)
        ticket, status = market.participants.get(CONSOLE), market_operations.status(exchange)
        sales = book and self._sales_in(book.symbol)
        brief = {name: status[name][:ROWS] for name in ("halts", "killed", "suspended", "injected_faults")}
        return {
            "status": status | brief | {"now": now_ms(exchange) // 1000 * 1000},
            "symbols": list(islice(market.books, SYMBOLS_OFFERED)),
            "book": book and self._book(book),
            "chart": self._history.points(book.symbol) if book else [],
            "tape": sales.tape if sales else [],
            "fills": sales.fills() if sales else [],
            "chain": self._chains.chain(book, wanted.underlying, wanted.expiry) if book and wanted.chain else None,
            "answers": answers.answers(exchange)["answers"][:ROWS] if wanted.answers else None,
            "ticket": [latest.describe(o) for o in islice(reversed(ticket.open.values()), ROWS)] if ticket else [],
            "sessions": self._sessions(),
            "refusals": participants.refused_logons(exchange),
            "executions": market.last_execution,
            "load": {
                "steady_ms": exchange.manager.clock.steady_ns() // 1_000_000,
                "orders": market.last_order_id,
                "trades": market.last_trade_id,
                "commands": exchange.processor.commands_applied,
                "turns": list(exchange.processor.turn_counts),
            },
        }

    def _book(self, book: Book) -> Answer:
        sides = (book.bids, book.asks)
        own = [own_quote(book, side) for side in sides]
        return market_operations.book(self._exchange, book.symbol, depth=DEPTH) | {
            "symbol": book.symbol,
            "underlying": book.series and book.series.underlying,
            "previous_close": price_or_none(book.previous_close),
            "nbbo": [price_or_none(protection.national_best(book, side)) for side in sides],
            "own": [quote and {"price": format_price(quote[0]), "size": quote[1]} for quote in own],
            "clients": [_clients_orders(side) for side in sides],
            "venues": [
                venue | {"quotes": [_quote(side, venue["venue"]) for side in sides]}
                for venue in venues.venues(self._exchange)["venues"]
            ],
        }

    def _sales_in(self, symbol: str) -> Sales:
        market = self._exchange.market
        if self._sales is None or self._sales.of != (symbol, market.day.date):
            self._sales = Sales(market, symbol)
        self._sales.update()
        return self._sales

    def _sessions(self) -> Answer:
        every = self._exchange.gateway.sessions.values()
        shown = every if len(every) <= ROWS else heapq.nsmallest(ROWS, every, key=lambda each: each.connection is None)
        return {"count": len(every), "shown": [participants.describe(self._exchange, session) for session in shown]}


def _quote(side: BookSide, venue: str) -> Answer | None:
    quotes = (quote for quote in side.quotes if quote.venue.name == venue)
    return next(({"price": format_price(q.price), "size": q.size, "manual": q.manual} for q in quotes), None)


def _first_book(market: Market) -> Book | None:
    """On an options market, an underlying does not trade."""
    series = (book for book in market.books.values() if book.series) if market.rules.options else iter(())
    return next(series, None) or next(iter(market.books.values()), None)


def _clients_orders(side: BookSide) -> list[Answer]:
    """The displayed shares that are not the simulated traders', at the prices of the ladder."""
    found = []
    for price, _ in side.depth(DEPTH):
        level, by_session = side.level_at(price), Counter[str]()
        resting, left = None if level is None else level.first, QUEUE_SEARCHED
        while resting is not None and left:
            if resting.shown and not resting.order.owner.is_simulated:
                by_session[resting.order.owner.session] += resting.shares
            resting, left = resting.behind, left - 1
        if by_session:
            shares = {"size": by_session.total(), "has_more": resting is not None}
            found.append({"price": format_price(price), "sessions": list(by_session)[:SESSIONS_NAMED]} | shares)
    return found
