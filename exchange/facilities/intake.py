"""Admitting and holding the facilities' own orders, and allocating shares among them."""

from exchange.book import Order
from exchange.commands import NewOrder
from exchange.market import Market
from exchange.model import reasons
from exchange.model.flags import HELD
from exchange.model.reasons import Reason, Refusal
from exchange.orders import admission, entry, validation


def draft(market: Market, terms: NewOrder, allowed: list[str]) -> Order | Refusal:
    """The checks of any order. It may have no conditions but those allowed."""
    order = entry.draft(market, terms)
    if isinstance(order, Refusal):
        return order
    for name in order.types_used():
        if name != order.order_type and name not in allowed:
            return Refusal(reasons.BAD_COMBINATION, f"{order.order_type} cannot be {name}")
    return validation.check_size(market, order) or validation.check_price(order, order.price) or order


def accept(market: Market, terms: NewOrder, order: Order, why: Refusal | None) -> bool:
    why = why or admission.check(market, [order])
    if why is not None:
        entry.reject(market, terms, why)
        return False
    entry.accept(market, order)
    return True


def hold(market: Market, order: Order, reason: Reason) -> None:
    order.set_flags(HELD)
    order.park()
    market.note(order, reason)


def pro_rata(shares: int, wants: list[int], lot: int) -> list[int]:
    """In whole lots. Those left over go to the largest remainders, and among equals to the earliest."""
    lots, wanted = shares // lot, [want // lot for want in wants]
    total = sum(wanted)
    if total <= lots:
        return [want * lot for want in wanted]
    parts = [lots * want // total for want in wanted]
    by_remainder = sorted([(-(lots * want % total), at) for at, want in enumerate(wanted)])
    for _, at in by_remainder[: lots - sum(parts)]:
        parts[at] += 1
    return [part * lot for part in parts]
