"""Fits an instrument's volatility, spread, depth and activity to a recording, by simulating it and correcting."""

import json
import math
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal

from exchange.model.prices import DOLLAR, format_price
from exchange.model.timers import SECOND
from gateways.history import lobster
from gateways.history.replay import History
from gateways.replay.facts import Facts, measure
from gateways.replay.files import OrderFlow
from gateways.server import server
from gateways.settings.schema import InstrumentSettings, Settings, VenueSettings

ROUNDS = 4
LONGEST_S = 1800  # simulated in each
SHORTEST_S = 600
MOST_ORDERS = 60_000  # a busy stock is simulated for a shorter time
FITTED = {"volatility_percent": "volatility", "spread": "spread", "depth": "depth", "orders_a_second": "order rate"}
ROWS: dict[str, Callable[[Facts], str]] = {
    "Volatility of a session": lambda facts: f"{facts.volatility_percent:.2f}%",
    "Spread": lambda facts: f"{facts.spread / DOLLAR:.4f}",
    "Shares at the best price": lambda facts: f"{facts.depth:,.0f}",
    "Orders a second": lambda facts: f"{facts.orders_a_second:.1f}",
    "Orders cancelled": lambda facts: f"{facts.cancelled:.0%}",
    "Their median life": lambda facts: f"{facts.median_life_s:.2f} s",
    "Odd lots": lambda facts: f"{facts.odd_lots:.0%}",
    "Burstiness (1 if random)": lambda facts: f"{facts.burstiness:.1f}",
    "Memory of trade signs": lambda facts: f"{facts.sign_memory:.2f}",
    "Excess kurtosis at 1 s": lambda facts: f"{facts.kurtosis:.1f}",
    "Memory of volatility": lambda facts: f"{facts.volatility_memory:.2f}",
}


@dataclass
class Fit:
    instrument: InstrumentSettings
    real: Facts
    simulated: Facts

    def error(self) -> float:
        names = ("spread", "depth", "orders_a_second")
        return sum(math.log(getattr(self.simulated, name) / getattr(self.real, name)) ** 2 for name in names)

    def misses(self) -> list[str]:
        """Those that are off by a factor of two, as when the file's depth is under a round lot."""
        pairs = {words: (getattr(self.real, name), getattr(self.simulated, name)) for name, words in FITTED.items()}
        return [words for words, pair in pairs.items() if max(pair) > 2 * min(pair)]

    def lines(self) -> list[str]:
        fitted = self.instrument
        return [
            f"# {'':<26}{'Real':>10}{'Simulated':>12}",
            *(f"# {name:<26}{show(self.real):>10}{show(self.simulated):>12}" for name, show in ROWS.items()),
            f"# From {self.real.seconds:,} s of the recording and {self.simulated.seconds:,} s of our own book.",
            "# The first four rows are fitted.",
            *(f"# Warning: the simulated {name} is far from the real one." for name in self.misses()),
            "[[instruments]]",
            f"symbol = {json.dumps(fitted.symbol)}",
            f'previous_close = "{fitted.previous_close}"',
            f'volatility_percent = "{fitted.volatility_percent}"',
            f'spread = "{fitted.spread}"',
            f"depth = {fitted.depth}",
            f"activity = {fitted.activity}",
        ]


async def fit(recording: OrderFlow, seed: int) -> Fit:
    real = measure(recording.events)
    spread, depth, activity = real.spread, real.depth, real.orders_a_second
    seconds = round(min(max(real.seconds, SHORTEST_S), LONGEST_S, max(MOST_ORDERS / activity, 180)))
    fits = []
    for done in range(ROUNDS):
        instrument = _instrument(recording.symbol, real, spread, depth, activity)
        simulated = await _simulate(instrument, seed, seconds)
        fits.append(Fit(instrument, real, simulated))
        # Volatility needs no correction, and a short run would measure it only roughly. Later corrections are mostly
        # chance, so they count for less.
        weight = 1 / max(1, done)
        spread *= (real.spread / simulated.spread) ** weight
        depth *= (real.depth / simulated.depth) ** weight
        activity *= (real.orders_a_second / simulated.orders_a_second) ** weight
    return min(fits, key=Fit.error)


def _instrument(symbol: str, real: Facts, spread: float, depth: float, activity: float) -> InstrumentSettings:
    tick = DOLLAR // 100 if real.price >= DOLLAR else DOLLAR // 10_000
    return InstrumentSettings(
        symbol=symbol,
        previous_close=Decimal(format_price(max(1, round(real.price / tick)) * tick)),
        volatility_percent=Decimal(f"{min(max(real.volatility_percent, 0.01), 100):.2f}"),
        spread=Decimal(format_price(max(1, round(min(spread, real.price / 20) / tick)) * tick)),
        depth=min(max(100, round(depth)), 10_000_000),
        activity=round(min(max(activity, 0.1), 1000), 1),
    )


async def _simulate(instrument: InstrumentSettings, seed: int, seconds: int) -> Facts:
    settings = Settings(
        instruments=[instrument], venues=[VenueSettings(name=name) for name in ("EAST", "LAKE", "WEST")]
    )
    settings.fix.listen = settings.admin.listen = "127.0.0.1:0"
    settings.clock.mode, settings.journal.sync = "manual", "os"
    settings.simulation.own_book, settings.simulation.seed = True, seed
    with tempfile.TemporaryDirectory(prefix="roundlot-calibrate-") as folder:
        settings.exchange.data_dir = folder
        async with server.running(settings) as running:
            exchange = running.exchange
            assert exchange.traders is not None
            await exchange.traders.play_to(exchange.market.now_ns + seconds * SECOND)
        messages = lobster.messages(History(folder), instrument.symbol) or []
    return measure([message for message in messages if message.kind <= lobster.EXECUTE])
