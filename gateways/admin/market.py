"""Operations on the market: its clock, books, halts and instruments."""

import asyncio
import re
import time
from contextlib import suppress
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from typing import Annotated, Any

import msgspec
from msgspec import Meta

from exchange.book import Book, BookSide
from exchange.commands import CancelQuotes, MarkManual, controls
from exchange.configuration import removal
from exchange.model import order_types, terms
from exchange.model.instruments import Instrument
from exchange.model.limits import NO_LIMITS, Limits
from exchange.model.prices import format_price
from exchange.model.timers import SECOND
from exchange.nms import protection
from exchange.operations import breakers
from exchange.operations.corporate_actions import objection as objection_to_action
from gateways.admin import faults
from gateways.admin.operations import Conflict, found, millionths, operation
from gateways.assembly.exchange import Exchange
from gateways.fix import msg_types
from gateways.routing import control
from gateways.settings.schema import Name
from gateways.settings.setup import round_lot_for
from gateways.support.calendar import date_number, date_of, from_ns, moment_in, on_day, to_ns
from gateways.support.errors import UserError
from gateways.support.lists import abbreviated

Answer = dict[str, Any]
Limit = Annotated[int, Meta(ge=1, le=10_000)]
Reason = Annotated[str, Meta(pattern=r"\A[ -~]{0,64}\Z")]

CONNECT_WAIT_S = 5.0
LONGEST_STEP_DAYS = 400
LAST_YEAR = 2102  # an order's times are read only until early in 2103, and the market's timers end in 2116
PHASES = {terms.QUEUING: "queuing", terms.EARLY: "early", terms.CORE: "core", terms.LATE: "late"}


@operation("GET", "/api/status")
def status(exchange: Exchange) -> Answer:
    """The clock, the session of the day, what is halted, injected faults and internal errors."""
    market, fault = exchange.market, exchange.containment.last if exchange.containment else None
    return {
        "now": time_of(market.now_ns),
        "clock": exchange.settings.clock.mode,
        "rulebook": market.rules.name,
        "phase": PHASES.get(market.phase, "closed"),
        "quotes": "manual" if market.manual else "automated",
        "instruments": len(market.books),
        "open_orders": sum(len(owner.open) for owner in market.participants.values()),
        "halted_until": time_of(market.halted_until_ns) if market.halted_until_ns else None,
        "halts": [{"symbol": symbol or None, "why": why} for symbol, why in market.halts.items()],
        "killed": sorted(market.killed),
        "suspended": sorted(market.suspended),
        "faults": fault.number if fault else 0,
        "last_fault": fault and {"time": time_of(fault.time_ns), "error": fault.error, "file": fault.file or None},
        "injected_faults": faults.in_force(exchange),
    }


@operation("POST", "/api/clock")
async def clock(exchange: Exchange, to: str | float | None = None, *, advance_seconds: Decimal | None = None) -> Answer:
    """Move the manual clock. It answers once the simulated flow has been played and all reports are written.

    to: A New York time today, such as 09:30:00, or on a date, such as 2026-03-03T09:30:00.
    advance_seconds: Move it by this many seconds instead.
    Example: 15:59:00
    Example: --advance-seconds 1.5
    """
    if not exchange.processor.manual_clock:
        raise Conflict('the clock can be moved only with mode = "manual" under [clock]')
    async with exchange.clock_lock:
        exchange.manager.begin()
        until_ns, was_played = _end_of_step(exchange, to, advance_seconds), True
        if exchange.traders is None:
            await _step_to(exchange, until_ns)
        else:
            was_played = await exchange.traders.play_to(until_ns)
        exchange.processor.end_turn()
    await asyncio.sleep(0)  # the loop hands the reports to their sockets
    skipped = {} if was_played else {"flow": "skipped, as the step was longer than a day"}
    return {"now": time_of(exchange.market.now_ns), **skipped}


