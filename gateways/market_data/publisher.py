"""Takes MarketDataRequests, and publishes once a turn what has changed. Unwatched books cost nothing.

A book with a subscriber has a `Watch` on each side, which notes the prices that change. Trades are gathered from
events. `send_pending` then has each subscription compare its view with the book and send the difference, so that
many changes in one turn make one update.
"""

from collections import Counter
from collections.abc import Callable
from typing import Final

import structlog

from exchange.book import Book, BookSide
from exchange.book.side import Watch
from exchange.commands import AwayTrade
from exchange.commands.controls import RemoveInstrument
from exchange.events import Controlled, DayBegan, Event, ImbalancesDue, MarkedManual, PhaseChanged, Trade, TradeAmended
from exchange.matching import tape
from exchange.orders import lookup
from gateways.core.processor import CommandProcessor, Listener
from gateways.fix import encode, msg_types, tags
from gateways.fix.dictionary import name_of
from gateways.fix.message import Entry, Message
from gateways.fix.session import Session
from gateways.fix.timestamps import StampWriter
from gateways.fix.turn import Turn
from gateways.market_data.indications import Indications, entry_fields
from gateways.market_data.limits import LIMITS
from gateways.market_data.statistics import OPEN, STATISTICS
from gateways.market_data.subscription import Print, Subscription, conditions
from gateways.market_data.views import NationalView, OrderByOrderView, View, WholeBookView
from gateways.order_entry.symbols import in_entry

log = structlog.get_logger()

NBBO: Final = "NBBO"
MANUAL_QUOTE: Final = encode.field(tags.QuoteCondition, "I")
ENTRY_TYPES: Final = {
    "0": "bids",
    "1": "offers",
    "2": "trades",
    "4": "auction price or open",
    "5": "close",
    "7": "high",
    "8": "low",
    "A": "imbalance",
    "B": "volume",
    LIMITS: "price bands and other limits",
}
ALL_SYMBOLS: Final = ""
MAX_SUBSCRIPTIONS: Final = 50_000  # symbols, over all of a session's requests
MAX_PER_SYMBOL: Final = 16  # for one session


