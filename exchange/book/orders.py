"""An order, and the participant who owns it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Final

from msgspec.structs import replace
from mypy_extensions import mypyc_attr

from exchange.commands import Cancel, Extras, NewOrder, Replace
from exchange.model.members import Member, RiskLimits
from exchange.model.options import Posting
from exchange.model.terms import (
    ALL_OR_NONE,
    ALL_SHOWN,
    BUY,
    CORE,
    DAY,
    EITHER_SIDE,
    FOK,
    IOC,
    MARKET_MAKER,
    NEW,
    PARTLY_FILLED,
    PENDING_CANCEL,
    PENDING_REPLACE,
    SELF_TRADE,
    SELL_SHORT,
    SPECIALIST,
)

if TYPE_CHECKING:
    from exchange.book.book import Book
    from exchange.book.levels import Slice

NO_EXTRAS: Final = Extras()

# How far an order has come, as bits. They are stored in snapshots.
PARKED: Final = 1
ELECTED: Final = 2
SWEPT: Final = 4  # it has had the one outing that its type allows
WAITS_FOR_ANSWERS: Final = 8
MINIMUM_MET: Final = 16
FOR_THE_CLOSE: Final = 32
HELD: Final = 64  # by a mechanism of the rulebook's own: it never works as an ordinary order
MISSES_AUCTION: Final = 128
QUOTE: Final = 512  # one side of a market maker's quote
LEG: Final = 1024  # one execution of a complex order in one series
ARRIVED: Final = 2048  # it has been worked once
FOR_AUCTION: Final = 256  # held, but it takes part in the next auction


def _keeping_hashes() -> dict[str, Order]:
    """A dict that has only had strings as keys fetches each hash from its string: slow among a million of them."""
    table: dict[Any, Any] = {0: None}
    del table[0]
    return table


class RiskGroup:
    """Risk limits, and the participants that share them."""

    def __init__(self, name: str, limits: RiskLimits) -> None:
        self.name = name
        self.limits = limits
        self.covers: list[Participant] = []
        self.second = 0
        self.orders_this_second = 0


class Participant:
    def __init__(self, member: Member) -> None:
        self.session = member.session
        self.member = member
        self.firm = ""
        self.self_trade = 0
        self.takes_delivery = self.makes_markets = self.no_routing_agreement = False
        self.risk_groups: list[RiskGroup] = []
        self.open_value = 0  # kept only while it has guards
        self.traded_value = 0  # today
        self.named = _keeping_hashes()  # by each of their client IDs, until the ledger packs them
        self.open: dict[int, Order] = {}
        self.redefine(member)

    def redefine(self, member: Member) -> None:
        self.member = member
        self.firm = member.firm or member.session
        self.self_trade = member.self_trade
        self.takes_delivery = member.order_delivery
        self.makes_markets = MARKET_MAKER in member.roles or SPECIALIST in member.roles
        self.no_routing_agreement = member.no_routing_agreement

    def select(self, symbol: str, side: int) -> list[Order]:
        """Open orders, oldest first. An empty symbol is any symbol."""
        return [
            order
            for order in self.open.values()
            if symbol in ("", order.book.symbol) and (side == EITHER_SIDE or order.buys == (side == BUY))
        ]


# Acyclic keeps a million orders out of the garbage collector's way. Links are cut by hand.
@mypyc_attr(acyclic=True)
class Order:
    """Its open shares are each in one place: resting in a slice, away at a venue, or loose."""

    def __init__(self, order_id: int, owner: Participant, book: Book, terms: NewOrder) -> None:
        self.id = order_id
        self.owner = owner
        self.book = book
        self.client_id = terms.client_id
        self.name = ""  # its first client ID; a quote's side or a leg has none
        self.later_names: list[str] | None = None
        self.side = terms.side
        self.buys = self.side == BUY
        self.quantity = terms.quantity
        self.price = terms.price
        self.time_in_force = terms.time_in_force
        self.instructions = terms.instructions
        self.account = terms.account
        self.reply_to = terms.reply_to
        extras = terms.extras
        self.extras = NO_EXTRAS if extras is None else extras
        self.order_type = "" if extras is None else extras.order_type
        self.all_or_none = self.instructions & ALL_OR_NONE != 0
        self.display = 0 if self.all_or_none else ALL_SHOWN if extras is None else extras.display
        # A plain order, which is not special, skips every test for the features that it does not use.
        self.needs_slow_path = (
            extras is not None
            or self.side == SELL_SHORT
            or owner.no_routing_agreement
            or book.options
            or self.instructions & ~SELF_TRADE != 0
            or not (self.time_in_force == DAY or self.time_in_force == IOC)
        )
        self.limit = self.price  # where it works, which a rule may hold short of its price
        self.sessions = CORE
        self.flags = 0
        self.posting: Posting | None = None
        self.time = 0  # its rank in time, wherever no queue keeps that
        self.filled = 0
        self.notional = 0
        self.leaves = self.quantity
        self.unplaced = self.quantity
        self.away = 0
        self.slices: Slice | None = None  # newest first
        self.outcome = NEW  # until it is filled, cancelled or expired
        self.pending: Cancel | Replace | None = None  # waits for the shares that are away
        self.ending = ""  # the code of the reason to end it once they are back
        self.mark = 0  # the price at which a market order counts against risk limits
        self.open_value = 0

    def answer_to(self, name: str) -> None:
        self.owner.named[name] = self
        if not self.name:
            self.name = name
        elif self.later_names is None:
            self.later_names = [name]
        else:
            self.later_names.append(name)

    def names(self) -> list[str]:
        return [self.name, *(self.later_names or [])] if self.name else []

    def reach(self) -> int:
        """The worst price that it will take."""
        if not self.needs_slow_path or not self.extras.discretion:
            return self.limit
        return self.limit + self.extras.discretion if self.buys else max(1, self.limit - self.extras.discretion)

    def is_immediate(self) -> bool:
        return self.time_in_force == IOC or self.time_in_force == FOK

    def is_stopped(self) -> bool:
        return self.needs_slow_path and self.extras.stop_price > 0 and not self.flags & ELECTED

    def joins_auctions(self) -> bool:
        """An auction can keep no condition but a limit."""
        conditional = self.extras.minimum and not self.flags & MINIMUM_MET
        return not (conditional or self.all_or_none or self.owner.takes_delivery or self.extras.destination)

    def forget_expiry(self) -> None:
        self.extras = replace(self.extras, expire_date=0)

    def adopt(self, new: Order) -> None:
        """Take a replacement's terms, but for its size."""
        self.side, self.time_in_force, self.instructions = new.side, new.time_in_force, new.instructions
        self.extras, self.order_type, self.display, self.sessions = (
            new.extras,
            new.order_type,
            new.display,
            new.sessions,
        )
        self.mark, self.price, self.needs_slow_path = self.price or self.mark, new.price, new.needs_slow_path
        self.all_or_none = new.all_or_none
        self.client_id, self.account = new.client_id, new.account or self.account

    def revalue(self) -> None:
        value = self.leaves * (self.price or self.mark)
        self.owner.open_value += value - self.open_value
        self.open_value = value

    def status(self) -> int:
        if self.outcome != NEW:
            return self.outcome
        if self.pending is not None:
            return PENDING_CANCEL if isinstance(self.pending, Cancel) else PENDING_REPLACE
        return PARTLY_FILLED if self.filled else NEW
