"""Operations on sessions, firms and market makers."""

import os
from contextlib import suppress
from typing import Annotated

import msgspec
from msgspec import Meta

from exchange.commands import Enrol, controls
from exchange.configuration import removal
from exchange.model import terms
from exchange.model.prices import format_price
from exchange.operations import market_makers
from gateways.admin.market import Answer, time_of
from gateways.admin.operations import Conflict, NotFound, found, operation
from gateways.assembly.exchange import Exchange
from gateways.clients.registry import MAX_SESSIONS
from gateways.fix.application import LogonRefused
from gateways.fix.session import Session
from gateways.settings import loading, setup, tomlfiles
from gateways.settings.passwords import password_of
from gateways.settings.schema import SessionFaults, SessionSettings
from gateways.support.errors import UserError
from gateways.support.textfiles import as_written

Seq = Annotated[int, Meta(ge=0, le=2**31)]


@operation("GET", "/api/sessions")
def sessions(exchange: Exchange) -> Answer:
    """Every session with its sequence numbers, and the latest refused logons."""
    return {
        "sessions": [describe(exchange, session) for session in exchange.gateway.sessions.values()],
        "refused_logons": refused_logons(exchange),
    }


def refused_logons(exchange: Exchange) -> list[Answer]:
    return [
        {"time": time_of(time_ns), "peer": peer, "session": as_written(name), "why": as_written(why)}
        for time_ns, peer, name, why in reversed(exchange.gateway.refusals)
    ]


@operation("POST", "/api/sessions", SessionSettings)
def add_session(exchange: Exchange, comp_id: str, changes: dict[str, object]) -> Answer:
    """Add a session, with any keys of [[sessions]]. It stays after a restart.

    comp_id: The client's SenderCompID.
    changes: Settings, as under [[sessions]] in `roundlot manual configuration`.
    Example: ALGO1 cancel_on_disconnect=true
    """
    listed = tomlfiles.convert(changes | {"comp_id": comp_id}, SessionSettings, "session", strict=False)
    if comp_id in exchange.market.participants:
        raise Conflict(f"the session {comp_id} exists")
    if len(exchange.gateway.sessions) >= MAX_SESSIONS:
        raise Conflict(f"the exchange already has {MAX_SESSIONS} sessions")
    if listed.password:
        raise UserError("a password must stay out of the journal: give password_env or password_file")
    try:
        loading.check_added_session(exchange.settings, listed)
        member = setup.member(listed, exchange.market.rules)
    except ValueError as error:
        raise UserError(str(error)) from None
    if listed.password_file and not os.path.isfile(listed.password_file):  # reading a pipe would hold up trading
        raise UserError(f"password_file: cannot read {listed.password_file}: it is not a file")
    password_of(listed)
    profile = msgspec.json.encode(listed).decode()
    exchange.processor.submit(Enrol(msgspec.structs.replace(member, added=True, profile=profile)))
    session = exchange.gateway.registry.add(listed)
    exchange.gateway.start_drop_copy(listed)
    return describe(exchange, session)


@operation("POST", "/api/sessions/{session}/remove")
def remove_session(exchange: Exchange, session: str) -> Answer:
    """Remove a session that add-session or accept_any_comp_id let in, with its sequence numbers.

    Example: ALGO1
    """
    why = removal.needs_session(exchange.market, found(exchange.market.participants, session, "session"))
    if not why and session in exchange.gateway.sessions and exchange.gateway.sessions[session].connection is not None:
        why = "it is connected: disconnect or suspend it first"
    if why:
        raise Conflict(f"{session} cannot be removed: {why}")
    exchange.processor.submit(controls.RemoveSession(session))
    exchange.gateway.remove(session)
    return {"removed": session}


@operation("POST", "/api/sessions/{session}/disconnect")
def disconnect(exchange: Exchange, session: str) -> Answer:
    """Log a session out. It may log on again.

    Example: CLIENT1
    """
    answer = _control(exchange, controls.SessionControl(session, "disconnect"))
    return answer | ({"state": "logging out"} if answer["state"] == "logged on" else {})


@operation("POST", "/api/sessions/{session}/suspend")
def suspend(exchange: Exchange, session: str) -> Answer:
    """Log a session out and refuse its logons. Its orders stay.

    Example: CLIENT1
    """
    return _control(exchange, controls.SessionControl(session, "suspend"))


@operation("POST", "/api/sessions/{session}/reinstate")
def reinstate(exchange: Exchange, session: str) -> Answer:
    """End a suspension.

    Example: CLIENT1
    """
    answer = _control(exchange, controls.SessionControl(session, "reinstate"))
    return answer | (
        {"note": "its firm's kill switch is on: kill --off ends that"} if answer["state"] == "killed" else {}
    )


