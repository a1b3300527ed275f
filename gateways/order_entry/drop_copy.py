"""Copies of a firm's execution reports."""

from typing import Final

from exchange.book import Participant
from exchange.events import Event, Report
from gateways.core.processor import Listener
from gateways.fix import encode, tags
from gateways.fix.dictionary import FIX42
from gateways.fix.encode import SOH
from gateways.fix.session import Session
from gateways.order_entry.reports import Reporter

# Built once, because this code runs for every report of a firm that has a drop copy.
CLIENT_ID: Final = encode.prefix(tags.ClientID)
BEFORE_PARTY_ID: Final = encode.fields({tags.CopyMsgIndicator: "Y", tags.NoPartyIDs: 1}) + encode.prefix(tags.PartyID)
AFTER_PARTY_ID: Final = SOH + encode.fields({tags.PartyIDSource: "D", tags.PartyRole: 3})


class DropCopy(Listener):
    def __init__(self, reporter: Reporter) -> None:
        self.reporter = reporter
        self.subscribers: dict[str, list[Session]] = {}  # by the firm whose reports they get

    def sees(self, session: Session, owner: Participant) -> bool:
        return session in self.subscribers.get(owner.firm, [])

    def on_event(self, event: Event) -> None:
        if isinstance(event, Report):
            for session in self.subscribers.get(event.order.firm, []):
                if session.version:  # unknown until its first Logon
                    self.reporter.send(session, event, "", origin(session, event.order.session))


def origin(session: Session, entered_by: str) -> str:
    """Marks a report as a copy, and names the session that entered the order."""
    if session.version == FIX42:
        return f"{CLIENT_ID}{entered_by}{SOH}"
    return f"{BEFORE_PARTY_ID}{entered_by}{AFTER_PARTY_ID}"
