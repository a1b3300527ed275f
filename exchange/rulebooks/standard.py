"""Roundlot's own rulebook: an exchange of today, with every shared order type."""

from exchange import order_types
from exchange.rulebooks.equities import EquityRulebook
from exchange.rulebooks.rules import Rules

RULEBOOK: EquityRulebook = EquityRulebook(Rules(name="standard", order_types=order_types.SHARED), {})
