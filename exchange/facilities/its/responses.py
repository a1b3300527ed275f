"""Our market makers in another market's opening (Rule 7.55(b)(9)). Each obligation is a held order."""

from exchange import events
from exchange.auctions import call
from exchange.book import Order, selection
from exchange.book.order_terms import NO_EXTRAS
from exchange.commands import NewOrder
from exchange.commands.facilities import Indication, Participation
from exchange.events import ErrorFill
from exchange.facilities import intake
from exchange.facilities.facility import announce
from exchange.facilities.its import markets, reasons
from exchange.facilities.state import AwayOpening, ItsState
from exchange.facilities.vocabulary import RESPONSE
from exchange.market import Market
from exchange.model import reasons as shared
from exchange.model import terms as t
from exchange.model.prices import format_price
from exchange.model.reasons import Refusal
from exchange.orders import entry
from exchange.rulebooks.arca.vocabulary import PRIMARY_ONLY


def notified(market: Market, state: ItsState, venue: str, command: Indication) -> None:
    """A cancellation leaves obligations standing: they bind until that market opens."""
    opening = _find(state, venue, command.symbol)
    if opening is not None:
        opening.low, opening.high = command.low, command.high
    elif command.high:
        state.away_openings.append(AwayOpening(venue, command.symbol, command.low, command.high))
    words = f"IND {venue}/{command.symbol} {format_price(command.low)}-{format_price(command.high)}"
    why = Refusal(reasons.NOTIFIED if command.high else reasons.CANCELLATION)
    tell_makers(market, command.symbol, words if command.high else f"CXL {venue}/{command.symbol}", why)


def tell_makers(market: Market, symbol: str, headline: str, why: Refusal) -> None:
    for owner in market.participants.values():
        if market.books[symbol].is_made_by(owner):
            announce(market, owner.session, headline, why)


def enter(market: Market, state: ItsState, terms: NewOrder) -> None:
    order = intake.draft(market, terms, ["destination"])
    if isinstance(order, Refusal):
        entry.reject(market, terms, order)
    elif intake.accept(market, terms, order, _check(market, state, order)):
        intake.hold(market, order, reasons.OBLIGED)


def bars(market: Market, state: ItsState, terms: NewOrder) -> Refusal | None:
    """(9)(D). Only a primary-only order reaches another market's opening."""
    extras, book = terms.extras or NO_EXTRAS, market.books.get(terms.symbol)
    if (
        book is None
        or extras.order_type != PRIMARY_ONLY
        or _find(state, book.instrument.primary_market, book.symbol) is None
    ):
        return None
    own = book.is_made_by(market.participants[terms.session]) and extras.capacity != t.AGENCY
    return Refusal(reasons.SOLE_MEANS) if own else None


def revise(market: Market, opening: AwayOpening) -> None:
    """Each response gives all our interest, netted at each price, and replaces the last: (9)(A), (C)."""
    net: dict[tuple[int, bool], int] = {}
    for order in _obligations(market, opening):
        key = (order.price, order.extras.capacity != t.AGENCY)
        net[key] = net.get(key, 0) + (order.unplaced if order.buys else -order.unplaced)
    words: list[str] = []
    for (price, principal), shares in sorted(net.items()):
        if shares:
            words += ["BUY" if shares > 0 else "SELL", str(abs(shares)), "P" if principal else "A"]
            words.append(format_price(price) if price else "MKT")
    if " ".join(words) != opening.response:
        opening.response = " ".join(words)
        markets.wire(market, opening.venue, "RES", opening.symbol, opening.response, Refusal(reasons.RESPONDED))


def reported(market: Market, state: ItsState, venue: str, report: Participation) -> Refusal | None:
    opening = _find(state, venue, report.symbol)
    if opening is None:
        return Refusal(reasons.NO_NOTIFICATION)
    state.away_openings.remove(opening)
    orders = _obligations(market, opening)
    for buys, shares in ((True, report.bought), (False, report.sold)):
        interests = [call.Interest(order, order.price) for order in orders if order.outcome == t.NEW]
        for interest in interests:
            interest.tier = 0 if interest.order.extras.capacity == t.AGENCY else 1
        for interest in call.in_priority(interests, buys, report.price):
            part = min(shares, interest.shares)
            if part:
                shares -= part
                market.fill(interest.order, part, report.price, events.ROUTED_OUT, venue)
        if shares:  # an obligation was cancelled while the report was on its way
            signed = shares if buys else -shares
            market.book_error(ErrorFill(venue, 0, report.symbol, signed, report.price, reasons.BEYOND_RESPONSE))
    for order in orders:
        if order.outcome == t.NEW:
            market.withdraw(order, reasons.LEFT_OUT)
    return None


def opened(state: ItsState, venue: str, symbol: str) -> None:
    """The venue has opened and takes no more responses. Those already sent stay held until it reports."""
    opening = _find(state, venue, symbol)
    if opening is not None and opening.response:
        opening.low = opening.high = 0
    elif opening is not None:
        state.away_openings.remove(opening)


def _find(state: ItsState, venue: str, symbol: str) -> AwayOpening | None:
    for opening in state.away_openings:
        if opening.venue == venue and opening.symbol == symbol:
            return opening
    return None


def _obligations(market: Market, opening: AwayOpening) -> list[Order]:
    orders = selection.held(market.books[opening.symbol], RESPONSE)
    return [order for order in orders if order.extras.destination == opening.venue]


def _check(market: Market, state: ItsState, order: Order) -> Refusal | None:
    book, opening = order.book, _find(state, order.extras.destination, order.book.symbol)
    if not book.is_made_by(order.owner):
        return Refusal(reasons.MAKERS_ONLY)
    if opening is None or not opening.high:
        return Refusal(reasons.NO_NOTIFICATION)
    if not (book.halted if market.phase == t.CORE else market.phase in (t.QUEUING, t.EARLY)):
        return Refusal(reasons.OPEN_HERE)
    if order.time_in_force != t.DAY or order.side == t.SELL_SHORT:
        return Refusal(shared.BAD_COMBINATION, "an obligation is a day order that needs no tick test")
    if order.quantity % book.round_lot:
        return Refusal(reasons.ROUND_LOTS)
    if order.price != t.AT_MARKET and not opening.low <= order.price <= opening.high:
        return Refusal(reasons.OUT_OF_RANGE, f"{format_price(opening.low)}-{format_price(opening.high)}")
    return None
