"""The market's whole state, and the few ways in which an order's life is recorded."""

from collections import deque
from typing import Final

from exchange import events
from exchange.book.book import Book
from exchange.book.children import Child
from exchange.book.orders import PARKED, Order, Participant, RiskGroup
from exchange.commands import NewDay
from exchange.commands.controls import CorporateAction
from exchange.events import Event, Noted, Report
from exchange.facilities.switch import Switch
from exchange.ledger.ledger import Ledger
from exchange.model import reasons
from exchange.model.members import Firm
from exchange.model.reasons import Reason, Refusal
from exchange.model.rules import Rules
from exchange.model.terms import CANCELLED, CLOSED, CORE, EXPIRED, FILLED
from exchange.model.timers import Timers
from exchange.model.venues import Venue
from exchange.rulebooks.rulebook import Rulebook

DIGEST_MASK: Final = 2**52 - 1
EXPIRIES: Final = (reasons.DAY_ENDED, reasons.TIME_EXPIRED)


class Index:
    """The stock index behind the circuit breakers, in millionths of a point."""

    def __init__(self) -> None:
        self.value = 0
        self.previous_close = 0
        self.quarter_average = 0
        self.level = 0  # the highest that has tripped today


class Market:
    def __init__(self) -> None:
        self.rules = Rules(name="")
        self.rulebook = Rulebook(self.rules, {})
        self.facilities: Switch | None = None
        self.day_sessions = CORE  # of a Day order that names none
        self.phase = CLOSED
        self.past_closing_cutoff = False
        self.next_bell_ns = 0
        self.manual = False
        self.now_ns = 0
        self.day = NewDay(0, 0, 0, True)
        self.books: dict[str, Book] = {}
        self.participants: dict[str, Participant] = {}
        self.firms: dict[str, Firm] = {}
        self.risk_groups: dict[str, RiskGroup] = {}
        self.venues: dict[str, Venue] = {}
        self.children: dict[int, Child] = {}
        self.error_account: dict[str, tuple[int, int]] = {}  # shares and their cost, by symbol
        self.ledger = Ledger()
        self.halts: dict[str, str] = {}  # why, by symbol; the empty symbol is the whole market
        self.halted_until_ns = 0  # for the whole market; 0 until it is lifted
        self.index = Index()
        self.corporate_actions: list[CorporateAction] = []
        self.suspended: set[str] = set()  # sessions
        self.killed: set[str] = set()  # firms
        self.touched: dict[Book, None] = {}  # those whose market makers must be measured again
        self.unsettled: dict[Book, None] = {}  # series that this command has changed
        self.timers = Timers()
        self.last_order_id = 0
        self.last_execution = 0
        self.last_trade_id = 0
        self.last_child_id = 0
        self.room_until_id = 0  # no bound on open orders can be met before this order
        self.digest = 0  # of every decision so far: a replay must arrive at the same number
        self.events: list[Event] = []
        self.to_work: deque[Order] = deque()  # set loose by this command; queued to avoid recursion

    def mix(self, value: int) -> None:
        self.digest = ((self.digest << 5) + self.digest + value) & DIGEST_MASK

    def report(self, kind: int, order: Order) -> Report:
        self.last_execution += 1
        report = Report(kind, self.last_execution, self.now_ns, order)
        self.mix((order.id << 8) + (kind << 4) + report.status)
        self.mix(order.leaves + order.notional)
        self.events.append(report)
        self.account_for(order)
        return report

    def account_for(self, order: Order) -> None:
        """Tell whatever follows this order that it has changed."""
        if order.owner.risk_groups:
            order.revalue()
        book = order.book
        if book.makers is not None or book.options:
            self.touch(book)
            if book.makers is not None and order.owner.session in book.makers:
                book.makers[order.owner.session].orders[order.id] = order

    def note(self, order: Order, reason: Reason, detail: str = "") -> None:
        self.touch(order.book)
        self.events.append(Noted(self.now_ns, order, Refusal(reason, detail)))

    def fill(self, order: Order, shares: int, price: int, liquidity: int) -> Report:
        """Credit shares that the caller has already taken from where they were."""
        assert 0 < shares <= order.leaves, "overfill"
        order.filled += shares
        order.notional += shares * price
        order.owner.traded_value += shares * price
        order.leaves -= shares
        if not order.leaves:
            self.close(order, FILLED)
        report = self.report(events.FILL, order)
        report.last_shares = shares
        report.last_price = price
        report.liquidity = liquidity
        return report

    def end(self, order: Order, outcome: int, why: Refusal | None) -> Report:
        self.close(order, outcome)
        report = self.report(events.ENDED, order)
        report.why = why
        return report

    def withdraw(self, order: Order, reason: Reason, detail: str = "") -> None:
        """End an order on the exchange's own initiative, as soon as its shares are back."""
        if order.away:
            self.lift(order)
            order.ending = order.ending or reason.code
        else:
            self.end(order, EXPIRED if reason in EXPIRIES else CANCELLED, Refusal(reason, detail))

    def close(self, order: Order, outcome: int) -> None:
        assert not order.away, "an order cannot end while shares are away"
        self.lift(order)
        self.unpark(order)
        if order.needs_slow_path or order.flags:
            order.book.forget(order)
        order.leaves = order.unplaced = 0
        order.outcome = outcome
        del order.owner.open[order.id]
        if order.name or order.filled or order.id in self.ledger.amended:
            self.ledger.orders.append(order)

    def lift(self, order: Order) -> None:
        """Take all of an order's resting shares off the book."""
        if order.slices is not None:
            order.book.side(order.buys).loosen(order, order.quantity)

    def unpark(self, order: Order) -> None:
        if order.flags & PARKED and order.book.waiting is not None:
            order.book.waiting.remove(order)
            order.book.bids.touch()

    def touch(self, book: Book) -> None:
        if book.makers is not None:
            self.touched[book] = None
        if book.options and book.series is not None:
            self.unsettled[book] = None

    def is_halted(self, book: Book) -> bool:
        underlying = book.series is not None and book.series.underlying in self.halts
        return "" in self.halts or book.symbol in self.halts or book.opening_delayed or underlying

    def is_killed(self, owner: Participant) -> bool:
        return owner.firm in self.killed or (owner.firm in self.firms and self.firms[owner.firm].sponsor in self.killed)

    def clearing_firm(self, owner: Participant) -> str:
        firm = self.firms.get(owner.firm) or Firm(owner.firm)
        sponsor = self.firms.get(firm.sponsor, firm)
        return firm.clearing_firm or sponsor.clearing_firm or sponsor.name

    def open_orders(self) -> list[Order]:
        """Oldest first."""
        orders = [order for owner in self.participants.values() for order in owner.open.values()]
        return sorted(orders, key=lambda order: order.id)
