"""The decisions of Rules 7.63 and 7.64."""

from typing import Final

from exchange.facilities.vocabulary import reason

TOO_SMALL: Final = reason("offering_too_small", "too small for a special offering", "7.63(a)")
NOT_APPROVED: Final = reason("offering_not_approved", "no such special offering has been approved", "7.63(a)")
TOO_DEAR: Final = reason("offering_too_dear", "priced above the last sale or our offer", "7.63(b)")
TOO_CHEAP: Final = reason("offering_too_cheap", "priced below our bid", "7.63(b)")
FIXED_PRICE: Final = reason("offering_fixed_price", "below the offering's fixed price", "7.63(b)", "price")
OVER_ALLOTTED: Final = reason("over_allotted", "the over-allotment is too large, or not for stabilizing", "7.63(c)(1)")
SUSPENDED: Final = reason("offering_suspended", "suspended while the regular market has a better price", "7.63(c)(3)")
RESUMED: Final = reason("offering_resumed", "the better price has gone", "7.63(c)(3)")
STAYS_OPEN: Final = reason("offering_stays_open", "an offering stays open for its minimum period", "7.63(c)(3)")
NO_WITHDRAWAL: Final = reason("no_withdrawal", "only the operator can withdraw a special offering", "7.63(c)(3)")
OTHER_OFFERS: Final = reason("other_offers", "the offeror may not offer this stock in the regular market", "7.63(c)(4)")
TOO_FIRM: Final = reason("too_firm", "too much is allotted on a firm basis", "7.63(c)(8)")
GATHERED: Final = reason("offering_gathered", "held for the offering's allocation", "7.63(c)(8)")
NOT_EFFECTIVE: Final = reason("offering_not_effective", "no special offering is in effect", "7.63(d)")
EFFECTIVE: Final = reason("offering_effective", "a special offering is in effect", "7.63(d)")
PRINTED: Final = reason("offering_printed", "sold in a special offering", "7.63(e)")
TERMINATED: Final = reason("offering_terminated", "the special offering is over", "7.63(e)")
STABILIZING_OVER: Final = reason("stabilizing_over", "the offeror no longer means to stabilize", "7.63(e)")
CONFIRMED: Final = reason("offering_confirmed", "part of a special offering", "7.63(h)(1)")
NOT_OWNED: Final = reason("offering_not_owned", "the offeror must own the block", "7.63(k)", "side")
PIECEMEAL: Final = reason("piecemeal", "this offeror has lately made an offering of this stock", "7.63(l)")
NO_STABILIZING: Final = reason("no_stabilizing", "the offeror has no approval to stabilize", "7.63(p)")
ONE_AT_A_TIME: Final = reason("one_at_a_time", "the symbol already has an offering or a distribution", "7.63(a)")

OVERSUBSCRIBED: Final = reason("oversubscribed", "more than is left of the distribution", "7.64(c)(5)", "quantity")
NO_DISTRIBUTION: Final = reason("no_distribution", "no distribution is approved for this session", "7.64(e)")
NO_BIDS: Final = reason("no_bids", "a party to a distribution may buy only for customers", "7.64(f)(3), (4)")
MAKER_DISTRIBUTES: Final = reason(
    "maker_distributes", "a market maker distributes only what it could not sell, and through others", "7.64(f)(5)"
)
NO_SHORTS: Final = reason("no_shorts", "a distribution cannot be sold short", "7.64(f)(7)", "side")
MAKER_BID: Final = reason("maker_bid", "a distributing market maker may not bid the price up", "7.64(f)(A)")
DISTRIBUTED: Final = reason("distributed", "crossed in an exchange distribution", "7.64(g)")
DISTRIBUTION_OVER: Final = reason("distribution_over", "the exchange distribution is over", "7.64(g)")
