"""Switching the facilities on and off."""

from exchange.facilities import vocabulary
from exchange.facilities.facility import Facility
from exchange.facilities.its.facility import InboundOnly, Its
from exchange.facilities.offerings.facility import Offerings
from exchange.facilities.optimark.facility import Optimark
from exchange.facilities.state import FacilitiesState
from exchange.facilities.switch import Switch
from exchange.market import Market
from exchange.model import timers
from exchange.model.rules import Rules


def install(market: Market, state: FacilitiesState | None) -> None:
    """A facility that is off forgets what it knew, and so does any of a symbol that is no longer listed."""
    rules, was, now = market.rules, state or FacilitiesState(), FacilitiesState()
    facilities: dict[int, Facility] = {}
    if rules.its is not None:
        now.its = was.its
        facilities[timers.ITS] = (
            Its(market, rules.its, now.its) if market.rulebook.is_full_its_member() else InboundOnly(rules.its)
        )
    if rules.optimark is not None:
        now.optimark = was.optimark
        facilities[timers.OPTIMARK] = Optimark(rules.optimark, now.optimark)
    if rules.offerings is not None:
        now.offerings = was.offerings
        facilities[timers.OFFERINGS] = Offerings(market, rules.offerings, now.offerings)
    market.facilities = Switch(now, facilities) if facilities else None


def state_of(market: Market) -> FacilitiesState | None:
    return market.facilities.state if isinstance(market.facilities, Switch) else None


def conflict(market: Market, rules: Rules) -> str:
    state = state_of(market)
    if state is None:
        return ""
    if rules.its is None and state.its.openings:
        return "its is switched off while a pre-opening notification is in force"
    off = [vocabulary.COMMITMENT, vocabulary.RESPONSE] if rules.its is None else []
    off += [vocabulary.PROFILE, vocabulary.EXEMPT_PROFILE] if rules.optimark is None else []
    off += [vocabulary.SPECIAL_OFFERING] if rules.offerings is None else []
    for order in market.open_orders():
        if order.order_type in off:
            return (
                f"order {order.client_id} of {order.owner.session} is open, and {order.order_type} is no longer offered"
            )
    return ""
