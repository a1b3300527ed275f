"""Phlx's own keys under [rules]."""

from typing import Annotated

from msgspec import Meta

from exchange.market import Market
from exchange.model.prices import CENT, DOLLAR
from exchange.model.rules import Milliseconds, Positive, Rules

Table = tuple[tuple[int, Positive], ...]  # the lowest price of each band, and its amount


def _table(*cents: int) -> Table:
    return tuple((dollars * DOLLAR, amount * CENT) for dollars, amount in zip((0, 2, 5, 10, 20), cents, strict=True))


class PhlxRules(Rules, frozen=True, kw_only=True):
    route_timer_ms: Milliseconds = 1000
    quote_exhaust_ms: Milliseconds = 1000
    imbalance_timer_ms: Milliseconds = 3000
    auction_ms: Milliseconds = 3000
    display_ms: Milliseconds = 10_000
    live_auction_ms: Milliseconds = 1000
    one_quote_opens_ms: Milliseconds = 120_000
    repeats: Annotated[int, Meta(ge=0, le=3)] = 0
    opening_width_table: Table = _table(25, 40, 50, 80, 100)
    opening_range_table: Table = _table(40, 80, 100, 160, 200)
    acceptable_range_table: Table = _table(40, 80, 100, 160, 200)
    auction_width_table: Table = _table(40, 80, 100, 160, 200)
    long_dated_multiple: Positive = 2


def phlx_rules(market: Market) -> PhlxRules:
    assert isinstance(market.rules, PhlxRules)
    return market.rules
