"""The Chicago Stock Exchange's Matching System, Articles 1, 16 and 20, as amended in 2006."""

from exchange.model import order_types as types
from exchange.model import reasons
from exchange.model.prices import CENT, DOLLAR, HUNDREDTH_OF_A_CENT
from exchange.model.rules import Rules
from exchange.rulebooks.equities import EquityRulebook

RULES = Rules(
    name="chx",
    order_types=(
        *(types.BBO_ISO, types.OUTBOUND_ISO, "iso", "reserve", "undisplayed", "fill_or_kill"),
        *(types.MIDPOINT, types.WITH_SIZE, types.CROSS_SWEEP, types.BENCHMARK, types.CONTINGENT),
        *("cross", "iso_cross", "non_regular_way"),
    ),
    ticks=((100_000 * DOLLAR, 10 * CENT), (DOLLAR, CENT), (0, HUNDREDTH_OF_A_CENT)),
    entry_opens="09:30",
    early_opens="09:30",
    late_closes="16:00",
    opening_auction=False,
    auction_passes_no_order=False,
    circuit_breakers="quarterly",
    market_makers_trade_as_principal=True,
    replace_may_change="all_but_display",
    reserve_refresh="at_threshold",
    short_sale_test="reprice",
    bbo_iso_may_rest=True,
    stranded_order_stops_ioc=True,
    odd_lots_trade_through=True,
    crossed_market_limit=True,
    cross_beats="largest_order",
    cross_promotion=True,
    cross_yields_to_undisplayed=True,
    cross_in_millionths=True,
)
CITATIONS = {
    reasons.CROSS_TOO_SMALL: "1, Rule 2(g)",
    reasons.NO_MIDPOINT: "1, Rule 2(q)",
    reasons.NOT_CONTINGENT: "1, Rule 2(bb)",
    reasons.PRINCIPAL_ONLY: "16, Rule 1.02",
    reasons.CLOSED: "20, Rule 1(c)",
    reasons.OFF_TICK: "20, Rule 4(a)(7)",
    reasons.CROSS_INSIDE_BOOK: "20, Rule 4(a)(7)(b)",
    reasons.NOT_OFFERED: "20, Rule 4(b)",
    reasons.BAD_COMBINATION: "20, Rule 4(b)",
    reasons.NEEDS_ROLE: "20, Rule 4(b)(2)",
    reasons.SWEEP: "20, Rule 5.03",
    reasons.SWEEP_DONE: "20, Rule 4(b)(18)",
    reasons.SWEEP_EXCEEDS_CROSS: "20, Rule 5.03",
    reasons.BETTER_AWAY: "20, Rule 5(a)",
    reasons.CROSS_OUTSIDE_NBBO: "20, Rule 5(a)",
    reasons.WOULD_TRADE_THROUGH: "20, Rule 5(a)",
    reasons.STRANDED: "20, Rule 5(a)",
    reasons.ODD_LOT: "20, Rule 5(b)",
    reasons.WOULD_LOCK: "20, Rule 6(d)",
    reasons.STARTS_AGAIN: "20, Rule 6(d)",
    reasons.REFRESHED: "20, Rule 8(b)(4)",
    reasons.FIXED_TERMS: "20, Rule 8(b)(5)",
    reasons.SHORT_SALE: "20, Rule 8(e)(5)",
    reasons.SHORT_REPRICED: "20, Rule 8(e)(5)",
}
RULEBOOK: EquityRulebook = EquityRulebook(
    RULES, {reason: f"CHX Article {number}" for reason, number in CITATIONS.items()}
)
