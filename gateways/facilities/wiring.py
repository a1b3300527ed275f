"""Joins the facilities that are on to the exchange's sessions."""

from exchange.rulebooks.rules import Rules
from gateways.facilities.news import Newsroom
from gateways.gate import Gate
from gateways.hub import Hub
from gateways.routing.route import Route


def connect(rules: Rules, hub: Hub, gate: Gate, routes: dict[str, Route]) -> None:
    if rules.its is None and rules.offerings is None:
        return
    markets = {route.session.key: route.session for route in routes.values()}
    hub.listeners.append(Newsroom(hub, gate.sessions, markets))
