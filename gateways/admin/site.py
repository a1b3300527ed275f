"""The HTTP server, and the guard in front of its routes."""

import asyncio
import hmac
import inspect
import ipaddress
import re
import socket
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from decimal import Decimal
from urllib.parse import urlsplit

import msgspec
import structlog
from aiohttp import web
from aiohttp.typedefs import Handler

from exchange.model import reasons
from gateways.admin import metrics, openapi
from gateways.admin.catalogue import OPERATIONS
from gateways.admin.operations import CHANGES, Conflict, NotFound, Operation
from gateways.assembly.exchange import Exchange
from gateways.journal.replication import Standing
from gateways.settings import tomlfiles
from gateways.settings.addresses import parse_address
from gateways.settings.schema import AdminSettings
from gateways.support.errors import UserError

log = structlog.get_logger()

UNLOGGED = ("clock", "order")  # a script sends these by the thousand
MAX_BODY_BYTES = 65_536
MAX_CONNECTIONS = 128
STATUSES = {NotFound: 404, Conflict: 409}
BODIES = msgspec.json.Decoder(dict[str, object], float_hook=Decimal)
ANSWERS = msgspec.json.Encoder(decimal_format="number")


@asynccontextmanager
async def serving(
    exchange: Exchange, listener: socket.socket, token: str, add_routes: Callable[[web.Application], None]
) -> AsyncIterator[None]:
    """The HTTP API, and whatever `add_routes` puts behind the same guard."""
    hosts = _hosts(exchange.settings.admin)

    @web.middleware
    async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
        if refusal := _refusal(request, hosts, token):
            return refusal
        replication = exchange.replication if request.path.startswith("/api/") else None
        if replication is not None and (now := replication.standing()).why:
            return _error(503, f"{now.status}, so nothing was done: {now.why}")
        try:
            response = await handler(request)
        except UserError as error:
            response = _error(STATUSES.get(type(error), 400), str(error))
        except web.HTTPNotFound:
            response = _error(404, "no such route: the API's begin with /api/, and /api/openapi.json lists them")
        except web.HTTPError as error:
            response = _error(error.status, error.text or error.reason)
        # The answer may show what this turn did, so commit before sending it.
        exchange.processor.end_turn()
        if replication is not None and not await replication.acknowledged():
            return _error(503, f"{replication.standing().status}: this request may yet take effect when that is over")
        return _error(503, "the exchange has stopped after a failure") if exchange.processor.failed else response

    async def health(request: web.Request) -> web.Response:
        now = None if exchange.replication is None else exchange.replication.standing()
        return _health("ok", "") if now is None else _health(now.status, now.why)

    async def measurements(request: web.Request) -> web.Response:
        return web.Response(body=metrics.exposition(exchange), headers={"Content-Type": metrics.CONTENT_TYPE})

    async def description(request: web.Request) -> web.Response:
        return web.json_response(openapi.document())

    application = web.Application(middlewares=[guard], client_max_size=MAX_BODY_BYTES)
    application.add_routes(
        [web.get("/healthz", health), web.get("/metrics", measurements), web.get("/api/openapi.json", description)]
    )
    for each in OPERATIONS.values():
        application.router.add_route(
            each.method,
            re.sub(r"\{(symbol|client_id|session|firm|venue)\}", r"{\1:.+}", each.path),
            _handler(exchange, each),
        )
    add_routes(application)
    async with _listening(application, listener):
        yield


@asynccontextmanager
async def standing_by(
    admin: AdminSettings, listener: socket.socket, token: str, standing: Callable[[], Standing]
) -> AsyncIterator[None]:
    """Only /healthz and /metrics, on a port that stays open for `serving`."""

    async def answer(request: web.Request) -> web.Response:
        if refusal := _refusal(request, _hosts(admin), token):
            return refusal
        now = standing()
        if request.path == "/metrics":
            return web.Response(body=metrics.standby_exposition(now), headers={"Content-Type": metrics.CONTENT_TYPE})
        if request.path == "/healthz":
            return _health(now.status, now.why)
        return _error(503, "this node is not the primary")

    application = web.Application()
    application.router.add_route("*", "/{path:.*}", answer)
    async with _listening(application, listener.dup()):
        yield


