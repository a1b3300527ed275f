"""The exchange that a replay runs against, private or remote, and our session with it."""

import asyncio
import tempfile
from collections.abc import AsyncIterator, Callable, Iterable
from contextlib import asynccontextmanager
from dataclasses import dataclass
from pathlib import Path

from gateways.fix.client import Client, client_manager
from gateways.fix.dictionary import VERSIONS
from gateways.fix.sockets import keep_checking
from gateways.fix.tls import client_context, trusting
from gateways.replay.files import NAME
from gateways.replay.times import Pace
from gateways.server import server
from gateways.settings.addresses import Address, parse_address
from gateways.settings.loading import load
from gateways.settings.passwords import password_of
from gateways.settings.schema import ClientTls, InstrumentSettings, SessionSettings, Settings
from gateways.support.errors import UserError
from gateways.support.lists import abbreviated

LOOPBACK = {"0.0.0.0": "127.0.0.1", "::": "::1"}
LONGEST_SLEEP_S = 0.5


@dataclass
class Options:
    config: Path | None
    connect: Address | None
    sender: str
    target: str
    version: str
    password: str
    speed: float | None
    wait_s: float
    announce: Callable[[str], None]
    data_dir: Path | None = None  # where the private exchange's journal is kept
    tls: ClientTls | None = None


def address(text: str) -> Address | None:
    try:
        return parse_address(text) if text else None
    except ValueError as error:
        raise UserError(f"--connect: {error}") from None


def connectable(listening: Address) -> Address:
    return Address(LOOPBACK.get(listening.host, listening.host), listening.port)


def name(option: str, text: str) -> str:
    if not NAME.fullmatch(text):
        raise UserError(f"{option} must be at most 64 characters of plain ASCII")
    return text


def begin_string(version: str) -> str:
    if (found := VERSIONS.get(version.upper().removeprefix("FIX."))) is None:
        raise UserError(f"--fix-version must be one of {', '.join(VERSIONS)}")
    return found


def settings_for(options: Options, symbols: Iterable[str]) -> Settings:
    """The configuration, with the recording's symbols listed. Without one, the default market on free ports."""
    settings = load(options.config)
    settings.exchange.comp_id = options.target or settings.exchange.comp_id
    settings.simulation.flow = False
    if options.config is None:
        settings.fix.listen = settings.admin.listen = "127.0.0.1:0"
        settings.instruments, settings.venues = [], []
    listed = {instrument.symbol for instrument in settings.instruments}
    settings.instruments += [InstrumentSettings(symbol=symbol) for symbol in symbols if symbol not in listed]
    return settings


@asynccontextmanager
async def session(settings: Settings, options: Options) -> AsyncIterator[Client]:
    """Logged on at `--connect`, or else to an exchange that lasts as long as this does."""
    if options.connect is not None:
        async with _logged_on(options.connect, settings, options, options.password) as client:
            yield client
        return
    if options.tls is not None and settings.fix.tls is None:
        raise UserError("TLS needs --connect, or a configuration with [fix.tls]")
    others = [other.comp_id for other in settings.sessions if other.comp_id != options.sender]
    ours = next((listed for listed in settings.sessions if listed.comp_id == options.sender), None)
    if ours is None:
        settings.sessions.append(ours := SessionSettings(comp_id=options.sender))
    password = options.password or password_of(ours).encode("latin-1").decode(errors="replace")
    with tempfile.TemporaryDirectory(prefix="roundlot-replay-") as folder:
        settings.exchange.data_dir = str(options.data_dir or folder)
        settings.journal.sync, settings.journal.nats = "os", None
        async with server.running(settings) as running:
            options.announce(
                f"Your client can connect to {running.fix} with TargetCompID {settings.exchange.comp_id} "
                f"and SenderCompID {abbreviated(others)}"
            )
            async with _logged_on(connectable(running.fix), settings, options, password) as client:
                yield client


async def until_due(client: Client, pace: Pace, time_ns: int) -> None:
    """Sleep in short steps, so that a disconnect is noticed during a long gap in the recording."""
    while (early_s := pace.early_s(time_ns)) >= 0.001:
        await asyncio.sleep(min(early_s, LONGEST_SLEEP_S))
        if not client.session.logged_on:
            await client.drain()  # raises, with the reason


@asynccontextmanager
async def _logged_on(where: Address, settings: Settings, options: Options, password: str) -> AsyncIterator[Client]:
    client = Client(client_manager(), options.sender, settings.exchange.comp_id, options.version)
    context = client_context(trusting(settings.fix.tls, options.tls))
    heartbeats = asyncio.create_task(keep_checking(client.manager))
    try:
        await client.log_on(where, password, tls=context)
        yield client
    finally:
        await client.log_out()
        heartbeats.cancel()
