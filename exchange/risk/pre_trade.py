"""Pre-trade risk limits, for a session, a firm, or a sponsor with all whom it sponsors."""

from exchange.book.orders import Guard, Order
from exchange.market import Market
from exchange.model import reasons
from exchange.model.members import RiskLimits
from exchange.model.prices import format_price
from exchange.model.reasons import Refusal
from exchange.model.terms import AT_MARKET
from exchange.model.timers import SECOND
from exchange.nms import protection

BASIS_POINTS = 10_000


def post_guards(market: Market) -> None:
    """Give each participant the guards that the set-up calls for."""
    before, market.guards = market.guards, {}
    for owner in market.participants.values():
        firm = market.firms.get(owner.firm)
        sponsor = None if firm is None else market.firms.get(firm.sponsor)
        wanted = {f"session {owner.session}": owner.member.limits}
        wanted.update({f"firm {each.name}": each.limits for each in (firm, sponsor) if each is not None})
        owner.guards = []
        for name, limits in wanted.items():
            if limits is not None:
                guard = market.guards.setdefault(name, Guard(name, limits))
                guard.covers.append(owner)
                owner.guards.append(guard)
                if name in before:
                    guard.second, guard.orders_this_second = before[name].second, before[name].orders_this_second
        owner.open_value = 0
        for order in owner.open.values():
            order.open_value = 0
            order.revalue()


def check(market: Market, order: Order, replaces: Order | None) -> Refusal | None:
    reference = _reference_price(order)
    order.mark = reference if order.price == AT_MARKET else order.price
    for guard in order.owner.guards:
        second = market.now_ns // SECOND
        guard.orders_this_second = guard.orders_this_second + 1 if second == guard.second else 1
        guard.second = second
    for guard in order.owner.guards:
        why = _check_order(guard.limits, order, reference) or _check_totals(guard, order, replaces)
        if why is not None:
            return Refusal(why.reason, f"{why.detail} for {guard.name}")
    return None


def _reference_price(order: Order) -> int:
    book = order.book
    return protection.national_best(book, book.side(not order.buys)) or book.reference_price()


def _check_order(limits: RiskLimits, order: Order, reference: int) -> Refusal | None:
    if 0 < limits.order_shares < order.quantity:
        return Refusal(reasons.TOO_MANY_SHARES, str(limits.order_shares))
    if (limits.order_value or limits.gross_exposure) and not order.mark:
        return Refusal(reasons.CANNOT_VALUE, "no quote, last sale or previous close")
    if 0 < limits.order_value < order.quantity * order.mark:
        return Refusal(reasons.TOO_MUCH_VALUE, format_price(limits.order_value))
    if limits.collar_basis_points and reference and order.price != AT_MARKET:
        beyond = order.price - reference if order.buys else reference - order.price
        if beyond * BASIS_POINTS > reference * limits.collar_basis_points:
            percent = format_price(limits.collar_basis_points * BASIS_POINTS)
            return Refusal(reasons.OUTSIDE_COLLAR, f"{percent}% from {format_price(reference)}")
    return None


def _check_totals(guard: Guard, order: Order, replaces: Order | None) -> Refusal | None:
    limits = guard.limits
    if 0 < limits.orders_per_second < guard.orders_this_second:
        return Refusal(reasons.THROTTLED, f"{limits.orders_per_second} a second")
    if limits.open_orders and replaces is None and sum([len(o.open) for o in guard.covers]) >= limits.open_orders:
        return Refusal(reasons.TOO_MANY_ORDERS, str(limits.open_orders))
    if limits.gross_exposure:
        more = order.quantity * order.mark
        if replaces is not None:
            more -= replaces.filled * order.mark + replaces.open_value
        if more > 0 and more + sum([o.open_value + o.traded_value for o in guard.covers]) > limits.gross_exposure:
            return Refusal(reasons.TOO_MUCH_EXPOSURE, format_price(limits.gross_exposure))
    return None
