"""Commitments to trade, out and in (Rule 7.55(b)(1) to (6))."""

from msgspec.structs import replace

from exchange.book import Book, Order, Participant
from exchange.book.order_terms import NO_EXTRAS
from exchange.commands import Extras, NewOrder
from exchange.facilities import intake
from exchange.facilities.its import markets, reasons
from exchange.facilities.vocabulary import COMMITMENT
from exchange.market import Market
from exchange.matching import short_sales
from exchange.model import reasons as shared
from exchange.model import terms as t
from exchange.model.facility_rules import ItsRules
from exchange.model.prices import format_price
from exchange.model.reasons import Reason, Refusal
from exchange.nms import routing
from exchange.orders import activation, entry
from exchange.orders.lookup import order_named
from exchange.rulebooks.arca.vocabulary import NO_ROUTING_AGREEMENT


def send_for_member(market: Market, rules: ItsRules, terms: NewOrder) -> None:
    order = intake.draft(market, terms, ["destination", "commitment_period"])
    if isinstance(order, Refusal):
        entry.reject(market, terms, order)
        return
    order.time_in_force = t.IOC
    if intake.accept(market, terms, order, _check(market, rules, order) or _check_outbound(market, order)):
        send(market, rules, order, order.extras.destination, order.unplaced, order.price, reasons.COMMITTED)
        market.withdraw(order, reasons.LAPSED)


def receive(market: Market, rules: ItsRules, terms: NewOrder) -> None:
    """It takes what is there at its price or better. The rest is rejected at once."""
    marked = replace(terms, time_in_force=t.IOC, extras=replace(terms.extras or NO_EXTRAS, order_type=COMMITMENT))
    order = intake.draft(market, marked, ["commitment_period"])
    if isinstance(order, Refusal):
        entry.reject(market, terms, order)
        return
    if not intake.accept(market, terms, order, _check(market, rules, order)):
        return
    top = order.book.side(not order.buys).depth(1)
    if order.price == t.AT_MARKET and top:
        order.work_at(top[0][0])  # 7.55(b)(4): it seeks our quote, not the book behind it
    activation.start(market, order)


def send(market: Market, rules: ItsRules, order: Order, venue: str, shares: int, price: int, reason: Reason) -> None:
    """A child that has the commitment's period to answer in."""
    period_ms = (order.extras.period_s or rules.long_commitment_s) * 1000
    routing.take_quote(market, routing.send(market, order, venue, shares, price, False, reason, period_ms))


def send_on_behalf(
    market: Market,
    rules: ItsRules,
    owner: Participant,
    book: Book,
    venue: str,
    buys: bool,
    shares: int,
    price: int,
    reason: Reason,
) -> bool:
    """A commitment that a rule requires of a member, for its own account. False if it cannot be sent."""
    shares -= shares % book.round_lot
    reachable = venue in market.venues and market.venues[venue].connected
    if not (shares and reachable and market.phase == t.CORE) or book.halted or market.is_killed(owner):
        return False
    name = f"ITS{market.last_order_id + 1}"
    while order_named(market, owner, name) is not None:
        name += "."
    terms = NewOrder(owner.session, name, book.symbol, t.BUY if buys else t.SELL, shares, price, t.IOC)
    terms.extras = Extras(COMMITMENT, destination=venue, capacity=t.PRINCIPAL)
    order = entry.enter_for(market, owner, book, terms)
    send(market, rules, order, venue, shares, price, reason)
    market.withdraw(order, reasons.LAPSED)
    return True


def _check(market: Market, rules: ItsRules, order: Order) -> Refusal | None:
    if order.quantity % order.book.round_lot:
        return Refusal(reasons.ROUND_LOTS)
    if order.extras.period_s not in (0, rules.short_commitment_s, rules.long_commitment_s):
        return Refusal(reasons.BAD_PERIOD, f"{rules.short_commitment_s} or {rules.long_commitment_s}")
    if market.phase != t.CORE:
        return Refusal(reasons.CORE_ONLY)
    return Refusal(shared.HALTED) if order.book.halted else None


def _check_outbound(market: Market, order: Order) -> Refusal | None:
    venue = order.extras.destination
    if order.owner.no_routing_agreement:
        return Refusal(NO_ROUTING_AGREEMENT)
    if venue not in market.venues:
        return Refusal(shared.UNKNOWN_DESTINATION, venue)
    if not market.venues[venue].connected:
        return Refusal(shared.DESTINATION_DOWN, venue)
    if not markets.is_open(order.book, venue):
        return Refusal(reasons.NOT_OPEN_THERE)
    quote = markets.quote_of(order.book.side(not order.buys), venue)
    if quote is None or order.price not in (t.AT_MARKET, quote.price):
        return Refusal(reasons.NOT_AT_QUOTE, "it shows none" if quote is None else format_price(quote.price))
    fails = not short_sales.allows(market, order, quote.price)
    return Refusal(shared.SHORT_SALE) if fails else None
