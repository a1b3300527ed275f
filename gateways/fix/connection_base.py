"""What a session, its inbound sequence and the session manager need of a connection.

`FixConnection` is the only subclass. This is a class and not a Protocol because mypyc calls a class's methods natively.
"""

from gateways.fix.send_queue import SendQueue
from gateways.fix.transport import Transport
from gateways.fix.turn import Turn


class ConnectionBase:
    def __init__(self, turn: Turn, transport: Transport) -> None:
        self.transport = transport
        self.send_queue = SendQueue(turn, transport, self.on_overflow)
        self.logged_on = False
        self.heartbeat_s = 0

    def receive(self, data: bytes) -> None:
        raise NotImplementedError

    def check_time(self) -> None:
        """Send a Heartbeat or a TestRequest if one is due, and close the connection if it has timed out."""
        raise NotImplementedError

    def log_out(self, why: str) -> None:
        """Send a Logout, and stay open for the answer so that its sequence number is counted."""
        raise NotImplementedError

    def on_logout(self, text: str, route: str) -> None:
        """The other end sent a Logout."""
        raise NotImplementedError

    def on_overflow(self) -> None:
        """The send queue's backlog has passed its limit."""
        raise NotImplementedError

    def close(self, why: str) -> None:
        """Close without a Logout, once what is queued has been written."""
        raise NotImplementedError
