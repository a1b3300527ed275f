"""Arca's own order types, and its own reasons."""

from typing import Final

from exchange.model import order_types
from exchange.model.reasons import Reason

TRACKING: Final = order_types.TRACKING
ODD_LOT_TRACKING: Final = order_types.ODD_LOT_TRACKING
DIRECTED: Final = order_types.DIRECTED
DIRECTED_FILL: Final = order_types.DIRECTED_FILL
AUCTION_ONLY: Final = "AUCTION_ONLY"
CLEANUP: Final = order_types.CLEANUP
PRIMARY_ONLY: Final = order_types.PRIMARY_ONLY

OWN_TYPES: Final = (TRACKING, ODD_LOT_TRACKING, DIRECTED, DIRECTED_FILL, AUCTION_ONLY, CLEANUP, PRIMARY_ONLY)
INSTRUCTIONS: Final = order_types.STANDING_INSTRUCTIONS
CLEANUP_SHARES: Final = 2500


def _reason(code: str, sentence: str, rule: str) -> Reason:
    return Reason(code, sentence, rule=f"Arca Rule {rule}")


NOT_REGISTERED: Final = _reason("not_registered", "only a market maker in this symbol may send it", "7.31")
BAD_INSTRUCTION: Final = _reason(
    "bad_instruction", "a standing instruction is a day order with no other condition", "7.31"
)
BAD_DIRECTION: Final = _reason("bad_direction", "a directed order must name a market maker's session", "7.31(i)")
Q_ORDER: Final = _reason("q_order", "a market maker's limit order cannot be a working order", "7.31(k)")
BAD_CLEANUP: Final = _reason(
    "bad_cleanup", "a cleanup order is for 2,500 shares at the market, before its cutoff", "7.31(u)"
)
BAD_PRIMARY_ONLY: Final = _reason("bad_primary_only", "a primary-only order is not possible", "7.31(x)")
NO_ROUTING_AGREEMENT: Final = _reason(
    "no_routing_agreement", "without a routing agreement, only fill-or-return and PNP orders", "7.32"
)
BAD_SESSIONS: Final = _reason("bad_sessions", "it cannot be in effect for these sessions", "7.34")
OPENING_FREEZE: Final = _reason("opening_freeze", "frozen until the Opening Auction", "7.35(a)(4)")
AUCTION_FREEZE: Final = _reason("auction_freeze", "frozen until the Market Order Auction", "7.35(c)(2)(B)")
SIDE_OF_IMBALANCE: Final = _reason("side_of_imbalance", "it would add to the imbalance", "7.35(c)(2)(C)")
ODD_LOT_CONDITION: Final = _reason("odd_lot_condition", "an odd lot must be a plain market or limit order", "7.38(a)")
NOT_MARKETABLE: Final = _reason("not_marketable", "a NOW order must be marketable", "7.31(v)")
TO_PRIMARY: Final = _reason("to_primary", "sent to the primary market's opening", "7.31(x)")
DIRECTED_MATCH: Final = _reason("directed_match", "met its market maker's directed fill", "7.37(a)")
TRACKED: Final = _reason("tracked", "met a tracking order", "7.37(c)")
CROSS_LEFT_OVER: Final = _reason("cross_left_over", "the other side of the cross traded elsewhere", "7.31(s)")
