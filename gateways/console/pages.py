"""The console's routes. Its files need no token: they hold nothing of the market."""

import asyncio
from collections.abc import AsyncIterator
from pathlib import Path

from aiohttp import web

from gateways.assembly.exchange import Exchange
from gateways.console.feed import Feed

STATIC = Path(__file__).with_name("static")
TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-cache",
}


def add_console(application: web.Application, exchange: Exchange, token: str) -> None:
    feed = Feed(exchange, token)
    files = {path.name: path for path in STATIC.iterdir() if path.suffix in TYPES}

    async def page(request: web.Request) -> web.Response:
        path = files.get(request.match_info.get("name", "index.html"))
        if path is None:
            raise web.HTTPNotFound
        return web.Response(body=path.read_bytes(), content_type=TYPES[path.suffix], charset="utf-8", headers=HEADERS)

    async def sampling(application: web.Application) -> AsyncIterator[None]:
        task = asyncio.create_task(feed.history.keep_sampling())
        yield
        task.cancel()
        await asyncio.wait([task])

    application.add_routes([web.get("/", page), web.get("/console/feed", feed.serve), web.get("/console/{name}", page)])
    application.cleanup_ctx.append(sampling)
    application.on_shutdown.append(feed.close_all)
