"""A blocking FIX client with no automatic session behaviour, so that a script can also break the protocol."""

import socket
import time
from collections.abc import Callable
from contextlib import suppress
from ssl import SSLContext

import simplefix

from gateways.fix import msg_types, tags
from gateways.fix.dictionary import FIX44, FIXT, extended
from gateways.fix.encode import SOH
from gateways.fix.framing import Framer, frame
from gateways.fix.timestamps import StampWriter
from gateways.fix.tls import why_not_connected
from gateways.settings.addresses import Address
from gateways.support.errors import UserError

Fields = list[tuple[int, str]]

TIMEOUT_S = 5.0
MAX_MESSAGE_BYTES = 16 << 20


def value_of(message: Fields, tag: int) -> str:
    return next((value for found, value in message if found == tag), "")


class Peer:
    def __init__(
        self, sender: str, target: str, version: str = FIX44, password: str = "", tls: SSLContext | None = None
    ) -> None:
        self.sender, self.target, self.version, self.password = sender, target, version, password
        self._tls = tls
        self.next_seq = 1
        self.unread: list[Fields] = []
        self.on_message: Callable[[Fields], None] | None = None
        self.timeout_s = TIMEOUT_S
        self._socket: socket.socket | None = None
        self._framer = Framer(MAX_MESSAGE_BYTES)
        self._stamps = StampWriter()

    @property
    def connected(self) -> bool:
        return self._socket is not None

    def connect(self, address: Address) -> None:
        self.disconnect()
        try:
            self._socket = socket.create_connection(address, self.timeout_s)
            if self._tls is not None:
                self._socket = self._tls.wrap_socket(self._socket, server_hostname=address.host)
        except OSError as error:
            self.disconnect()
            raise UserError(f"cannot connect to {address}: {why_not_connected(error)}") from None
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._framer = Framer(MAX_MESSAGE_BYTES)

    def log_on(self, address: Address, reset: bool) -> None:
        self.connect(address)
        self.next_seq = 1 if reset else self.next_seq
        optional = [
            (tags.ResetSeqNumFlag, "Y" * reset),
            (tags.Password, self.password),
            (tags.DefaultApplVerID, "9" * (self.version == FIXT)),
        ]
        self.send(msg_types.Logon, [(tags.EncryptMethod, "0"), (tags.HeartBtInt, "300"), *optional])
        reply = self.take(lambda message: value_of(message, tags.MsgType) in (msg_types.Logon, msg_types.Logout))
        if reply is None or value_of(reply, tags.MsgType) != msg_types.Logon:
            raise UserError(f"{self.sender} could not log on: {value_of(reply or [], tags.Text) or 'no answer'}")

    def disconnect(self) -> None:
        if self._socket is not None:
            self._socket.close()
            self._socket = None

    def hang_up(self) -> None:
        """Disconnect without a Logout, and wait until the other end has noticed."""
        if self._socket is not None and self._tls is None:  # TLS has no half-closed connection
            with suppress(OSError):
                self._socket.shutdown(socket.SHUT_WR)
            self.take(lambda _: False)
        self.disconnect()

    def send(self, msg_type: str, fields: Fields) -> None:
        """The header, HandlInst and TransactTime are filled in. A field with an empty value is left out."""
        stamp, given = self._stamps.write(time.time_ns()), dict(fields)
        dictionary = extended(self.version)
        spec = dictionary.messages.get(msg_type)
        usual = [
            (tag, value)
            for tag, value in ((tags.HandlInst, "1"), (tags.TransactTime, stamp))
            if spec and tag in spec.body and tag not in given
        ]
        header = {
            tags.SenderCompID: self.sender,
            tags.TargetCompID: self.target,
            tags.MsgSeqNum: str(self.next_seq),
            tags.SendingTime: stamp,
        }
        header.update((tag, value) for tag, value in fields if tag in dictionary.header)
        body = [(tag, value) for tag, value in fields if tag not in dictionary.header]
        message = simplefix.FixMessage()
        for tag, value in [(tags.BeginString, self.version), (tags.MsgType, msg_type), *header.items(), *body, *usual]:
            if value:
                message.append_pair(tag, value.encode())
        self.next_seq = max(self.next_seq, int(header[tags.MsgSeqNum]) + 1 if header[tags.MsgSeqNum].isdecimal() else 0)
        self.write(message.encode())

    def write(self, data: bytes) -> None:
        if self._socket is None:
            raise UserError(f"{self.sender} is not connected")
        with suppress(OSError):  # the next read shows that the connection has gone
            self._socket.settimeout(self.timeout_s)
            self._socket.sendall(data)

    def take(self, wanted: Callable[[Fields], bool]) -> Fields | None:
        """The first unread message that is wanted. None after the time-out or a disconnect."""
        deadline, at = time.monotonic() + self.timeout_s, 0
        while at < len(self.unread) or self._receive(deadline):
            if wanted(self.unread[at]):
                return self.unread.pop(at)
            at += 1
        return None

    def drain(self) -> None:
        """Read all that our earlier messages have caused."""
        if self.connected:
            token = f"SYNC{self.next_seq}"
            self.send(msg_types.TestRequest, [(tags.TestReqID, token)])
            if self.take(lambda message: value_of(message, tags.TestReqID) == token) is None and self.connected:
                raise UserError(f"{self.sender} got no answer to a TestRequest within {self.timeout_s:g} s")

    def _receive(self, deadline: float) -> bool:
        while (body := self._framer.take()) is None:
            if self._framer.garbled or self._framer.oversized:
                raise UserError(f"{self.sender} received a bad message: {self._framer.garbled or 'too large'}")
            if self._socket is None or (wait_s := deadline - time.monotonic()) <= 0:
                return False
            self._socket.settimeout(wait_s)
            try:
                data = self._socket.recv(1 << 16)
            except TimeoutError:
                return False
            except OSError:
                data = b""
            self._framer.feed(data)
            if not data:
                self.disconnect()
        self._accept(body)
        return True

    def _accept(self, body: str) -> None:
        parser = simplefix.FixParser(allow_empty_values=True)
        parser.append_buffer(frame(self._framer.version, body + SOH))
        try:
            message = [(int(tag), value.decode(errors="replace")) for tag, value in parser.get_message()]
        except (simplefix.errors.ParsingError, TypeError, ValueError):
            raise UserError(f"{self.sender} received a garbled message: {body[:200]}") from None
        self.unread.append(message)
        if self.on_message is not None:
            self.on_message(message)
