"""What still depends on an instrument or a session that the operator wants to remove."""

from exchange.book import Book, Order, Participant
from exchange.facilities import catalogue as facilities
from exchange.market import Market
from exchange.model.flags import QUOTE
from exchange.orders import lookup

CONFIGURED = "the configuration lists it; remove it there, and restart"


def needs_instrument(market: Market, book: Book, simulated: list[str]) -> str:
    """Why it must stay, or an empty string. The caller pulls simulated traders' orders and these sessions' quotes."""
    if not book.instrument.added:
        return CONFIGURED
    for order in market.open_orders():
        if order.book is book or any(symbol == book.symbol for symbol, _, _ in order.extras.legs):
            will_be_pulled = (
                order.owner.is_simulated or (order.flags & QUOTE and order.owner.session in simulated)
            ) and not order.away
            if not will_be_pulled:
                return _is_open(order)
    symbols = {symbol for symbol in market.books if symbol != book.symbol}
    business = [what for what, named, _ in _facility_business(market) if book.symbol in named]
    return business[0] if business else _trade(market, symbols, set(market.participants))


def needs_session(market: Market, owner: Participant) -> str:
    """Why it must stay, or an empty string."""
    if not owner.member.added:
        return CONFIGURED
    for order in market.open_orders():
        if order.owner is owner or owner.session in order.extras.contacts:
            return _is_open(order)
    sessions = {session for session in market.participants if session != owner.session}
    business = [what for what, _, named in _facility_business(market) if owner.session in named]
    return business[0] if business else _trade(market, set(market.books), sessions)


def _is_open(order: Order) -> str:
    return f"order {order.id} of {order.owner.session} in {order.book.symbol} is open"


def _trade(market: Market, symbols: set[str], sessions: set[str]) -> str:
    trade_id = lookup.trade_without(market, symbols, sessions)
    return f"its trade {trade_id} can be ruled on until midnight" if trade_id else ""


def _facility_business(market: Market) -> list[tuple[str, list[str], list[str]]]:
    """What the facilities have in hand, with its symbols and its sessions."""
    state = facilities.state_of(market)
    if state is None:
        return []
    its, sales = state.its, state.offerings
    business: list[tuple[str, list[str], list[str]]] = []
    for symbol, offering in sales.offerings.items():
        business.append(("a special offering is approved", [symbol], [offering.terms.session, *offering.allotments]))
    for symbol, sale in sales.distributions.items():
        business.append(("a distribution is approved", [symbol], [sale.terms.session, *sale.terms.parties]))
    for symbol, opening in its.openings.items():
        business.append(("an ITS pre-opening notification is in force", [symbol], [opening.maker]))
    for away in its.away_openings:
        business.append((f"{away.venue} has notified an opening over ITS", [away.symbol], []))
    for case in [*its.trade_throughs, *its.cases]:
        business.append(("an ITS trade-through of today names it", [case.symbol], [case.session]))
    return business