class MarketDataPublisher(Listener):
    def __init__(
        self, processor: CommandProcessor, turn: Turn, market_name: str, partition_hint: Callable[[str], str]
    ) -> None:
        self.partition_hint = partition_hint
        self.processor = processor
        self.turn = turn
        self.market_name = market_name
        self._stamps = StampWriter(turn.limits.decimals)
        self._by_symbol: dict[str, dict[Subscription, None]] = {}  # oldest first
        self._by_session: dict[Session, dict[str, list[Subscription]]] = {}
        self._counts: dict[Session, Counter[str]] = {}  # by symbol, and under ALL_SYMBOLS their sum
        self._indications = Indications(processor.market)
        self._are_imbalances_due = False
        self._changed: list[BookSide] = []
        self._prints: dict[str, list[Print]] = {}

    def take(self, session: Session, request: Message) -> None:
        self.send_pending()
        request_id, kind = request.text(tags.MDReqID), request.text(tags.SubscriptionRequestType)
        requests = self._by_session.setdefault(session, {})
        if kind == "2":
            if request_id in requests:
                self._cancel(requests.pop(request_id))
            else:
                text = "no subscription has this MDReqID (262)"
                session.send(
                    msg_types.MarketDataRequestReject,
                    request.reply_route() + encode.fields({tags.MDReqID: request_id, tags.Text: text}),
                )
            return
        code, text = self._rejection(session, request)
        if text:
            self.turn.count_reject("market_data", name_of(tags.MDReqRejReason, code))
            session.send(
                msg_types.MarketDataRequestReject,
                request.reply_route()
                + encode.fields({tags.MDReqID: request_id, tags.MDReqRejReason: code, tags.Text: text}),
            )
            return
        subscriptions = [self._subscription(session, request, entry) for entry in request.entries(tags.NoRelatedSym)]
        for subscription in subscriptions:
            subscription.send_snapshot(self._stamp(), self._quote_condition(subscription))
        if kind == "1":
            requests[request_id] = subscriptions
            for subscription in subscriptions:
                self._watch(subscription)

    def drop(self, session: Session) -> None:
        for subscriptions in self._by_session.pop(session, {}).values():
            self._cancel(subscriptions)
        self._counts.pop(session, None)

    def republish(self, symbol: str) -> None:
        """Quote a symbol afresh, even if nothing has changed."""
        for subscription in self._by_symbol.get(symbol, {}):
            subscription.send_snapshot(self._stamp(), self._quote_condition(subscription), [])

    def publish_trade(self, symbol: str, shares: int, price: int) -> None:
        """Publish a sale that is not one of the book's trades."""
        self._prints.setdefault(symbol, []).append(Print(0, price, shares, ""))

    def publish_away_trade(self, sale: AwayTrade, conditions: str) -> None:
        if sale.symbol in self._by_symbol:
            number = self.processor.market.books[sale.symbol].day_totals().away.volume  # it survives a restart
            printed = Print(number + 1, sale.price, sale.size, conditions, venue=sale.venue)
            self._prints.setdefault(sale.symbol, []).append(printed)

    def on_event(self, event: Event) -> None:
        if isinstance(event, Trade):
            self._print(event, "0")
        elif isinstance(event, TradeAmended):
            self._print(event.trade, "0" if event.was_broken else "1" if event.trade.shares else "2")
        elif isinstance(event, DayBegan | PhaseChanged):  # the day's figures change with no trade
            for symbol in self._by_symbol:
                self._prints.setdefault(symbol, [])
        elif isinstance(event, ImbalancesDue):
            self._are_imbalances_due = True
        elif isinstance(event, MarkedManual):
            for symbol in self._by_symbol:
                self.republish(symbol)
        elif isinstance(event, Controlled) and isinstance(event.command, RemoveInstrument):
            self._end_subscriptions(event.command.symbol)

    def send_pending(self) -> None:
        is_due = self._changed or self._prints or self._indications.stale or self._are_imbalances_due
        if not is_due or self.turn.is_within_read:
            return
        stamp, market = self._stamp(), self.processor.market
        for symbol in dict.fromkeys([side.symbol for side in self._changed] + list(self._prints)):
            trades = self._prints.get(symbol, [])
            for subscription in self._by_symbol.get(symbol, {}):
                subscription.send_update(stamp, self._quote_condition(subscription), trades)
                if subscription.auction and not market.rulebook.times_imbalances(market, subscription.book):
                    self._indications.stale[subscription.book] = None
        for book in self._indications.due(self.turn.steady_ns):
            match = self._indications.of(book)
            for subscription in self._by_symbol.get(book.symbol, {}):
                subscription.indicate(stamp, self._quote_condition(subscription), match)
        if self._are_imbalances_due:
            self._publish_imbalances(stamp)
        for side in self._changed:
            if side.watch is not None:
                side.watch.clear()
        self._changed.clear()
        self._prints.clear()

    def _publish_imbalances(self, stamp: str) -> None:
        """Changed or not."""
        self._are_imbalances_due = False
        for symbol, subscriptions in self._by_symbol.items():
            wanting = [subscription for subscription in subscriptions if subscription.auction]
            match = self._indications.of(self.processor.market.books[symbol]) if wanting else None
            for subscription in wanting:
                subscription.indicate(stamp, self._quote_condition(subscription), match, again=True)

    def on_rollback(self) -> None:
        """Follow the new books, and give each subscriber a snapshot: it may have lost an update with the request."""
        market, prints = self.processor.market, self._prints
        self._prints, self._indications = {}, Indications(market)
        self._changed.clear()
        for symbol, subscriptions in list(self._by_symbol.items()):
            book = market.books[symbol]
            book.bids.watch, book.asks.watch = Watch(book.bids, self._changed), Watch(book.asks, self._changed)
            trades = [sale for sale in prints.get(symbol, []) if sale.venue or self._stands(sale)]
            for subscription in list(subscriptions):
                self._resume(subscription, book, trades)

    def _stands(self, sale: Print) -> bool:
        trade = lookup.trade_numbered(self.processor.market, sale.id)
        if trade is None or (sale.action == "0" and not trade.appealed):
            return sale.action == "0" and sale.id <= self.processor.market.last_trade_id
        return (trade.shares, trade.price) == (sale.shares, sale.price)

    def _resume(self, subscription: Subscription, book: Book, trades: list[Print]) -> None:
        subscription.follow(book)
        try:
            subscription.send_update(self._stamp(), self._quote_condition(subscription), trades)
            subscription.send_snapshot(self._stamp(), self._quote_condition(subscription), [])
            if subscription.auction:
                subscription.indicate(self._stamp(), self._quote_condition(subscription), self._indications.of(book))
        except Exception:  # it would fail on every turn
            log.exception("subscription ended after an internal error", session=subscription.session.key)
            self._by_session[subscription.session][subscription.request_id].remove(subscription)
            self._cancel([subscription])
            text = f"an internal error has ended the subscription to {book.symbol}"
            fields = encode.fields({tags.MDReqID: subscription.request_id, tags.Text: text})
            subscription.session.send(msg_types.MarketDataRequestReject, subscription.route + fields)

    def _end_subscriptions(self, symbol: str) -> None:
        """A request goes on for its other symbols. One that has none left is rejected."""
        for session, requests in self._by_session.items():
            for request_id, subscriptions in list(requests.items()):
                self._cancel([each for each in subscriptions if each.book.symbol == symbol])
                requests[request_id] = [each for each in subscriptions if each.book.symbol != symbol]
                if not requests[request_id]:
                    del requests[request_id]
                    why = encode.fields({tags.MDReqRejReason: 0, tags.Text: f"{symbol} is no longer listed"})
                    head = subscriptions[0].route if subscriptions else ""
                    session.send(msg_types.MarketDataRequestReject, head + encode.field(tags.MDReqID, request_id) + why)

    def _print(self, trade: Trade, action: str) -> None:
        if trade.symbol in self._by_symbol and trade.kind != tape.UNREPORTED:
            sale = Print(trade.id, trade.price, trade.shares, conditions(trade), action)
            self._prints.setdefault(trade.symbol, []).append(sale)

    def _rejection(self, session: Session, request: Message) -> tuple[str, str]:
        """MDReqRejReason (281) and its text, if the request cannot be served."""
        requests, symbols = self._by_session[session], [in_entry(entry) for entry in request.entries(tags.NoRelatedSym)]
        types = {entry[tags.MDEntryType].value for entry in request.entries(tags.NoMDEntryTypes)}
        if request.text(tags.MDReqID) in requests:
            return "1", "MDReqID (262) is already in use"
        if refused := request.refused_field():
            return "0", f"not supported: {refused}"
        if request.number(tags.MarketDepth) < 0:
            return "5", "MarketDepth (264) must be 0 for the whole book, or a number of prices"
        is_national = any(_is_national(request, entry) for entry in request.entries(tags.NoRelatedSym))
        if request.text(tags.AggregatedBook) == "N" and is_national and types & {"0", "1"}:
            return "7", "the NBBO is published by price: AggregatedBook (266) must be Y"
        if types.isdisjoint(ENTRY_TYPES):
            return "8", "MDEntryType (269) must be " + ", ".join(
                [f"{code} ({what})" for code, what in ENTRY_TYPES.items()]
            )
        if not symbols or len(set(symbols)) < len(symbols):
            return "0", "NoRelatedSym (146) must name at least one symbol, and each only once"
        counts = self._counts.get(session) or Counter()
        for symbol in symbols:
            if symbol not in self.processor.market.books:
                return "0", f"Symbol (55): unknown symbol: {symbol[:64]}{self.partition_hint(symbol)}"
            if counts[symbol] >= MAX_PER_SYMBOL:
                return "2", f"a session may have {MAX_PER_SYMBOL} subscriptions to one symbol"
        if len(symbols) + counts[ALL_SYMBOLS] > MAX_SUBSCRIPTIONS:
            return "2", f"a session may have {MAX_SUBSCRIPTIONS} subscriptions"
        return "", ""

    def _subscription(self, session: Session, request: Message, entry: Entry) -> Subscription:
        book = self.processor.market.books[in_entry(entry)]
        types = {wanted[tags.MDEntryType].value for wanted in request.entries(tags.NoMDEntryTypes)}
        national, depth = _is_national(request, entry), request.number(tags.MarketDepth)
        views = [
            NationalView(self.processor.market, book, side, self.market_name)
            if national
            else OrderByOrderView(side, depth)
            if request.text(tags.AggregatedBook) == "N"
            else View(side, depth, book.options)
            if depth or book.options
            else WholeBookView(side)
            for code, side in (("0", book.bids), ("1", book.asks))
            if code in types
        ]
        subscription = Subscription(
            session, request.text(tags.MDReqID), book, views, "2" in types, request.text(tags.MDUpdateType) != "0"
        )
        subscription.route, subscription.first_trade_id = request.reply_route(), self.processor.market.last_trade_id + 1
        subscription.home = self.market_name if national else ""
        if not types.isdisjoint(STATISTICS):
            subscription.statistics = {kind: "" for kind in sorted(types) if kind == OPEN or kind in STATISTICS}
        if LIMITS in types:
            subscription.statistics[LIMITS] = ""
        for kind in sorted((types & {"4", "A"}) - set(subscription.statistics)):
            subscription.auction[kind] = entry_fields(self._indications.of(book), kind)
        return subscription

    def _watch(self, subscription: Subscription) -> None:
        book = subscription.book
        if book.symbol not in self._by_symbol:
            self._by_symbol[book.symbol] = {}
            book.bids.watch, book.asks.watch = Watch(book.bids, self._changed), Watch(book.asks, self._changed)
        self._by_symbol[book.symbol][subscription] = None
        self._counts.setdefault(subscription.session, Counter()).update([book.symbol, ALL_SYMBOLS])

    def _cancel(self, subscriptions: list[Subscription]) -> None:
        for subscription in subscriptions:
            book: Book = subscription.book
            del self._by_symbol[book.symbol][subscription]
            self._counts[subscription.session].subtract([book.symbol, ALL_SYMBOLS])
            if not self._by_symbol[book.symbol]:
                del self._by_symbol[book.symbol]
                book.bids.watch = book.asks.watch = None

    def _quote_condition(self, subscription: Subscription) -> str:
        return MANUAL_QUOTE if self.processor.market.is_manual(subscription.book.symbol) else ""

    def _stamp(self) -> str:
        return self._stamps.write(self.processor.market.now_ns)


def _is_national(request: Message, entry: Entry) -> bool:
    is_wide = not {"2", "3"}.isdisjoint(request.text(tags.Scope).split())  # national or global
    return is_wide or (tags.SecurityExchange in entry and entry[tags.SecurityExchange].value == NBBO)
