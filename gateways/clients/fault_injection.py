"""Injects faults into a client's connection on request, so that the client's recovery can be tested."""

import msgspec

from gateways.fix import encode, tags
from gateways.fix.dictionary import SESSION_TYPES
from gateways.fix.encode import SOH
from gateways.fix.framing import Framer, frame, msg_type_of
from gateways.fix.session import Session
from gateways.fix.sockets import SocketTransport
from gateways.settings import tomlfiles
from gateways.settings.schema import SessionFaults

POSS_DUP = SOH + encode.field(tags.PossDupFlag, "Y")


class FaultInjector:
    """It acts on the socket, after the commit, so a message that it drops can still be resent."""

    def __init__(self, session: Session, faults: SessionFaults) -> None:
        self.session = session
        self.faults = msgspec.structs.replace(faults, drop=False)
        self._messages = 0

    def set_faults(self, changes: dict[str, object]) -> None:
        """Change some of the faults. Raises UserError."""
        faults = tomlfiles.convert(msgspec.to_builtins(self.faults) | changes, SessionFaults, "faults", strict=False)
        self.faults = msgspec.structs.replace(faults, drop=False)
        self.attach()
        if faults.drop and self.session.connection is not None:
            transport = self.session.connection.transport
            self.session.connection.close("dropped on request")
            transport.abort()

    def attach(self) -> None:
        connection, faults = self.session.connection, self.faults
        if connection is not None and isinstance(connection.transport, SocketTransport):
            transport = connection.transport
            transport.delay_s = (lambda: faults.delay_ms / 1000) if faults.delay_ms else None
            counting = faults.skip or faults.skip_every or faults.drop_every
            transport.output_filter = (lambda data: self._filter_output(transport, data)) if counting else None

    def _filter_output(self, transport: SocketTransport, data: bytes) -> bytes:
        framer, kept, faults = Framer(len(data)), [], self.faults
        framer.feed(data)
        while (body := framer.take()) is not None:
            if msg_type_of(body) not in SESSION_TYPES and POSS_DUP not in body:
                self._messages += 1
                if faults.drop_every and self._messages % faults.drop_every == 0:
                    transport.disconnect_soon()
                    break
                if faults.skip or (faults.skip_every and self._messages % faults.skip_every == 0):
                    faults.skip = max(0, faults.skip - 1)
                    continue
            kept.append(frame(framer.version, body + SOH))
        return b"".join(kept)
