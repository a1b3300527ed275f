"""Why the exchange did what it did: each decision's code, sentence and rule."""

from typing import Final

REASONS: Final[dict[str, "Reason"]] = {}


class Reason:
    def __init__(self, code: str, sentence: str, term: str = "", rule: str = "") -> None:
        self.code = code
        self.sentence = sentence
        self.term = term  # the part of the request at fault
        self.rule = rule
        REASONS[code] = self


class Refusal:
    """A reason, with the values that make it concrete."""

    def __init__(self, reason: Reason, detail: str = "") -> None:
        self.reason = reason
        self.detail = detail


# Refusing a request
UNKNOWN_SYMBOL: Final = Reason("unknown_symbol", "unknown symbol", "symbol")
DUPLICATE_ID: Final = Reason("duplicate_id", "duplicate: already used today", "client_id")
BAD_QUANTITY: Final = Reason("bad_quantity", "must be a whole number of shares from 1 to 999,999,999", "quantity")
BAD_PRICE: Final = Reason("bad_price", "must be above 0 and at most 10,000,000", "price")
OFF_TICK: Final = Reason("off_tick", "not a multiple of the tick", "price", "SEC Rule 612")
BAD_TERMS: Final = Reason("bad_terms", "invalid order")
UNSUPPORTED: Final = Reason("unsupported", "not supported")
ISO_NEEDS_LIMIT: Final = Reason("iso_needs_limit", "an ISO must be a limit order", "type", "SEC Rule 600(b)")
UNKNOWN_ORDER: Final = Reason("unknown_order", "unknown order", "original_id")
STALE_ID: Final = Reason("stale_id", "not the order's latest ID", "original_id")
TOO_LATE: Final = Reason("too_late", "too late: the order is no longer open")
ALREADY_PENDING: Final = Reason("already_pending", "a cancel or replace is already pending")
SUPERSEDED: Final = Reason("superseded", "a cancel overtook this replace")
WRONG_SYMBOL: Final = Reason("wrong_symbol", "differs from the order's", "symbol")
WRONG_SIDE: Final = Reason("wrong_side", "differs from the order's", "side")

# Ending an order
NOT_FILLED_AT_ONCE: Final = Reason("not_filled_at_once", "the rest could not be filled at once")
NOT_FILLED_WHOLE: Final = Reason("not_filled_whole", "fill or kill: the whole size is not available")
NO_LIQUIDITY: Final = Reason("no_liquidity", "a market order has nothing left to trade against")
WOULD_TRADE_THROUGH: Final = Reason(
    "would_trade_through", "may not route, and would trade through a protected quote", rule="SEC Rule 611(a)"
)
WOULD_LOCK: Final = Reason(
    "would_lock", "may not route, and would lock or cross a protected quote", rule="SEC Rule 610(d)"
)
SELF_TRADE: Final = Reason("self_trade", "self-trade prevention")
MASS_CANCEL: Final = Reason("mass_cancel", "mass cancel")
DISCONNECTED: Final = Reason("disconnected", "cancel on disconnect")
DAY_ENDED: Final = Reason("day_ended", "the trading day has ended")

# Routing
BETTER_AWAY: Final = Reason("better_away", "a protected quote is the best price in reach", rule="SEC Rule 611(a)")
LATE_FILL: Final = Reason("late_fill", "the fill came after the child had been returned")
BAD_FILL: Final = Reason("bad_fill", "the fill is outside the child's size or limit")
TIMED_OUT: Final = Reason("timed_out", "the venue left children unanswered", rule="SEC Rule 611(b)(1)")
LINK_LOST: Final = Reason("link_lost", "the connection to the venue is down", rule="SEC Rule 611(b)(1)")
VENUE_SOUND: Final = Reason("venue_sound", "the venue answers again")

# Exceptions to Rule 611, marked on the trade
SELF_HELP: Final = Reason("self_help", "self-help against the venue with the better quote", rule="SEC Rule 611(b)(1)")
CROSSED_MARKET: Final = Reason("crossed_market", "the NBBO was crossed", rule="SEC Rule 611(b)(4)")
INCOMING_ISO: Final = Reason("incoming_iso", "the incoming order was an ISO", rule="SEC Rule 611(b)(5)")
SWEPT: Final = Reason("swept", "ISOs were routed to the better quotes", rule="SEC Rule 611(b)(6)")

# Risk limits
MARKET_ACCESS: Final = "SEC Rule 15c3-5"
TOO_MANY_SHARES: Final = Reason("too_many_shares", "above the limit on one order's size", "quantity", MARKET_ACCESS)
TOO_MUCH_VALUE: Final = Reason("too_much_value", "above the limit on one order's value", "quantity", MARKET_ACCESS)
CANNOT_VALUE: Final = Reason(
    "cannot_value", "a market order cannot be valued against the limits", "type", MARKET_ACCESS
)
OUTSIDE_COLLAR: Final = Reason("outside_collar", "outside the price collar", "price", MARKET_ACCESS)
TOO_MANY_ORDERS: Final = Reason("too_many_orders", "at the limit on open orders", rule=MARKET_ACCESS)
TOO_MUCH_EXPOSURE: Final = Reason("too_much_exposure", "would pass the limit on gross exposure", rule=MARKET_ACCESS)
THROTTLED: Final = Reason("throttled", "above the limit on orders and replaces", rule=MARKET_ACCESS)
