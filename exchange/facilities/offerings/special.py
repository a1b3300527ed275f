"""A Special Offering, from its announcement to its end (Rule 7.63)."""

from exchange.book import Book, Order, selection
from exchange.commands import NewOrder
from exchange.events import OrderView
from exchange.facilities import intake
from exchange.facilities.facility import announce
from exchange.facilities.offerings import approval, reasons
from exchange.facilities.state import Offering, OfferingsState
from exchange.facilities.vocabulary import SPECIAL_OFFERING
from exchange.market import Market
from exchange.matching import eligibility, self_trade, tape
from exchange.model import reasons as shared
from exchange.model import terms as t
from exchange.model import timers
from exchange.model.facility_rules import OfferingRules
from exchange.model.prices import format_price
from exchange.model.reasons import Refusal
from exchange.nms import protection
from exchange.operations import day
from exchange.orders import admission, entry


def enter(market: Market, rules: OfferingRules, state: OfferingsState, terms: NewOrder) -> None:
    order, offering = intake.draft(market, terms, []), state.offerings.get(terms.symbol)
    if isinstance(order, Refusal):
        entry.reject(market, terms, order)
    elif offering is None or (order.buys and not offering.order):
        entry.reject(market, terms, Refusal(reasons.NOT_EFFECTIVE if order.buys else reasons.NOT_APPROVED))
    elif order.is_immediate():
        entry.reject(market, terms, Refusal(shared.BAD_COMBINATION, f"{SPECIAL_OFFERING} cannot be IOC"))
    else:
        # The offer lasts until it is sold, and an order after the close waits for the next opening: 7.63(n).
        gathers_past_close = offering.minimum_ends_ns >= day.time_of(market, market.rules.core_closes)
        is_late = not eligibility.sessions_left(market) & t.CORE or (gathers_past_close and not market.day.always_open)
        if not order.buys or is_late:
            order.time_in_force = t.GTC
        why = _check_bid(market, offering, order) if order.buys else _check_offer(market, offering, order)
        if intake.accept(market, terms, order, why):
            intake.hold(market, order, reasons.GATHERED)
            if not order.buys:
                _announce(market, rules, offering, order)


def is_offeror(market: Market, offering: Offering, order: NewOrder) -> bool:
    """From another of the firm's sessions, an order is the offeror's unless it is another customer's."""
    terms, owners = offering.terms, market.participants
    if terms.account not in ("", order.account) or owners[order.session].firm != owners[terms.session].firm:
        return False
    is_agency = order.extras is not None and order.extras.capacity == t.AGENCY
    return order.session == terms.session or bool(terms.account) or not is_agency


def bars(market: Market, offering: Offering, order: Order) -> Refusal | None:
    """Why this order may not go to the regular market."""
    if not offering.order or not _is_offerors(market, offering, order):
        return None
    if order.buys:
        return None if offering.stabilizing else Refusal(reasons.NO_STABILIZING)
    return None if offering.terms.may_offer else Refusal(reasons.OTHER_OFFERS)


def work(market: Market, state: OfferingsState, offering: Offering) -> None:
    book, offer = market.books[offering.terms.symbol], offer_of(market, offering)
    if offer is not None and market.phase == t.CORE and not book.halted:
        better = _better_price(book, offer.price, offering.terms.below_bid)
        if bool(better) != offering.suspended:
            offering.suspended = bool(better)
            why = Refusal(reasons.SUSPENDED, format_price(better)) if better else Refusal(reasons.RESUMED)
            market.note(offer, why.reason, why.detail)
            announce(market, "", f"SP OFF {book.symbol} {'SUSPENDED' if better else 'RESUMED'}", why)
        if not better:
            _allocate(market, offering, offer)
    if offer is None or offer.outcome != t.NEW:
        end(market, state, offering)


def end(market: Market, state: OfferingsState, offering: Offering) -> None:
    terms = offering.terms
    del state.offerings[terms.symbol]
    if not offering.order:
        return
    for order in selection.held(market.books[terms.symbol], SPECIAL_OFFERING):
        market.withdraw(order, reasons.TERMINATED)
    state.ended.append((terms.symbol, terms.session, terms.account, market.now_ns))
    announce(market, "", f"SP OFF {terms.symbol} TERMINATED", Refusal(reasons.TERMINATED, f"{offering.sold} sold"))
    if offering.stabilizing:
        end_stabilizing(market, offering)


def end_stabilizing(market: Market, offering: Offering) -> None:
    offering.stabilizing = False
    if offering.order:
        headline = f"SP OFF {offering.terms.symbol} STABILIZING ENDED{' EFFECTED' if offering.bought else ''}"
        announce(market, "", headline, Refusal(reasons.STABILIZING_OVER))


def offer_of(market: Market, offering: Offering) -> Order | None:
    return market.participants[offering.terms.session].open.get(offering.order)


