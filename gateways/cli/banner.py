"""What `serve` prints once it is ready."""

from __future__ import annotations

from importlib import metadata
from typing import TYPE_CHECKING
from urllib.parse import quote

from exchange.matching import continuous
from gateways.support.lists import abbreviated

if TYPE_CHECKING:
    from gateways.server.server import Server


def version() -> str:
    try:
        number = metadata.version("roundlot")
    except metadata.PackageNotFoundError:
        number = "(not installed)"
    return f"roundlot {number}, {'plain Python' if continuous.__file__.endswith('.py') else 'compiled'}"


def banner(server: Server) -> str:
    from gateways.admin.token import token_path
    from gateways.settings.addresses import reachable

    settings = server.exchange.settings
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
        "HTTP": f"http://{server.admin}  (token {token})",
        "Console": f"http://{reachable(server.admin)}/#token={quote(server.token, safe='')}",
        "Data": settings.exchange.data_dir,
    }
    title = f"partition {settings.exchange.partition} ready" if settings.exchange.partition else "ready"
    return "\n".join([f"{version()}: {title}", *(f"  {name:<13} {value}" for name, value in rows.items())])
