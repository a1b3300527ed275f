"""A session that somebody else's client plays. The scenario waits for what it sends, and sees what it is sent."""

from gateways.fix import msg_types, tags
from gateways.fix.dictionary import SESSION_TYPES
from gateways.scripting.conversation import Conversation, Said
from gateways.scripting.peer import Fields, value_of

LOGON_WAIT_S = 60.0  # somebody may have to start the client


class OutsideClient:
    def __init__(self, name: str, heard: Conversation, timeout_s: float) -> None:
        self._name, self._heard, self._timeout_s = name, heard, timeout_s
        self._read = {True: 0, False: 0}  # the last message taken, in and out

    def next(self, kind: str, is_inbound: bool, timeout_s: float | None = None) -> Fields | None:
        """Session messages other than a Reject are passed over, unless they are of this kind."""

        def is_wanted(said: Said) -> bool:
            if (said.session, said.is_inbound) != (self._name, is_inbound):
                return False
            found = value_of(said.fields(), tags.MsgType)
            return found in (kind, msg_types.Reject) or found not in SESSION_TYPES

        is_first = is_inbound and not self._read[True]
        wait_s = max(self._timeout_s, LOGON_WAIT_S * is_first) if timeout_s is None else timeout_s
        said = self._heard.wait_for(is_wanted, self._read[is_inbound], wait_s)
        if said is None:
            return None
        self._read[is_inbound] = said.number
        return said.fields()
