"""Starts and stops the whole exchange: data directory, journal, ports, simulated venues, HTTP API and console."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import AsyncExitStack, asynccontextmanager, closing
from dataclasses import dataclass, field
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from gateways.admin import site
from gateways.admin.token import leave_address, token_for
from gateways.assembly.exchange import Exchange
from gateways.assembly.runner import Runner
from gateways.console.pages import add_console
from gateways.fix import msg_types
from gateways.fix.sockets import LINGER_S
from gateways.fix.tls import client_context
from gateways.journal.directory import DataDirectory
from gateways.journal.log import FileLog
from gateways.journal.maintenance import JournalMaintenance
from gateways.journal.sync_thread import SyncThread
from gateways.recovery.replayer import Replayer, recover
from gateways.routing import control
from gateways.routing.reconnect import keep_connected
from gateways.server.stall_monitor import watch_for_stalls
from gateways.settings.addresses import Address, address_of, listen, parse_address
from gateways.settings.schema import JournalSettings, NatsSettings, Settings
from gateways.simulation import process
from gateways.simulation.hosting import simulating
from gateways.simulation.living.market import LivingMarket
from gateways.simulation.makers import keep_quoting
from gateways.simulation.venue import SimulatedVenue
from gateways.support.errors import UserError

if TYPE_CHECKING:
    from gateways.journal.jetstream.node import Node

IDLE_WAIT_S = 10.0


@dataclass
class Server:
    runner: Runner
    fix: Address
    admin: Address
    token: str
    venues: dict[str, Address]
    has_history: bool  # the data directory held a market already
    simulated: dict[str, SimulatedVenue] = field(default_factory=dict)  # those that run in this process

    @property
    def exchange(self) -> Exchange:
        return self.runner.exchange

    async def wait_until_idle(self) -> None:
        """Wait until the venues in this process are connected, and no message to or from them is on its way."""
        routes, deadline = self.exchange.routes, self.runner.loop.time() + IDLE_WAIT_S
        while self.runner.loop.time() < deadline:
            down = [name for name, venue in self.simulated.items() if venue.stays_down]
            up = [routes[name] for name in self.simulated if name not in down]
            before = [route.session.next_out + 1 for route in up]
            answers = await asyncio.gather(*(control.ask(route, msg_types.TestRequest) for route in up))
            unsettled = any(routes[name].session.connection or not self.simulated[name].stays_down for name in down)
            if all(answers) and before == [route.session.next_out for route in up] and not unsettled:
                return
            await asyncio.sleep(0 if all(answers) else control.POLL_S)
        raise UserError(f"the simulated venues did not come to rest within {IDLE_WAIT_S:g} s")


@asynccontextmanager
async def running(
    settings: Settings, in_process: bool = False, before_logons: Callable[[Server], None] | None = None
) -> AsyncIterator[Server]:
    """Recovered and accepting on entry; logged out and snapshotted on a clean exit.

    `in_process` runs the simulated venues on this loop, where the caller can control them.
    """
    async with AsyncExitStack() as stack:
        directory = DataDirectory(Path(settings.exchange.data_dir))
        directory.claim()
        stack.callback(directory.release)
        fix = stack.enter_context(listen(settings.fix.listen, "FIX", "[fix] listen"))
        admin = stack.enter_context(listen(settings.admin.listen, "HTTP", "[admin] listen"))
        simulated = process.listeners(stack, [venue for venue in settings.venues if not venue.connect])
        venues = {
            venue.name: parse_address(venue.connect) if venue.connect else address_of(simulated[venue.name])
            for venue in settings.venues
        }

        with directory.explaining("write the API's token and address"):
            token = token_for(settings)
            leave_address(settings, address_of(admin))

        node = None
        if settings.journal.nats is None:
            files = FileLog(directory.journal, settings.journal.sync == "fsync")
            stack.callback(files.abandon)
            with directory.explaining("open the journal"):
                market, journal = recover(directory, files)
                files.open()
                directory.upgrade()
            maintenance = JournalMaintenance(settings.journal, directory, files, journal, market)
            stack.callback(maintenance.snapshots.abandon)
        else:
            fix.close()  # a standby refuses connections, so that a client tries the next address at once
            node = _cluster_node(stack, settings.journal, settings.journal.nats, directory)
            async with site.standing_by(settings.admin, admin, token, node.standing):
                with directory.explaining("mirror the journal"):
                    await node.become_primary()
            fix = stack.enter_context(listen(settings.fix.listen, "FIX", "[fix] listen"))
            market, journal, maintenance = node.market, node.journal, node.maintenance
        runner = Runner(settings, market, journal, f"{directory.identity().id}-")
        server = Server(runner, address_of(fix), address_of(admin), token, venues, journal.log.end > 0)
        if node is not None:
            _replicate(runner, node)
        elif files.fsync and not runner.exchange.processor.manual_clock:  # under which the turns of a seed must repeat
            files.syncer = syncs = stack.enter_context(closing(SyncThread()))
            runner.overlap_syncs(syncs)

        runner.exchange.contain_faults(directory)
        runner.after_turn = maintenance.after_turn
        try:
            runner.exchange.open()
            if before_logons is not None:
                before_logons(server)
            runner.start(fix)
            runner.enable_busy_polling(0 if in_process else settings.fix.spin_us)
            runner.spawn(watch_for_stalls(runner.exchange))
            is_living = settings.simulation.is_living()
            if in_process or is_living:
                server.simulated = await stack.enter_async_context(simulating(settings, simulated, not is_living))
            elif simulated:
                runner.spawn(process.keep_running(settings, simulated))
            if is_living:
                _start_traders(server)
            elif makers := [session.comp_id for session in settings.sessions if session.simulated]:
                runner.spawn(keep_quoting(runner.exchange, makers))
            for name, route in runner.exchange.routes.items():
                if not (is_living and name in simulated and runner.exchange.processor.manual_clock):
                    runner.spawn(keep_connected(route, venues[name], client_context(route.settings.tls)))
                if (data := route.data_link) is not None:
                    address = parse_address(data.settings.connect)
                    runner.spawn(keep_connected(data, address, client_context(data.settings.tls)))
            console = partial(add_console, exchange=runner.exchange, token=token)
            async with site.serving(runner.exchange, admin, token, console):
                yield server
        finally:
            await runner.stop()
        _raise_failure(runner, directory)
        if node is not None:
            with directory.explaining("write a last snapshot (the stream holds everything)"):
                await node.leave()
            return
        with directory.explaining("sync the journal"):
            files.close()
        with directory.explaining("write a last snapshot (the journal holds everything)"):
            maintenance.close()


def _start_traders(server: Server) -> None:
    traders = LivingMarket(server.exchange, server.simulated)
    traders.start()
    server.runner.spawn(traders.run())
    for venue in server.simulated.values():
        venue.runner.failure.add_done_callback(lambda failure: server.runner.fail(failure.result()))


def _cluster_node(
    stack: AsyncExitStack, journal: JournalSettings, nats: NatsSettings, directory: DataDirectory
) -> "Node":
    if find_spec("nats") is None:
        raise UserError("[journal.nats] needs the nats extra: pip install 'roundlot[nats]'")
    from gateways.journal.jetstream.node import Node

    return Node(stack, journal, nats, directory, Replayer)


def _replicate(runner: Runner, node: "Node") -> None:
    """From now on output waits for the stream, and a failure of the node stops the exchange."""
    runner.exchange.manager.hold_output = partial(node.primary.held_output.wrap, linger_s=LINGER_S)
    runner.exchange.replication = node.primary
    node.failure.add_done_callback(lambda failure: runner.fail(failure.result()))


def _raise_failure(runner: Runner, directory: DataDirectory) -> None:
    if not runner.failure.done():
        return
    error = runner.failure.result()
    if isinstance(error, OSError) and runner.exchange.processor.failed:
        raise UserError(
            f"stopped: cannot write the journal in {directory.journal}: {error.strerror}. "
            "Nobody was told of anything that is not stored"
        )
    raise error
