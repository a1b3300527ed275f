"""The HTTP server, and the guard in front of its routes."""

import hmac
import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from aiohttp import web
from aiohttp.typedefs import Handler

from gateways.admin import faults
from gateways.admin.routes import EXCHANGE, routes
from gateways.assembly import Exchange
from gateways.errors import UserError

OPEN_PATHS = frozenset(("/healthz",))
MAX_BODY_BYTES = 65_536


@asynccontextmanager
async def serving(exchange: Exchange, listener: socket.socket, token: str) -> AsyncIterator[None]:
    expected = f"Bearer {token}".encode()

    @web.middleware
    async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
        offered = request.headers.get("Authorization", "").encode(errors="replace")
        if request.path not in OPEN_PATHS and not hmac.compare_digest(offered, expected):
            return _error(401, "send the header Authorization: Bearer TOKEN", {"WWW-Authenticate": "Bearer"})
        try:
            response = await handler(request)
        except UserError as error:
            response = _error(400, str(error))
        except web.HTTPError as error:
            response = _error(error.status, error.text or error.reason)
        # An answer may tell of something that this turn did, so it waits for the commit too.
        exchange.hub.end_turn()
        return _error(503, "the exchange has stopped after a failure") if exchange.hub.failed else response

    application = web.Application(middlewares=[guard], client_max_size=MAX_BODY_BYTES)
    application[EXCHANGE] = exchange
    application.add_routes([*routes, *faults.routes])
    runner = web.AppRunner(application, access_log=None, shutdown_timeout=0.5)
    await runner.setup()
    try:
        await web.SockSite(runner, listener).start()
        yield
    finally:
        await runner.cleanup()


def _error(status: int, text: str, headers: dict[str, str] | None = None) -> web.Response:
    return web.json_response({"error": text}, status=status, headers=headers)
