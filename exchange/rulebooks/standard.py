"""Roundlot's own rulebook: an exchange of today."""

from exchange.rulebooks.rules import Rules

RULES = Rules(name="standard")
