"""Quote, MassQuote and QuoteCancel, their acknowledgements, and the notices that market makers get."""

from typing import Final

from exchange.commands import CancelQuotes, QuoteEntry, Quotes
from exchange.events import Event, Notice, QuotesTaken
from exchange.model import reasons
from exchange.model.prices import format_price
from exchange.model.reasons import Refusal
from gateways.core.processor import CommandProcessor, Listener
from gateways.fix import encode, faults, msg_types, tags
from gateways.fix.dictionary import FIX42
from gateways.fix.fields import MILLIONTHS, Field
from gateways.fix.layout import INSTRUMENT_PARTS
from gateways.fix.message import Entry, Message
from gateways.fix.session import Session
from gateways.order_entry import symbols
from gateways.order_entry.reports import echo, explain
from gateways.order_entry.requests import LATEST_NS, MAX_TEXT

ACCEPTED: Final = 0
REJECTED: Final = 5
INDICATIVE: Final = "0"
DEFAULT_SIZES: Final = (tags.DefBidSize, tags.DefOfferSize)
UNSAID: Final = -2  # a size, until the defaults are known
CANCEL_STATUSES: Final = {"1": 1, "3": 3, "4": 4}  # QuoteStatus (297), by QuoteCancelType (298)


class QuoteHandler(Listener):
    def __init__(self, processor: CommandProcessor, sessions: dict[str, Session]) -> None:
        self.processor = processor
        self.sessions = sessions
        self._answer: QuotesTaken | None = None

    def take(self, session: Session, message: Message) -> None:
        if len(message.text(tags.QuoteID)) > MAX_TEXT:
            session.reject(message, faults.BAD_VALUE, tags.QuoteID, f"longer than {MAX_TEXT} characters")
            return
        if refused := message.refused_field():
            session.turn.count_reject("quote", reasons.UNSUPPORTED.code)
            self._acknowledge(session, message, REJECTED, Refusal(reasons.UNSUPPORTED, refused), "")
            return
        places, entries = _entries(message)
        self.processor.submit(Quotes(session.key, message.text(tags.QuoteID), entries))
        answer, self._answer = self._answer, None
        if answer is not None:
            for refusal in [answer.refusal] if answer.refusal else [each for _, each in answer.refused]:
                session.turn.count_reject("quote", refusal.reason.code)
        level = message.text(tags.QuoteResponseLevel)
        if answer is None or level == "0" or (level == "1" and not (answer.refusal or answer.refused)):
            return
        why = answer.refusal or (answer.refused[0][1] if len(answer.refused) == len(entries) > 0 else None)
        details = "" if message.type == msg_types.Quote else self._refused_entries(places, answer)
        self._acknowledge(session, message, REJECTED if why else ACCEPTED, why, details)

    def cancel(self, session: Session, message: Message) -> None:
        status = CANCEL_STATUSES.get(message.text(tags.QuoteCancelType), 0)
        named = [_to_cancel(entry, status) for entry in message.entries(tags.NoQuoteEntries, True)]
        if not status or (status != 4 and not named):
            session.reject_business(
                message, 0, "QuoteCancelType (298) must be 4 (all), or 1 or 3 with the symbols in 295"
            )
            return
        books = self.processor.market.books
        unknown = [name for name in named if name not in books and status != 4]
        roots = {book.series.underlying for book in books.values() if book.series is not None} if unknown else set()
        if unknown := [name for name in unknown if name not in roots]:
            session.reject_business(message, 2, f"Symbol (55): unknown symbol: {unknown[0][:100]}")
            return
        self.processor.submit(CancelQuotes(session.key, [] if status == 4 else named))
        if message.text(tags.QuoteResponseLevel) in ("", "2"):
            self._acknowledge(session, message, status, None, "")

    def on_rollback(self) -> None:
        self._answer = None

    def on_event(self, event: Event) -> None:
        if isinstance(event, QuotesTaken):
            self._answer = event
        elif isinstance(event, Notice):
            self._notify(event)

    def _acknowledge(self, session: Session, request: Message, status: int, why: Refusal | None, details: str) -> None:
        head = request.reply_route() + echo(request, tags.QuoteID) + encode.field(tags.QuoteStatus, status)
        text = "" if why is None else encode.field(tags.Text, explain(why, self.processor.market.rulebook))
        if why is None and request.text(tags.QuoteType) == INDICATIVE:
            text = encode.field(
                tags.Text, "an indicative quote withdraws the last one, and is neither shown nor traded"
            )
        text = text.replace("Price (44)", "BidPx (132) or OfferPx (133)")
        text = text.replace("OrderQty (38)", "BidSize (134) or OfferSize (135)")
        if request.type == msg_types.Quote and session.version != FIX42:
            session.send(
                msg_types.QuoteStatusReport,
                head + encode.field(tags.Symbol, request.text(tags.Symbol) or "[N/A]") + text,
            )
        else:
            session.send(msg_types.MassQuoteAcknowledgement, head + text + details)

    def _refused_entries(self, places: list[tuple[str, str]], answer: QuotesTaken) -> str:
        if not answer.refused:
            return ""
        by_set: dict[str, list[str]] = {}
        for place, why in answer.refused:
            code = {"unknown_symbol": 1, "bad_width": 7, "needs_role": 9}.get(why.reason.code, 8)
            set_id, entry_id = places[place]
            by_set.setdefault(set_id, []).append(
                encode.fields({tags.QuoteEntryID: entry_id, tags.QuoteEntryRejectReason: code})
            )
        sets = [
            encode.field(tags.QuoteSetID, name) + encode.group(tags.NoQuoteEntries, refused)
            for name, refused in by_set.items()
        ]
        return encode.group(tags.NoQuoteSets, sets)

    def _notify(self, notice: Notice) -> None:
        match, buying = notice.match, notice.match.imbalance > 0
        buys, sells = match.shares + max(0, match.imbalance), match.shares + max(0, -match.imbalance)
        price = format_price(match.price) if match.price else None
        status = (7 if buying else 8) if match.imbalance else 5
        fields = encode.fields(
            {
                tags.Symbol: notice.symbol,
                tags.UnsolicitedIndicator: "Y",
                tags.SecurityTradingStatus: status,
                tags.BuyVolume: buys,
                tags.SellVolume: sells,
                tags.HighPx: price,
                tags.LowPx: price,
            }
        )
        book = self.processor.market.books[notice.symbol]
        for owner in self.processor.market.participants.values():
            session = self.sessions.get(owner.session) if book.is_made_by(owner) else None
            if session is not None and session.logged_on:
                session.send(msg_types.SecurityStatus, fields)


