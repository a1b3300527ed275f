"""Admitting a user's profile (Rules 7.46 and 7.47(a))."""

from typing import Final

from exchange.book import Order, Participant, selection
from exchange.commands import NewOrder
from exchange.facilities import intake
from exchange.facilities.optimark import reasons
from exchange.facilities.vocabulary import EXEMPT_PROFILE, FULL, PROFILES
from exchange.market import Market
from exchange.matching import eligibility
from exchange.model import reasons as shared
from exchange.model import terms as t
from exchange.model.facility_rules import OptimarkRules
from exchange.model.prices import format_price
from exchange.model.reasons import Refusal
from exchange.orders import entry, validation

MOST_POINTS: Final = 64


def enter(market: Market, rules: OptimarkRules, terms: NewOrder) -> bool:
    order = intake.draft(market, terms, ["profile", "minimum_quantity", "good_till_time"])
    if isinstance(order, Refusal):
        entry.reject(market, terms, order)
        return False
    why = _check_terms(market, rules, order) or _check_grid(order) or _check_sender(market, order)
    if not intake.accept(market, terms, order, why):
        return False
    intake.hold(market, order, reasons.AWAITS_CYCLE)
    return True


def is_sponsored(market: Market, owner: Participant) -> bool:
    """Such a user is no member: its sponsor is its Designated Broker."""
    return owner.firm in market.firms and bool(market.firms[owner.firm].sponsor)


def _check_terms(market: Market, rules: OptimarkRules, order: Order) -> Refusal | None:
    book, extras = order.book, order.extras
    if not eligibility.sessions_left(market) & t.CORE:
        return Refusal(shared.CLOSED)
    if (order.time_in_force != t.DAY and order.time_in_force != t.GTD) or extras.expire_ns >= market.day.end_ns:
        return Refusal(shared.BAD_COMBINATION, "a profile is for today")
    if 0 < extras.expire_ns <= market.now_ns:
        return Refusal(shared.ALREADY_EXPIRED)
    if order.quantity % book.round_lot or order.quantity < rules.least_shares:
        return Refusal(reasons.TOO_SMALL, str(rules.least_shares))
    if extras.minimum > order.quantity:
        return Refusal(reasons.BAD_PROFILE, "the minimum quantity is above its size")
    return Refusal(reasons.TOO_MANY) if selection.count_held(book, *PROFILES) >= rules.most_profiles else None


def _check_grid(order: Order) -> Refusal | None:
    points, lot = order.extras.profile, order.book.round_lot
    if len(points) > MOST_POINTS:
        return Refusal(reasons.BAD_PROFILE, f"more than {MOST_POINTS} points")
    side = order.book.side(order.buys)
    for at, (least, most, price, satisfaction) in enumerate(points):
        fault, where = "", f"{least}-{most} at {format_price(price)}"
        if not 0 < least <= most <= order.quantity or least % lot or most % lot:
            fault = "sizes must be round lots, in order, and within its quantity"
        elif not 0 <= satisfaction <= FULL:
            fault = "satisfaction is from 0 to 1"
        elif not price or validation.check_price(order, price) is not None:
            fault = "the price is out of range, or not on a tick"
        elif order.price != t.AT_MARKET and side.rank(price) > side.rank(order.price):
            fault = "the price is beyond its limit"
        for other in points[:at]:
            if other[0] != least or other[1] != most:
                fault = fault or ("size ranges overlap" if other[0] <= most and least <= other[1] else "")
            elif other[2] == price:
                fault = fault or "the price is given twice"
            elif (side.rank(price) - side.rank(other[2])) * (satisfaction - other[3]) > 0:
                fault = fault or "a worse price cannot satisfy more"
        if fault:
            return Refusal(reasons.BAD_PROFILE, f"{where}: {fault}")
    if points and not max([point[3] for point in points]):
        return Refusal(reasons.BAD_PROFILE, "nothing would satisfy it")
    return None


def _check_sender(market: Market, order: Order) -> Refusal | None:
    owner = order.owner
    if is_sponsored(market, owner) and not any(group.limits.gross_exposure for group in owner.risk_groups):
        return Refusal(reasons.NO_CREDIT)
    if order.order_type != EXEMPT_PROFILE:
        return None
    if owner.makes_markets:
        return Refusal(reasons.NOT_EXEMPT, "it is a market maker's")
    side = order.book.side(order.buys)
    for colleague in market.participants.values():
        for other in (
            selection.owned_by(colleague, order.book.symbol, t.BUY if order.buys else t.SELL)
            if colleague.firm == owner.firm
            else []
        ):
            as_good = not (other.price and order.price) or side.rank(other.price) >= side.rank(order.price)
            if as_good and other.extras.capacity == t.AGENCY:
                return Refusal(reasons.NOT_EXEMPT, "the firm holds a customer's order at this price or better")
    return None
