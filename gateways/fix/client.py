"""A FIX initiator for Roundlot's own tools, on the session layer that the server uses."""

import asyncio
import os
from collections import deque
from collections.abc import Callable

from gateways.fix.application import Application
from gateways.fix.dictionary import FIX44
from gateways.fix.manager import Clock, Limits, NoArchive, Switchboard
from gateways.fix.message import Message
from gateways.fix.session import Session
from gateways.fix.sockets import Connection
from gateways.settings.addresses import Address
from gateways.support.errors import UserError

HEARTBEAT_S = 30
TIMEOUT_S = 10.0


def client_board() -> Switchboard:
    """One serves any number of clients. Clients that live long need `keep_checking` on it."""
    loop = asyncio.get_running_loop()

    def end_turn() -> None:
        board.seal()
        board.flush()

    board = Switchboard(lambda: loop.call_soon(end_turn), Clock(), NoArchive(), Limits(16 << 20, 1 << 30))
    return board


class Client(Application):
    """Application messages and Rejects gather in `inbox`."""

    def __init__(self, board: Switchboard, sender: str, target: str, version: str = FIX44) -> None:
        self.board = board
        self.session = Session(board, sender, sender, target)
        self.session.version = version
        self.session.lenient = True
        self.inbox: deque[Message] = deque()
        self.connection: Connection | None = None
        self._answered = ""
        self._news = asyncio.Event()

    async def log_on(self, address: Address, password: str = "", reset: bool = True) -> None:
        secret = password.encode().decode("latin-1")
        credentials = f"554={secret}\x01" if secret else ""

        def connected(connection: Connection) -> None:
            self.connection = connection
            connection.link.initiate(self.session, HEARTBEAT_S, reset, credentials)
            connection.closed.add_done_callback(lambda _: self._news.set())

        try:
            async with asyncio.timeout(TIMEOUT_S):
                loop = asyncio.get_running_loop()
                await loop.create_connection(lambda: Connection(self.board, self, connected), *address)
        except OSError as error:
            why = os.strerror(error.errno) if error.errno and error.errno > 0 else str(error) or "timed out"
            raise UserError(f"cannot connect to {address}: {why}") from None
        await self.until(lambda: self.session.logged_on, "a Logon")

    def send(self, msg_type: str, fields: dict[int, object]) -> None:
        self.board.begin()
        self.session.send(msg_type, "".join(f"{tag}={value}\x01" for tag, value in fields.items()))

    async def drain(self) -> list[Message]:
        """All that the other end has to say about what was sent so far."""
        token = f"DRAIN{self.session.next_out}"
        self.send("1", {112: token})
        await self.until(lambda: self._answered == token, "an answer to a TestRequest")
        messages = list(self.inbox)
        self.inbox.clear()
        return messages

    async def until(self, happened: Callable[[], object], what: str, timeout_s: float = TIMEOUT_S) -> None:
        try:
            async with asyncio.timeout(timeout_s):
                while not happened():
                    if self.connection is not None and self.session.link is None:
                        raise UserError(f"{self.session.our_id} was disconnected: {self.connection.link.why_closed}")
                    self._news.clear()
                    await self._news.wait()
        except TimeoutError:
            raise UserError(f"{self.session.our_id} waited {timeout_s:g} s for {what}") from None

    async def log_out(self) -> None:
        if self.connection is not None:
            self.board.begin()
            self.connection.link.log_out("done")
            await asyncio.wait([self.connection.closed], timeout=2)
            self.connection.abort()

    def on_logon(self, session: Session) -> None:
        self._news.set()

    def on_message(self, session: Session, message: Message) -> None:
        self.inbox.append(message)
        self._news.set()

    def on_reject(self, session: Session, message: Message) -> None:
        self.on_message(session, message)

    def on_heartbeat(self, session: Session, test_id: str) -> None:
        self._answered = test_id or self._answered
        self._news.set()

    def on_disconnect(self, session: Session, why: str) -> None:
        self._news.set()
