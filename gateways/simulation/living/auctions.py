"""The simulated traders' orders for an opening, a reopening or a close. They lean to one side, for an imbalance."""

from exchange.model.prices import MAX_PRICE
from exchange.model.terms import ALL_SESSIONS, AT_CLOSE, AT_MARKET, AT_OPEN, CORE, DAY, EARLY, QUEUING, TimeInForce
from exchange.model.timers import SECOND
from exchange.operations import day
from gateways.simulation.living.ladder import Rungs
from gateways.simulation.living.traders import Traders

GAP_S = 25.0
LEAD_NS = 1800 * SECOND  # before an opening
MOST_ORDERS = 80  # for one auction, however long a halt lasts
LEAN = 0.7
STALE_RUNGS = 15


class AuctionOrders:
    def __init__(self, traders: Traders, rungs: Rungs) -> None:
        self._traders, self._rungs = traders, rungs
        self._leans_to_buy = traders.dice.random() < 0.5
        self._sent = 0
        self._limits: dict[str, tuple[int, bool, TimeInForce]] = {}  # by ClOrdID; the rung that was then the middle

    def wait(self) -> None:
        if self._sent < MOST_ORDERS:
            self._traders.later(self._traders.dice.expovariate(1 / GAP_S), self._send)

    def follow(self) -> None:
        """Limit orders that the fair price has left behind are entered again around it."""
        own = self._traders.scene.own
        for name, (middle, buys, time_in_force) in list(self._limits.items()):
            if abs(middle - self._rungs.middle) > STALE_RUNGS:
                del self._limits[name]
                was_open = own.open_order(own.sessions[0], name) is not None
                own.cancel(own.sessions[0], name)
                if was_open and own.open_order(own.sessions[0], name) is None:  # a freeze may refuse the cancel
                    self._enter(buys, time_in_force, False)

    def _send(self) -> None:
        dice, terms = self._traders.dice, self._terms()
        if terms is not None:
            self._enter(self._leans_to_buy == (dice.random() < LEAN), terms[0], dice.random() < terms[1])
            self._sent += 1
        self.wait()

    def _enter(self, buys: bool, time_in_force: TimeInForce, at_market: bool) -> None:
        traders, own = self._traders, self._traders.scene.own
        price = self._rungs.price(self._rungs.middle + traders.dice.randint(-2, 3))
        if 0 < price <= MAX_PRICE:
            limit = AT_MARKET if at_market else price
            name = own.send(own.sessions[0], traders.symbol, buys, traders.size(1.5), limit, time_in_force)
            if not at_market:
                self._limits[name] = self._rungs.middle, buys, time_in_force

    def _terms(self) -> tuple[TimeInForce, float] | None:
        """For the auction that is near, if one is: the time in force, and the share of market orders."""
        market = self._traders.scene.market
        rules, phase = market.rules, market.phase
        if self._traders.book.halted:
            return (self._traders.lasting, 0) if phase & ALL_SESSIONS else None
        if phase == CORE:
            return (AT_CLOSE, 0.5) if market.past_closing_cutoff and "at_the_close" in rules.order_types else None
        if phase not in (QUEUING, EARLY) or not rules.opening_auction:
            return None
        # Arca has no orders for the opening: limit orders open its early session, and market orders its core.
        has_own_orders = "at_the_opening" in rules.order_types
        opens = rules.early_opens if phase == QUEUING and not has_own_orders else rules.core_opens
        if day.time_of(market, opens) - market.now_ns > LEAD_NS:
            return None
        return (AT_OPEN, 0.5) if has_own_orders else (self._traders.lasting, 0) if phase == QUEUING else (DAY, 0.6)
