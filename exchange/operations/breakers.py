"""Market-wide circuit breakers, tripped by an index value that the operator feeds."""

from typing import Final

from exchange.commands.controls import IndexValue
from exchange.market import Market
from exchange.model.prices import DOLLAR
from exchange.model.terms import CORE
from exchange.model.timers import SECOND
from exchange.operations import day, halts

REST_OF_DAY: Final = -1
FIFTY_POINTS: Final = 50 * DOLLAR
# For each level: the decline in percent, then the minutes of halt before each time, and from the last time on.
# "quarterly" is NSX Rule 11.20 and Arca Rule 7.12, whose tables agree once both are in New York time.
LEVELS: Final[dict[str, list[tuple[int, list[tuple[str, int]], int]]]] = {
    "daily": [(7, [("15:25", 15)], 0), (13, [("15:25", 15)], 0), (20, [], REST_OF_DAY)],
    "quarterly": [
        (10, [("14:00", 60), ("14:30", 30)], 0),
        (20, [("13:00", 120), ("14:00", 60)], REST_OF_DAY),
        (30, [], REST_OF_DAY),
    ],
}


def feed(market: Market, command: IndexValue) -> None:
    index = market.index
    index.previous_close = command.previous_close or index.previous_close
    index.quarter_average = command.quarter_average or index.quarter_average
    index.value = command.value or index.value
    level = sum([command.value <= trigger for trigger in triggers(market)]) if command.value else 0
    if level <= index.level or market.phase != CORE:
        return
    index.level = level  # each level trips once a day
    minutes = _minutes(market, level)
    until_ns = market.day.end_ns if minutes == REST_OF_DAY else market.now_ns + minutes * 60 * SECOND
    if minutes:
        halts.trip(market, max(until_ns, market.halted_until_ns))


def triggers(market: Market) -> list[int]:
    """The index values at which the three levels trip."""
    index, kind = market.index, market.rules.circuit_breakers
    if kind == "daily":
        return [index.previous_close * (100 - percent) // 100 for percent, _, _ in LEVELS[kind]]
    average = index.quarter_average or index.previous_close
    points = [average * percent // 100 for percent, _, _ in LEVELS[kind]]
    return [index.previous_close - max(1, (p + FIFTY_POINTS // 2) // FIFTY_POINTS) * FIFTY_POINTS for p in points]


def _minutes(market: Market, level: int) -> int:
    _, before, afterwards = LEVELS[market.rules.circuit_breakers][level - 1]
    follows_close = market.rules.circuit_breakers == "daily"  # the older rules name times of day, whenever the close
    for time_of_day, minutes in before:
        if market.day.always_open or market.now_ns < day.time_of(market, time_of_day, follows_close):
            return minutes
    return afterwards