def _end_of_step(exchange: Exchange, to: str | float | None, advance_seconds: Decimal | None) -> int:
    now_ns, longest_s = exchange.market.now_ns, LONGEST_STEP_DAYS * 86_400
    if to is not None and advance_seconds is None:
        step_ns = to_ns(_moment(to, now_ns)) - now_ns
    elif to is None and advance_seconds is not None and advance_seconds.is_finite():
        step_ns = round(max(Decimal(-1), min(advance_seconds, Decimal(longest_s + 1))) * SECOND)
    else:
        raise UserError("send either `to`, a time such as 09:30:00, or `advance_seconds`, a number")
    if step_ns < 0:
        raise UserError(f"the clock never goes back: it is {time_of(now_ns)}")
    if step_ns > longest_s * SECOND:
        raise UserError(f"the clock moves at most {LONGEST_STEP_DAYS} days at a time")
    if from_ns(now_ns + step_ns).year > LAST_YEAR:
        raise UserError(f"the clock stops at the end of {LAST_YEAR}")
    return now_ns + step_ns


def _moment(to: str | float, now_ns: int) -> datetime:
    """As scenarios write it, or in seconds since 1970."""
    if len(str(to)) > len("HHMMSS"):
        with suppress(msgspec.ValidationError):
            return msgspec.convert(to, datetime, strict=False)
    try:
        return on_day(moment_in(str(to)), from_ns(now_ns))
    except ValueError as error:
        raise UserError(f"bad request body: to: {error}") from None


async def _step_to(exchange: Exchange, to_ns: int) -> None:
    """Stop at each timer, so that a simulated venue can answer a child before the clock times it out."""
    market, processor, heard = exchange.market, exchange.processor, 0
    simulated = [
        exchange.routes[venue.name]
        for venue in exchange.settings.venues
        if not venue.connect and venue.name in exchange.routes
    ]
    deadline = time.monotonic() + CONNECT_WAIT_S
    while any(not route.logons for route in simulated) and time.monotonic() < deadline:  # they are still starting
        await asyncio.sleep(control.POLL_S)
        exchange.manager.begin()
    while simulated and not processor.failed:
        while heard < market.last_child_id and any(not child.timed_out for child in market.children.values()):
            heard = market.last_child_id
            await asyncio.gather(*(control.ask(route, msg_types.TestRequest) for route in simulated))
            exchange.manager.begin()
        next_ns = min(market.timers.next_ns, market.day.end_ns)
        if next_ns > to_ns:
            break
        processor.advance(next_ns)
    processor.advance(to_ns)


@operation("POST", "/api/books/{symbol}/manual")
def mark_manual(exchange: Exchange, symbol: str, *, off: bool = False) -> Answer:
    """Mark our quotes in one symbol as manual; with `off`, as automated again.

    off: Mark them as automated again.
    Example: ACME
    """
    found(exchange.market.books, symbol, "symbol")
    exchange.processor.submit(MarkManual(not off, symbol))
    return {"manual": sorted(exchange.market.manual_symbols)}


@operation("POST", "/api/suspend-tracking")
def suspend_tracking(exchange: Exchange, *, off: bool = False) -> Answer:
    """Suspend Arca's Tracking Order Process; with `off`, resume it. The instructions stay.

    off: Resume it.
    Example: --off
    """
    if order_types.TRACKING not in exchange.market.rules.order_types:
        raise Conflict("this rulebook has no tracking orders")
    exchange.processor.submit(controls.SuspendTracking(not off))
    return {"tracking": "suspended" if exchange.market.tracking_suspended else "running"}


@operation("GET", "/api/books/{symbol}")
def book(exchange: Exchange, symbol: str, *, depth: Limit = 1000) -> Answer:
    """Our displayed book, the NBBO, the away venues' quotes, and any auction, bands or short sale restriction.

    depth: The most prices to show on each side.
    Example: ACME --depth 5
    """
    shown = found(exchange.market.books, symbol, "symbol")
    if exchange.traders is not None:
        exchange.traders.attend(symbol)
    match = exchange.market.rulebook.indication(exchange.market, shown)
    auction = match and {
        "price": format_price(match.price) if match.price else None,
        "matched": match.shares,
        "imbalance": abs(match.imbalance),
        "side": "buy" if match.imbalance > 0 else "sell" if match.imbalance else None,
        "significant": match.significant,
    }
    depths = {"bids": levels(shown.bids, depth), "asks": levels(shown.asks, depth), "auction": auction}
    return depths | _national(exchange, shown) | _limits(shown.limits)


