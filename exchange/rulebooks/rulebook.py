"""A rulebook: its choices, the rule that stands behind each reason, and any mechanism of its own."""

from exchange.reasons import Reason
from exchange.rulebooks.rules import Rules


class Rulebook:
    def __init__(self, rules: Rules, citations: dict[Reason, str]) -> None:
        self.rules = rules  # before a configuration's overrides
        self.citations = citations

    def cite(self, reason: Reason) -> str:
        return self.citations.get(reason, reason.rule)
