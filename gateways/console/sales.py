"""One symbol's latest trades and clients' fills. Every search has a bound, so that none holds up trading."""

from collections.abc import Iterator
from itertools import islice, takewhile
from typing import NamedTuple

from exchange.ledger.ledger import TRADE_PAGES
from exchange.ledger.rows import TradeRow
from exchange.ledger.trades import TradeRecord
from exchange.market import Market
from exchange.matching import tape
from exchange.model.prices import format_price
from exchange.orders import lookup

TAPE, FILLS = 40, 200
PAGES_AT_FIRST = 160  # of trades: about 20,000
PAGES_EACH_FRAME = 8
AWAY_EACH_FRAME = 20


class Sale(NamedTuple):
    trade: int
    time_ms: int
    price: str
    shares: int
    conditions: str
    execution: int
    client_bought: bool  # as against a simulated trader
    client_sold: bool


class Fill(NamedTuple):
    execution: int
    time_ms: int
    price: str
    buys: bool


class Sales:
    """Busy symbols push a quiet one's trades out of the search, so those already found are kept."""

    def __init__(self, market: Market, symbol: str) -> None:
        self.of = symbol, market.day.date
        self.tape: list[Sale] = []
        self._market, self._symbol = market, symbol
        self._pages = PAGES_AT_FIRST
        self._of_clients: list[Sale] = []
        self._away: dict[int, bool | None] = {}  # by fill: whether it bought, or None if it is another symbol's

    def update(self) -> None:
        newest = self.tape[0].trade if self.tape else 0
        found = _latest(self._market, self._symbol, self._pages)
        new = list(islice(found, TAPE))
        unseen = [each for each in new if each.trade > newest]
        unseen += islice(takewhile(lambda each: each.trade > newest, found), FILLS * 5)
        self._of_clients = ([s for s in unseen if s.client_bought or s.client_sold] + self._of_clients)[:FILLS]
        self.tape = (new + [sale for sale in self.tape if not new or sale.trade < new[-1].trade])[:TAPE]
        self._pages = PAGES_EACH_FRAME
        self._find_away_fills()

    def fills(self) -> list[Fill]:
        """Here, away and dictated, as they now stand."""
        ledger, fills = self._market.ledger, []
        for sale in self._of_clients:
            sale = _sale(self._market, ledger.ruled[sale.trade]) if sale.trade in ledger.ruled else sale
            sides = [True] * sale.client_bought + [False] * sale.client_sold
            fills += [Fill(sale.execution, sale.time_ms, sale.price, buys) for buys in sides if sale.shares]
        for number, buys in self._away.items():
            fill = ledger.away_fills.get(number)
            if buys is not None and fill is not None and fill.shares:
                fills.append(Fill(number, fill.time_ns // 1_000_000, format_price(fill.price), buys))
        return fills

    def _find_away_fills(self) -> None:
        market = self._market
        latest = islice(reversed(market.ledger.away_fills.values()), FILLS)
        unseen = [fill for fill in latest if fill.id not in self._away]
        for fill in unseen[:AWAY_EACH_FRAME]:
            owner = market.participants.get(fill.session)
            order = owner and lookup.order_numbered(market, owner, fill.order)
            self._away[fill.id] = order.buys if order and order.book.symbol == self._symbol else None
        if len(self._away) > 2 * FILLS:
            self._away = dict(sorted(self._away.items())[-FILLS:])


def _latest(market: Market, symbol: str, pages: int) -> Iterator[Sale]:
    """Newest first. It reads the ledger's rows, since a whole TradeRecord means a search for both its orders."""
    ledger = market.ledger
    yield from (_sale(market, trade) for trade in reversed(ledger.trades) if trade.buyer.book.symbol == symbol)
    for _, _, page in reversed(ledger.trade_pages[-pages:]):
        for row in reversed(TRADE_PAGES.decode(page)):
            if ledger.words[row.symbol] == symbol:
                yield _sale(market, ledger.ruled.get(row.id, row))


def _sale(market: Market, trade: TradeRecord | TradeRow) -> Sale:
    if isinstance(trade, TradeRow):
        exception, sessions = (
            trade.exception,
            [market.ledger.words[at] for at in (trade.buyer_session, trade.seller_session)],
        )
    else:
        exception = trade.exception.code if trade.exception else ""
        sessions = [trade.buyer.owner.session, trade.seller.owner.session]
    words = filter(None, [trade.kind, tape.EXTENDED_HOURS if trade.extended_hours else "", exception])
    conditions = " ".join(words) if trade.shares else "broken"
    bought, sold = (name in market.participants and not market.participants[name].is_simulated for name in sessions)
    time_ms, price = trade.time_ns // 1_000_000, format_price(trade.price)
    return Sale(trade.id, time_ms, price, trade.shares, conditions, trade.buyer_execution, bought, sold)
