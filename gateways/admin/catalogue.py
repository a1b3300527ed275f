"""Every operation. Importing a module registers its own."""

from gateways.admin import explanations, market, participants, trades, venues
from gateways.admin.operations import OPERATIONS
from gateways.console import latest, ticket

__all__ = ["OPERATIONS", "explanations", "latest", "market", "participants", "ticket", "trades", "venues"]
