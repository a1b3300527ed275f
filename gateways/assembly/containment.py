"""Keeps an internal error to the one request that met it.

The request is taken back, the market returns to its last good state, and the fault is logged, counted and written to
a file. What nobody can send again, such as the passing of time or a venue's fill, is tried once more with its symbol
halted, and then has a last resort. Each step halts a symbol or gives something up, so the steps come to an end.
"""

import os
from collections.abc import Callable, Iterator
from typing import NamedTuple

import structlog

from exchange import commands, events
from exchange.commands import Command, Tick
from exchange.commands.controls import Halt
from exchange.commands.faults import BookAsError, ClearSymbol, DropOrders, SkipTimer
from exchange.model import timers
from exchange.model.terms import BUY
from exchange.model.timers import Timer
from exchange.operations import faults
from gateways.assembly.ioc_monitor import IocMonitor
from gateways.core.processor import CommandProcessor, FaultHandler
from gateways.journal.directory import DataDirectory
from gateways.recovery import reproduction
from gateways.recovery.rollback import Rollback
from gateways.support.errors import UserError

log = structlog.get_logger()

CANNOT_BE_RESENT = (
    Tick,
    commands.NewDay,
    commands.AwayFill,
    commands.AwayDone,
    commands.VenueLink,
    commands.MassCancel,
    ClearSymbol,
)
LONGEST_ERROR = 200
MOST_DROPS = 16  # of single orders in a symbol for one command, before all its orders are dropped together


class Fault(NamedTuple):
    number: int
    time_ns: int
    error: str
    file: str  # empty if it could not be written


class Scene(NamedTuple):
    """Where a command had got to when it raised."""

    symbol: str
    time_ns: int
    timer: Timer | None
    order_id: int  # of the order that was being ended or reported on; 0 if none


def stops_on_fault() -> bool:
    return os.environ.get("ROUNDLOT_STOP_ON_FAULT") == "1"


