"""The rulebooks by name."""

from exchange.rulebooks import standard

RULEBOOKS = {rules.name: rules for rules in (standard.RULES,)}
