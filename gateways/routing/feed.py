"""A venue's market data: the subscriptions, and the commands that its quotes, trades and halts become."""

from collections.abc import Callable
from typing import Final

import structlog

from exchange.commands import AwayQuote, AwayQuotes, AwayStatus, AwayTrade
from gateways.core.processor import CommandProcessor
from gateways.fix import encode, msg_types, tags
from gateways.fix.manager import SessionManager
from gateways.fix.message import Message
from gateways.fix.session import Session
from gateways.routing.link import Link
from gateways.routing.quotes import Sale, VenueBook
from gateways.settings.schema import VenueSession

log = structlog.get_logger()

SYMBOLS_PER_REQUEST: Final = 500
HALTED: Final = "2"  # of SecurityTradingStatus
TRADING: Final = ("3", "17")


class Feed:
    def __init__(self, processor: CommandProcessor, name: str) -> None:
        self.on_sale: Callable[[AwayTrade, str], None] | None = None  # for the consolidated tape
        self.session: Session | None = None  # while it is subscribed
        self._processor = processor
        self._name = name
        self._book = VenueBook(processor.market, name)
        self._requests: dict[str, list[str]] = {}

    def start(self, session: Session) -> None:
        self.session = session
        self._requests.clear()
        self._book.clear(session.turn.real_ns)
        self.follow(list(self._processor.market.books))

    def stop(self) -> None:
        self.session = None
        self._quote(self._book.clear(0))

    def requote(self) -> None:
        """The market forgot the venue's quotes when it could not be reached with an order."""
        self._quote(self._book.quotes())

    def follow(self, symbols: list[str]) -> None:
        self._subscribe(symbols, SYMBOLS_PER_REQUEST)
        for symbol in [symbol for symbol in symbols if self._is_primary_for(symbol)]:
            if self.session is not None:
                request = {
                    tags.SecurityStatusReqID: f"S{self.session.next_out}",
                    tags.Symbol: symbol,
                    tags.SubscriptionRequestType: 1,
                }
                self.session.send(msg_types.SecurityStatusRequest, encode.fields(request))

    def read(self, message: Message) -> bool:
        """False if it is not market data."""
        kind, is_stale = message.type, message.text(tags.PossDupFlag) == "Y"
        if kind == msg_types.MarketDataIncrementalRefresh:
            self._submit(([], []) if is_stale else self._book.take_increment(message))
        elif kind == msg_types.MarketDataSnapshotFullRefresh:
            self._submit(([], []) if is_stale else self._book.take_snapshot(message))
        elif kind == msg_types.SecurityStatus:
            self._read_status(message)
        elif kind == msg_types.MarketDataRequestReject:
            self._read_refusal(message)
        else:
            return False
        return True

    def _submit(self, news: tuple[list[AwayQuote], list[Sale]]) -> None:
        """One message is one change of the quote. Its sales come after that, so that a stop meets the new quote."""
        self._quote(news[0])
        for sale, conditions in news[1]:
            if self.on_sale is not None:  # first, as the sale may elect stops that print
                self.on_sale(sale, conditions)
            self._processor.submit(sale)

    def _quote(self, sides: list[AwayQuote]) -> None:
        if sides and self._processor.market.venues[self._name].connected:
            self._processor.submit(sides[0] if len(sides) == 1 else AwayQuotes(sides))

    def _subscribe(self, symbols: list[str], per_request: int) -> None:
        for start in range(0, len(symbols), per_request):
            if self.session is not None:
                request_id = f"Q{self.session.next_out}"
                self._requests[request_id] = symbols[start : start + per_request]
                self.session.send(msg_types.MarketDataRequest, _subscription(request_id, self._requests[request_id]))

    def _read_status(self, message: Message) -> None:
        symbol, status = message.text(tags.Symbol), message.text(tags.SecurityTradingStatus)
        if self._is_primary_for(symbol) and (status == HALTED or status in TRADING):
            self._processor.submit(AwayStatus(self._name, symbol, status == HALTED))

    def _is_primary_for(self, symbol: str) -> bool:
        """For the underlying of our options, whose halts we follow."""
        book = self._processor.market.books.get(symbol)
        return (
            book is not None and book.options and book.series is None and book.instrument.primary_market == self._name
        )

    def _read_refusal(self, message: Message) -> None:
        symbols = self._requests.pop(message.text(tags.MDReqID), [])
        if len(symbols) > 1:
            # One unknown symbol fails a whole request, so split it in two until that symbol is isolated.
            self._subscribe(symbols, (len(symbols) + 1) // 2)
        else:
            log.warning("venue refused market data", venue=self._name, symbols=symbols, text=message.text(tags.Text))


class DataLink(Link):
    """A session that carries only market data."""

    def __init__(self, manager: SessionManager, name: str, settings: VenueSession, feed: Feed) -> None:
        super().__init__(manager, name, f"venue {name} market data", settings)
        self._feed = feed

    def on_logon(self, session: Session) -> None:
        self.logons += 1
        log.info("venue's market data connected", venue=self.name)
        self._feed.start(session)

    def on_disconnect(self, session: Session, why: str) -> None:
        if not self.manager.is_stopping:
            log.warning("venue's market data disconnected", venue=self.name, why=why)
        self._feed.stop()

    def on_message(self, session: Session, message: Message) -> None:
        if not self._feed.read(message) and message.type == msg_types.BusinessMessageReject:
            self.on_reject(session, message)

    def on_reject(self, session: Session, message: Message) -> None:
        log.warning("venue rejected our message", venue=self.name, text=message.text(tags.Text))


def _subscription(request_id: str, symbols: list[str]) -> str:
    """A MarketDataRequest for the top of the book and trades."""
    head = encode.fields(
        {tags.MDReqID: request_id, tags.SubscriptionRequestType: 1, tags.MarketDepth: 1, tags.MDUpdateType: 1}
    )
    types = encode.group(tags.NoMDEntryTypes, [encode.field(tags.MDEntryType, kind) for kind in ("0", "1", "2")])
    return head + types + encode.group(tags.NoRelatedSym, [encode.field(tags.Symbol, symbol) for symbol in symbols])
