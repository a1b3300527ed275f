"""Every operation. Importing a module registers its own."""

from gateways.admin import explanations, facilities, market, participants, trades, venues
from gateways.admin.operations import OPERATIONS
from gateways.console import latest, ticket

__all__ = ["OPERATIONS", "explanations", "facilities", "latest", "market", "participants", "ticket", "trades", "venues"]
