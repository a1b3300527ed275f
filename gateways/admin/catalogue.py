"""Every operation. Importing a module registers its own."""

from gateways.admin import explanations, market, participants, trades, venues
from gateways.admin.operations import OPERATIONS

__all__ = ["OPERATIONS", "explanations", "market", "participants", "trades", "venues"]
