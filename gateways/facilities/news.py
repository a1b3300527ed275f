"""Sends the facilities' bulletins as News."""

from exchange.events import Bulletin, Event
from gateways.core.processor import CommandProcessor, Listener
from gateways.fix import msg_types
from gateways.fix.news import news
from gateways.fix.session import Session
from gateways.order_entry.reports import explain


class NewsPublisher(Listener):
    def __init__(self, processor: CommandProcessor, clients: dict[str, Session], markets: dict[str, Session]) -> None:
        self.processor = processor
        self.clients = clients
        self.markets = markets

    def on_event(self, event: Event) -> None:
        if not isinstance(event, Bulletin):
            return
        fields = news(event.headline, explain(event.why, self.processor.market.rulebook))
        if event.to:  # sent even to a disconnected session, which gets it by resend
            readers = [each[event.to] for each in (self.clients, self.markets) if event.to in each]
        else:
            readers = [session for session in self.clients.values() if session.logged_on]
        for session in readers:
            if session.version:
                session.send(msg_types.News, fields)
