"""The stylized facts of one book's order flow, real or simulated."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import fmean, median, pstdev

from exchange.model.timers import SECOND
from gateways.history.lobster import ADD, DELETE, EXECUTE, Message
from gateways.simulation.living.profile import SESSION_S
from gateways.support.errors import UserError

LEAST_SECONDS = 120
VOLATILITY_S = 15  # long enough that the bounce between bid and offer does not count


@dataclass
class Facts:
    seconds: int
    price: float
    volatility_percent: float
    spread: float
    depth: float
    orders_a_second: float
    cancelled: float
    median_life_s: float
    odd_lots: float
    burstiness: float
    sign_memory: float
    kurtosis: float
    volatility_memory: float


def measure(events: Sequence[Message]) -> Facts:
    quotes = _each_second(events)
    if len(quotes) < LEAST_SECONDS:
        raise UserError(f"a fit needs {LEAST_SECONDS} seconds with a bid and an offer, and there are {len(quotes)}")
    mids = [math.log((bid + ask) / 2) for bid, ask, _ in quotes]
    returns = [after - before for before, after in pairwise(mids)]
    variance = fmean((after - before) ** 2 for before, after in zip(mids, mids[VOLATILITY_S:], strict=False))
    added = {event.order: event for event in events if event.kind == ADD}
    lives = [(e.time_ns - added[e.order].time_ns) / SECOND for e in events if e.kind == DELETE and e.order in added]
    gaps = [after.time_ns - before.time_ns for before, after in pairwise(events)]
    takers = dict.fromkeys((event.time_ns, event.buys) for event in events if event.kind == EXECUTE)
    seconds = (events[-1].time_ns - events[0].time_ns) / SECOND
    return Facts(
        seconds=round(seconds),
        price=median((bid + ask) / 2 for bid, ask, _ in quotes),
        volatility_percent=100 * math.sqrt(variance * SESSION_S / VOLATILITY_S),
        spread=fmean(ask - bid for bid, ask, _ in quotes),
        depth=fmean(depth for _, _, depth in quotes),
        orders_a_second=len(added) / seconds,
        cancelled=len(lives) / len(added),
        median_life_s=median(lives) if lives else 0,
        odd_lots=fmean(event.shares < 100 for event in added.values()),
        burstiness=pstdev(gaps) / fmean(gaps),
        sign_memory=_autocorrelation([float(buys) for _, buys in takers]),
        kurtosis=_excess_kurtosis(returns),
        volatility_memory=_autocorrelation([abs(each) for each in returns]),
    )


def _each_second(events: Sequence[Message]) -> list[tuple[int, int, float]]:
    """The best bid, the best offer and their mean size, in each second that has both."""
    sizes: dict[bool, Counter[int]] = {True: Counter(), False: Counter()}
    quotes: list[tuple[int, int, float]] = []
    second = events[0].time_ns // SECOND if events else 0
    for event in events:
        passed, second = event.time_ns // SECOND - second, event.time_ns // SECOND
        if passed and sizes[True] and sizes[False] and (bid := max(sizes[True])) < (ask := min(sizes[False])):
            quotes += [(bid, ask, (sizes[True][bid] + sizes[False][ask]) / 2)] * min(passed, SESSION_S)
        side = sizes[event.buys]
        side[event.price] += event.shares if event.kind == ADD else -event.shares
        if side[event.price] <= 0:
            del side[event.price]
    return quotes


def _autocorrelation(values: list[float]) -> float:
    mean = fmean(values) if values else 0
    spread = sum((value - mean) ** 2 for value in values)
    return sum((before - mean) * (after - mean) for before, after in pairwise(values)) / spread if spread else 0


def _excess_kurtosis(values: list[float]) -> float:
    mean, variance = fmean(values), pstdev(values) ** 2
    return fmean((value - mean) ** 4 for value in values) / variance**2 - 3 if variance else 0
