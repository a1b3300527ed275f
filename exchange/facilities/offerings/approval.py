"""What the operator may approve, and end. The gateway has checked that the symbol and the sessions exist."""

from typing import Final

from exchange.book import Book
from exchange.commands.facilities import ApproveDistribution, ApproveOffering, EndSale
from exchange.facilities.offerings import reasons
from exchange.facilities.state import OfferingsState
from exchange.market import Market
from exchange.model import reasons as shared
from exchange.model.facility_rules import OfferingRules
from exchange.model.prices import format_price
from exchange.model.reasons import Refusal
from exchange.model.terms import MAX_QUANTITY
from exchange.model.timers import SECOND
from exchange.nms import protection

DAY_NS: Final = 86_400 * SECOND


def objection(
    market: Market,
    rules: OfferingRules,
    state: OfferingsState,
    command: ApproveOffering | ApproveDistribution | EndSale,
) -> Refusal | None:
    if isinstance(command, EndSale):
        return _to_ending(market, state, command)
    if command.symbol in state.offerings or command.symbol in state.distributions:
        return Refusal(reasons.ONE_AT_A_TIME)
    if isinstance(command, ApproveOffering):
        return _to_offering(market, rules, state, command)
    makes = market.books[command.symbol].is_made_by(market.participants[command.session])
    alone = not [party for party in command.parties if party != command.session]
    if makes and not command.account and (alone or not command.maker_unable):
        return Refusal(reasons.MAKER_DISTRIBUTES)
    return None


def check_price(book: Book, terms: ApproveOffering) -> Refusal | None:
    """7.63(b). It is asked again when the offering is entered, since the market moves."""
    bid, offer = protection.own_quote(book, book.bids), protection.own_quote(book, book.asks)
    last = book.own_sale or book.reference_price()
    for ceiling in (last, 0 if offer is None else offer.price):
        if 0 < ceiling < terms.price:
            return Refusal(reasons.TOO_DEAR, format_price(ceiling))
    if bid is not None and terms.price < bid.price and not terms.below_bid:
        return Refusal(reasons.TOO_CHEAP, format_price(bid.price))
    return None


def _to_offering(market: Market, rules: OfferingRules, state: OfferingsState, terms: ApproveOffering) -> Refusal | None:
    book = market.books[terms.symbol]
    if terms.shares + terms.over_allotment > MAX_QUANTITY:
        return Refusal(shared.BAD_QUANTITY)
    if terms.price % book.tick(terms.price):
        return Refusal(shared.OFF_TICK, format_price(book.tick(terms.price)))
    small = terms.shares < rules.least_shares or terms.shares * terms.price < rules.least_value
    if small and not terms.special_circumstances:
        return Refusal(
            reasons.TOO_SMALL, f"it needs {rules.least_shares} shares and ${format_price(rules.least_value)}"
        )
    if terms.over_allotment * 100 > (terms.shares * rules.over_allotment_percent if terms.stabilizes else 0):
        return Refusal(reasons.OVER_ALLOTTED, f"at most {rules.over_allotment_percent}%")
    if sum(terms.allotments.values()) * 100 > terms.shares * rules.firm_allotment_percent:
        return Refusal(reasons.TOO_FIRM, f"at most {rules.firm_allotment_percent}%")
    for symbol, session, account, ended_ns in state.ended:
        lately = market.now_ns < ended_ns + rules.successive_days * DAY_NS
        if lately and symbol == terms.symbol and session == terms.session and account == terms.account:
            return Refusal(reasons.PIECEMEAL)
    return check_price(book, terms)


def _to_ending(market: Market, state: OfferingsState, command: EndSale) -> Refusal | None:
    if command.what == "distribution":
        return None if command.symbol in state.distributions else Refusal(reasons.NO_DISTRIBUTION)
    offering = state.offerings.get(command.symbol)
    if offering is None:
        return Refusal(reasons.NOT_APPROVED)
    if command.what == "stabilizing":
        return None if offering.stabilizing else Refusal(reasons.NO_STABILIZING)
    return Refusal(reasons.STAYS_OPEN) if market.now_ns < offering.minimum_ends_ns else None