def _entries(message: Message) -> tuple[list[tuple[str, str]], list[QuoteEntry]]:
    """Each quote, and the IDs of its set and its entry. A Quote is one entry."""
    places: list[tuple[str, str]] = []
    entries: list[QuoteEntry] = []
    named: Entry = {}
    entry, quote_set, underlying, set_expires_ns = QuoteEntry("", 0, UNSAID, 0, UNSAID), "", "", 0
    bid_size, ask_size = (_size(message.field(tag) or message.field(tags.OrderQty)) for tag in DEFAULT_SIZES)
    if message.type == msg_types.Quote:
        entries.append(entry)
    for field in message.fields:
        tag = field.tag
        if tag == tags.QuoteEntryID:
            _name(entry, named)
            entry = QuoteEntry(underlying, 0, UNSAID, 0, UNSAID, set_expires_ns)
            entries.append(entry)
            places.append((quote_set, field.value))
        elif tag == tags.Symbol:
            entry.symbol = field.value
        elif tag == tags.BidPx:
            entry.bid = _price(field)
        elif tag == tags.OfferPx:
            entry.ask = _price(field)
        elif tag == tags.BidSize:
            entry.bid_size = _size(field)
        elif tag == tags.OfferSize:
            entry.ask_size = _size(field)
        elif tag == tags.QuoteSetID:
            quote_set, underlying, set_expires_ns = field.value, "", 0
        elif tag == tags.UnderlyingSymbol:
            underlying = field.value
        elif tag == tags.ValidUntilTime:
            entry.expire_ns = min(max(1, field.number), LATEST_NS)
        elif tag == tags.QuoteSetValidUntilTime:
            set_expires_ns = min(max(1, field.number), LATEST_NS)
        elif tag in INSTRUMENT_PARTS:
            named[tag] = field
    _name(entry, named)
    is_firm = message.text(tags.QuoteType) != INDICATIVE
    for entry in entries:
        if entry.bid_size == UNSAID or not is_firm:
            entry.bid_size = bid_size if entry.bid and is_firm else 0
        if entry.ask_size == UNSAID or not is_firm:
            entry.ask_size = ask_size if entry.ask and is_firm else 0
    return places, entries


def _to_cancel(entry: Entry, status: int) -> str:
    """A series, or an underlying for all its series."""
    symbol, underlying = _text(entry, tags.Symbol), _text(entry, tags.UnderlyingSymbol)
    if underlying and (status == 3 or symbol in ("", "[N/A]")):
        return underlying
    is_root = len(symbol) <= 6 and not entry.keys() & (INSTRUMENT_PARTS - {tags.SecurityType, tags.CFICode})
    return symbol if is_root else symbols.in_entry(entry)


def _name(entry: QuoteEntry, parts: Entry) -> None:
    if parts or len(entry.symbol) == symbols.PADDED_OSI:
        entry.symbol = symbols.join(entry.symbol, parts)
        parts.clear()


def _price(field: Field) -> int:
    return field.number if field.exact else -1


def _size(field: Field | None) -> int:
    if field is None:
        return 0
    return field.number // MILLIONTHS if field.exact and field.number >= 0 and not field.number % MILLIONTHS else -1


def _text(entry: Entry, tag: int) -> str:
    return entry[tag].value if tag in entry else ""
