"""Who trades in an opening that other markets have responded to (Rule 7.55(b)(8)(B)(iii) to (v))."""

from exchange.auctions import call
from exchange.auctions.call import Interest
from exchange.facilities import intake
from exchange.facilities.vocabulary import RESPONSE
from exchange.model import terms as t
from exchange.model.facility_rules import ItsRules


def is_responding_principal(interest: Interest) -> bool:
    return interest.order.order_type == RESPONSE and interest.order.extras.capacity == t.PRINCIPAL


def is_our_principal(interest: Interest) -> bool:
    order = interest.order
    return order.book.is_made_by(order.owner) and order.extras.capacity != t.AGENCY


def agency_shares(interests: list[Interest], buys: bool, price: int) -> int:
    queue = call.in_priority(interests, buys, price)
    return sum([each.shares for each in queue if not (is_responding_principal(each) or is_our_principal(each))])


def ration(rules: ItsRules, interests: list[Interest], price: int, lot: int) -> None:
    """Cut each principal's shares to its part of the imbalance that agency orders leave."""
    volume = call.match_at(interests, price).shares
    for buys in (True, False):
        queue, imbalance = (
            call.in_priority(interests, buys, price),
            max(0, volume - agency_shares(interests, buys, price)),
        )
        ours, by_market = [each for each in queue if is_our_principal(each)], dict[str, list[Interest]]()
        for each in queue:
            if is_responding_principal(each):  # one market's makers count as one
                by_market.setdefault(each.order.owner.session, []).append(each)
        offers = [sum([each.shares for each in group]) for group in by_market.values()]
        half = (imbalance * rules.maker_percent // 100 + lot // 2) // lot * lot
        own = sum([each.shares for each in ours])
        parts = intake.pro_rata(imbalance - min(own, half, imbalance), offers, lot)
        left = _grant(ours, imbalance - sum(parts))
        for at, group in enumerate(by_market.values()):
            # An odd lot that no maker of ours takes must still trade, or the price would not hold.
            left = _grant(group, parts[at] + left)


def _grant(interests: list[Interest], shares: int) -> int:
    """Give these shares to the interests in turn. Returns how many are left over."""
    for interest in interests:
        interest.shares = min(interest.shares, shares)
        shares -= interest.shares
    return shares
