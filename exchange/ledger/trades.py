"""A trade of today, as the ledger keeps it. A ruling changes it."""

from typing import Final

from mypy_extensions import mypyc_attr

from exchange.book import Order
from exchange.model.reasons import Reason


@mypyc_attr(acyclic=True)
class TradeRecord:
    def __init__(
        self,
        trade_id: int,
        time_ns: int,
        buyer: Order,
        seller: Order,
        shares: int,
        price: int,
        exception: Reason | None,
    ) -> None:
        self.id: Final = trade_id
        self.time_ns: Final = time_ns
        self.buyer: Final = buyer
        self.seller: Final = seller
        self.shares = shares
        self.price = price
        self.exception: Final = exception  # to SEC Rule 611
        self.kind = ""  # empty for a continuous match; exchange.matching.tape lists the others
        self.extended_hours = False
        self.buyer_execution = 0
        self.seller_execution = 0
        self.shares_made = shares  # before any ruling
        self.under_review = False
        self.ruled_ns = 0
        self.appealed = False
