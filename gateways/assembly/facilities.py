"""Joins the facilities that are on to the exchange's sessions."""

from exchange.model.rules import Rules
from gateways.clients.gateway import Gate
from gateways.core.processor import Hub
from gateways.facilities.linkage import Linkage
from gateways.facilities.news import Newsroom
from gateways.routing.route import Route


def connect(rules: Rules, hub: Hub, gate: Gate, routes: dict[str, Route]) -> None:
    if rules.its is None and rules.offerings is None:
        return
    markets = {route.session.key: route.session for route in routes.values()}
    hub.bystanders.append(Newsroom(hub, gate.sessions, markets))
    if rules.its is None:
        return
    linkage = Linkage(hub, markets, gate.desk.reporter, takes_wires=rules.name == "arca")
    hub.listeners.append(linkage)
    for route in routes.values():
        route.linkage = linkage.from_market
    if linkage.takes_wires:
        gate.offer("B", linkage.take_wire)
