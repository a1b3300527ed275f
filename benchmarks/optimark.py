"""Times one OptiMark cycle in the engine alone, from its timer to its last report. No FIX, no journal."""

import argparse
import random
import statistics
import sys
import time
from datetime import datetime

from msgspec.structs import replace

from exchange import sequencer
from exchange.commands import AwayQuote, Configure, Extras, NewOrder, Tick, VenueLink
from exchange.configuration.rules import table_of
from exchange.events import Rejected, Trade
from exchange.market import Market
from exchange.model.facility_rules import OptimarkRules
from exchange.model.instruments import Instrument
from exchange.model.members import Member
from exchange.model.prices import CENT
from exchange.model.terms import BUY, SELL, SELL_SHORT
from exchange.rulebooks.catalogue import RULEBOOKS
from gateways.support.calendar import Calendar, to_ns

START_NS = to_ns(datetime(2026, 3, 2, 10))
TARGET_S = 1
# Cents by which full satisfaction may reach across 50.00. With none, every match is by mutual satisfaction.
SHAPES = {"mixed": (-8, 4), "all at full satisfaction": (0, 8), "none at full satisfaction": (-4, -1)}


def market_with(count, reach, seed):
    """Profiles of two size rows and three prices each, 200 book orders, and an away quote."""
    rng, market = random.Random(seed), Market()
    rules = replace(RULEBOOKS["arca"].rules, optimark=OptimarkRules(most_profiles=count))
    commands = [
        Configure(table_of(rules), [Instrument("ACME", previous_close=5000 * CENT)], [Member("A")], ["X"]),
        *(Tick(START_NS), Calendar(False).day_at(START_NS), VenueLink("X", True)),
        *(AwayQuote("X", "ACME", BUY, 4994 * CENT, 500), AwayQuote("X", "ACME", SELL, 5006 * CENT, 500)),
    ]
    for n in range(200):
        cents = 5000 + (5 + n // 10) * (1 if n % 2 else -1)
        commands.append(NewOrder("A", f"o{n}", "ACME", SELL if n % 2 else BUY, 300, cents * CENT))
    for n in range(count):
        sign, shares = rng.choice([1, -1]), rng.randrange(4000, 20_001, 100)
        full = 5000 + sign * rng.randint(*reach)
        points = tuple(
            (least, most, (full + sign * (step - shy)) * CENT, level)
            for least, most, shy in ((1000, 3000, 0), (3100, shares, 1))
            for step, level in ((0, 1000), (3, rng.randrange(500, 1000)), (6, rng.randrange(1, 500)))
        )
        side = BUY if sign > 0 else SELL_SHORT if rng.random() < 0.1 else SELL
        extras = Extras("PROFILE", capacity=rng.choice([1, 2]), profile=points)
        commands.append(NewOrder("A", f"p{n}", "ACME", side, shares, (full + sign * 6) * CENT, extras=extras))
    for command in commands:
        assert not any(isinstance(event, Rejected) for event in sequencer.apply(market, command))
    return market


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--profiles", type=int, default=1000)
    count, slowest = parser.parse_args().profiles, 0
    for name, reach in SHAPES.items():
        times = []
        for seed in range(3):
            market = market_with(count, reach, seed)
            began = time.perf_counter()
            events = sequencer.apply(market, Tick(START_NS + 90 * 10**9))
            times.append(time.perf_counter() - began)
        trades, slowest = sum(isinstance(event, Trade) for event in events), max(slowest, *times)
        print(f"{name}: median {statistics.median(times):.3f} s, slowest {max(times):.3f} s, {trades:,} trades")
    print(f"{count:,} profiles; {'plain Python' if sequencer.__file__.endswith('.py') else 'compiled'}")
    return int(count <= 1000 and slowest >= TARGET_S)


if __name__ == "__main__":
    sys.exit(main())
