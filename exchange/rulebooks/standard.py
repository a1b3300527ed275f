"""Roundlot's own rulebook: an exchange of today, with every shared order type."""

from exchange.model import order_types
from exchange.model.rules import Rules
from exchange.rulebooks.equities import EquityRulebook

RULEBOOK: EquityRulebook = EquityRulebook(Rules(name="standard", order_types=order_types.SHARED), {})
