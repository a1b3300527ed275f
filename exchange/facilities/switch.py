"""Hands each command and event to the facilities that are switched on."""

from exchange.book import Book, Order
from exchange.commands import Command, NewDay, Replace
from exchange.commands.controls import CorporateAction
from exchange.events import Event
from exchange.facilities import vocabulary
from exchange.facilities.facility import Facility
from exchange.facilities.state import FacilitiesState
from exchange.hooks import Facilities
from exchange.market import Market
from exchange.model import reasons
from exchange.model.reasons import Refusal
from exchange.orders import amend


class Switch(Facilities[Market]):
    def __init__(self, state: FacilitiesState, facilities: dict[int, Facility]) -> None:
        self.state = state
        self.facilities = facilities  # by the number in their timers
        self._events: list[Event] = []
        self._reviewed = 0

    def take(self, market: Market, command: Command) -> bool:
        if isinstance(command, Replace) and self._refuses(market, command):
            return True
        if isinstance(command, NewDay):
            _cancel_held_orders(market, market.corporate_actions, command.date)
        elif isinstance(command, CorporateAction):
            _cancel_held_orders(market, [command], market.day.date)
        return any(facility.take(market, command) for facility in self.facilities.values())

    def review(self, market: Market) -> bool:
        start = self._reviewed if self._events is market.events else 0
        self._events, self._reviewed, caused = market.events, len(market.events), market.events[start:]
        for facility in self.facilities.values():
            facility.review(market, caused)
        return len(market.events) > self._reviewed or bool(market.to_work)

    def on_timer(self, market: Market, number: int, symbol: str) -> None:
        if number in self.facilities and symbol in market.books:
            self.facilities[number].on_timer(market, symbol)

    def holds_opening(self, market: Market, book: Book) -> bool:
        return any(facility.holds_opening(market, book) for facility in self.facilities.values())

    def before_reopening(self, market: Market) -> None:
        for facility in self.facilities.values():
            facility.before_reopening(market)

    def before_cross(self, market: Market, taker: Order) -> None:
        for facility in self.facilities.values():
            facility.before_cross(market, taker)

    def reason_for_ending(self, order: Order, why: Refusal) -> Refusal:
        for facility in self.facilities.values():
            why = facility.reason_for_ending(order, why)
        return why

    def binds(self, market: Market, order: Order) -> Refusal | None:
        why: Refusal | None = None
        for facility in self.facilities.values():
            why = why or facility.binds(market, order)
        return why

    def bars(self, market: Market, order: Order) -> Refusal | None:
        why: Refusal | None = None
        for facility in self.facilities.values():
            why = why or facility.bars(market, order)
        return why

    def _refuses(self, market: Market, request: Replace) -> bool:
        owner, name = market.participants[request.terms.session], request.original_id
        order = owner.named.get(name) if name else owner.open.get(request.order_id)
        if order is None or order.id not in owner.open or order.order_type not in vocabulary.HELD_TYPES:
            return False
        amend.refuse(market, request, order, self.binds(market, order) or Refusal(vocabulary.NO_REPLACE))
        return True


def _cancel_held_orders(market: Market, actions: list[CorporateAction], date: int) -> None:
    """Cancel the facilities' held orders: a profile or an approved price cannot be adjusted for a corporate action."""
    symbols = {action.symbol for action in actions if action.ex_date <= date}
    for order in market.open_orders() if symbols else []:
        if order.book.symbol in symbols and order.order_type in vocabulary.HELD_TYPES:
            market.withdraw(order, reasons.CORPORATE_ACTION)
