"""A session in the market, its orders, and the risk limits that cover it."""

from __future__ import annotations

from typing import Any, Generic, TypeVar

from exchange.model.members import Member, RiskLimits
from exchange.model.terms import MARKET_MAKER, SPECIALIST

OrderT = TypeVar("OrderT")


class ParticipantOf(Generic[OrderT]):
    def __init__(self, member: Member) -> None:
        self.session = member.session
        self.member = member
        self.firm = ""
        self.self_trade = 0
        self.takes_delivery = self.makes_markets = self.no_routing_agreement = self.is_simulated = False
        self.risk_groups: list[RiskGroupOf[OrderT]] = []
        self.open_value = 0  # of its open orders; 0 unless it is in a risk group
        self.traded_value = 0  # today
        self.named: dict[str, OrderT] = _dict_that_stores_hashes()  # by each client ID, until the ledger packs them
        self.open: dict[int, OrderT] = {}  # oldest first
        self.quotes: dict[int, OrderT] = {}  # those of them that are sides of its quotes
        # By symbol and whether they buy. It is kept from the first request that selects by either.
        self.by_symbol: dict[tuple[str, bool], dict[int, OrderT]] | None = None
        self.redefine(member)

    def redefine(self, member: Member) -> None:
        self.member = member
        self.firm = member.firm or member.session
        self.self_trade = member.self_trade
        self.takes_delivery = member.order_delivery
        self.makes_markets = MARKET_MAKER in member.roles or SPECIALIST in member.roles
        self.no_routing_agreement = member.no_routing_agreement
        self.is_simulated = member.simulated

    def list_by_symbol(self, order_id: int, order: OrderT, symbol: str, buys: bool) -> None:
        if self.by_symbol is not None:
            self.by_symbol.setdefault((symbol, buys), {})[order_id] = order

    def unlist_by_symbol(self, order_id: int, symbol: str, buys: bool) -> None:
        if self.by_symbol is not None:
            orders = self.by_symbol[symbol, buys]
            del orders[order_id]
            if not orders:
                del self.by_symbol[symbol, buys]


class RiskGroupOf(Generic[OrderT]):
    """Risk limits, and the participants that share them."""

    def __init__(self, name: str, limits: RiskLimits) -> None:
        self.name = name
        self.limits = limits
        self.covers: list[ParticipantOf[OrderT]] = []
        self.second = 0
        self.orders_this_second = 0


def _dict_that_stores_hashes() -> dict[str, Any]:
    """CPython omits the hashes from a dict that has only ever had string keys, which makes a large one slow to grow."""
    table: dict[Any, Any] = {0: None}
    del table[0]
    return table
