"""Sends each child order to its venue, tells venues of self-help and manual quotes, and logs for the operator."""

import structlog

from exchange.commands.controls import ListInstrument
from exchange.events import Controlled, ErrorFill, Event, MarkedManual, Noted, Routed, SelfHelp
from exchange.model import reasons
from exchange.model.prices import format_price
from gateways.core.processor import Listener
from gateways.fix import msg_types
from gateways.fix.news import news
from gateways.fix.timestamps import StampWriter
from gateways.routing.route import Route

log = structlog.get_logger()


class Router(Listener):
    def __init__(self, routes: dict[str, Route], notified: list[str]) -> None:
        self.routes = routes
        self._notified = notified
        self._stamps = StampWriter()

    def on_event(self, event: Event) -> None:
        if isinstance(event, Routed) and event.contra is None:
            self.routes[event.venue].send_child(event, self._stamps.write(event.time_ns))
        elif isinstance(event, ErrorFill):
            log.error(
                "away fill taken into the error account",
                venue=event.venue,
                symbol=event.symbol,
                shares=event.shares,
                price=format_price(event.price),
                why=event.reason.sentence,
            )
        elif isinstance(event, Controlled) and isinstance(event.command, ListInstrument):
            for route in self.routes.values():
                route.feed.follow([event.command.instrument.symbol])
        elif isinstance(event, Noted) and event.why.reason is reasons.RECALLED:
            for route in self.routes.values():
                for child in route.processor.market.children.values():
                    if child.parent.id == event.order.id and child.venue == route.name:
                        route.send_cancel(child, self._stamps.write(event.time_ns))
        elif isinstance(event, SelfHelp):
            what = "self-help declared" if event.declared else "self-help ended"
            if not self.routes[event.venue].manager.is_stopping:
                log.warning(what, venue=event.venue, why=event.reason.sentence)
            self._notify([event.venue], what.upper(), event.reason.sentence)
        elif isinstance(event, MarkedManual):
            what = "manual" if event.manual else "automated"
            text = f"our quotes in {event.symbol or 'all symbols'} are {what}"
            self._notify(self._notified, f"QUOTES {what.upper()} {event.symbol}".strip(), text)

    def _notify(self, venues: list[str], headline: str, text: str) -> None:
        """BeX Chapter XXXVIII, Sections 4(d)(iii)(C) and 4(e)(iii)."""
        for session in [self.routes[venue].session for venue in venues if venue in self._notified]:
            if session.logged_on:
                session.send(msg_types.News, news(headline, text))
