"""How one instrument trades: what the configuration says of it, and otherwise what is usual at its price."""

import math
from typing import NamedTuple

from exchange.book import Book
from exchange.model.prices import DOLLAR
from gateways.settings.schema import InstrumentSettings

SESSION_S = 23_400
USUAL_PRICE = 50 * DOLLAR  # also that of a symbol with no sale and no previous close
USUAL_VOLATILITY = 0.02
USUAL_DEPTH = 15_000 * DOLLAR
STOCK_ACTIVITY = 4.0
SERIES_ACTIVITY = 0.3
LEAST_ACTIVITY = 0.00001  # about one order a day
SERIES_DEPTH = 20


class Profile(NamedTuple):
    volatility: float  # of one core session, as a fraction of the price
    spread: int
    depth: int  # shares at one price on one market
    activity: float  # orders a second on all markets, beside those that keep up the quotes


def usual_volatility(price: float) -> float:
    """Cheaper stocks move more."""
    return min(max(USUAL_VOLATILITY * math.pow(USUAL_PRICE / price, 0.25), 0.012), 0.06)


def profile_of(book: Book, listed: InstrumentSettings | None, price: float) -> Profile:
    given = listed or InstrumentSettings(symbol=book.symbol)
    percent, tick, lot = given.volatility_percent, book.tick(round(price)), book.round_lot
    volatility = usual_volatility(price) if percent is None else float(percent) / 100
    is_option = book.series is not None
    # A stock's spread is about what its price moves in two seconds.
    spread = price * 0.02 if is_option else price * volatility * math.sqrt(2 / SESSION_S)
    spread = spread if given.spread is None else float(given.spread * DOLLAR)
    depth = given.depth or (SERIES_DEPTH if is_option else min(USUAL_DEPTH / price, 50 * lot))
    activity = (SERIES_ACTIVITY if is_option else STOCK_ACTIVITY) if given.activity is None else given.activity
    activity = activity and max(activity, LEAST_ACTIVITY)
    return Profile(volatility, max(1, round(spread / tick)) * tick, max(lot, round(depth)), activity)
