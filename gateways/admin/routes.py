"""The HTTP routes. Prices are decimal strings."""

import asyncio
from collections.abc import Mapping
from datetime import datetime
from decimal import Decimal
from typing import TypeVar

import msgspec
from aiohttp import web

from exchange.auctions import daily
from exchange.book.side import Side
from exchange.prices import format_price
from exchange.timers import SECOND
from gateways.assembly import Exchange
from gateways.calendar import from_ns, to_ns
from gateways.errors import UserError

T = TypeVar("T")

EXCHANGE = web.AppKey("exchange", Exchange)
LONGEST_STEP_DAYS = 400

routes = web.RouteTableDef()


class ClockRequest(msgspec.Struct, forbid_unknown_fields=True):
    to: datetime | None = None
    advance_seconds: Decimal | None = None


async def body_of(request: web.Request, kind: type[T]) -> T:
    try:
        return msgspec.json.decode(await request.read() or b"{}", type=kind)
    except (msgspec.DecodeError, RecursionError) as error:
        raise UserError(f"bad request body: {error}") from None


def found(things: Mapping[str, T], name: str, what: str) -> T:
    if name not in things:
        raise web.HTTPNotFound(text=f"unknown {what} {name}")
    return things[name]


@routes.get("/healthz")
async def health(request: web.Request) -> web.Response:
    return web.json_response({"status": "ok"})


@routes.post("/api/clock")
async def move_clock(request: web.Request) -> web.Response:
    exchange = request.app[EXCHANGE]
    asked = await body_of(request, ClockRequest)
    if not exchange.hub.manual_clock:
        raise web.HTTPConflict(text='the clock can be moved only with mode = "manual" under [clock]')
    target_ns = _target_ns(asked, exchange.market.now_ns)
    exchange.board.begin()
    exchange.hub.advance(target_ns)
    exchange.hub.end_turn()
    await asyncio.sleep(0)  # the loop hands the reports to their sockets
    return web.json_response({"now": from_ns(exchange.market.now_ns).isoformat()})


@routes.get("/api/books/{symbol:.+}")
async def show_book(request: web.Request) -> web.Response:
    book = found(request.app[EXCHANGE].market.books, request.match_info["symbol"], "symbol")
    match = daily.indication(request.app[EXCHANGE].market, book)
    auction = match and {
        "price": format_price(match.price) if match.price else None,
        "matched": match.shares,
        "imbalance": abs(match.imbalance),
        "side": "buy" if match.imbalance > 0 else "sell" if match.imbalance else None,
    }
    return web.json_response({"bids": _levels(book.bids), "asks": _levels(book.asks), "auction": auction})


def _target_ns(asked: ClockRequest, now_ns: int) -> int:
    seconds, longest_s = asked.advance_seconds, LONGEST_STEP_DAYS * 86_400
    if asked.to is not None and seconds is None:
        step_ns = to_ns(asked.to) - now_ns
    elif asked.to is None and seconds is not None and seconds.is_finite():
        step_ns = round(max(Decimal(-1), min(seconds, Decimal(longest_s + 1))) * SECOND)
    else:
        raise UserError('send either {"to": "2026-03-02T09:30:00-05:00"} or {"advance_seconds": 1.5}')
    if step_ns < 0:
        raise UserError(f"the clock never goes back: it is {from_ns(now_ns).isoformat()}")
    if step_ns > longest_s * SECOND:
        raise UserError(f"the clock moves at most {LONGEST_STEP_DAYS} days at a time")
    return now_ns + step_ns


def _levels(side: Side) -> list[dict[str, object]]:
    return [{"price": format_price(price), "size": size} for price, size in side.depth()]
