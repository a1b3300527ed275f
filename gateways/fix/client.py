"""A FIX initiator for Roundlot's own tools, on the session layer that the server uses."""

import asyncio
from collections import deque
from collections.abc import Callable
from ssl import SSLContext

from gateways.fix import encode, msg_types, tags
from gateways.fix.application import Application
from gateways.fix.dictionary import FIX44
from gateways.fix.manager import SessionManager
from gateways.fix.message import Message
from gateways.fix.session import Session
from gateways.fix.sockets import SocketTransport
from gateways.fix.tls import why_not_connected
from gateways.fix.turn import Clock, Limits
from gateways.settings.addresses import Address
from gateways.support.errors import UserError
from gateways.support.message_store import NoStore

HEARTBEAT_S = 30
TIMEOUT_S = 10.0


def client_manager() -> SessionManager:
    """One manager serves any number of clients. Run `keep_checking` on it if they need heartbeats."""
    loop = asyncio.get_running_loop()

    def end_turn() -> None:
        manager.seal()
        manager.flush()

    manager = SessionManager(lambda: loop.call_soon(end_turn), Clock(), NoStore(), Limits(16 << 20, 1 << 30))
    return manager


class Client(Application):
    """Application messages and Rejects gather in `inbox`."""

    def __init__(self, manager: SessionManager, sender: str, target: str, version: str = FIX44) -> None:
        self.manager = manager
        self.session = Session(manager, sender, sender, target)
        self.session.version = version
        self.session.lenient = True
        self.inbox: deque[Message] = deque()
        self.transport: SocketTransport | None = None
        self._answered = ""
        self._changed = asyncio.Event()

    async def log_on(
        self, address: Address, password: str = "", reset: bool = True, tls: SSLContext | None = None
    ) -> None:
        secret = password.encode().decode("latin-1")
        credentials = encode.field(tags.Password, secret or None)

        def connected(transport: SocketTransport) -> None:
            self.transport = transport
            transport.connection.initiate(self.session, HEARTBEAT_S, reset, credentials)
            transport.closed.add_done_callback(lambda _: self._changed.set())

        try:
            async with asyncio.timeout(TIMEOUT_S):
                loop = asyncio.get_running_loop()
                await loop.create_connection(lambda: SocketTransport(self.manager, self, connected), *address, ssl=tls)
        except OSError as error:
            raise UserError(f"cannot connect to {address}: {why_not_connected(error)}") from None
        await self.until(lambda: self.session.logged_on, "a Logon")

    def send(self, msg_type: str, fields: dict[int, object]) -> None:
        self.manager.begin()
        self.session.send(msg_type, encode.fields(fields))

    async def drain(self) -> list[Message]:
        """Every message received up to the answer to a TestRequest, which is sent now."""
        token = f"DRAIN{self.session.next_out}"
        self.send(msg_types.TestRequest, {tags.TestReqID: token})
        await self.until(lambda: self._answered == token, "an answer to a TestRequest")
        messages = list(self.inbox)
        self.inbox.clear()
        return messages

    async def until(self, happened: Callable[[], object], what: str, timeout_s: float = TIMEOUT_S) -> None:
        try:
            async with asyncio.timeout(timeout_s):
                while not happened():
                    if self.transport is not None and self.session.connection is None:
                        why = self.transport.connection.why_closed
                        raise UserError(f"{self.session.our_id} was disconnected: {why}")
                    self._changed.clear()
                    await self._changed.wait()
        except TimeoutError:
            raise UserError(f"{self.session.our_id} waited {timeout_s:g} s for {what}") from None

    async def log_out(self) -> None:
        if self.transport is not None:
            self.manager.begin()
            self.transport.connection.log_out("done")
            await asyncio.wait([self.transport.closed], timeout=2)
            self.transport.abort()

    def on_logon(self, session: Session) -> None:
        self._changed.set()

    def on_message(self, session: Session, message: Message) -> None:
        self.inbox.append(message)
        self._changed.set()

    def on_reject(self, session: Session, message: Message) -> None:
        self.on_message(session, message)

    def on_heartbeat(self, session: Session, test_id: str) -> None:
        self._answered = test_id or self._answered
        self._changed.set()

    def on_disconnect(self, session: Session, why: str) -> None:
        self._changed.set()
