"""What the simulated traders take a symbol to be worth. Chance, clients' trades and the operator move it."""

import math
import random

from exchange.model.prices import HUNDREDTH_OF_A_CENT, MAX_PRICE
from exchange.model.timers import SECOND
from gateways.assembly.traders import MarketEvent
from gateways.simulation.living.profile import SESSION_S

LASTING = 0.35  # of the impact; the rest decays
IMPACT_DECAY_S = 45.0
LARGE_SHOCKS = 0.02  # of all, each of them four times as large
SHOCK_SCALE = 1 / math.sqrt(1 + 15 * LARGE_SHOCKS)
LOWEST, HIGHEST = 20 * HUNDREDTH_OF_A_CENT, MAX_PRICE / 2
LONGEST_WALK_S = 600  # taken second by second; more is one step


class FairPrice:
    def __init__(self, value: float, volatility: float, now_ns: int) -> None:
        self.value = value
        self.volatility = volatility
        self.trend_until_ns = self.burst_until_ns = self.dry_until_ns = 0
        self._burst = 1.0
        self._trend, self._trend_ns = 0.0, 0  # the logarithm's change a nanosecond, and how far it has been applied
        self._at_ns = now_ns
        self._pressure, self._pressure_ns = 0.0, now_ns  # clients' recent purchases less sales, in shares
        self._daily_volume = self._small_order = 1.0

    def at(self, now_ns: int) -> float:
        if self._trend_ns < self.trend_until_ns and self._trend_ns < now_ns:
            self.move(math.exp(self._trend * (min(now_ns, self.trend_until_ns) - self._trend_ns)))
            self._trend_ns = now_ns
        if not self._pressure:
            return self.value
        return _bounded(self.value * math.exp((1 - LASTING) * self._impact(self._pressure_at(now_ns))))

    def burst(self, now_ns: int) -> float:
        """How many times its usual volatility it has now."""
        return self._burst if now_ns < self.burst_until_ns else 1.0

    def diffuse(self, dice: random.Random, seconds: float, now_ns: int) -> None:
        """One shock, as large as this much trading time brings."""
        shock = dice.gauss() * (4 * SHOCK_SCALE if dice.random() < LARGE_SHOCKS else SHOCK_SCALE)
        change = shock * self.volatility * math.sqrt(seconds / SESSION_S)
        self._at_ns = now_ns
        self.move(math.exp(min(change, 50)))

    def walk_to(self, dice: random.Random, now_ns: int) -> None:
        """For an underlying that nobody here trades. It moves once a second, whoever asks and however often."""
        while (seconds := (now_ns - self._at_ns) // SECOND) > 0:
            step = seconds if seconds > LONGEST_WALK_S else 1
            trading_s = min(step, LONGEST_WALK_S) * self.burst(self._at_ns) ** 2
            self.diffuse(dice, trading_s, self._at_ns + step * SECOND)

    def move(self, factor: float) -> None:
        self.value = _bounded(self.value * factor)

    def absorb(self, shares: int, now_ns: int, daily_volume: float, small_order: float) -> None:
        """A client has bought these shares, or sold them if negative."""
        self._daily_volume, self._small_order = daily_volume, small_order
        before = self._pressure_at(now_ns)
        self._pressure, self._pressure_ns = before + shares, now_ns
        self.move(math.exp(LASTING * (self._impact(self._pressure) - self._impact(before))))

    def follow(self, event: MarketEvent, now_ns: int) -> None:
        until_ns = now_ns + round(event.seconds * SECOND)
        if event.kind == "jump":
            self.move(1 + event.amount / 100)
        elif event.kind == "trend":
            self.at(now_ns)  # an earlier trend ends here
            self._trend = math.log1p(event.amount / 100) / (until_ns - now_ns)
            self._trend_ns, self.trend_until_ns = now_ns, until_ns
        elif event.kind == "burst":
            self._burst, self.burst_until_ns = event.amount, until_ns
        else:
            self.dry_until_ns = until_ns

    def _pressure_at(self, now_ns: int) -> float:
        return self._pressure * math.exp(min(0, self._pressure_ns - now_ns) / SECOND / IMPACT_DECAY_S)

    def _impact(self, shares: float) -> float:
        """The square-root law, which is made linear for small orders."""
        size = self.volatility * shares / math.sqrt(self._daily_volume * (abs(shares) + self._small_order))
        return min(max(size, -1.0), 1.0)


def _bounded(price: float) -> float:
    return min(max(price, LOWEST), HIGHEST)
