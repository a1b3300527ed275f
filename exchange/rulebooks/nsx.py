"""The National Stock Exchange, Chapter XI, as filed in SR-NSX-2006-08."""

from exchange.model import order_types as types
from exchange.model import reasons
from exchange.model.rules import Rules
from exchange.rulebooks.equities import EquityRulebook

RULES = Rules(
    name="nsx",
    order_types=(
        *(types.PROTECTED_SWEEP, types.FULL_SWEEP, types.DESTINATION_SWEEP),
        *(types.MIDPOINT, types.WITH_SIZE, types.CROSS_SWEEP, "cross", "riskless_second_leg"),
        *("iso", "post_only", "reserve", "destination", "extended_day", "order_delivery"),
    ),
    entry_opens="08:00",
    early_opens="08:00",
    late_closes="18:30",
    day_orders_trade_early=True,
    gtc="becomes_day",
    opening_auction=False,
    auction_passes_no_order=False,
    circuit_breakers="quarterly",
    market_halt_cancels=True,
    agency_needs_account=True,
    replace_may_change="price_and_size",
    short_sale_test="cancel",
    ioc_is_final=True,
    child="limit_and_wait",
    cross_improves_a_cent=True,
    crosses_need_no_mark=True,
    locked_midpoint="must_improve",
)
CITATIONS = {
    reasons.NOT_OFFERED: "11.11",
    reasons.BAD_COMBINATION: "11.11",
    reasons.OFF_TICK: "11.3",
    reasons.CLOSED: "11.1",
    reasons.SESSION_OVER: "11.11(b)",
    reasons.DAY_ENDED: "11.11(b)",
    reasons.NOT_FILLED_AT_ONCE: "11.11(b)(1)",
    reasons.POST_ONLY_MARKETABLE: "11.11(c)(5)",
    reasons.SWEEP_DONE: "11.11(c)(7)",
    reasons.SWEEP: "11.15(b)",
    reasons.DESTINATION: "11.11(c)(9)",
    reasons.IOC_IS_FINAL: "11.11(d)(i)",
    reasons.STARTS_AGAIN: "11.22(b)",
    reasons.ROUTED: "11.15(a)(ii)",
    reasons.FIXED_TERMS: "11.11(d)(iii)",
    reasons.CROSS_INSIDE_BOOK: "11.12(b)",
    reasons.CROSS_OUTSIDE_NBBO: "11.12(b)",
    reasons.NO_MIDPOINT: "11.12(c)",
    reasons.CROSS_TOO_SMALL: "11.12(d)",
    reasons.CROSS_IS_PROPRIETARY: "11.12(d)(2)",
    reasons.SWEEP_EXCEEDS_CROSS: "11.12(f)(1)",
    reasons.NEEDS_ACCOUNT: "11.13(a)",
    reasons.DELIVERY: "11.13(b)(2)",
    reasons.DELIVERY_FAILED: "11.13(b)(2)",
    reasons.REFRESHED: "11.14(a)(4)",
    reasons.BETTER_AWAY: "11.15(a)(ii)",
    reasons.WOULD_TRADE_THROUGH: "11.15",
    reasons.CLEARLY_ERRONEOUS: "11.19",
    reasons.MARKET_HALT: "11.20(d)",
    reasons.SHORT_SALE: "11.21",
    reasons.WOULD_LOCK: "11.22",
}
RULEBOOK: EquityRulebook = EquityRulebook(RULES, {reason: f"NSX Rule {number}" for reason, number in CITATIONS.items()})
