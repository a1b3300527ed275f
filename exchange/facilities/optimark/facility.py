"""When the cycles run (Rules 7.47(d), 7.49 and 7.51). A symbol without profiles has no timer."""

from exchange.book import selection
from exchange.commands import Command, NewOrder
from exchange.commands.facilities import SuspendCycles
from exchange.facilities.facility import Facility
from exchange.facilities.optimark import entry, reasons
from exchange.facilities.optimark.cycle import Call
from exchange.facilities.state import OptimarkState
from exchange.facilities.vocabulary import PROFILES
from exchange.market import Market
from exchange.model import timers
from exchange.model.facility_rules import OptimarkRules
from exchange.model.terms import CORE
from exchange.model.timers import MILLISECOND, SECOND
from exchange.operations import day

LEAST_GAP_NS = 90 * SECOND


class Optimark(Facility):
    def __init__(self, rules: OptimarkRules, state: OptimarkState) -> None:
        self.rules = rules
        self.state = state

    def take(self, market: Market, command: Command) -> bool:
        if isinstance(command, NewOrder) and command.extras is not None and command.extras.order_type in PROFILES:
            if entry.enter(market, self.rules, command) and self.state.due_ns.get(command.symbol, 0) <= market.now_ns:
                self._schedule(market, command.symbol)
            return True
        if isinstance(command, SuspendCycles):
            others = [symbol for symbol in self.state.suspended if symbol != command.symbol]
            self.state.suspended = [*others, command.symbol] if command.on else others
            return True
        return False

    def on_timer(self, market: Market, symbol: str) -> None:
        state, book = self.state, market.books[symbol]
        if state.due_ns.get(symbol, timers.NEVER) > market.now_ns:
            return
        del state.due_ns[symbol]
        if "" in state.suspended or symbol in state.suspended:
            for order in selection.held(book, *PROFILES):
                market.note(order, reasons.SUSPENDED)
        elif market.phase == CORE and not book.halted:
            state.last_ns[symbol] = market.now_ns
            Call(market, self.rules, book).run()
        if selection.count_held(book, *PROFILES):
            self._schedule(market, symbol)

    def _schedule(self, market: Market, symbol: str) -> None:
        """Cycles keep to a timetable from the opening. However long the gap, the first is by midday."""
        opens_ns, closes_ns = market.day.midnight_ns, market.day.end_ns
        if not market.day.always_open:
            opens_ns = day.time_of(market, market.rules.core_opens)
            closes_ns = day.time_of(market, market.rules.core_closes)
        gap_ns = self.rules.symbol_cycles_ms.get(symbol, self.rules.cycle_ms) * MILLISECOND
        due_ns = opens_ns + min(gap_ns, (closes_ns - opens_ns) // 2)
        earliest_ns = max(market.now_ns + 1, self.state.last_ns.get(symbol, 0) + LEAST_GAP_NS)
        due_ns += max(0, -((due_ns - earliest_ns) // gap_ns)) * gap_ns
        if due_ns < closes_ns:
            self.state.due_ns[symbol] = due_ns
            market.timers.start(due_ns, timers.FACILITY, timers.OPTIMARK, symbol)