def _national(exchange: Exchange, book: Book) -> Answer:
    sides = {"bid": book.bids, "ask": book.asks}
    quotes = []
    for venue in exchange.market.venues.values():
        row: Answer = {"venue": venue.name}
        theirs = {name: next((q for q in side.quotes if q.venue is venue), None) for name, side in sides.items()}
        for name, quote in theirs.items():
            row |= {name: quote and format_price(quote.price), f"{name}_size": quote and quote.size}
        is_manual = any(quote.manual for quote in theirs.values() if quote)
        troubles = {"disconnected": not venue.connected, "self-help": venue.self_help, "manual": is_manual}
        quotes.append(row | {"state": ", ".join(name for name, has in troubles.items() if has) or "automated"})
    nbbo = {name: price_or_none(protection.national_best(book, side)) for name, side in sides.items()}
    return {"nbbo": nbbo, "last": price_or_none(book.last_sale), "halted": book.halted, "away_quotes": quotes}


def _limits(limits: Limits) -> Answer:
    """Nothing, where no limit is in force."""
    bands = {"reference": limits.reference, "lower_band": limits.lower_band, "upper_band": limits.upper_band}
    collars = {"lower_collar": limits.lower_collar, "upper_collar": limits.upper_collar}
    prices = (bands if limits.upper_band else {}) | (collars if limits.upper_collar else {})
    facts = {name: format_price(price) for name, price in prices.items()} | {
        "state": limits.state or None,
        "reopens": time_of(limits.reopens_ns) if limits.reopens_ns else None,
        "short_sale_restriction": limits.restricts_shorts,
    }
    return {} if limits == NO_LIMITS else {"limits": facts}


@operation("POST", "/api/halt")
def halt(exchange: Exchange, symbol: str = "", *, everything: bool = False, why: Reason = "") -> Answer:
    """Halt a symbol, or with `everything` the whole market.

    everything: Halt every symbol.
    why: The reason, which clients are told.
    Example: ACME --why "news pending"
    Example: --everything
    """
    exchange.processor.submit(controls.Halt(_scope(exchange, symbol, everything), why))
    return status(exchange)


@operation("POST", "/api/resume")
def resume(exchange: Exchange, symbol: str = "", *, everything: bool = False) -> Answer:
    """Lift a halt. Where orders have queued, an auction reopens the book.

    everything: Lift the halt of the whole market.
    Example: ACME
    """
    if _scope(exchange, symbol, everything) not in exchange.market.halts:
        halted = abbreviated([name or "the whole market, which `everything` resumes" for name in exchange.market.halts])
        raise Conflict(f"{symbol or 'the market'} has no halt of its own. Halted: {halted}")
    exchange.processor.submit(controls.Resume(symbol))
    return status(exchange)


@operation("POST", "/api/index")
def index(
    exchange: Exchange,
    value: Decimal | None = None,
    *,
    previous_close: Decimal | None = None,
    quarter_average: Decimal | None = None,
) -> Answer:
    """Feed the index that trips the circuit breakers. The first time, give its previous close too.

    value: The index now.
    previous_close: Its close on the day before.
    quarter_average: The average from which the older rulebooks set this quarter's levels. Default: the close.
    Example: 4650 --previous-close 5000
    """
    market = exchange.market
    if previous_close is None and not market.index.previous_close:
        raise Conflict("the index has no previous close yet: give `previous_close`")
    given = {"value": value, "previous_close": previous_close, "quarter_average": quarter_average}
    exchange.processor.submit(controls.IndexValue(*(millionths(number, key) for key, number in given.items())))
    triggers = {f"level_{level}": format_price(at) for level, at in enumerate(breakers.triggers(market), 1)}
    return {"level_reached": market.index.level, **triggers, "halted_until": status(exchange)["halted_until"]}


@operation("POST", "/api/instruments")
def add_instrument(
    exchange: Exchange,
    symbol: Name,
    *,
    previous_close: Decimal | None = None,
    round_lot: Annotated[int, Meta(ge=1, le=1_000_000)] | None = None,
    tick: Decimal | None = None,
    luld_tier: Annotated[int, Meta(ge=1, le=2)] = 2,
) -> Answer:
    """List a symbol. It stays listed after a restart.

    symbol: The new symbol.
    previous_close: Its last close, in dollars. The simulated traders start from it.
    round_lot: Shares in a round lot. Default: the rulebook's.
    tick: The smallest step of a price. Default: the rulebook's.
    luld_tier: Its tier in the limit up-limit down plan.
    Example: AAPL --previous-close 227.50
    """
    if symbol in exchange.market.books:
        raise Conflict(f"{symbol} is already listed")
    close, step = millionths(previous_close, "previous_close"), millionths(tick, "tick")
    lot = round_lot or round_lot_for(close, exchange.market.rules)
    instrument = Instrument(symbol, close, lot, step, added=True, luld_tier=luld_tier)
    exchange.processor.submit(controls.ListInstrument(instrument))
    return {"symbol": symbol}


