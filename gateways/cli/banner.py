"""What `serve` prints once it is ready."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from gateways.support.calendar import from_ns
from gateways.support.lists import abbreviated
from gateways.support.version import version

if TYPE_CHECKING:
    from gateways.server.server import Server


def _state(server: Server) -> str:
    market = server.exchange.market
    parts = [
        "carried on from the data directory" if server.has_history else "a new market",
        f"{from_ns(market.now_ns):%Y-%m-%d %H:%M:%S} in New York",
        *[f"halted: {abbreviated([symbol or 'the whole market' for symbol in market.halts])}"] * bool(market.halts),
        *[f"kill switch: {abbreviated(sorted(market.killed))}"] * bool(market.killed),
    ]
    return "; ".join(parts)


def banner(server: Server, config: Path | None, with_token: bool) -> str:
    from gateways.admin.token import console_link, token_path
    from gateways.settings.addresses import reachable

    settings, address = server.exchange.settings, reachable(server.admin)
    token = "from the configuration" if settings.admin.token else f"in {token_path(settings)}"
    venues = [f"{v.name} ({server.venues[v.name] if v.connect else 'simulated'})" for v in settings.venues]
    rows = {
        "FIX": f"{server.fix}  (FIX.4.2, FIX.4.4, FIXT.1.1{'; TLS' if settings.fix.tls else ''})",
        "TargetCompID": settings.exchange.comp_id,
        "SenderCompID": "any"
        if settings.fix.accept_any_comp_id
        else abbreviated(list(server.exchange.gateway.sessions)),
        "Symbols": abbreviated(list(server.exchange.market.books)),
        "Away venues": abbreviated(venues),
        "Rulebook": f"{settings.exchange.rulebook}, clock {settings.clock.mode}",
        "State": _state(server),
        "HTTP": f"http://{server.admin}  (token {token})",
        "Console": console_link(address, server.token)
        if with_token
        else f"http://{address}/  (roundlot ctl console prints a link with the token)",
        "Config": config or "none: the packaged default market",
        "Data": settings.exchange.data_dir,
    }
    title = f"partition {settings.exchange.partition} ready" if settings.exchange.partition else "ready"
    return "\n".join([f"{version()}: {title}", *(f"  {name:<13} {value}" for name, value in rows.items())])
