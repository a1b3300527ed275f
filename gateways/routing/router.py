"""Sends each child order to its venue, and logs error-account fills and self-help for the operator."""

import structlog

from exchange.commands.controls import ListInstrument
from exchange.events import Controlled, ErrorFill, Event, Routed, SelfHelp
from exchange.model.prices import format_price
from gateways.core.processor import Listener
from gateways.fix.timestamps import StampWriter
from gateways.routing.route import Route

log = structlog.get_logger()


class Router(Listener):
    def __init__(self, routes: dict[str, Route]) -> None:
        self.routes = routes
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
                if route.session.logged_on:
                    route.follow([event.command.instrument.symbol])
        elif isinstance(event, SelfHelp):
            what = "self-help declared" if event.declared else "self-help ended"
            log.warning(what, venue=event.venue, why=event.reason.sentence)
