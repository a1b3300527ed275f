"""What Arca admits, when, and from whom (Rules 7.31 to 7.35 and 7.38)."""

from exchange.book import Order
from exchange.market import Market
from exchange.matching.matcher import Matcher
from exchange.model import order_types, reasons
from exchange.model import terms as t
from exchange.model.flags import FOR_AUCTION, HELD, MISSES_AUCTION
from exchange.model.reasons import Refusal
from exchange.nms import protection
from exchange.operations import day
from exchange.rulebooks.arca import auctions
from exchange.rulebooks.arca import vocabulary as arca
from exchange.rulebooks.arca.rules import arca_rules

UNROUTED = (order_types.FILL_OR_RETURN, order_types.FILL_OR_RETURN_PLUS, order_types.PNP)
WHEN = ("sessions", "extended_day", "iso", "do_not_reduce", "do_not_increase")  # no conditions on an execution
TIMED = {"timed", "good_till_time"}


def admit(market: Market, order: Order) -> Refusal | None:
    order_type, conditions = order.order_type, [name for name in order.types_used() if name not in WHEN]
    if order.owner.member.no_routing_agreement and order_type not in UNROUTED:
        return Refusal(arca.NO_ROUTING_AGREEMENT)
    if order_type == arca.ODD_LOT_TRACKING:
        order.resize(t.MAX_QUANTITY)
    elif conditions and 0 < order.quantity < order.book.round_lot:
        return Refusal(arca.ODD_LOT_CONDITION, conditions[0])
    if order_type in arca.OWN_TYPES and order_type != arca.DIRECTED:
        order.set_flags(HELD | (FOR_AUCTION if order_type == arca.AUCTION_ONLY else 0))
        if order.time_in_force not in (t.DAY, t.GTD) or set(conditions) - {order_type} - TIMED:
            return Refusal(arca.BAD_INSTRUCTION)
    return _check_type(market, order) or _check_sessions(market, order) or check_freeze(market, order)


def may_amend(market: Market, order: Order) -> Refusal | None:
    if (
        market.phase == t.QUEUING
        and auctions.is_for_the_opening(order)
        and _is_past(market, arca_rules(market).opening_freeze)
    ):
        return Refusal(arca.OPENING_FREEZE)
    frozen = auctions.is_market_order(order) or order.order_type in (arca.AUCTION_ONLY, arca.CLEANUP)
    return Refusal(arca.AUCTION_FREEZE) if frozen and _in_freeze(market, order) else None


def is_marketable(market: Market, order: Order) -> bool:
    """Against the NBBO or an order on our book. Discretion does not make it so."""
    contra = order.book.side(not order.buys)
    national = protection.national_best(order.book, contra)
    reaches = national > 0 and contra.rank(national) >= contra.rank(order.reach())
    return reaches or Matcher(market, order).next_resting() is not None


def _check_type(market: Market, order: Order) -> Refusal | None:
    order_type, owner, book = order.order_type, order.owner, order.book
    if order_type in (arca.ODD_LOT_TRACKING, arca.DIRECTED_FILL, arca.CLEANUP) and not book.is_made_by(owner):
        return Refusal(arca.NOT_REGISTERED, order_type)
    if order_type == arca.DIRECTED:
        maker = market.participants.get(order.extras.contacts[0]) if order.extras.contacts else None
        return None if maker is not None and maker.makes_markets else Refusal(arca.BAD_DIRECTION)
    if order_type == arca.CLEANUP and (
        order.quantity != arca.CLEANUP_SHARES
        or order.price != t.AT_MARKET
        or _is_past(market, arca_rules(market).cleanup_cutoff)
    ):
        return Refusal(arca.BAD_CLEANUP, arca_rules(market).cleanup_cutoff)
    if order_type == arca.AUCTION_ONLY and order.price == t.AT_MARKET:
        return Refusal(reasons.BAD_COMBINATION, f"{order_type} needs a limit")
    is_late = book.opening_delayed or book.opening_missed
    if order_type == arca.AUCTION_ONLY and not (market.phase in (t.QUEUING, t.EARLY) or is_late):
        return Refusal(reasons.NO_AUCTION)
    if order_type == arca.PRIMARY_ONLY:
        return _check_primary_only(market, order)
    working = order.display != t.ALL_SHOWN or order.all_or_none or order.extras.discretion
    return Refusal(arca.Q_ORDER) if working and book.is_made_by(owner) else None


def _check_primary_only(market: Market, order: Order) -> Refusal | None:
    instrument = order.book.instrument
    if order.price != t.AT_MARKET:
        return Refusal(arca.BAD_PRIMARY_ONLY, "it must be a market order")
    if instrument.listing != "exchange" or instrument.primary_market not in market.venues:
        return Refusal(arca.BAD_PRIMARY_ONLY, "the symbol has no other exchange as its primary market")
    if _is_past(market, arca_rules(market).auction_freeze):
        return Refusal(arca.BAD_PRIMARY_ONLY, f"it must be entered before {arca_rules(market).auction_freeze}")
    return None


def _check_sessions(market: Market, order: Order) -> Refusal | None:
    designated = order.extras.sessions or order.time_in_force == t.EXTENDED
    if not designated:
        order.sessions = t.EARLY | t.CORE if order.order_type == order_types.NOW else t.CORE
    if order.sessions == t.EARLY | t.LATE and order.time_in_force != t.GTC:
        return Refusal(arca.BAD_SESSIONS, "a day order's sessions must be consecutive")
    if (
        order.price == t.AT_MARKET
        or order.extras.stop_price
        or order.flags & HELD
        or order.book.is_made_by(order.owner)
    ):
        # Market, stop and Q orders work in the core session only.
        if not order.sessions & t.CORE:
            return Refusal(arca.BAD_SESSIONS, "it works only in the core session")
        order.sessions = t.CORE
    return None


def check_freeze(market: Market, order: Order) -> Refusal | None:
    if not _in_freeze(market, order) or order.is_stopped() or order.order_type in arca.INSTRUCTIONS:
        return None
    if auctions.is_market_order(order) or order.order_type == arca.AUCTION_ONLY:
        imbalance = auctions.market_imbalance(order.book)
        if imbalance and (imbalance > 0) == order.buys:
            return Refusal(arca.SIDE_OF_IMBALANCE)
        misses = not imbalance and order.order_type != arca.AUCTION_ONLY
    else:
        misses = not order.sessions & t.EARLY
    order.set_flags(MISSES_AUCTION if misses else 0)
    return None


def _in_freeze(market: Market, order: Order) -> bool:
    return order.book.opening_delayed or (
        market.phase == t.EARLY and _is_past(market, arca_rules(market).auction_freeze)
    )


def _is_past(market: Market, time_of_day: str) -> bool:
    return market.day.always_open or market.now_ns >= day.time_of(market, time_of_day)
