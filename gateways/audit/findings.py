"""The violations that the audit finds."""

from typing import Final, NamedTuple

TRADE_THROUGH: Final = "trade-through (SEC Rule 611)"
LOCK: Final = "lock or cross (SEC Rule 610(d))"
PRIORITY: Final = "priority"
LIMIT: Final = "limit price"
OVERFILL: Final = "overfill"
SHARES: Final = "shares not conserved"
REPORTS: Final = "execution reports"
ITS: Final = "ITS (Arca Rule 7.55)"
OPTIMARK: Final = "OptiMark (Arca Rule 7.47)"
OFFERING: Final = "offering or distribution (Arca Rules 7.63, 7.64)"


class Violation(NamedTuple):
    time_ns: int
    order: str
    rule: str
    detail: str


class Findings:
    def __init__(self) -> None:
        self.now_ns = 0
        self.violations: list[Violation] = []

    def add(self, order: object, rule: str, detail: str) -> None:
        self.violations.append(Violation(self.now_ns, str(order), rule, detail))
