"""A market with nothing around it."""

import msgspec

from exchange import sequencer
from exchange.commands import Configure, Tick
from exchange.configuration.rules import table_of
from exchange.market import Market
from exchange.model.instruments import Instrument
from exchange.model.members import Member
from exchange.rulebooks.catalogue import RULEBOOKS
from exchange.snapshots.capture import capture
from exchange.snapshots.restore import restore
from exchange.snapshots.state import MarketState
from gateways.support.calendar import Calendar

MONDAY_10_NS = 1_772_463_600 * 10**9


def new_market(venues=(), rulebook="standard"):
    market = Market()
    instruments = [Instrument("ACME", previous_close=50_000_000)]
    sequencer.apply(
        market, Configure(table_of(RULEBOOKS[rulebook].rules), instruments, [Member("A"), Member("B")], list(venues))
    )
    sequencer.apply(market, Tick(MONDAY_10_NS))
    sequencer.apply(market, Calendar(False).day_at(MONDAY_10_NS))
    return market


def stored(market):
    return msgspec.msgpack.encode(capture(market))


def reloaded(market):
    return restore(msgspec.msgpack.decode(stored(market), type=MarketState))
