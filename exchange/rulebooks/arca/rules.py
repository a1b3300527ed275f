"""Arca's own keys under [rules]."""

from exchange.market import Market
from exchange.model.rules import Positive, Rules, TimeOfDay


class ArcaRules(Rules, frozen=True, kw_only=True):
    opening_freeze: TimeOfDay = "07:58"
    cleanup_cutoff: TimeOfDay = "09:15"
    auction_freeze: TimeOfDay = "09:28"
    significant_percent: Positive = 10


def arca_rules(market: Market) -> ArcaRules:
    assert isinstance(market.rules, ArcaRules)
    return market.rules
