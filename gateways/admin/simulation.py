"""Events that the operator dictates to the simulated traders."""

from typing import Annotated

from msgspec import Meta

from gateways.admin.market import Answer
from gateways.admin.operations import Conflict, NotFound, operation
from gateways.assembly.exchange import Exchange
from gateways.assembly.traders import MarketEvent

Percent = Annotated[float, Meta(ge=-99, le=1000)]
Seconds = Annotated[float, Meta(ge=0.001, le=86_400)]


@operation("POST", "/api/simulation/{symbol}/jump")
def jump(exchange: Exchange, symbol: str, percent: Percent) -> Answer:
    """Move a simulated price at once, up or down, by a percentage.

    percent: The move. A negative one is a fall.
    Example: ACME -5
    """
    return _dictate(exchange, MarketEvent("jump", symbol, percent))


@operation("POST", "/api/simulation/{symbol}/trend")
def trend(exchange: Exchange, symbol: str, percent: Percent, seconds: Seconds) -> Answer:
    """Move a simulated price steadily by a percentage, over so many seconds.

    percent: The whole move. A negative one is a fall.
    Example: ACME 2 60
    """
    return _dictate(exchange, MarketEvent("trend", symbol, percent, seconds))


@operation("POST", "/api/simulation/{symbol}/burst")
def burst(exchange: Exchange, symbol: str, times: Annotated[float, Meta(ge=0.1, le=100)], seconds: Seconds) -> Answer:
    """Multiply a simulated price's volatility, for so many seconds.

    times: The factor on its usual volatility.
    Example: ACME 5 30
    """
    return _dictate(exchange, MarketEvent("burst", symbol, times, seconds))


@operation("POST", "/api/simulation/{symbol}/dry-up")
def dry_up(exchange: Exchange, symbol: str, seconds: Seconds) -> Answer:
    """Make the simulated makers quote wide and small, for so many seconds.

    Example: ACME 30
    """
    return _dictate(exchange, MarketEvent("dry_up", symbol, seconds=seconds))


def _dictate(exchange: Exchange, event: MarketEvent) -> Answer:
    if exchange.traders is None:
        raise Conflict("there are no simulated traders: set own_book = true under [simulation]")
    if not exchange.traders.dictate(event):
        if event.symbol in exchange.market.books:
            raise Conflict(f"{event.symbol} is not lively, and too many other symbols are: try again in 10 s")
        raise NotFound(f"unknown symbol {event.symbol}")
    outside = ", ".join(venue.name for venue in exchange.settings.venues if venue.connect)
    note = {"note": f"the price cannot pass the quotes of {outside}, which are not simulated here"} if outside else {}
    amounts = {"times" if event.kind == "burst" else "percent": event.amount, "seconds": event.seconds}
    terms = {name: amount for name, amount in amounts.items() if amount}
    return {"symbol": event.symbol, "event": event.kind.replace("_", " "), **terms, **note}
