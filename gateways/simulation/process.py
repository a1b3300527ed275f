"""The child process in which `serve` runs its simulated venues.

The parent opens the ports and hands them over. The child ends when its standard input closes, which
happens however the parent dies.
"""

import asyncio
import logging
import os
import signal
import socket
import subprocess
import sys
from contextlib import AsyncExitStack, ExitStack

import msgspec
import structlog
import uvloop

from gateways.settings.addresses import listen
from gateways.settings.schema import Settings, VenueSettings
from gateways.simulation.hosting import simulate
from gateways.support import logs

log = structlog.get_logger()

RESTART_WAIT_S = 1.0


class Startup(msgspec.Struct):
    settings: Settings
    descriptors: dict[str, int]


def listeners(stack: AsyncExitStack | ExitStack, venues: list[VenueSettings]) -> dict[str, socket.socket]:
    return {
        venue.name: stack.enter_context(listen(venue.listen or "127.0.0.1:0", f"venue {venue.name}", "its listen"))
        for venue in venues
    }


async def keep_running(settings: Settings, ports: dict[str, socket.socket]) -> None:
    descriptors = {name: listener.fileno() for name, listener in ports.items()}
    startup = msgspec.json.encode(Startup(msgspec.structs.replace(settings, sessions=[]), descriptors)) + b"\n"
    while True:
        child = await asyncio.create_subprocess_exec(
            *(sys.executable, "-P", "-m", __name__),
            stdin=subprocess.PIPE,
            pass_fds=tuple(descriptors.values()),
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
            start_new_session=True,  # Ctrl-C is for the parent, which logs out of the venues first
        )
        assert child.stdin is not None
        try:
            child.stdin.write(startup)
            log.error("the simulated venues ended; starting them again", status=await child.wait())
        except asyncio.CancelledError:
            child.stdin.close()
            raise
        await asyncio.sleep(RESTART_WAIT_S)


async def _serve_parent(startup: Startup) -> None:
    def on_parent_exit() -> None:
        asyncio.get_running_loop().remove_reader(sys.stdin.fileno())
        signal.raise_signal(signal.SIGTERM)

    asyncio.get_running_loop().add_reader(sys.stdin.fileno(), on_parent_exit)
    ports = {name: socket.socket(fileno=descriptor) for name, descriptor in startup.descriptors.items()}
    await simulate(startup.settings, ports)


if __name__ == "__main__":
    logs.configure(logging.ERROR)
    if line := sys.stdin.buffer.readline():
        uvloop.run(_serve_parent(msgspec.json.decode(line, type=Startup)))
