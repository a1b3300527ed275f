"""Joins the facilities that are on to the exchange's sessions."""

from exchange.configuration.rules import is_full_its_member
from exchange.model.rules import Rules
from gateways.clients.gateway import FixGateway
from gateways.core.processor import CommandProcessor
from gateways.facilities.linkage import Linkage
from gateways.facilities.news import NewsPublisher
from gateways.fix import msg_types
from gateways.routing.route import Route


def connect(rules: Rules, processor: CommandProcessor, gateway: FixGateway, routes: dict[str, Route]) -> None:
    if rules.its is None and rules.offerings is None:
        return
    markets = {route.session.key: route.session for route in routes.values()}
    processor.market_listeners.append(NewsPublisher(processor, gateway.sessions, markets))
    if rules.its is None:
        return
    linkage = Linkage(processor, markets, gateway.order_entry.reporter, takes_wires=is_full_its_member(rules.name))
    processor.listeners.append(linkage)
    for route in routes.values():
        route.linkage = linkage.from_market
    if linkage.takes_wires:
        gateway.add_handler(msg_types.News, linkage.take_wire)
