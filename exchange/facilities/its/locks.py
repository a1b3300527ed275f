"""Complaints of locked markets (Rule 7.56(d))."""

from exchange.book import Book, Order
from exchange.commands.facilities import LockComplaint
from exchange.facilities.its import commitments, markets, reasons
from exchange.facilities.state import ItsState
from exchange.market import Market
from exchange.matching import reserve, short_sales
from exchange.model.facility_rules import ItsRules
from exchange.model.prices import format_price
from exchange.model.reasons import Reason, Refusal
from exchange.model.terms import CORE
from exchange.model.venues import Quote
from exchange.nms import routing


def hear(market: Market, rules: ItsRules, state: ItsState, venue: str, complaint: LockComplaint) -> None:
    book = market.books[complaint.symbol]
    quote = markets.quote_of(book.side(complaint.bid), venue)
    orders = [] if quote is None or market.phase != CORE or book.halted else _locking(book, not complaint.bid, quote)
    excuse = reasons.NOT_LOCKED if quote is None or not orders else _excuse(rules, state, complaint, quote)
    if quote is None or excuse is not None:
        markets.wire(market, venue, "ANS", book.symbol, "EXCEPTION", Refusal(excuse or reasons.NOT_LOCKED))
        return
    answer = reasons.CANNOT_SHIP
    for order in orders:
        shares = min(order.resting(), quote.available)
        shares -= shares % book.round_lot
        if complaint.ship and not short_sales.allows(market, order, quote.price):
            continue
        if complaint.ship and not quote.available:
            break
        if complaint.ship and shares and routing.may_leave(market, order) and order.pending is None:
            order.take_resting(shares)
            commitments.send(market, rules, order, venue, shares, quote.price, reasons.SHIPPED)
            if order.display > 0:
                reserve.refresh(market, order)
            answer = reasons.SHIPPED
        else:
            market.withdraw(order, reasons.UNLOCKED, f"{venue} at {format_price(quote.price)}")
            answer = answer if answer is reasons.SHIPPED else reasons.UNLOCKED
    words = "EXCEPTION" if answer is reasons.CANNOT_SHIP else "VALID"
    markets.wire(market, venue, "ANS", book.symbol, words, Refusal(answer))


def send(market: Market, state: ItsState, complaint: LockComplaint) -> Refusal | None:
    """Send a member's complaint that another market has locked its order."""
    book, venue = market.books[complaint.symbol], complaint.venue
    quote = markets.quote_of(book.side(not complaint.bid), venue)
    orders = [] if quote is None else _locking(book, complaint.bid, quote)
    own = [order for order in orders if order.owner.session == complaint.sender]
    if not own:
        return Refusal(reasons.NOT_LOCKED)
    if (venue, book.symbol, not complaint.bid) not in state.lockers:
        return Refusal(reasons.NOT_OUR_LOCK)
    shown = f"{book.side(complaint.bid).displayed_at(own[0].limit)} {format_price(own[0].limit)}"
    words = f"{'BID' if complaint.bid else 'OFFER'} {'SHIP' if complaint.ship else 'UNLOCK'} {shown}"
    markets.wire(market, venue, "LOCK", book.symbol, words, Refusal(reasons.LOCKED))
    return None


def _locking(book: Book, bids: bool, quote: Quote) -> list[Order]:
    """Our displayed orders at or through the quote, in priority."""
    side = book.side(bids)
    levels = side.levels[side.find(side.rank(quote.price)) :][::-1]
    return list(dict.fromkeys([each.order for level in levels for each in level.queue() if each.shown]))


def _excuse(rules: ItsRules, state: ItsState, complaint: LockComplaint, quote: Quote) -> Reason | None:
    if (quote.venue.name, complaint.symbol, complaint.bid) in state.lockers:
        return reasons.NOT_OUR_LOCK
    if quote.venue.self_help:
        return reasons.LOCK_FAILURE
    if "" in state.relieved or quote.venue.name in state.relieved:
        return reasons.LOCK_UNUSUAL
    if quote.size <= rules.small_quote_shares:
        return reasons.LOCK_SMALL
    return None if quote.available else reasons.SHIPPED