class Containment(FaultHandler):
    def __init__(self, processor: CommandProcessor, directory: DataDirectory) -> None:
        self.last: Fault | None = None
        stops = stops_on_fault()
        self.is_fatal: Callable[[Exception], bool] = lambda error: stops
        self._processor, self._market = processor, processor.market
        self._folder = directory.path / "faults"
        self._rollback = Rollback(directory, processor.market)
        self._ioc_monitor = IocMonitor(processor)

    def request_failed(self, error: Exception, request: str) -> str:
        fault, dropped = self._undo(error, request)
        self._ioc_monitor.note_failure(dropped)
        return f"fault {fault.number} in the exchange's log"

    def command_failed(self, error: Exception, command: Command) -> None:
        if isinstance(command, commands.Configure):
            raise UserError(f"cannot put the configuration into force: {error!r}") from error
        tried: set[object] = set()
        to_do: list[Command] = []
        failure: Exception | None = error
        while True:
            if failure is not None:
                scene = self._scene(command)
                number = self._undo(failure, "")[0].number
                if isinstance(command, CANNOT_BE_RESENT):
                    to_do += reversed(list(self._remedy(command, scene, number, tried, failure)))
            if not to_do:
                return
            command = to_do.pop()
            failure = self._processor.attempt(command)

    def output_failed(self, error: Exception) -> None:
        """Market data or a simulated trader failed. The market is sound, and subscribers get their books afresh."""
        if self.is_fatal(error):
            raise error
        self._report(error, "", [])
        self._tell_listeners()

    def _remedy(
        self, command: Command, scene: Scene, number: int, tried: set[object], error: Exception
    ) -> Iterator[Command]:
        """What to apply instead, in order."""
        market, symbol, why = self._market, scene.symbol, f"internal error: fault {number}"
        if isinstance(command, Tick) and market.now_ns < scene.time_ns - 1 and scene.time_ns not in tried:
            tried.add(scene.time_ns)
            yield Tick(scene.time_ns - 1)  # the earlier timers were sound, and must not find the symbol halted
        if symbol in market.books and symbol not in market.halts and symbol not in tried:
            tried.add(symbol)
            yield from (Halt(symbol, why), command)
        elif (again := (type(command), symbol, scene.time_ns)) not in tried:
            tried.add(again)
            yield command
        elif drop := self._drop(command, scene, tried):
            tried.add((DropOrders, drop.symbol, drop.order_id))
            log.error("ended without a report, because that keeps failing", symbol=symbol, order=drop.order_id or "all")
            yield from (drop, command)
        elif isinstance(command, Tick):
            timer = self._timer_to_skip(scene, command.now_ns, tried)
            if timer is None:
                raise UserError(f"stopped: the clock cannot move on: {error!r}") from error
            tried.add(timer)
            if timer[1] in (timers.BELL, timers.RESUME) and "" not in market.halts:
                yield Halt("", why)  # the session has not changed as it should have, so nothing may trade
            yield from (SkipTimer(timer), command)
        elif isinstance(command, commands.NewDay):
            if not symbol or (ClearSymbol, symbol) in tried:
                raise UserError(f"stopped: the next day cannot begin: {error!r}") from error
            tried.add((ClearSymbol, symbol))
            yield from (ClearSymbol(symbol), command)
        elif isinstance(command, commands.AwayFill):
            shares = command.shares if command.side is BUY else -command.shares
            yield BookAsError(command.venue, command.child_id, command.symbol, shares, command.price, command.execution)

    def _drop(self, command: Command, scene: Scene, tried: set[object]) -> DropOrders | None:
        """Skipping a timer is milder, unless that would stop the day or leave the order waiting for ever."""
        is_skipped = scene.timer is not None and scene.timer[1] not in (
            timers.BELL,
            timers.RESUME,
            timers.CHILD_TIMEOUT,
        )
        if not scene.order_id or is_skipped or isinstance(command, commands.AwayFill):
            return None
        before = [each[2] for each in tried if isinstance(each, tuple) and each[:2] == (DropOrders, scene.symbol)]
        order_id = 0 if len(before) >= MOST_DROPS else scene.order_id
        return None if order_id in before else DropOrders(scene.symbol, order_id)

    def _timer_to_skip(self, scene: Scene, until_ns: int, tried: set[object]) -> Timer | None:
        if scene.timer is not None and scene.timer not in tried:
            return scene.timer
        due = [timer for timer in sorted(self._market.timers.heap) if timer[0] <= until_ns and timer not in tried]
        likely = [t for t in due if t[0] == scene.time_ns and faults.symbol_of(self._market, t) in (scene.symbol, "")]
        return next(iter(likely or due), None)

    def _scene(self, command: Command) -> Scene:
        market, event = self._market, self._processor.event_in_hand
        if event is not None:
            order_id = getattr(getattr(event, "order", None), "id", 0)
            return Scene(
                _symbol_of(event) or _symbol_of(command), getattr(event, "time_ns", market.now_ns), None, order_id
            )
        timer, order = market.timer_in_hand, market.order_in_hand
        if order is None and timer is not None and timer[1] == timers.CHILD_TIMEOUT and timer[2] in market.children:
            order = market.children[timer[2]].parent
        symbol = faults.symbol_in_hand(market) or _symbol_of(command)
        return Scene(symbol, market.now_ns, timer, 0 if order is None else order.id)

    def _undo(self, error: Exception, request: str) -> tuple[Fault, list[Command]]:
        if self.is_fatal(error):
            raise error
        self._processor.event_in_hand = None
        standing, dropped = self._processor.take_back()
        try:
            if dropped:
                self._rollback.go_back(standing)
        except Exception as second:
            log.error("internal error", exc_info=error)
            raise UserError(f"stopped: after {error!r}, the market cannot go back: {second!r}") from second
        fault = self._report(error, request, dropped)
        self._tell_listeners()
        return fault, dropped

    def _report(self, error: Exception, request: str, dropped: list[Command]) -> Fault:
        number = 1 if self.last is None else self.last.number + 1
        try:
            file = str(reproduction.write(self._folder, error, request, dropped, self._rollback.state()))
        except Exception as second:
            file = ""
            log.warning("the file that reproduces the fault was not written", fault=number, why=repr(second))
        self.last = Fault(number, self._market.now_ns, ascii(error)[:LONGEST_ERROR], file)
        what = request or ascii(dropped)[:1000]
        log.error(
            "internal error; the market is as it was before", fault=number, request=what, file=file, exc_info=error
        )
        return self.last

    def _tell_listeners(self) -> None:
        for listener in [*self._processor.listeners, *self._processor.market_listeners]:
            listener.on_rollback()


def _symbol_of(thing: Command | events.Event) -> str:
    about = getattr(thing, "order", None) or getattr(thing, "parent", None) or getattr(thing, "trade", None) or thing
    return str(getattr(about, "symbol", ""))