@asynccontextmanager
async def _listening(application: web.Application, listener: socket.socket) -> AsyncIterator[None]:
    runner = web.AppRunner(application, access_log=None, shutdown_timeout=0.5)
    await runner.setup()
    port = await asyncio.get_running_loop().create_server(lambda: _admit(runner), sock=listener)
    try:
        yield
    finally:
        port.close()
        await runner.cleanup()


def _hosts(admin: AdminSettings) -> set[str]:
    return {"localhost", parse_address(admin.listen).host.lower(), *map(str.lower, admin.allowed_hosts)}


def _health(status: str, trouble: str) -> web.Response:
    if trouble:
        return web.json_response({"status": status, "why": trouble}, status=503)
    return web.json_response({"status": status})


def _admit(runner: web.AppRunner) -> web.RequestHandler:
    """Close the oldest connections, so that idle ones can neither use up our files nor keep the operator out."""
    assert runner.server is not None
    for oldest in runner.server.connections[: 1 - MAX_CONNECTIONS]:
        if oldest.transport is not None:
            oldest.transport.abort()
    return runner.server()


def _refusal(request: web.Request, hosts: set[str], token: str) -> web.Response | None:
    """Check the token, and Host and Origin too: a foreign web page can reach this port through a browser."""
    host, origin = request.headers.get("Host", ""), request.headers.get("Origin")
    if not _is_ours(host, hosts | {request.get_extra_info("sockname", ("",))[0]}):
        return _error(403, "foreign Host: if this name is ours, add it to allowed_hosts under [admin]")
    if origin is not None and origin.lower() not in (f"http://{host}".lower(), f"https://{host}".lower()):
        return _error(403, "foreign Origin")
    offered = request.headers.get("Authorization", "").encode(errors="replace")
    if request.path.startswith("/api/") and not hmac.compare_digest(offered, f"Bearer {token}".encode()):
        return _error(401, "send the header Authorization: Bearer TOKEN", {"WWW-Authenticate": "Bearer"})
    return None


def _is_ours(host: str, hosts: set[str]) -> bool:
    try:
        name = urlsplit(f"//{host}").hostname or ""
        return name in hosts or ipaddress.ip_address(name).is_loopback
    except ValueError:
        return False


def _handler(exchange: Exchange, operation: Operation) -> Handler:
    async def handle(request: web.Request) -> web.Response:
        if not request.raw_path.isascii():  # such bytes would become text that cannot be stored
            raise UserError("bad request: percent-encode the bytes above 127 in the URL")
        try:
            given = dict(request.query) | BODIES.decode(await request.read() or b"{}") | dict(request.match_info)
        except (msgspec.DecodeError, RecursionError, UnicodeError, ArithmeticError) as error:
            raise UserError(f"bad request body: {error}") from None
        names, changes = operation.request.__struct_fields__, {}
        if operation.changes is not None:
            changes = {CHANGES: {key: given.pop(key) for key in list(given) if key not in names}}
        fields = msgspec.structs.asdict(tomlfiles.convert(given, operation.request, "bad request body", strict=False))
        exchange.manager.begin()
        exchange.processor.update_clock()
        exchange.processor.begin_request()
        try:
            answer = operation.handler(exchange, **fields, **changes)
        except UserError:
            raise
        except Exception as error:
            detail = exchange.processor.fail_request(error, f"{request.method} {request.path} {fields | changes!a}")
            return _error(500, f"{reasons.INTERNAL_ERROR.sentence}: {detail}")
        finally:
            exchange.processor.end_request()
        body = ANSWERS.encode(await answer if inspect.isawaitable(answer) else answer)
        if operation.method == "POST" and operation.verb not in UNLOGGED:
            terms = {
                key: str(value) for key, value in (fields | changes.get(CHANGES, {})).items() if value not in (None, "")
            }
            log.info("operator's request", verb=operation.verb, terms=terms)
        return web.Response(body=body, content_type="application/json")

    return handle


def _error(status: int, text: str, headers: dict[str, str] | None = None) -> web.Response:
    return web.json_response({"error": text}, status=status, headers=headers)
