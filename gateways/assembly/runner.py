"""Runs an exchange on the event loop: its turns, its timers and its FIX port.

A turn ends in a callback that is scheduled when it begins, or else when the commit before it has been synced. After
each turn, one loop timer is set for the market's next timer or for midnight, whichever is first. Any background
task's failure stops the exchange.
"""

import asyncio
import os
import signal
import socket
import time
from collections.abc import Callable, Coroutine
from typing import Any

from exchange.market import Market
from exchange.model.timers import NEVER, SECOND
from gateways.assembly.exchange import Exchange
from gateways.clients.acceptor import Acceptor
from gateways.fix.application import Application
from gateways.fix.sockets import SocketTransport, keep_checking
from gateways.fix.turn import Clock
from gateways.journal.journal import Journal
from gateways.journal.sync_thread import SyncThread
from gateways.settings.schema import Settings

LOGOUT_WAIT_S = 1.0
BUSY_TURN_BYTES = 16 << 10  # of output
BUSY_NS = SECOND // 200  # after such a turn
RETRY_S = 0.002
LONGEST_OPEN_NS = SECOND // 20  # of a turn that waits for the sync before it
LONGEST_SLEEP_S = 60.0  # the machine's clock may be set while we sleep


class Runner:
    def __init__(self, settings: Settings, market: Market, journal: Journal, child_prefix: str = "") -> None:
        self.loop = asyncio.get_running_loop()
        self.failure: asyncio.Future[BaseException] = self.loop.create_future()
        self.exchange = Exchange(settings, market, journal, Clock(), self._end_turn_soon, self.fail, child_prefix)
        self.exchange.manager.end_turn_now = self._end_turn
        self.after_turn: Callable[[], None] | None = None
        self.on_connect: Callable[[SocketTransport], None] | None = None
        self._tasks: list[asyncio.Task[None]] = []
        self._timer: asyncio.TimerHandle | None = None
        self._timer_ns = NEVER
        self._stopped = False
        self._spin_ns = 0
        self._spinning = False
        self._syncs: SyncThread | None = None
        self._busy_until_ns = 0
        self._retry: asyncio.TimerHandle | None = None

    def start(self, listener: socket.socket, application: Application | None = None) -> None:
        """Call it once the exchange is open."""
        exchange = self.exchange
        acceptor = Acceptor(exchange.manager, application or exchange.gateway, exchange.settings.fix, self.on_connect)
        self.spawn(keep_checking(exchange.manager))
        self.spawn(acceptor.serve(listener))

    def enable_busy_polling(self, spin_us: int) -> None:
        """Poll while inputs come less than `spin_us` apart: waking a process takes longer than handling an order."""
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        self._spin_ns = spin_us * 1000 if cores > 1 else 0

    def overlap_syncs(self, syncs: SyncThread) -> None:
        """From now on, a busy exchange works the next turn while this thread syncs the last."""
        manager, self._syncs = self.exchange.manager, syncs
        manager.end_turn_early, manager.drain = self._end_busy_turn, self._drain
        self.loop.add_reader(syncs.answers, self._on_synced)

    def spawn(self, work: Coroutine[Any, Any, None]) -> None:
        """Run something until we stop. If it fails, so does the exchange."""
        self._tasks.append(self.loop.create_task(work))
        self._tasks[-1].add_done_callback(self._task_done)

    def fail(self, error: BaseException) -> None:
        if not self.failure.done():
            self.failure.set_result(error)

    async def stop(self) -> None:
        """Log everyone out and commit. Nothing is committed after this."""
        manager, processor = self.exchange.manager, self.exchange.processor
        manager.is_stopping = True
        for task in self._tasks:
            task.cancel()
        manager.begin()
        transports = [connection.transport for connection in manager.connections]
        for connection in list(manager.connections):
            connection.log_out("the exchange is stopping")
        deadline = self.loop.time() + LOGOUT_WAIT_S
        while manager.connections and not processor.failed and self.loop.time() < deadline:
            await asyncio.sleep(0.005)
        for connection in list(manager.connections):
            connection.close("the exchange has stopped")
        processor.end_turn()
        await asyncio.gather(*self._tasks, asyncio.sleep(0), return_exceptions=True)
        self._stopped = True
        if self._syncs is not None:
            self.loop.remove_reader(self._syncs.answers)
        if self._timer is not None:
            self._timer.cancel()
        for transport in transports:
            transport.abort()

    def _end_turn_soon(self) -> None:
        self.loop.call_soon(self._end_turn)

    def _end_turn(self) -> None:
        manager = self.exchange.manager
        if self._syncs is None or self.exchange.settings.fix.tls is not None:
            # TLS gives no notice of a half-close, so nothing may be held once the loop reads again.
            self._drain()
        elif manager.turn_bytes >= BUSY_TURN_BYTES:
            self._end_busy_turn()
        else:
            # Waking the thread and being woken by it takes longer than a small turn's work, unless more is waiting.
            self._end_turn_if_free(manager.steady_ns >= self._busy_until_ns)

    def _end_busy_turn(self) -> None:
        self._busy_until_ns = self.exchange.manager.steady_ns + BUSY_NS
        self._end_turn_if_free(False)

    def _on_synced(self) -> None:
        self.exchange.processor.release_output(False)
        if self.exchange.manager.in_turn:
            self._end_turn()

    def _drain(self) -> None:
        self.exchange.processor.release_output(True)
        self._end_turn_if_free(True)

    def _retry_turn(self) -> None:
        """Someone else may have waited for the sync in our place. And a slow disk must hold back input in the end."""
        manager, self._retry = self.exchange.manager, None
        if manager.in_turn and manager.clock.steady_ns() - manager.turn_began_ns > LONGEST_OPEN_NS:
            self.exchange.processor.release_output(True)
        self._end_turn()

    def _end_turn_if_free(self, wait: bool) -> None:
        processor, market = self.exchange.processor, self.exchange.market
        if self._stopped:
            return
        processor.release_output(False)
        if processor.holds_output:
            self._retry = self._retry or self.loop.call_later(RETRY_S, self._retry_turn)
            return
        processor.end_turn(wait)
        if not processor.manual_clock and min(market.timers.next_ns, market.day.end_ns) < self._timer_ns:
            self._set_timer(min(market.timers.next_ns, market.day.end_ns))
        if self.after_turn is not None and not processor.failed:
            try:
                self.after_turn()
            except Exception as error:  # the loop would only log it, and go on with a journal in doubt
                processor.failed = True
                self.fail(error)
            processor.release_output(False)  # a snapshot or a new file waits for the sync, and so takes its answer
        if self.exchange.manager.input_gap_ns < self._spin_ns and not self._spinning:
            self._spinning = True
            self.loop.call_soon(self._spin)

    def _spin(self) -> None:
        """Keep a callback scheduled, which makes the loop poll its sockets without sleeping."""
        self._spinning = time.monotonic_ns() - self.exchange.manager.last_input_ns < self._spin_ns
        if self._spinning:
            os.sched_yield()  # the client may be waiting for this very core
            self.loop.call_soon(self._spin)

    def _set_timer(self, due_ns: int) -> None:
        if self._timer is not None:
            self._timer.cancel()
        wait_s = (due_ns - self.exchange.manager.clock.real_ns() - self.exchange.manager.ahead_ns) / SECOND
        self._timer, self._timer_ns = (
            self.loop.call_later(min(max(wait_s, 0.001), LONGEST_SLEEP_S), self._on_timer),
            due_ns,
        )

    def _on_timer(self) -> None:
        self._timer, self._timer_ns = None, NEVER
        self.exchange.manager.begin()
        self.exchange.processor.update_clock()

    def _task_done(self, task: "asyncio.Task[None]") -> None:
        if not task.cancelled() and (error := task.exception()) is not None:
            self.fail(error)


async def until_stopped(*runners: Runner) -> None:
    """Returns on SIGTERM or Ctrl-C, or when an exchange has failed."""
    loop = asyncio.get_running_loop()
    asked = asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        loop.add_signal_handler(number, asked.set)
    for runner in runners:
        runner.failure.add_done_callback(lambda _: asked.set())
    await asked.wait()
