"""Reference data: what is listed, and whether it is trading."""

from typing import Final

from exchange.book.book import Book
from exchange.events import Event, HaltChanged, PhaseChanged
from exchange.model import terms
from exchange.model.prices import format_price
from gateways.core.processor import CommandProcessor, Listener
from gateways.fix.dictionary import FIX42
from gateways.fix.message import Message
from gateways.fix.session import Session
from gateways.order_entry import symbols

SYMBOLS_PER_MESSAGE: Final = 500
SUBSCRIBE: Final = "1"
UNSUBSCRIBE: Final = "2"
WHOLE_MARKET: Final = ""
# TradingSessionID (336) and TradSesStatus (340); any other phase is closed.
PHASES: Final = {terms.QUEUING: (2, 4), terms.EARLY: (1, 2), terms.CORE: (2, 2), terms.LATE: (3, 2)}


class ReferenceData(Listener):
    def __init__(self, processor: CommandProcessor) -> None:
        self.market = processor.market
        self._subscribers: dict[str, dict[Session, str]] = {}  # request IDs, by symbol

    def security_list(self, session: Session, request: Message) -> None:
        if session.standard_42:  # which has no SecurityList
            self._define(session, request, self._listed(request, request.text(559) == "4"))
            return
        head = f"{request.reply_route()}320={request.text(320)}\x01322=L{session.next_out}\x01"
        books = self._listed(request, request.text(559) == "4")
        if request.text(559) not in ("0", "4") or not books:
            session.send("y", f"{head}560={2 if request.text(559) in ('0', '4') else 1}\x01")
            return
        for start in range(0, len(books), SYMBOLS_PER_MESSAGE):
            part = books[start : start + SYMBOLS_PER_MESSAGE]
            last = "Y" if part[-1] is books[-1] else "N"
            entries = "".join([f"55={book.symbol}\x01561={book.round_lot}\x01" for book in part])
            session.send("y", f"{head}560=0\x01393={len(books)}\x01893={last}\x01146={len(part)}\x01{entries}")

    def security_definition(self, session: Session, request: Message) -> None:
        self._define(session, request, self._listed(request, request.text(321) == "3" and not request.has(55)))

    def security_status(self, session: Session, request: Message) -> None:
        book = self.market.books.get(symbols.in_message(request))
        if book is None:
            session.reject_business(request, 2, f"Symbol (55): unknown symbol: {symbols.in_message(request)[:64]}")
        elif self._note_subscription(session, request, book.symbol, request.text(324)):
            session.send("f", request.reply_route() + self._security_status(book, request.text(324)))

    def session_status(self, session: Session, request: Message) -> None:
        if self._note_subscription(session, request, WHOLE_MARKET, request.text(335)):
            session.send("h", request.reply_route() + self._session_status(request.text(335), self.market.phase))

    def on_event(self, event: Event) -> None:
        if isinstance(event, PhaseChanged):
            for session, request_id in self._subscribers.get(WHOLE_MARKET, {}).items():
                session.send("h", self._session_status(request_id, event.phase))
        elif isinstance(event, HaltChanged):
            for book in event.books:
                for session, request_id in self._subscribers.get(book.symbol, {}).items():
                    session.send("f", self._security_status(book, request_id))
            if not event.symbol:
                self.on_event(PhaseChanged(self.market.phase))

    def drop(self, session: Session) -> None:
        for subscribers in self._subscribers.values():
            subscribers.pop(session, None)

    def _listed(self, request: Message, everything: bool) -> list[Book]:
        if everything:
            return list(self.market.books.values())
        book = self.market.books.get(symbols.in_message(request))
        return [] if book is None else [book]

    def _define(self, session: Session, request: Message, books: list[Book]) -> None:
        head = f"{request.reply_route()}320={request.text(320)}\x01"
        total = f"393={len(books)}\x01" if session.version == FIX42 else ""
        for book in books:
            session.send("d", f"{head}322=D{session.next_out}\x01323=1\x01{total}55={book.symbol}\x01")
        if not books:
            session.send("d", f"{head}322=D{session.next_out}\x01323=6\x01{total}58=no such security is listed\x01")

    def _note_subscription(self, session: Session, request: Message, subject: str, request_id: str) -> bool:
        """Whether the request wants an answer."""
        if request.text(263) == SUBSCRIBE:
            self._subscribers.setdefault(subject, {})[session] = request_id
        elif request.text(263) == UNSUBSCRIBE:
            self._subscribers.get(subject, {}).pop(session, None)
        return request.text(263) != UNSUBSCRIBE

    def _security_status(self, book: Book, request_id: str) -> str:
        last = f"31={format_price(book.last_sale)}\x01" if book.last_sale else ""
        status = 2 if book.halted else 17 if self.market.phase & terms.ALL_SESSIONS else 18
        return f"324={request_id}\x0155={book.symbol}\x01326={status}\x01{last}"

    def _session_status(self, request_id: str, phase: int) -> str:
        session, status = PHASES.get(phase, (2, 3))
        status = 1 if "" in self.market.halts and phase in PHASES else status
        return f"335={request_id}\x01336={session}\x01340={status}\x01"
