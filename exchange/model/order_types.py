"""The order types that a rulebook can switch on. Those in capitals are asked for by name."""

from typing import Final

from exchange.book.orders import Order
from exchange.model import terms

PROTECTED_SWEEP: Final = "PROTECTED_SWEEP"
FULL_SWEEP: Final = "FULL_SWEEP"
DESTINATION_SWEEP: Final = "DESTINATION_SWEEP"
OUTBOUND_ISO: Final = "OUTBOUND_ISO"
BBO_ISO: Final = "BBO_ISO"
AIOC: Final = "AIOC"
LIMIT_OR_CLOSE: Final = "LIMIT_OR_CLOSE"
FILL_OR_RETURN: Final = "FILL_OR_RETURN"
FILL_OR_RETURN_PLUS: Final = "FILL_OR_RETURN_PLUS"
NOW: Final = "NOW"
PNP: Final = "PNP"

MIDPOINT: Final = "MIDPOINT"
WITH_SIZE: Final = "WITH_SIZE"
CROSS_SWEEP: Final = "CROSS_SWEEP"
PREFERRED_PRICE: Final = "PREFERRED_PRICE"
BENCHMARK: Final = "BENCHMARK"
CONTINGENT: Final = "CONTINGENT"

SWEEPS: Final = (PROTECTED_SWEEP, FULL_SWEEP, DESTINATION_SWEEP, OUTBOUND_ISO)
IMMEDIATE: Final = (AIOC, OUTBOUND_ISO, FILL_OR_RETURN, FILL_OR_RETURN_PLUS, NOW)
CROSSES: Final = (MIDPOINT, WITH_SIZE, CROSS_SWEEP, PREFERRED_PRICE, BENCHMARK, CONTINGENT)

_BY_TIME_IN_FORCE: Final = {
    terms.FOK: "fill_or_kill",
    terms.AT_OPEN: "at_the_opening",
    terms.AT_CLOSE: "at_the_close",
    terms.EXTENDED: "extended_day",
}
_BY_INSTRUCTION: Final = {
    terms.ISO: "iso",
    terms.POST_ONLY: "post_only",
    terms.ALL_OR_NONE: "all_or_none",
    terms.DO_NOT_REDUCE: "do_not_reduce",
    terms.DO_NOT_INCREASE: "do_not_increase",
    terms.CANCEL_ON_ACTION: "cancel_on_corporate_action",
}

# What any equity rulebook may offer, and `standard` does.
SHARED: Final[tuple[str, ...]] = (
    *SWEEPS,
    *CROSSES,
    BBO_ISO,
    AIOC,
    LIMIT_OR_CLOSE,
    *(FILL_OR_RETURN, FILL_OR_RETURN_PLUS, NOW, PNP, "discretionary", "timed", "quote"),
    *_BY_TIME_IN_FORCE.values(),
    *_BY_INSTRUCTION.values(),
    *("reserve", "undisplayed", "minimum_quantity", "stop", "good_till_date", "good_till_time", "destination"),
    *("sessions", "cross", "iso_cross", "non_regular_way", "riskless_second_leg", "order_delivery"),
)


def used_by(order: Order) -> list[str]:
    """What an order asks for beyond market and limit, Day, GTC and IOC."""
    extras = order.extras
    used = [name for bit, name in _BY_INSTRUCTION.items() if order.instructions & bit]
    asked = (
        (order.order_type, bool(order.order_type)),
        (_BY_TIME_IN_FORCE.get(order.time_in_force, ""), order.time_in_force in _BY_TIME_IN_FORCE),
        ("reserve", extras.display > 0),
        ("undisplayed", extras.display == 0),
        ("minimum_quantity", extras.minimum > 0),
        ("stop", extras.stop_price > 0),
        ("good_till_date", extras.expire_date > 0),
        ("good_till_time", extras.expire_ns > 0),
        ("discretionary", extras.discretion > 0),
        ("timed", extras.effective_ns > 0),
        ("destination", bool(extras.destination)),
        ("sessions", extras.sessions > 0),
        ("profile", bool(extras.profile)),
        ("commitment_period", extras.period_s > 0),
        ("non_regular_way", bool(extras.settlement)),
    )
    return [name for name, is_used in asked if is_used] + used
