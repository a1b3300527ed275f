"""The commands that configure and run a market."""

import resource
import shlex
import shutil
import signal
import sys
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gateways.cli.options import WRITTEN_BY_INIT, Config, DataDir, Partition, passed_over, warn, warn_if_passed_over
from gateways.support import packaged
from gateways.support.errors import UserError
from gateways.support.output import Output

if TYPE_CHECKING:
    from gateways.settings.schema import Settings

FAR_END_DATA = "answer-data"  # apart from that of the default market
OPEN_FILES = 16_384


def serve(
    config: Config = None,
    data_dir: DataDir = None,
    partition: Partition = "",
    answer: Annotated[
        str, typer.Option(metavar="fill|partial|reject|ack", help="Answer every order so, for any CompID and symbol.")
    ] = "",
    listen: Annotated[str, typer.Option(metavar="HOST:PORT", help="For FIX, in place of the configuration's.")] = "",
    admin: Annotated[str, typer.Option(metavar="HOST:PORT", help="For HTTP, in place of the configuration's.")] = "",
) -> None:
    """Run the exchange until SIGTERM or Ctrl-C."""
    import asyncio

    import structlog
    import uvloop

    from gateways.assembly.runner import until_stopped
    from gateways.cli.banner import banner
    from gateways.cli.partitions import serve_all
    from gateways.server import server
    from gateways.settings import partitions
    from gateways.settings.loading import become_far_end, listen_at, load
    from gateways.support import logs, memory

    warnings = [warning] if (warning := passed_over(config)) else []
    whole = load(config, data_dir or (Path(FAR_END_DATA) if answer and not config else None), warnings.append)
    if answer:
        become_far_end(whole, answer, config is not None)
    listen_at(whole, listen, admin)
    settings, *others = partitions.chosen(whole, partition)
    if others:
        serve_all([each.exchange.partition for each in (settings, *others)], config, data_dir)
        return
    logs.configure()
    for text in warnings:
        structlog.get_logger().warning(text)
    allow_many_connections()

    async def run() -> None:
        if settings.journal.nats is not None and (task := asyncio.current_task()):
            # A standby waits in `running`, and must be stoppable there.
            for number in (signal.SIGTERM, signal.SIGINT):
                asyncio.get_running_loop().add_signal_handler(number, task.cancel)
        async with server.running(settings) as running:
            memory.freeze_startup_objects()
            memory.keep_turn_buffers()
            text = banner(running, config, with_token=sys.stdout.isatty())  # anything else may be a log
            # Print the banner once the signal handlers are set, and in one write, since partitions share a terminal.
            asyncio.get_running_loop().call_soon(Output(sys.stdout).write, text + "\n")
            await until_stopped(running.runner)
        structlog.get_logger().info("stopped")

    with suppress(asyncio.CancelledError):
        uvloop.run(run())


def venues(config: Config = None) -> None:
    """Run only the simulated away venues: those with `listen`, or without `connect`."""
    import uvloop

    from gateways.settings.addresses import address_of
    from gateways.settings.loading import load
    from gateways.simulation import process
    from gateways.simulation.hosting import simulate
    from gateways.support import logs

    warn_if_passed_over(config, None)
    settings = load(config)
    chosen = [venue for venue in settings.venues if venue.listen or not venue.connect]
    if not chosen:
        raise UserError(f"{config} has no venue to simulate: add [[venues]] with a name and a listen address")
    logs.configure()
    with ExitStack() as stack:
        listeners = process.listeners(stack, chosen)
        for name, listener in listeners.items():
            Output(sys.stdout).write(f"{name} listens on {address_of(listener)} for {settings.exchange.comp_id}\n")
        uvloop.run(simulate(settings, listeners))


def demo() -> None:
    """Start a market, sweep it with one order, and show what happened."""
    import logging

    import uvloop

    from gateways.cli.demo import run
    from gateways.support import logs

    logs.configure(logging.ERROR)
    uvloop.run(run())


def init(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="It must not exist yet.")] = WRITTEN_BY_INIT,
    examples: Annotated[
        bool, typer.Option("--examples", help="Instead, write the folder config/, whose files the manual uses.")
    ] = False,
) -> None:
    """Write a commented configuration to start from."""
    if examples:
        _write_examples()
        return
    try:
        with file.open("xb") as out:
            out.write(packaged.DEFAULT_MARKET.read_bytes())
    except OSError as error:
        raise UserError(f"cannot write {file}: {error.strerror}") from None
    print(f"Wrote {file}. Run it with: roundlot serve --config {file}")
    print(f"To have every command use it: export {packaged.CONFIG_VARIABLE}={shlex.quote(str(file.resolve()))}")


def check_config(
    file: Annotated[Path | None, typer.Argument(metavar="FILE", help="The same as --config.")] = None,
    config: Config = None,
) -> None:
    """Check a configuration without starting anything. Here roundlot.toml comes before the packaged market."""
    from gateways.clients.acceptor import tls_context
    from gateways.fix.tls import client_context
    from gateways.settings.loading import load
    from gateways.settings.passwords import password_of
    from gateways.settings.venues import sessions_of
    from gateways.support.lists import abbreviated

    path = file or config or (WRITTEN_BY_INIT if WRITTEN_BY_INIT.exists() else None)
    settings = load(path, warn=warn)
    _check_start(settings)
    tls_context(settings.fix.tls)
    links = [session for venue in settings.venues for session in sessions_of(venue)]
    for holder in (*settings.sessions, *links):
        password_of(holder)
    for link in links:
        client_context(link.tls)
    print(f"The configuration is valid: {settings.exchange.comp_id}, rulebook {settings.exchange.rulebook}")
    print(f"  File         {path or 'none: the packaged default market'}")
    print(f"  Symbols      {abbreviated([instrument.symbol for instrument in settings.instruments])}")
    print(f"  Sessions     {abbreviated([session.comp_id for session in settings.sessions])}")
    print(f"  Away venues  {abbreviated([venue.name for venue in settings.venues])}")


def _write_examples() -> None:
    try:
        shutil.copytree(packaged.CONFIG, packaged.EXAMPLES, ignore=shutil.ignore_patterns("__*", "*data"))
    except OSError as error:
        raise UserError(f"cannot write {packaged.EXAMPLES}/: {error.strerror}") from None
    print(f"Wrote {packaged.EXAMPLES}/: markets, scenarios, a load profile and sample recordings.")


def _check_start(settings: "Settings") -> None:
    folder = Path(settings.exchange.data_dir)
    if not next(each for each in (folder, *folder.parents) if each.exists()).is_dir():
        raise UserError(f"exchange data_dir: {folder} is a file, or is under one")


def allow_many_connections() -> None:
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = OPEN_FILES if hard == resource.RLIM_INFINITY else min(OPEN_FILES, hard)
    if 0 <= soft < wanted:
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
