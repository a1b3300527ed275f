"""A load test from logon to logout. Every wait in it has a deadline."""

import asyncio
import gc
import os
import secrets
import signal
import sys
import time
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from datetime import datetime

import msgspec
import uvloop

from gateways.fix import encode, tags
from gateways.fix.client import HEARTBEAT_S, client_manager
from gateways.fix.dictionary import VERSIONS
from gateways.fix.session import Session
from gateways.fix.sockets import SocketTransport, keep_checking
from gateways.fix.timestamps import SECOND
from gateways.fix.tls import client_context, why_not_connected
from gateways.load import results
from gateways.load.flow import Chooser, Flow
from gateways.load.orders import Side
from gateways.load.private import private_exchange
from gateways.load.profile import Profile
from gateways.load.progress import showing_progress
from gateways.load.reader import Reader
from gateways.load.schedule import NEVER, Schedule, ScheduledStage
from gateways.load.tally import Tally
from gateways.load.trader import Trader
from gateways.settings.addresses import Address, parse_address
from gateways.support.errors import UserError
from gateways.support.textfiles import as_fix_text

SPIN_NS = 2_000_000  # the loop's timers are good to a millisecond, which would count as latency
LONGEST_SLEEP_NS = 100_000_000
OVERTIME_NS = SECOND // 2  # for sending what is overdue when the schedule ends
POLL_S = 0.002
LOGONS_AT_ONCE = 50
CANCEL_ROUNDS = 3
LOGOUT_WAIT_S = 2.0
STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)


def run(profile: Profile, passwords: Mapping[str, str] | None = None) -> results.Result:
    """`passwords` are FIX text, by SenderCompID, for the senders that have one of their own."""
    passwords = dict.fromkeys(profile.senders(), as_fix_text(profile.password())) | dict(passwords or {})
    with nullcontext(parse_address(profile.connect)) if profile.connect else private_exchange(profile) as address:
        return uvloop.run(_run(profile, address, passwords))


async def _run(profile: Profile, address: Address, passwords: Mapping[str, str]) -> results.Result:
    generator, started = Generator(profile), datetime.now()
    checking = asyncio.create_task(keep_checking(generator.manager))
    try:
        await generator.log_on(address, passwords)
        await generator.trade()
    finally:
        await generator.log_out()
        checking.cancel()
    return results.conclude(profile, generator.flow, generator.stopped_ns, started)


class TraderTransport(SocketTransport):
    reader: Reader

    def data_received(self, data: bytes) -> None:
        self.reader.receive(data)


