"""One request's interest in one symbol, and the messages that serve it."""

from typing import Final

from exchange.book.book import Book
from exchange.events import Trade
from exchange.matching import tape
from exchange.model.match import Match
from exchange.model.prices import format_price
from gateways.fix.dictionary import FIXT
from gateways.fix.session import Session
from gateways.market_data.indications import entry_fields
from gateways.market_data.views import Row, View

CONDITION_CODES: Final = {
    "benchmark": "B",
    "cash": "C",
    "next_day": "D",
    "opening": "E",
    "reopening": "E",
    "sellers_option": "L",
}
MAX_ENTRIES: Final = 400  # in one incremental message, to stay under the 64 KB that engines often allow


def conditions(trade: Trade) -> str:
    """In words, since FIX has codes for few of them."""
    words = [trade.kind, trade.buyer.extras.settlement, tape.EXTENDED_HOURS if trade.extended_hours else ""]
    return " ".join([word for word in [*words, "" if trade.exception is None else trade.exception.code] if word])


class Print:
    """A sale on the tape."""

    def __init__(self, trade_id: int, price: int, shares: int, conditions: str, action: str = "0") -> None:
        self.action = action  # MDUpdateAction: a sale, its correction, or its bust
        self.id = trade_id
        self.price = price
        self.shares = shares
        self.conditions = conditions


class Subscription:
    def __init__(
        self, session: Session, request_id: str, book: Book, views: list[View], trades: bool, incremental: bool
    ) -> None:
        self.session = session
        self.request_id = request_id
        self.book = book
        self.views = views
        self.trades = trades
        self.incremental = incremental
        self.auction: dict[str, str] = {}  # what was last said of a pending auction, by MDEntryType

    def send_snapshot(self, stamp: str, quote_condition: str, trades: list[Print] | None = None) -> None:
        """With no trades given, it carries the last one."""
        entries = [
            f"269={_entry_type(view)}\x01{_priced(row, size, quote_condition)}"
            for view in self.views
            for row, size in view.refresh().items()
        ]
        entries += [f"269={kind}\x01{fields}" for kind, fields in self.auction.items() if fields]
        price, shares = self.book.last_trade
        if self.trades and trades is not None:
            entries += [f"269=2\x01{_traded(trade)}" for trade in trades if trade.action == "0"]
        elif self.trades and shares:
            entries.append(f"269=2\x01{_priced((price, ''), shares)}")
        # An extension pack made LastUpdateTime required, and dictionaries from before it forbid it.
        updated = f"779={stamp}\x01" if self.session.version == FIXT and self.session.extension_packs else ""
        head = f"262={self.request_id}\x0155={self.book.symbol}\x01{updated}268={len(entries)}\x01"
        self.session.send("W", head + "".join(entries))

    def indicate(self, stamp: str, quote_condition: str, match: Match | None) -> None:
        for kind, before in list(self.auction.items()):
            now = self.auction[kind] = entry_fields(match, kind)
            if now != before and self.incremental:
                action, symbol = ("1" if before else "0") if now else "2", self.book.symbol
                entry = f"279={action}\x01269={kind}\x01278={symbol}I{kind}\x0155={symbol}\x01{now}"
                self.session.send("X", f"262={self.request_id}\x01268=1\x01{entry}")
            elif now != before:
                self.send_snapshot(stamp, quote_condition, [])

    def send_update(self, stamp: str, quote_condition: str, trades: list[Print]) -> None:
        symbol = f"55={self.book.symbol}\x01"
        entries = (
            [f"279={t.action}\x01269=2\x01278=T{t.id}\x01{symbol}{_traded(t)}" for t in trades] if self.trades else []
        )
        for view in self.views:
            watch, kind = view.side.watch, _entry_type(view)
            if watch is not None and watch.prices:
                for action, row, size in view.changes(watch.prices):
                    name = f"{self.book.symbol}{'BA'[int(kind)]}{row[0]}{row[1]}"
                    entries.append(
                        f"279={action}\x01269={kind}\x01278={name}\x01{symbol}{_priced(row, size, quote_condition)}"
                    )
        if entries and not self.incremental:
            self.send_snapshot(stamp, quote_condition, trades)
            return
        for start in range(0, len(entries), MAX_ENTRIES):
            part = entries[start : start + MAX_ENTRIES]
            self.session.send("X", f"262={self.request_id}\x01268={len(part)}\x01{''.join(part)}")


def _entry_type(view: View) -> str:
    return "0" if view.side.buys else "1"


def _priced(row: Row, size: int, quote_condition: str = "") -> str:
    text = f"270={format_price(row[0])}\x01271={size}\x01"
    return f"{text}275={row[1]}\x01" if row[1] else text + quote_condition


def _traded(trade: Print) -> str:
    text = _priced((trade.price, ""), trade.shares)
    codes = " ".join([CONDITION_CODES[word] for word in trade.conditions.split() if word in CONDITION_CODES])
    text += f"277={codes}\x01" if codes else ""
    return f"{text}58={trade.conditions}\x01" if trade.conditions else text