def _check_offer(market: Market, offering: Offering, order: Order) -> Refusal | None:
    terms, shares = offering.terms, offering.terms.shares + offering.terms.over_allotment
    if offering.order or order.owner.session != terms.session or not _is_offerors(market, offering, order):
        return Refusal(reasons.NOT_APPROVED)
    if order.quantity != shares or order.price != terms.price:
        return Refusal(reasons.NOT_APPROVED, f"the terms are {shares} at {format_price(terms.price)}")
    if order.side != t.SELL:
        return Refusal(reasons.NOT_OWNED)
    if market.phase != t.CORE or order.book.halted:
        return Refusal(shared.HALTED if order.book.halted else shared.CLOSED)
    for owner in (
        [] if terms.may_offer else [each for each in market.participants.values() if each.firm == order.owner.firm]
    ):
        for other in selection.owned_by(owner, terms.symbol, t.SELL):
            if _is_offerors(market, offering, other):
                return Refusal(reasons.OTHER_OFFERS, f"cancel {other.client_id} first")
    return approval.check_price(order.book, terms)


def _is_offerors(market: Market, offering: Offering, order: Order) -> bool:
    return is_offeror(market, offering, OrderView(order).as_command())


def _check_bid(market: Market, offering: Offering, order: Order) -> Refusal | None:
    admission.imply_self_trade(order)
    offer = offer_of(market, offering)
    if _is_offerors(market, offering, order) or (offer is not None and self_trade.applies(order, offer)):
        return Refusal(shared.SELF_TRADE, "the offeror cannot accept its own offering")
    price = offering.terms.price
    return Refusal(reasons.FIXED_PRICE, format_price(price)) if t.AT_MARKET < order.price < price else None


def _announce(market: Market, rules: OfferingRules, offering: Offering, offer: Order) -> None:
    terms = offering.terms
    offering.order = offer.id
    if not terms.no_minimum:
        offering.minimum_ends_ns = market.now_ns + rules.minimum_ms * timers.MILLISECOND
        market.timers.start(offering.minimum_ends_ns, timers.FACILITY, timers.OFFERINGS, terms.symbol)
    notes = " STABILIZING" if offering.stabilizing else ""
    notes += f" OVER-ALLOT {terms.over_allotment}" if terms.over_allotment else ""
    announce(market, "", f"{_legend(offering, terms.shares)} OFFERED{notes}", Refusal(reasons.EFFECTIVE))


def _better_price(book: Book, price: int, below_bid: bool) -> int:
    """A lower offer here, 7.63(c)(3); a higher bid, 7.63(b); or a protected quote that a sale would trade through."""
    for side in [book.asks] if below_bid else [book.asks, book.bids]:
        for top, _ in side.depth(1):
            if side.rank(top) > side.rank(price):
                return top
    for side in (book.asks, book.bids):
        quote = protection.best_quote(book, side)
        if quote is not None and quote.rank > side.rank(price):
            return quote.price
    return 0


def _allocate(market: Market, offering: Offering, offer: Order) -> None:
    """Firm allotments at once. The others share the rest when the minimum period is over: 7.63(c)(8)."""
    buyers = [order for order in selection.held(offer.book, SPECIAL_OFFERING) if order.buys]
    parts: list[int] = []
    for buyer in buyers:
        firm = min(buyer.unplaced, offering.allotments.get(buyer.owner.session, 0), offer.unplaced - sum(parts))
        if firm:
            offering.allotments[buyer.owner.session] -= firm
        parts.append(firm)
    if market.now_ns >= offering.minimum_ends_ns:
        free = max(0, offer.unplaced - sum(parts) - sum(offering.allotments.values()))
        shared_out = intake.pro_rata(free, [buyer.unplaced - parts[at] for at, buyer in enumerate(buyers)], 1)
        parts = [part + shared_out[at] for at, part in enumerate(parts)]
    filled = [(buyer, parts[at]) for at, buyer in enumerate(buyers) if parts[at]]
    for buyer, shares in filled:
        exception = protection.exception_for(offer.book, offer.price, False)
        tape.trade(market, buyer, offer, shares, offer.price, exception, tape.SPECIAL_OFFERING)
        _confirm(market, offering, buyer, shares)
    if filled:
        offering.sold += sum(parts)
        orders = f" {len(filled)} ORDERS" if len(filled) > 1 else ""
        announce(market, "", _legend(offering, sum(parts)) + orders, Refusal(reasons.PRINTED))


def _confirm(market: Market, offering: Offering, buyer: Order, shares: int) -> None:
    """A member earns nothing on what it buys for itself, unless to distribute it: 7.63(c)(5)."""
    terms, session = offering.terms, buyer.owner.session
    earns = buyer.extras.capacity != t.PRINCIPAL or session in terms.allotments
    detail = f"the customer pays no commission; the seller pays ${format_price(shares * terms.commission * earns)}"
    detail += "; the offeror may stabilize" if offering.stabilizing else ""
    why, legend = Refusal(reasons.CONFIRMED, detail), _legend(offering, shares)
    announce(market, session, f"CONFIRM {legend} ORDER {buyer.id}", why)
    announce(market, terms.session, f"CONFIRM {legend} ORDER {offering.order}", why)


def _legend(offering: Offering, shares: int) -> str:
    terms = offering.terms
    return f"SP OFF {shares} {terms.symbol} {format_price(terms.price)} COM {format_price(terms.commission)}"
