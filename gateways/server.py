"""The whole exchange as a process: the one place where the parts are joined."""

from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass
from pathlib import Path

from gateways.admin import site
from gateways.admin.token import token_for
from gateways.assembly import Exchange
from gateways.errors import UserError
from gateways.journal.directory import DataDirectory
from gateways.journal.log import FileLog
from gateways.journal.recovery import recover
from gateways.journal.snapshots import Snapshotter
from gateways.routing.dialler import keep_connected
from gateways.runner import Runner
from gateways.settings.addresses import Address, address_of, listen, parse_address
from gateways.settings.schema import Settings
from gateways.venues import process


@dataclass
class Server:
    runner: Runner
    fix: Address
    admin: Address
    token: str
    venues: dict[str, Address]

    @property
    def exchange(self) -> Exchange:
        return self.runner.exchange


@asynccontextmanager
async def running(settings: Settings) -> AsyncIterator[Server]:
    """Recovered and accepting on entry; logged out and snapshotted on a clean exit."""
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

        files = FileLog(directory.journal, settings.journal.sync == "fsync")
        market, journal = recover(directory, files)
        files.open()
        stack.callback(files.close)
        runner = Runner(settings, market, journal, f"{directory.identity().id}-")
        snapshots = Snapshotter(directory, files, journal, market)
        stack.callback(snapshots.abandon)
        server = Server(runner, address_of(fix), address_of(admin), token_for(settings), venues)

        def snapshot_when_due() -> None:
            if journal.commands_since_snapshot >= settings.journal.snapshot_commands:
                snapshots.write_in_background()

        runner.after_turn = snapshot_when_due
        try:
            runner.exchange.open()
            runner.start(fix)
            if simulated:
                runner.spawn(process.keep_running(settings, simulated))
            for name, route in runner.exchange.routes.items():
                runner.spawn(keep_connected(route, venues[name]))
            async with site.serving(runner.exchange, admin, server.token):
                yield server
        finally:
            await runner.stop()
        _raise_failure(runner, directory)
        snapshots.abandon()
        snapshots.write()


def _raise_failure(runner: Runner, directory: DataDirectory) -> None:
    if not runner.failure.done():
        return
    error = runner.failure.result()
    if isinstance(error, OSError) and runner.exchange.hub.failed:
        raise UserError(
            f"stopped: cannot write the journal in {directory.journal}: {error.strerror}. "
            "Nobody was told of anything that is not stored"
        )
    raise error
