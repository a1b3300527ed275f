"""An exchange without its sockets: the market, its journal and its sessions, joined."""

import asyncio
import os
from collections.abc import Callable
from copy import deepcopy

import structlog

from exchange.commands import Configure, MassCancel, VenueLink
from exchange.configuration import configure
from exchange.facilities.vocabulary import ITS_MARKET
from exchange.market import Market
from exchange.model import reasons
from exchange.model.timers import SECOND
from exchange.snapshots.capture import capture
from exchange.snapshots.restore import restore
from gateways.assembly import facilities
from gateways.assembly.containment import Containment
from gateways.assembly.fix_io import FixIO
from gateways.assembly.traders import SimulatedTraders
from gateways.clients.gateway import FixGateway
from gateways.core.processor import CommandProcessor
from gateways.fix.manager import SessionManager
from gateways.fix.turn import Clock, Limits
from gateways.journal.directory import DataDirectory
from gateways.journal.journal import Journal
from gateways.journal.replication import Replication
from gateways.routing.route import Route
from gateways.routing.router import Router
from gateways.settings.overrides import rules_of
from gateways.settings.schema import Settings
from gateways.settings.setup import market_setup
from gateways.support.calendar import Calendar, from_ns, to_ns
from gateways.support.errors import UserError

log = structlog.get_logger()

MOST_AHEAD_NS = 86_400 * SECOND  # of the journal over the real clock; more, and the market would trade on the wrong day


class Exchange:
    def __init__(
        self,
        settings: Settings,
        market: Market,
        journal: Journal,
        clock: Clock,
        end_turn_soon: Callable[[], object],
        on_failure: Callable[[Exception], None],
        child_prefix: str = "",
    ) -> None:
        fix, mode = settings.fix, settings.clock.mode
        limits = Limits(fix.max_message_bytes, fix.max_backlog_bytes, fix.logon_timeout_ms, fix.timestamp_decimals)
        self.settings = settings
        self.market = market
        self.containment: Containment | None = None
        self.replication: Replication | None = None
        self.traders: SimulatedTraders | None = None
        self.venue_faults = {venue.name: venue.faults for venue in settings.venues}  # as we last set them
        self.clock_lock = asyncio.Lock()  # a step of the manual clock may take a while
        self.manager = SessionManager(end_turn_soon, clock, journal, limits)
        calendar = Calendar(mode == "always_open", settings.clock.holidays, settings.clock.early_closes)
        self.processor = CommandProcessor(market, journal, FixIO(self.manager), calendar, mode == "manual", on_failure)
        self.processor.checks_invariants = os.environ.get("ROUNDLOT_CHECK_INVARIANTS") == "1"
        self.gateway = FixGateway(self.processor, self.manager, settings)
        self.routes = {
            venue.name: Route(self.processor, self.manager, venue, settings, child_prefix) for venue in settings.venues
        }
        self.processor.market_listeners.append(
            Router(self.routes, [venue.name for venue in settings.venues if venue.notices])
        )
        for route in self.routes.values():
            route.feed.on_sale = self.gateway.publisher.publish_away_trade
        facilities.connect(rules_of(settings), self.processor, self.gateway, self.routes)

    def contain_faults(self, directory: DataDirectory) -> None:
        """Going back needs a journal on disk. Without this, an internal error stops the exchange."""
        self.processor.fault_handler = self.containment = Containment(self.processor, directory)

    def open(self) -> None:
        """Bring a new or recovered market in line with the configuration and the present."""
        processor, market, setup = self.processor, self.market, market_setup(self.settings)
        listed = {member.session for member in setup.members}
        kept = [o.member for o in market.participants.values() if o.member.added or o.is_simulated]
        setup.members += [member for member in kept if member.session not in listed]
        symbols = {instrument.symbol for instrument in setup.instruments}
        setup.instruments += [
            b.instrument for b in market.books.values() if b.instrument.added and b.symbol not in symbols
        ]
        self.manager.begin()
        self._allow_for_clock()
        if self._conflict(market, setup):
            # What is in the way may have ended since the last run. A copy tells, so that a refusal changes nothing.
            if conflict := self._conflict(self._copy_at_present(), setup):
                raise UserError(
                    f"the configuration does not fit the data in {self.settings.exchange.data_dir}: {conflict}. "
                    "Keep it in the configuration until that is over, or choose another directory with --data-dir"
                )
            self._catch_up(processor)
        if setup != configure.current(market):
            processor.apply(setup)
        self._catch_up(processor)
        processor.end_turn()

    def _allow_for_clock(self) -> None:
        ahead_ns = self.market.now_ns - self.manager.real_ns
        if self.processor.manual_clock or ahead_ns <= 0:
            return
        journal_time = from_ns(self.market.now_ns).isoformat(timespec="seconds")
        if ahead_ns > MOST_AHEAD_NS:
            raise UserError(
                f"the machine's clock is more than a day behind the journal in {self.settings.exchange.data_dir}, "
                f'which has reached {journal_time}. Set the clock, use mode = "manual" under [clock], '
                "or choose another directory with --data-dir"
            )
        log.warning("the machine's clock is behind the journal; going on from the journal's time", time=journal_time)
        self.manager.ahead_ns = ahead_ns

    def _catch_up(self, processor: CommandProcessor) -> None:
        market = processor.market
        # Before any timer fires: shares that come back must not be routed to a venue that is not there.
        for venue in market.venues.values():
            if venue.connected:
                processor.apply(VenueLink(venue.name, False))
        self.gateway.cancel_for_absent_sessions(processor)
        for owner in [owner for owner in market.participants.values() if owner.is_simulated and owner.open]:
            processor.apply(MassCancel(owner.session, reasons.DISCONNECTED.code))
        if market.day.date and market.day != (today := processor.calendar.day_at(market.now_ns)):
            processor.apply(today)
        if processor.manual_clock:
            processor.advance(to_ns(self.settings.clock.start))
        processor.update_clock()

    def _copy_at_present(self) -> Market:
        """Its processor has no listeners and never ends a turn, so nothing is sent or stored."""
        ours, copy = self.processor, restore(deepcopy(capture(self.market)))
        self._catch_up(
            CommandProcessor(copy, ours.journal, FixIO(self.manager), ours.calendar, ours.manual_clock, _raise)
        )
        return copy

    def _conflict(self, market: Market, setup: Configure) -> str:
        return configure.conflict(market, setup) or self._unreachable_session(market)

    def _unreachable_session(self, market: Market) -> str:
        """Names a session that has open orders and may no longer log on, and so would never get their reports."""
        for owner in market.participants.values():
            needs_session = not (owner.is_simulated or ITS_MARKET in owner.member.roles)
            if owner.open and needs_session and owner.session not in self.gateway.sessions:
                return f"session {owner.session} came in by accept_any_comp_id and has open orders"
        return ""


def _raise(error: Exception) -> None:
    raise error
