"""Operations on the away venues, and on injected faults."""

from collections import Counter

import msgspec

from exchange.commands.controls import SetSelfHelp
from exchange.model.prices import format_price
from gateways.admin.faults import in_force
from gateways.admin.market import Answer
from gateways.admin.operations import found, operation
from gateways.assembly.exchange import Exchange
from gateways.routing import control
from gateways.settings import tomlfiles
from gateways.settings.schema import SessionFaults, VenueFaults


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
    """Ignore a venue's quotes until `off`, which also ends self-help that began by itself.

    off: Protect its quotes again.
    Example: EAST
    """
    exchange.processor.submit(SetSelfHelp(found(exchange.market.venues, venue, "venue").name, not off))
    return venues(exchange)


@operation("POST", "/api/venues/{venue}/faults", VenueFaults)
async def venue_faults(exchange: Exchange, venue: str, changes: dict[str, object]) -> Answer:
    """Make a simulated venue misbehave.

    changes: The faults to change; `roundlot manual scenarios` explains them.
    Example: EAST latency_ms=250 reject_percent=10
    """
    route = found(exchange.routes, venue, "venue")
    tomlfiles.convert(changes, VenueFaults, "faults", strict=False)
    await control.set_faults(route, changes)
    known = msgspec.to_builtins(exchange.venue_faults[venue])
    exchange.venue_faults[venue] = tomlfiles.convert(known | changes, VenueFaults, "faults", strict=False)
    return {"venue": venue, "changed": changes}


@operation("GET", "/api/faults")
def faults(exchange: Exchange) -> Answer:
    """The faults that venue-faults, session-faults or the configuration have set, and that are still in force."""
    return {"injected_faults": in_force(exchange)}


@operation("POST", "/api/faults/clear")
async def clear_faults(exchange: Exchange, name: str = "") -> Answer:
    """End the injected faults of one venue or session, or of all.

    name: A venue or a session. Default: all of them.
    Example: EAST
    """
    if name:
        found(exchange.routes | exchange.gateway.sessions, name, "venue or session")
    for session, injector in exchange.gateway.registry.fault_injectors.items():
        if name in ("", session.key):
            injector.set_faults(msgspec.to_builtins(SessionFaults()))
    for venue in dict.fromkeys(each["name"] for each in in_force(exchange) if each["kind"] == "venue"):
        if name in ("", venue):
            await venue_faults(exchange, venue, msgspec.to_builtins(VenueFaults()))
    return faults(exchange)


@operation("GET", "/api/error-account")
def error_account(exchange: Exchange) -> Answer:
    """The positions that late and wrong away fills have left with the exchange. Sales are negative."""
    held = exchange.market.error_account.items()
    return {
        "positions": [{"symbol": name, "shares": shares, "cost": format_price(cost)} for name, (shares, cost) in held]
    }
