"""Pre-trade risk limits, for a session, a firm, or a sponsor with all whom it sponsors."""

from exchange.book import Order, RiskGroup
from exchange.book.participants import RiskGroupOf
from exchange.market import Market
from exchange.model import reasons
from exchange.model.members import RiskLimits
from exchange.model.prices import format_price
from exchange.model.reasons import Refusal
from exchange.model.terms import AT_MARKET
from exchange.model.timers import SECOND
from exchange.nms import protection

BASIS_POINTS = 10_000


def assign_groups(market: Market) -> None:
    """Give each participant the risk groups that the set-up calls for."""
    before, market.risk_groups = market.risk_groups, {}
    for owner in market.participants.values():
        firm = market.firms.get(owner.firm)
        sponsor = None if firm is None else market.firms.get(firm.sponsor)
        wanted = {f"session {owner.session}": owner.member.limits}
        wanted.update({f"firm {each.name}": each.limits for each in (firm, sponsor) if each is not None})
        owner.risk_groups = []
        for name, limits in wanted.items():
            if limits is not None:
                group = market.risk_groups.setdefault(name, RiskGroupOf(name, limits))
                group.covers.append(owner)
                owner.risk_groups.append(group)
                if name in before:
                    group.second, group.orders_this_second = before[name].second, before[name].orders_this_second
        for order in owner.open.values():
            order.revalue()


def check(market: Market, order: Order, replaces: Order | None) -> Refusal | None:
    reference = _reference_price(order)
    order.risk_price = reference if order.price == AT_MARKET else order.price
    for group in order.owner.risk_groups:
        second = market.now_ns // SECOND
        group.orders_this_second = group.orders_this_second + 1 if second == group.second else 1
        group.second = second
    for group in order.owner.risk_groups:
        why = _check_order(group.limits, order, reference) or _check_totals(group, order, replaces)
        if why is not None:
            return Refusal(why.reason, f"{why.detail} for {group.name}")
    return None


def _reference_price(order: Order) -> int:
    book = order.book
    return protection.national_best(book, book.side(not order.buys)) or book.reference_price()


def _check_order(limits: RiskLimits, order: Order, reference: int) -> Refusal | None:
    if 0 < limits.order_shares < order.quantity:
        return Refusal(reasons.TOO_MANY_SHARES, str(limits.order_shares))
    if (limits.order_value or limits.gross_exposure) and not order.risk_price:
        return Refusal(reasons.CANNOT_VALUE, "no quote, last sale or previous close")
    if 0 < limits.order_value < order.quantity * order.risk_price:
        return Refusal(reasons.TOO_MUCH_VALUE, format_price(limits.order_value))
    if limits.collar_basis_points and reference and order.price != AT_MARKET:
        beyond = order.price - reference if order.buys else reference - order.price
        if beyond * BASIS_POINTS > reference * limits.collar_basis_points:
            percent = format_price(limits.collar_basis_points * BASIS_POINTS)
            return Refusal(reasons.OUTSIDE_COLLAR, f"{percent}% from {format_price(reference)}")
    return None


def _check_totals(group: RiskGroup, order: Order, replaces: Order | None) -> Refusal | None:
    limits = group.limits
    if 0 < limits.orders_per_second < group.orders_this_second:
        return Refusal(reasons.THROTTLED, f"{limits.orders_per_second} a second")
    if limits.open_orders and replaces is None and sum([len(o.open) for o in group.covers]) >= limits.open_orders:
        return Refusal(reasons.TOO_MANY_ORDERS, str(limits.open_orders))
    if limits.gross_exposure:
        more = order.quantity * order.risk_price
        if replaces is not None:
            more -= replaces.filled * order.risk_price + replaces.open_value
        if more > 0 and more + sum([o.open_value + o.traded_value for o in group.covers]) > limits.gross_exposure:
            return Refusal(reasons.TOO_MUCH_EXPOSURE, format_price(limits.gross_exposure))
    return None
