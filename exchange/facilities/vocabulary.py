"""The facilities' order types, and the reasons that they share."""

from typing import Final

from exchange.model.order_types import ITS_COMMITMENT
from exchange.model.reasons import Reason

COMMITMENT: Final = ITS_COMMITMENT
RESPONSE: Final = "ITS_RESPONSE"
PROFILE: Final = "PROFILE"
EXEMPT_PROFILE: Final = "EXEMPT_PROFILE"
SPECIAL_OFFERING: Final = "SPECIAL_OFFERING"
DISTRIBUTION: Final = "EXCHANGE_DISTRIBUTION"

PROFILES: Final = (PROFILE, EXEMPT_PROFILE)
HELD_TYPES: Final = (RESPONSE, PROFILE, EXEMPT_PROFILE, SPECIAL_OFFERING)

ITS_MARKET: Final = "its_market"  # the role of the participant that stands for another market
VENUE_PREFIX: Final = "venue "  # and the start of its name

FULL: Final = 1000  # satisfaction is in thousandths


def reason(code: str, sentence: str, rule: str, term: str = "") -> Reason:
    return Reason(code, sentence, term, f"Arca Rule {rule}")


NO_REPLACE: Final = Reason("no_replace", "this order type cannot be replaced: cancel it and send another")
