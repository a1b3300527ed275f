"""Our end of one FIX session with an away venue."""

from gateways.fix import encode, tags
from gateways.fix.application import Application
from gateways.fix.connection import FixConnection
from gateways.fix.dictionary import VERSIONS
from gateways.fix.manager import SessionManager
from gateways.settings.passwords import password_of
from gateways.settings.schema import VenueSession

HEARTBEAT_S = 10


class Link(Application):
    def __init__(self, manager: SessionManager, name: str, key: str, settings: VenueSession) -> None:
        self.manager = manager
        self.name = name
        self.settings = settings
        sub_ids = encode.fields({tags.SenderSubID: settings.sender_sub_id, tags.TargetSubID: settings.target_sub_id})
        self.session = manager.session(key, settings.sender_comp_id or "", settings.target_comp_id or "", sub_ids)
        self.session.version = VERSIONS[settings.fix_version or ""]
        self.session.lenient = True
        self.logons = 0
        self._credentials = encode.fields(
            {tags.Username: settings.username, tags.Password: password_of(settings) or None}
        )

    def log_on(self, connection: FixConnection) -> None:
        connection.initiate(self.session, HEARTBEAT_S, self.resets(connection), self._credentials)

    def resets(self, connection: FixConnection) -> bool:
        """Whether this Logon starts the sequence numbers again."""
        return True
