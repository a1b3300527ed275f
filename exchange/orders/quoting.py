"""Market makers' two-sided quotes. Each side is an order, but gets no report when it is entered or pulled."""

from exchange.book import Book, Order, Participant
from exchange.commands import CancelQuotes, Extras, NewOrder, QuoteEntry, Quotes
from exchange.events import QuotesTaken
from exchange.market import Market
from exchange.matching import eligibility
from exchange.model import reasons, timers
from exchange.model import terms as t
from exchange.model.flags import QUOTE
from exchange.model.prices import MAX_PRICE, format_price
from exchange.model.reasons import Refusal
from exchange.orders import activation, admission, validation


def enter(market: Market, command: Quotes) -> None:
    owner, start = market.participants[command.session], len(market.events)
    refusal, refused = _check_sender(market, owner), []
    for place, entry in enumerate(command.entries if refusal is None else []):
        book = market.books.get(entry.symbol)
        why = (
            Refusal(reasons.UNKNOWN_SYMBOL, entry.symbol)
            if book is None
            else _quote(market, owner, book, command, entry)
        )
        if why is not None:
            refused.append((place, why))
    # The acknowledgement goes before any fill that the quotes caused.
    market.events.insert(start, QuotesTaken(command.session, refusal, tuple(refused)))


def cancel(market: Market, command: CancelQuotes) -> None:
    symbols = set(command.symbols)
    for order in list(market.participants[command.session].quotes.values()):
        book = order.book
        named = book.symbol in symbols or (book.series is not None and book.series.underlying in symbols)
        if named or not symbols:
            pull(market, order)


def pull(market: Market, side: Order) -> None:
    if side.away:  # in an order delivery, which must be answered first
        market.withdraw(side, reasons.QUOTE_PULLED)
        return
    market.close(side, t.CANCELLED)
    market.add_to_digest(side.id)


def expire(market: Market, symbol: str) -> None:
    book = market.book_in_hand = market.books.get(symbol)
    if book is not None:
        for side in [side for side in book.quotes.values() if 0 < side.extras.expire_ns <= market.now_ns]:
            market.withdraw(side, reasons.TIME_EXPIRED)
        if (next_ns := _first_expiry(market, book)) < market.day.end_ns:
            market.timers.start(next_ns, timers.QUOTE_EXPIRY, 0, symbol)


def _first_expiry(market: Market, book: Book) -> int:
    """Among those still to come today; otherwise the end of the day."""
    times = [side.extras.expire_ns for side in book.quotes.values()]
    return min([market.day.end_ns, *[each for each in times if each > market.now_ns]])


def _check_sender(market: Market, owner: Participant) -> Refusal | None:
    if not owner.makes_markets:
        return Refusal(reasons.NEEDS_ROLE, t.MARKET_MAKER)
    if market.is_killed(owner):
        return Refusal(reasons.KILLED)
    if not eligibility.sessions_left(market) & t.CORE:
        return Refusal(reasons.CLOSED)
    return validation.check_offered(market, ["quote"])


def _quote(market: Market, owner: Participant, book: Book, command: Quotes, entry: QuoteEntry) -> Refusal | None:
    """The old quote is pulled even if the new one is refused, because its owner no longer wants those prices."""
    expire_ns, extras = entry.expire_ns, Extras(expire_ns=entry.expire_ns) if entry.expire_ns else None
    # A timer cannot be cancelled, so a book has one only for the quote that expires first.
    needs_timer = expire_ns > 0 and expire_ns < _first_expiry(market, book)
    for old in [side for side in book.quotes.values() if side.owner is owner]:
        pull(market, old)
    bid, ask, widest = entry.bid if entry.bid_size else 0, entry.ask if entry.ask_size else 0, market.rules.widest_quote
    if not book.is_made_by(owner):
        return Refusal(reasons.NEEDS_ROLE, f"{t.MARKET_MAKER} in {book.symbol}")
    if bid and ask and (bid >= ask or 0 < widest < ask - bid):
        return Refusal(reasons.BAD_WIDTH, format_price(ask - bid))
    if 0 < expire_ns <= market.now_ns:
        return Refusal(reasons.BAD_TERMS, "ValidUntilTime (62) has passed")
    sides = []
    for side, price, size in ((t.BUY, bid, entry.bid_size), (t.SELL, ask, entry.ask_size)):
        if size and (price or side == t.SELL):  # a bid of 0 is no bid
            terms = NewOrder(owner.session, command.id, book.symbol, side, size, price)
            terms.extras = extras
            order = Order(0, owner, book, terms)
            order.set_flags(QUOTE)
            why = _check_side(market, order)
            if why is not None:
                return why
            sides.append(order)
    why = admission.check(market, sides) if sides else None
    if why is not None:
        return why
    if needs_timer and sides:
        market.timers.start(expire_ns, timers.QUOTE_EXPIRY, 0, book.symbol)
    for order in sides:
        market.open_order(order, market.new_time())
        market.add_to_digest(order.price + order.quantity)
    for order in sides:
        if order.outcome == t.NEW:
            activation.start(market, order)
    return None


def _check_side(market: Market, order: Order) -> Refusal | None:
    if not 0 < order.price <= MAX_PRICE:
        return Refusal(reasons.BAD_PRICE)
    why = validation.check_size(market, order) or validation.check_price(order, order.price)
    return why or market.rulebook.admit_quote(market, order)
