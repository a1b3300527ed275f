"""The Boston Equities Exchange, Chapters XXXVII and XXXVIII, as filed in SR-BSE-2006-30."""

from exchange.model import order_types as types
from exchange.model import reasons
from exchange.model.rules import Rules
from exchange.rulebooks.equities import EquityRulebook

RULES = Rules(
    name="bex",
    order_types=(
        *(types.BBO_ISO, types.AIOC, types.LIMIT_OR_CLOSE, "iso", "reserve", "minimum_quantity", "stop"),
        *(
            types.MIDPOINT,
            types.WITH_SIZE,
            types.PREFERRED_PRICE,
            types.BENCHMARK,
            "cross",
            "iso_cross",
            "non_regular_way",
        ),
        *("fill_or_kill", "at_the_opening", "at_the_close", "good_till_date", "good_till_time"),
        *("do_not_reduce", "do_not_increase", "cancel_on_corporate_action"),
    ),
    entry_opens="07:30",
    early_opens="09:30",
    late_closes="18:30",
    late_crosses_only=True,
    auction_passes_no_order=False,
    circuit_breakers="quarterly",
    round_lots_only=True,
    routes_by_default=False,
    market_children=True,
    names_give_up=True,
    cross_beats="largest_order",
    locked_midpoint="refused",
    failed_cross="rejected",
)
CITATIONS = {
    reasons.NOT_OFFERED: "XXXVII, Section 2(c)",
    reasons.BAD_COMBINATION: "XXXVII, Section 2(c)",
    reasons.NOT_ROUND_LOTS: "XXXVII, Section 2",
    reasons.CROSS_INSIDE_BOOK: "XXXVII, Section 2(c)(ii)(A)",
    reasons.CROSS_OUTSIDE_NBBO: "XXXVII, Section 2(c)(ii)(A)",
    reasons.CROSS_TOO_SMALL: "XXXVII, Section 2(c)(ii)(B)",
    reasons.TO_THE_CLOSE: "XXXVII, Section 2(c)(ii)(E)",
    reasons.NO_MIDPOINT: "XXXVII, Section 2(c)(ii)(F)",
    reasons.MINIMUM_NOT_MET: "XXXVII, Section 2(c)(ii)(H)",
    reasons.BEYOND_PREFERRED_TICKS: "XXXVII, Section 2(c)(ii)(I)",
    reasons.CLOSED: "XXXVII, Section 3",
    reasons.CROSSES_ONLY: "XXXVII, Section 3(g)",
    reasons.REFRESHED: "XXXVII, Section 3(i)(iii)",
    reasons.CLEARLY_ERRONEOUS: "XXXVII, Section 5",
    reasons.CORPORATE_ACTION: "XXXVII, Section 6",
    reasons.WOULD_LOCK: "XXXVIII, Section 2",
    reasons.CANNOT_ROUTE: "XXXVIII, Section 3(a)",
    reasons.BETTER_AWAY: "XXXVIII, Section 3(b)",
    reasons.ROUTED: "XXXVIII, Section 3(b)(i)",
    reasons.WOULD_TRADE_THROUGH: "XXXVIII, Section 4(a)",
}
RULEBOOK: EquityRulebook = EquityRulebook(
    RULES, {reason: f"BeX Chapter {number}" for reason, number in CITATIONS.items()}
)
