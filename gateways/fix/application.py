"""What the session layer asks of the code above it."""

from mypy_extensions import mypyc_attr

from gateways.fix.message import Message
from gateways.fix.session import Session
from gateways.fix.transport import Transport


class LogonRefused(Exception):
    """`advice` is for the operator's log. `answer` goes in a Logout; without it the connection just closes."""

    def __init__(self, advice: str, answer: str | None = None) -> None:
        super().__init__(advice)
        self.advice = advice
        self.answer = advice if answer is None else answer


@mypyc_attr(allow_interpreted_subclasses=True)
class Application:
    def admit(self, transport: Transport, logon: Message) -> Session:
        """The session that this Logon may use. Raises LogonRefused."""
        raise LogonRefused("this end does not accept connections")

    def on_refusal(self, peer: str, comp_id: str, advice: str) -> None:
        """A connection ended before it had logged on."""

    def on_logon(self, session: Session) -> None:
        """The session is up."""

    def on_message(self, session: Session, message: Message) -> None:
        """An application message, in sequence."""

    def on_reject(self, session: Session, message: Message) -> None:
        """The other end sent a session-level Reject."""

    def on_heartbeat(self, session: Session, test_id: str) -> None:
        """The other end answered a TestRequest."""

    def send_pending(self) -> None:
        """Send any output that is still being gathered, so that it precedes the answer to a TestRequest."""

    def on_disconnect(self, session: Session, why: str) -> None:
        """A session that was up is down."""