@operation("POST", "/api/sessions/{session}/sequence")
def set_sequence(exchange: Exchange, session: str, *, next_in: Seq = 0, next_out: Seq = 0) -> Answer:
    """Set the next number that we expect from a disconnected session, or that we send it.

    next_in: The MsgSeqNum that we expect next from the client.
    next_out: The MsgSeqNum of our next message to the client.
    Example: CLIENT1 --next-in 1 --next-out 1
    """
    if found(exchange.gateway.sessions, session, "session").connection is not None:
        raise Conflict(f"{session} is connected: disconnect or suspend it first")
    if not (next_in or next_out):
        raise UserError("give `next_in`, `next_out` or both")
    return _control(exchange, controls.SessionControl(session, "renumber", next_in, next_out))


@operation("POST", "/api/sessions/{session}/faults", SessionFaults)
def session_faults(exchange: Exchange, session: str, changes: dict[str, object]) -> Answer:
    """Make a client's connection misbehave, now or from its first Logon.

    changes: The faults to change; `roundlot manual scenarios` explains them.
    Example: CLIENT1 skip=2
    Example: CLIENT1 drop=true
    """
    if session not in exchange.gateway.sessions and exchange.settings.fix.accept_any_comp_id:
        with suppress(LogonRefused):
            exchange.gateway.registry.admit_unlisted(session)
    target = found(exchange.gateway.sessions, session, "session")
    was_connected = target.connection is not None
    exchange.gateway.registry.fault_injector(target).set_faults(changes)
    is_idle = "drop" in changes and not was_connected
    return {"session": session, "changed": changes} | ({"note": "it has no connection to drop"} if is_idle else {})


@operation("POST", "/api/firms/{firm}/kill")
def kill(exchange: Exchange, firm: str, *, off: bool = False) -> Answer:
    """The kill switch: cancel the orders of a firm and of those it sponsors, and refuse new ones until `off`.

    firm: The firm, as `sessions` lists it. A session without one is its own firm.
    off: Take the firm's orders again.
    Example: CLIENT1
    """
    market = exchange.market
    if firm not in market.firms and all(owner.firm != firm for owner in market.participants.values()):
        raise NotFound(f"unknown firm {firm}")
    exchange.processor.submit(controls.KillSwitch(firm, not off))
    return {"killed": sorted(market.killed)}


@operation("POST", "/api/market-makers")
def register(exchange: Exchange, session: str, symbol: str, *, off: bool = False) -> Answer:
    """Register a session as a market maker in a symbol, or with `off` end that.

    off: End the registration.
    Example: CLIENT1 ACME --off
    """
    found(exchange.market.books, symbol, "symbol")
    roles = found(exchange.market.participants, session, "session").member.roles
    if terms.MARKET_MAKER not in roles and terms.SPECIALIST not in roles and not off:
        raise Conflict(f"{session} needs the role market_maker or specialist")
    exchange.processor.submit(controls.Register(session, symbol, not off))
    return makers(exchange, symbol)


@operation("GET", "/api/market-makers")
def makers(exchange: Exchange, symbol: str = "") -> Answer:
    """How each market maker has quoted today, weighted by time in the core session.

    symbol: Only in this symbol.
    Example: ACME
    """
    market = exchange.market
    books = [found(market.books, symbol, "symbol")] if symbol else market.books.values()
    return {
        "market_makers": [
            {"session": name, "symbol": book.symbol}
            | _performance(record.sums_at(market.now_ns))
            | _improvement(record)
            for book in books
            for name, record in market_makers.presences(book).items()
        ]
    }


def _improvement(record: market_makers.Presence) -> Answer:
    percent = round(100 * record.improving_fills / record.fills, 1) if record.fills else None
    return {"executions": record.fills, "better_than_nbbo_percent": percent}


def _performance(sums: list[int]) -> Answer:
    trading, two_sided = sums[market_makers.TRADING], sums[market_makers.TWO_SIDED]
    shares = {
        "two_sided": two_sided,
        "at_best_bid": sums[market_makers.AT_BEST_BID],
        "at_best_offer": sums[market_makers.AT_BEST_OFFER],
    }
    return {f"{name}_percent": round(100 * part / trading, 1) if trading else None for name, part in shares.items()} | {
        "average_size": sums[market_makers.SIZE] // (2 * two_sided) if two_sided else None,
        "average_spread": format_price(sums[market_makers.SPREAD] // two_sided) if two_sided else None,
    }


def _control(exchange: Exchange, command: controls.SessionControl) -> Answer:
    session = found(exchange.gateway.sessions, command.session, "session")
    exchange.processor.submit(command)
    return describe(exchange, session)


def describe(exchange: Exchange, session: Session) -> Answer:
    market, connection = exchange.market, session.connection
    owner = market.participants[session.key]
    state = "logged on" if session.logged_on else "away"
    return {
        "session": session.key,
        "firm": owner.firm,
        "state": "suspended" if session.key in market.suspended else "killed" if market.is_killed(owner) else state,
        "peer": connection and connection.transport.peer,
        "version": session.version or None,
        "next_in": session.next_in,
        "next_out": session.next_out,
        "open_orders": len(owner.open),
    }
