"""Carries out on the clients' sessions the operator's commands, such as SessionControl, and the daily reset."""

import structlog

from exchange.commands import controls
from exchange.events import Controlled, DayBegan, Event, HaltChanged
from exchange.model.prices import format_price
from exchange.orders import lookup
from gateways.core.processor import CommandProcessor, Listener
from gateways.fix import msg_types
from gateways.fix.news import news
from gateways.fix.session import Session

log = structlog.get_logger()


class SessionController(Listener):
    def __init__(self, processor: CommandProcessor, sessions: dict[str, Session], daily_reset: bool) -> None:
        self.market = processor.market
        self.sessions = sessions
        self.daily_reset = daily_reset
        self._to_close: list[tuple[Session, str, bool]] = []

    def on_event(self, event: Event) -> None:
        if isinstance(event, Controlled):
            self._on_control(event.command)
        elif isinstance(event, HaltChanged):
            why = self.market.halts.get(event.symbol)
            log.warning("halted" if why else "resumed", symbol=event.symbol or "the whole market", why=why)
        elif isinstance(event, DayBegan) and self.daily_reset:
            why = "the day has ended: sequence numbers start again at 1"
            self._to_close += [(session, why, True) for session in self.sessions.values()]

    def send_pending(self) -> None:
        """Sessions are closed here and not in `on_event`, because a disconnect may submit a command of its own."""
        while self._to_close:
            session, why, reset = self._to_close.pop()
            connection = session.connection
            if connection is not None:
                connection.log_out(why)
            if reset and (session.next_in, session.next_out) != (1, 1):
                if connection is not None:
                    connection.close(why)
                session.reset()

    def _on_control(self, command: controls.Control) -> None:
        if isinstance(command, controls.SessionControl):
            session = self.sessions[command.session]
            if command.action == "renumber":
                session.renumber(command.next_in or session.next_in, command.next_out or session.next_out)
            elif command.action != "reinstate":
                self._to_close.append((session, f"{command.action} by the operator", False))
        elif isinstance(command, controls.Review):
            self._notify(command.trade_id, "is under review as clearly erroneous")
        elif isinstance(command, controls.Appeal):
            self._notify(command.trade_id, "is under appeal")
        elif isinstance(command, controls.Ruling):
            self._notify(command.trade_id, "has been ruled on")

    def _notify(self, trade_id: int, what: str) -> None:
        trade = lookup.trade_numbered(self.market, trade_id)
        if trade is None:
            return
        outcome = f"{trade.shares} at {format_price(trade.price)}" if trade.shares else "broken"
        for order in (trade.buyer, trade.seller):
            session = self.sessions.get(order.owner.session)
            if session is not None and session.version:
                text = f"Order {order.client_id} in {order.book.symbol}: {outcome}"
                session.send(msg_types.News, news(f"Trade {trade.id} {what}", text))
