"""Each facility's tables and timers. Its page under docs/rulebooks explains them."""

from typing import Annotated

from msgspec import Meta, Struct

from exchange.model.prices import CENT, DOLLAR

Wait = Annotated[int, Meta(ge=1, le=86_400_000)]
Count = Annotated[int, Meta(ge=1, le=10**15)]
Percent = Annotated[int, Meta(ge=0, le=100)]
CycleGap = Annotated[int, Meta(ge=90_000, le=86_400_000)]  # 7.47(d)
Bands = Annotated[tuple[tuple[int, Count], ...], Meta(min_length=1)]  # the lowest close of each band, and its amount


class ItsRules(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    market_code: Annotated[str, Meta(pattern=r"\A[A-Z]{1,8}\Z")] = "P"
    short_commitment_s: Annotated[int, Meta(ge=1, le=3600)] = 60
    long_commitment_s: Annotated[int, Meta(ge=1, le=3600)] = 120

    network_b: tuple[str, ...] = ()
    with_options: tuple[str, ...] = ()
    funds: tuple[str, ...] = ()
    change_a_table: Bands = ((0, 10 * CENT), (15 * DOLLAR, 25 * CENT))
    change_b_table: Bands = ((0, 10 * CENT), (5 * DOLLAR, 25 * CENT))
    range_a_table: Bands = ((0, 50 * CENT), (50 * DOLLAR, DOLLAR))
    range_b_table: Bands = ((0, 50 * CENT), (10 * DOLLAR, DOLLAR))
    high_a_price: Count = 100 * DOLLAR
    high_b_price: Count = 75 * DOLLAR
    high_change_price: Count = DOLLAR
    high_range_price: Count = 2 * DOLLAR
    first_wait_ms: Wait = 180_000
    later_wait_ms: Wait = 60_000
    accept_open_markets: bool = False
    maker_percent: Percent = 50

    small_quote_shares: Count = 100
    complaint_ms: Wait = 300_000
    third_market_ms: Wait = 600_000
    election_ms: Wait = 60_000
    block_effort_ms: Wait = 120_000
    loss_basis_ms: Wait = 3_600_000
    block_shares: Count = 10_000
    block_value: Count = 200_000 * DOLLAR


class OptimarkRules(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    cycle_ms: CycleGap = 90_000
    symbol_cycles_ms: dict[str, CycleGap] = {}
    least_shares: Count = 1000
    most_profiles: Count = 2000  # in one symbol: it bounds the time that a cycle takes


class OfferingRules(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    least_shares: Count = 1000
    least_value: Count = 25_000 * DOLLAR
    minimum_ms: Wait = 900_000
    over_allotment_percent: Percent = 10
    firm_allotment_percent: Percent = 50
    successive_days: Annotated[int, Meta(ge=0, le=3650)] = 30
