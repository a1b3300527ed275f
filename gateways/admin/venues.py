"""Operations on the away venues."""

from collections import Counter

from exchange.commands.controls import SetSelfHelp
from exchange.model.prices import format_price
from gateways.admin.market import Answer
from gateways.admin.operations import found, operation
from gateways.assembly.exchange import Exchange
from gateways.routing import control
from gateways.settings import tomlfiles
from gateways.settings.schema import VenueFaults


@operation("GET", "/api/venues")
def venues(exchange: Exchange) -> Answer:
    """Each venue's connection, self-help, and children that it has not answered."""
    unanswered = Counter(child.venue for child in exchange.market.children.values())
    return {
        "venues": [
            {
                "venue": venue.name,
                "connected": venue.connected,
                "self_help": venue.self_help,
                "timeouts_in_a_row": venue.timeouts_in_a_row,
                "unanswered": unanswered[venue.name],
            }
            for venue in exchange.market.venues.values()
        ]
    }


@operation("POST", "/api/venues/{venue}/self-help")
def self_help(exchange: Exchange, venue: str, *, off: bool = False) -> Answer:
    """Ignore a venue's quotes until `off`, which also ends self-help that began by itself."""
    exchange.processor.submit(SetSelfHelp(found(exchange.market.venues, venue, "venue").name, not off))
    return venues(exchange)


@operation("POST", "/api/venues/{venue}/faults", VenueFaults)
async def venue_faults(exchange: Exchange, venue: str, changes: dict[str, object]) -> Answer:
    """Make a simulated venue misbehave."""
    route = found(exchange.routes, venue, "venue")
    tomlfiles.convert(changes, VenueFaults, "faults", strict=False)
    await control.set_faults(route, changes)
    return {"venue": venue, "changed": changes}


@operation("GET", "/api/error-account")
def error_account(exchange: Exchange) -> Answer:
    """The positions that late and wrong away fills have left with the exchange. Sales are negative."""
    held = exchange.market.error_account.items()
    return {
        "positions": [{"symbol": name, "shares": shares, "cost": format_price(cost)} for name, (shares, cost) in held]
    }
