"""Every operation. Importing a module registers its own, and the order is that of `ctl --help` and of OpenAPI."""

from gateways.admin import (
    answers,
    away_fills,
    explanations,
    facilities,
    market,
    participants,
    simulation,
    trades,
    venues,
)

# isort: split
from gateways.admin import latest, ticket
from gateways.admin.operations import OPERATIONS

__all__ = [
    "OPERATIONS",
    "answers",
    "away_fills",
    "explanations",
    "facilities",
    "latest",
    "market",
    "participants",
    "simulation",
    "ticket",
    "trades",
    "venues",
]