class Generator:
    def __init__(self, profile: Profile) -> None:
        self.profile = profile
        self.manager = client_manager()
        self._tls = client_context(profile.tls)
        self.transports: list[TraderTransport] = []
        self.stopped_ns: int | None = None  # when the run was cut short
        schedule = Schedule([ScheduledStage(s.rate, s.end_rate, s.duration, s.requests) for s in profile.plan()])
        self.tally = Tally(schedule.duration_ns)
        run_id = secrets.token_hex(4)  # a venue takes a ClOrdID once a day, however many runs there are
        self.traders: list[Trader] = []
        self._acceptors: dict[Trader, str | None] = {}
        for acceptor, symbols in profile.symbols_by_acceptor().items():
            sides = [
                Side(s.symbol, buys, *s.price_and_tick(), profile.levels) for s in symbols for buys in (True, False)
            ]
            for name in profile.senders():
                self.traders.append(self._trader(name, f"{run_id}-{len(self.traders)}-", sides))
                self._acceptors[self.traders[-1]] = acceptor
        weights = [float(weight) for weight in msgspec.structs.astuple(profile.mix)]
        chooser = Chooser(weights, profile.sizes, profile.seed)
        self.flow = Flow(self.traders, schedule, chooser, self.tally, profile.max_open_orders, profile.max_unanswered)

    async def log_on(self, address: Address, passwords: Mapping[str, str]) -> None:
        for at in range(0, len(self.traders), LOGONS_AT_ONCE):
            logons = [self._log_on(trader, address, passwords) for trader in self.traders[at : at + LOGONS_AT_ONCE]]
            for error in await asyncio.gather(*logons, return_exceptions=True):
                if error is not None:
                    raise error

    async def trade(self) -> None:
        loop, tally = asyncio.get_running_loop(), self.tally
        for number in STOP_SIGNALS:
            loop.add_signal_handler(number, self._stop)
        with showing_progress(self.flow) if sys.stderr.isatty() else nullcontext():
            gc.disable()  # a collection would count as the server's latency, and the flow makes no cycles
            try:
                await self._send_all()
                await self._until(lambda: not tally.waiting or self._all_lost())
            finally:
                gc.enable()
        await self._cancel_leftovers()

    async def log_out(self) -> None:
        self.manager.begin()
        for trader in self.traders:
            trader.logging_out = True
        for transport in self.transports:
            transport.connection.log_out("done")
        if self.transports:
            await asyncio.wait([transport.closed for transport in self.transports], timeout=LOGOUT_WAIT_S)
        for transport in self.transports:
            transport.abort()

    def _trader(self, name: str, prefix: str, sides: list[Side]) -> Trader:
        profile = self.profile
        session = Session(self.manager, name, name, profile.target)
        session.version, session.lenient = VERSIONS[profile.fix_version], True
        return Trader(session, self.tally, prefix, (profile.connect and profile.home_market) or profile.target, sides)

    async def _log_on(self, trader: Trader, address: Address, passwords: Mapping[str, str]) -> None:
        session, address = trader.session, parse_address(self._acceptors[trader] or str(address))
        credentials = encode.field(tags.Password, passwords[session.our_id] or None)

        def connected(made: SocketTransport) -> None:
            transport.reader = Reader(made.connection, trader)
            self.transports.append(transport)
            made.connection.initiate(session, HEARTBEAT_S, True, credentials)

        transport = TraderTransport(self.manager, trader, connected)
        try:
            async with asyncio.timeout(self.profile.timeout):
                await asyncio.get_running_loop().create_connection(lambda: transport, *address, ssl=self._tls)
        except (OSError, UnicodeError) as error:
            raise UserError(f"{session.our_id} cannot connect to {address}: {why_not_connected(error)}") from None
        await self._until(lambda: session.logged_on or session.connection is None)
        if not session.logged_on:
            why = transport.connection.why_closed or f"no answer in {self.profile.timeout:g} s"
            raise UserError(f"{session.our_id} cannot log on to {session.their_id} at {address}: {why}")

    async def _send_all(self) -> None:
        flow, schedule, tally, manager = self.flow, self.flow.schedule, self.tally, self.manager
        answered, most = -1, self.profile.max_unanswered
        tally.start_ns = time.monotonic_ns()
        while self.stopped_ns is None:
            now_ns = time.monotonic_ns() - tally.start_ns
            if tally.lost:
                self.stopped_ns = now_ns
            elif now_ns >= schedule.duration_ns + (0 if schedule.due_ns == NEVER else OVERTIME_NS):
                return
            elif schedule.due_ns <= now_ns:
                if tally.answered != answered:
                    # Send half the allowance at a time, so that the server has work while we read its answers.
                    answered, flow.max_waiting = tally.answered, min(most, tally.waiting + (most + 1) // 2)
                manager.begin()
                flow.send_due(now_ns)
                await asyncio.sleep(POLL_S if flow.held_ns == now_ns else 0)
            else:
                wait_ns = min(schedule.due_ns, schedule.duration_ns) - now_ns - SPIN_NS
                if wait_ns <= 0:
                    os.sched_yield()  # the server or its disk may be waiting for this very core
                await asyncio.sleep(min(wait_ns, LONGEST_SLEEP_NS) / SECOND if wait_ns > 0 else 0)

    async def _cancel_leftovers(self) -> None:
        """A refused cancel is tried again: the venue may have been throttling, or had the shares away."""
        tally = self.tally
        never_answered = tally.waiting
        for attempt in range(CANCEL_ROUNDS):
            if not any(trader.resting and trader.session.logged_on for trader in self.traders):
                break
            await asyncio.sleep(attempt / 2)
            self.manager.begin()
            self.flow.cancel_resting()
            await self._until(lambda: tally.waiting <= never_answered or self._all_lost())
        if not tally.waiting and not tally.lost:
            await self._until(lambda: not tally.open_orders)  # an IOC may still have shares away

    async def _until(self, happened: Callable[[], bool]) -> None:
        deadline = time.monotonic() + self.profile.timeout
        while not happened() and time.monotonic() < deadline:
            await asyncio.sleep(POLL_S)

    def _all_lost(self) -> bool:
        return len(self.tally.lost) == len(self.traders)

    def _stop(self) -> None:
        """The first signal ends the flow, and orders are still cancelled. The second ends the process."""
        now_ns = time.monotonic_ns() - self.tally.start_ns
        if self.stopped_ns is None and now_ns < self.flow.schedule.duration_ns:
            self.stopped_ns = now_ns
        for number in STOP_SIGNALS:
            signal.signal(number, signal.SIG_DFL)