@operation("POST", "/api/instruments/{symbol}/remove")
def remove_instrument(exchange: Exchange, symbol: str) -> Answer:
    """Remove a symbol that add-instrument listed, with its halt and its pending corporate actions.

    Example: AAPL
    """
    listed = found(exchange.market.books, symbol, "symbol")
    simulated = [session.comp_id for session in exchange.settings.sessions if session.simulated]
    if why := removal.needs_instrument(exchange.market, listed, simulated):
        raise Conflict(f"{symbol} cannot be removed: {why}")
    if exchange.traders is not None:
        exchange.traders.retire(symbol)
    for session in simulated if listed.quotes else []:
        exchange.processor.submit(CancelQuotes(session, [symbol]))
    exchange.processor.submit(controls.RemoveInstrument(symbol))
    return {"removed": symbol}


@operation("POST", "/api/corporate-actions")
def corporate_action(
    exchange: Exchange,
    symbol: str,
    ex_date: date,
    *,
    cash: Decimal | None = None,
    stock_percent: Decimal | None = None,
    split: str = "",
) -> Answer:
    """Schedule a cash dividend a share, a stock dividend in percent, or a split such as 3:2 or 1:10.

    ex_date: The first day on which it trades without the dividend, or after the split.
    cash: A cash dividend, in dollars a share.
    stock_percent: A stock dividend, in percent.
    split: New shares for old, such as 3:2, or 1:10 for a reverse split.
    Example: ACME 2030-03-04 --cash 0.25
    """
    found(exchange.market.books, symbol, "symbol")
    if [cash is not None, stock_percent is not None, bool(split)].count(True) != 1:
        raise UserError("give one of `cash`, `stock_percent` and `split`")
    if date_number(ex_date) < exchange.market.day.date:
        raise UserError(f"the ex-date has passed: today is {date_of(exchange.market.day.date)}")
    ratio = 1 + Fraction(millionths(stock_percent, "stock_percent"), 100_000_000)
    if split:
        if not (terms_of := re.fullmatch(r"([1-9]\d{0,5})(?::|-for-|/)([1-9]\d{0,5})", split)):
            raise UserError("split: must be new shares for old, such as 3:2, or 1:10 for a reverse split")
        ratio = Fraction(int(terms_of[1]), int(terms_of[2]))
    new, old = ratio.as_integer_ratio()
    action = controls.CorporateAction(symbol, date_number(ex_date), millionths(cash, "cash"), new, old)
    if why := objection_to_action(exchange.market, action):
        raise Conflict(why)
    exchange.processor.submit(action)
    return corporate_actions(exchange)


@operation("GET", "/api/corporate-actions")
def corporate_actions(exchange: Exchange) -> Answer:
    """The dividends and splits whose ex-date is still to come."""
    return {
        "pending": [
            {
                "symbol": a.symbol,
                "ex_date": str(date_of(a.ex_date)),
                "cash": format_price(a.cash),
                "split": f"{a.new}:{a.old}",
            }
            for a in exchange.market.corporate_actions
        ]
    }


def time_of(time_ns: int) -> str:
    return from_ns(time_ns).isoformat()


def price_or_none(price: int) -> str | None:
    return format_price(price) if price else None


def levels(side: BookSide, depth: int) -> list[Answer]:
    return [{"price": format_price(price), "size": size} for price, size in side.published(depth)]


def _scope(exchange: Exchange, symbol: str, everything: bool) -> str:
    if bool(symbol) == everything:
        raise UserError("give either a symbol or `everything`")
    if any(book.series and book.series.underlying == symbol for book in exchange.market.books.values()):
        return symbol
    return symbol and found(exchange.market.books, symbol, "symbol").symbol
