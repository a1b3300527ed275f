"""Works out the decisions of a format 1 command that today's engine decides otherwise.

The reports and child orders that were sent are the truth. The engine's guess adds only what was never sent: changes of
phase and halts, the sides of quotes, the orders of sessions that get no reports, and where an order rests.
"""

from collections import Counter
from typing import NamedTuple

from msgspec.structs import replace

from exchange import commands, events
from exchange.commands import Command, Extras, NewOrder
from exchange.decisions import records
from exchange.decisions.projection import Projection
from exchange.decisions.records import Decision
from exchange.events import Event, OrderView
from exchange.market import Market
from exchange.model import reasons
from exchange.model.flags import LEG, QUOTE
from exchange.model.terms import AT_CLOSE, BUY, DAY, DO_NOT_ROUTE, SELL
from exchange.orders import lookup
from gateways.fix import tags
from gateways.order_entry import codes
from gateways.recovery.format1 import messages, orders
from gateways.recovery.format1.messages import SentChild, SentReport
from gateways.recovery.format1.orders import ToldOrder
from gateways.recovery.format1.sent import SentMessages
from gateways.recovery.format1.trades import Conditions

ABOUT_THE_MARKET = (
    records.SelfHelpChanged,
    records.PhaseEntered,
    records.Halted,
    records.DayStarted,
    records.Announced,
    records.RequestDeclined,
)


class Guess(NamedTuple):
    """What today's engine made of a command, and the engine just after it."""

    engine: Market
    events: list[Event]
    decisions: list[Decision]


def translate(command: Command, sent: SentMessages, place: int, guess: Guess, told: Projection) -> list[Decision]:
    return _Translation(command, sent, place, guess, told).decisions()


class _Translation:
    def __init__(self, command: Command, sent: SentMessages, place: int, guess: Guess, told: Projection) -> None:
        self.command, self.sent, self.place, self.guess, self.told = command, sent, place, guess, told
        self.market = told.market
        self.now_ns = self.time_ns = command.now_ns if isinstance(command, commands.Tick) else self.market.now_ns
        self.reports: list[SentReport] = []
        self.made: list[Decision] = []
        self.orders: dict[int, ToldOrder] = {}
        self.last_trade_id, self.last_execution = self.market.last_trade_id, self.market.last_execution
        self.conditions = Conditions(command, self.market, guess.events, {child.symbol for child in sent.children})
        self.ruled: set[int] = set()

    def decisions(self) -> list[Decision]:
        if isinstance(self.command, commands.Quotes):
            self._quote(self.command)
        self.reports = self.sent.take(self.place, self.now_ns, max([self.market.last_order_id, *self.orders]))
        self._begin_unreported()
        children = self._answer_children()
        at = 0
        while at < len(self.reports):
            at += self._report(self.reports[at], self.reports[at + 1] if at + 1 < len(self.reports) else None)
        self._pull_quotes(set())
        self._refuse_amendment()
        self._end_unreported()
        self._send_children(children)
        self.made += [each for each in self.guess.decisions if isinstance(each, ABOUT_THE_MARKET)]
        for order in list(self.guess.engine.changes.orders):
            self._order(order.id)
        for told in self.orders.values():
            told.away = min(children[told.id], told.leaves)
            told.pending = told.pending if told.away else None
        return self.made + [orders.placement(self.guess.engine, told) for told in self.orders.values() if told.leaves]

    def _order(self, order_id: int) -> ToldOrder | None:
        if order_id not in self.orders and order_id in self.told.orders:
            self.orders[order_id] = orders.from_projection(self.told.orders[order_id])
        return self.orders.get(order_id)

    def _begin(self, order_id: int, terms: NewOrder, flags: int = 0) -> ToldOrder:
        if flags:
            self.made.append(records.Terms(order_id, terms, "", flags))
        else:
            draft = orders.with_implied_terms(self.guess.engine, order_id, terms)
            terms = OrderView(draft).as_command()
            self.made.append(records.Terms(order_id, terms, draft.order_type))
        self.orders[order_id] = ToldOrder(order_id, terms, terms.quantity, flags=flags)
        return self.orders[order_id]

    def _restate(self, told: ToldOrder, terms: NewOrder) -> None:
        if terms != told.terms:
            told.keeps_place &= terms.price == told.terms.price and terms.quantity <= told.terms.quantity
            told.terms = terms
            self.made.append(records.Terms(told.id, terms, terms.extras.order_type if terms.extras else ""))

    # What no report tells

    def _pull_quotes(self, but_for: set[int]) -> None:
        for each in self.guess.decisions:
            if isinstance(each, records.Pulled) and each.order not in but_for:
                told = self._order(each.order)
                if told is not None and told.before is not None and told.leaves:
                    told.leaves = 0
                    self.made.append(each)

    def _begin_unreported(self) -> None:
        self._pull_quotes({report.order for report in self.reports})  # those trade first, as before a close
        for event in self.guess.events:
            accepted = isinstance(event, events.Report) and event.kind == events.ACCEPTED
            if isinstance(event, events.Report) and accepted and self._is_unreported(event):
                order_id = event.order.id
                if order_id <= self.market.last_order_id or any(sent.order == order_id for sent in self.reports):
                    order_id = max([self.market.last_order_id, *self.orders, *(r.order for r in self.reports)]) + 1
                self._begin(order_id, event.order.as_command())
                self.made.append(records.Accepted(order_id, self._next_execution()))

    def _is_unreported(self, event: events.Report) -> bool:
        named = any((sent.order, sent.client_id) == (event.order.id, event.client_id) for sent in self.reports)
        return not (named or self.sent.may_report(event))

    def _quote(self, command: commands.Quotes) -> None:
        taken, order_id = self.sent.quotes_were_taken(self.place), self.market.last_order_id
        answer = next((event for event in self.guess.events if isinstance(event, events.QuotesTaken)), None)
        refused = set() if taken or answer is None else {place for place, _ in answer.refused}
        if taken is False or (taken is None and answer is not None and answer.refusal is not None):
            return
        for place, entry in enumerate(command.entries):
            if entry.symbol not in self.market.books:
                continue
            quoted = [self._order(number) for number in self.market.books[entry.symbol].quotes]
            for old in [*quoted, *self.orders.values()]:
                own = old is not None and (old.terms.session, old.terms.symbol) == (command.session, entry.symbol)
                if old is not None and own and old.leaves and not (old.before is not None and old.before.away):
                    old.leaves = 0
                    self.made.append(records.Pulled(old.id))
            for side, price, size in ((BUY, entry.bid, entry.bid_size), (SELL, entry.ask, entry.ask_size)):
                if price > 0 and size > 0 and place not in refused:
                    order_id += 1
                    terms = NewOrder(command.session, command.id, entry.symbol, side, size, price, DAY, DO_NOT_ROUTE)
                    self._begin(order_id, terms, QUOTE)

    def _end_unreported(self) -> None:
        for event in self.guess.events:
            if not (isinstance(event, events.Report) and event.kind == events.ENDED and self._is_unreported(event)):
                continue
            told = self._order(event.order.id)
            if told is not None and told.leaves and told.terms.session == event.order.session:
                told.leaves, code = 0, "" if event.why is None else event.why.reason.code
                name = event.client_id if event.original_id else ""
                self.made.append(records.Ended(told.id, self._next_execution(), event.order.status, name, code))

    def _next_execution(self) -> int:
        self.last_execution += 1
        return self.last_execution

    # Reports

    def _report(self, report: SentReport, following: SentReport | None) -> int:
        """Returns how many reports it has used."""
        self._keep_time(report)
        self.last_execution = max(self.last_execution, report.execution)
        if not report.order:
            self.made.append(records.Refused(report.execution, self._session(report), report.client_id, report.text))
        elif report.kind in (events.BROKEN, events.CORRECTED):
            self._rule(report)
        elif report.kind == events.FILL:
            return self._fill(report, following)
        else:
            self._change(report, self._reported(report))
        return 1

    def _keep_time(self, report: SentReport) -> None:
        """A report's time is cut short, so prefer one that is known exactly."""
        exact = [each.time_ns for each in self.guess.decisions if isinstance(each, records.At)]
        near = (each for each in [self.now_ns, *exact, self.market.now_ns] if report.could_be_at(each))
        if (time_ns := next(near, report.time_ns)) != self.time_ns:
            self.time_ns = time_ns
            self.made.append(records.At(time_ns))

    def _session(self, report: SentReport) -> str:
        """Another market's commitments are reported on its venue's session, which has another name."""
        known = report.session in self.market.participants
        return report.session if known else str(getattr(self.command, "session", getattr(self.command, "sender", "")))

    def _reported(self, report: SentReport) -> ToldOrder:
        """The order, with the size and side that the report gives it. One that is not known yet begins here."""
        if report.kind == events.ACCEPTED and report.order <= self.market.last_order_id:
            self._withdraw_guesses(report.order)
        told = self._order(report.order)
        if (told is None or not told.leaves) and report.kind == events.ACCEPTED:
            told = self._begin(report.order, self._terms_asked(report))
        elif told is None:
            is_leg = report.fields.get(tags.MultiLegReportingType) == messages.LEG
            told = self._begin(report.order, self._terms_in(report), LEG if is_leg else QUOTE)
        terms = told.terms
        if report.kind == events.REPLACED:
            request = self.command if isinstance(self.command, commands.Replace) else told.pending
            terms = request.terms if isinstance(request, commands.Replace) else terms
            terms = OrderView(orders.with_implied_terms(self.guess.engine, told.id, terms)).as_command()
            terms = replace(terms, client_id=report.client_id, account=terms.account or told.terms.account)
        if terms.extras is not None and terms.extras.stop_price:
            stop_price = messages.price_in(report.fields, tags.StopPx)
            terms = replace(terms, extras=replace(terms.extras, stop_price=stop_price))
        terms = replace(terms, time_in_force=report.time_in_force or terms.time_in_force)
        price = terms.price if report.is_complex() else report.price
        self._restate(told, replace(terms, side=report.side, quantity=report.quantity, price=price))
        told.leaves = report.leaves
        return told

    def _withdraw_guesses(self, first_id: int) -> None:
        """These IDs were still free, so the quotes that were given them had been refused."""
        for order_id in range(first_id, self.market.last_order_id + 1):
            told = self._order(order_id)
            if told is not None and told.before is not None and told.leaves:
                told.leaves = 0
                self.made.append(records.Pulled(order_id))

    def _terms_asked(self, report: SentReport) -> NewOrder:
        command = self.command
        guessed = [each.terms for each in self.guess.decisions if isinstance(each, records.Terms)]
        for terms in [*(command.sides if isinstance(command, commands.Cross) else [command]), *guessed]:
            if isinstance(terms, NewOrder) and (terms.client_id, terms.side) == (report.client_id, report.side):
                return replace(terms, flaw=None)
        return self._terms_in(report)

    def _terms_in(self, report: SentReport) -> NewOrder:
        fields, session = report.fields, self._session(report)
        terms = NewOrder(session, report.client_id, report.symbol, report.side, report.quantity, report.price)
        time_in_force = report.time_in_force or AT_CLOSE
        stop_price = messages.price_in(fields, tags.StopPx)
        extras = Extras(stop_price=stop_price) if stop_price else None
        return replace(terms, time_in_force=time_in_force, account=fields.get(tags.Account, ""), extras=extras)

    def _change(self, report: SentReport, told: ToldOrder) -> None:
        original_id = report.fields.get(tags.OrigClOrdID, "")
        if report.kind == events.ACCEPTED:
            self.made.append(records.Accepted(told.id, report.execution))
        elif report.kind == events.ENDED:
            name = report.client_id if original_id else ""
            self.made.append(records.Ended(told.id, report.execution, report.status, name, report.text))
        else:
            if report.kind == events.PENDING and isinstance(self.command, commands.Cancel | commands.Replace):
                told.pending = self.command
            elif report.kind == events.REPLACED:
                told.pending = None
            self.made.append(
                records.Amended(told.id, report.execution, report.kind, report.client_id, original_id, report.text)
            )

    def _fill(self, report: SentReport, following: SentReport | None) -> int:
        told, venue = self._reported(report), report.fields.get(tags.LastMkt, "")
        shares, price = report.last_shares, report.last_price
        if venue in self.market.venues or report.is_complex():
            liquidity, venue = (events.REMOVED, "") if report.is_complex() else (events.ROUTED_OUT, venue)
            self.made.append(records.Filled(told.id, report.execution, shares, price, liquidity, venue))
            return 1
        if following is not None and self._are_one_trade(report, following):
            fuller = following if report.may_omit_liquidity() else report
            self._trade(fuller, (told, self._reported(following)), report.execution)
            return 2
        contra = self._unreported_contra(report, told) or self._unknown_contra(report, told)
        if contra is None:
            told.filled_now += shares
            self.made.append(records.Filled(told.id, report.execution, shares, price, report.liquidity))
            return 1
        contra.leaves -= shares
        is_resting = report.liquidity == events.ADDED or (contra.before is None and told.before is not None)
        self._trade(report, (contra, told) if is_resting else (told, contra), report.execution - is_resting)
        return 1

    def _are_one_trade(self, first: SentReport, second: SentReport) -> bool:
        is_next = second.kind == events.FILL and second.execution == first.execution + 1 and not second.is_complex()
        if not is_next or second.fields.get(tags.LastMkt) in self.market.venues or first.liquidity == events.ADDED:
            return False
        same = (first.symbol, first.last_shares, first.last_price) == (
            second.symbol,
            second.last_shares,
            second.last_price,
        )
        return same and (first.side is BUY) != (second.side is BUY)

    def _unreported_contra(self, report: SentReport, told: ToldOrder) -> ToldOrder | None:
        """The best order on the other side whose owner gets no reports."""
        book, buys = self.market.books[report.symbol], told.terms.side is not BUY
        resting = [each.order.id for level in reversed(book.side(buys).levels) for each in level.queue()]
        parked = [] if book.waiting is None else list(book.waiting.orders)
        for number in [*(n for n, each in self.orders.items() if each.before is None), *resting, *parked]:
            known = self.orders.get(number)
            session = self.told.orders[number].owner.session if known is None else known.terms.session
            if not self.sent.is_told(session) and (other := self._order(number)) is not None:
                fits = (other.terms.symbol, other.terms.side is BUY) == (report.symbol, buys)
                if fits and other.leaves >= report.last_shares:
                    return other
        return None

    def _unknown_contra(self, report: SentReport, told: ToldOrder) -> ToldOrder | None:
        """The fill was told, so the trade stands. Its other side has a number below 0, which no real order has."""
        silent = [owner for owner in self.market.participants.values() if not self.sent.is_told(owner.session)]
        if not silent:
            return None
        session, side = (
            max(silent, key=lambda owner: owner.makes_markets).session,
            SELL if told.terms.side is BUY else BUY,
        )
        terms = NewOrder(session, "", report.symbol, side, report.last_shares, report.last_price)
        return self._begin(-report.execution, terms, QUOTE)

    def _trade(self, fill: SentReport, pair: tuple[ToldOrder, ToldOrder], execution: int) -> None:
        self.last_trade_id += 1
        self.last_execution = max(self.last_execution, execution + 1)
        first_buys = pair[0].terms.side is BUY
        record = records.Traded(self.last_trade_id, execution + (not first_buys), execution + first_buys)
        self.conditions.mark(record, fill, pair, self.time_ns)
        for turn, (told, liquidity) in enumerate(zip(pair, (events.REMOVED, events.ADDED), strict=True)):
            told.filled_now, told.last_price = told.filled_now + fill.last_shares, fill.last_price
            liquidity = 0 if record.kind else liquidity
            self.made.append(records.Filled(told.id, execution + turn, fill.last_shares, fill.last_price, liquidity))
        self.made.append(record)

    def _rule(self, report: SentReport) -> None:
        trade = next(lookup.latest_trades(self.market, execution=int(report.fields[tags.ExecRefID])), None)
        if trade is not None and trade.id not in self.ruled:
            self.ruled.add(trade.id)
            shares = report.last_shares if report.kind == events.CORRECTED else 0
            execution = report.execution - (report.side is not BUY)
            self.made.append(records.Ruled(trade.id, execution, shares, report.last_price, report.text))

    def _refuse_amendment(self) -> None:
        command = self.command
        request = command.terms if isinstance(command, commands.Replace) else command
        if not (
            isinstance(command, commands.Cancel | commands.Replace) and isinstance(request, NewOrder | commands.Cancel)
        ):
            return
        fields = self.sent.cancel_rejects.get((request.session, request.client_id))
        if fields is not None and not any(report.client_id == request.client_id for report in self.reports):
            order_id = int(fields[tags.OrderID]) if fields[tags.OrderID].isdecimal() else 0
            status, replaces = codes.STATUSES[fields[tags.OrdStatus]], request is not command
            self.made.append(
                records.AmendRefused(
                    request.session,
                    request.client_id,
                    command.original_id,
                    replaces,
                    order_id,
                    status,
                    fields[tags.Text],
                )
            )

    # Children

    def _answer_children(self) -> Counter[int]:
        """Returns the shares that each order then has away."""
        command, live = self.command, {n: c.leaves for n, c in self.market.children.items() if not c.timed_out}
        answers = [
            e for e in self.guess.decisions if isinstance(e, records.ChildLeft) and isinstance(command, commands.Tick)
        ]
        if isinstance(command, commands.AwayDone | commands.DeliveryAnswer):
            answers = [records.ChildLeft(command.child_id)]
        elif isinstance(command, commands.AwayFill):
            answers = self._away_fill(command, live.get(command.child_id, 0))
        for answer in answers:
            self.made.append(answer)
            if answer.child in live:
                live[answer.child] = 0 if answer.timed_out else answer.leaves
                child = self.market.children[answer.child]
                for order in (child.parent, child.contra):
                    if order is not None:
                        self._order(order.id)
        away: Counter[int] = Counter()
        for number, leaves in live.items():
            child = self.market.children[number]
            away.update({order.id: leaves for order in (child.parent, child.contra) if order is not None})
        return away

    def _away_fill(self, fill: commands.AwayFill, leaves: int) -> list[records.ChildLeft]:
        given = [
            r.last_shares for r in self.reports if r.kind == events.FILL and r.fields.get(tags.LastMkt) == fill.venue
        ]
        errors = [each for each in self.guess.decisions if isinstance(each, records.Errored)]
        if not given and not errors and not self.guess.events:
            return []  # a fill that the venue had reported before
        if (left := fill.shares - sum(given[:1])) > 0:
            reason = errors[0].reason if errors else reasons.BAD_FILL.code
            shares = left if fill.side is BUY else -left
            self.made.append(records.Errored(fill.venue, fill.child_id, fill.symbol, shares, fill.price, reason))
        return [records.ChildLeft(fill.child_id, max(0, leaves - fill.shares))] if leaves else []

    def _send_children(self, away: Counter[int]) -> None:
        waiting = self.sent.children
        while waiting and waiting[0].time_ns <= self.now_ns:
            child = waiting[0]
            parent = self._parent(child, away)
            if parent is None and not self.sent.is_last(self.place):
                return
            waiting.popleft()
            contra = None if child.venue else self._delivered_to(child)
            if parent is None or not (child.venue or contra):
                self.made.append(records.Sent(child.id, 0, child.venue, 0, 0, False, ""))  # its number stays used
                continue
            away.update({order.id: child.quantity for order in (parent, contra) if order is not None})
            reason, contra_id = reasons.BETTER_AWAY if child.venue else reasons.DELIVERY, contra.id if contra else 0
            self.made.append(
                records.Sent(
                    child.id, parent.id, child.venue, child.quantity, child.price, child.iso, reason.code, contra_id
                )
            )

    def _delivered_to(self, child: SentChild) -> ToldOrder | None:
        owner = self.market.participants[child.session]
        named = [order.id for order in owner.open.values() if order.client_id == child.contra_id]
        named += [told.id for told in self.orders.values() if told.terms.client_id == child.contra_id]
        found = [told for told in map(self._order, named) if told and (told.terms.side is BUY) != child.buys]
        return found[0] if found else None

    def _parent(self, child: SentChild, away: Counter[int]) -> ToldOrder | None:
        """A child does not name its parent. Take the first order that could have sent it, changed ones first."""
        guessed = [
            each.order for each in self.guess.decisions if isinstance(each, records.Sent) and each.child == child.id
        ]
        changed = [*guessed, *self.orders, *(order.id for order in self.guess.engine.changes.orders)]
        others = sorted(self.told.orders, reverse=True) if self.sent.is_last(self.place) else []
        for number in [*changed, *others]:
            known = self.told.orders.get(number)
            told = self.orders.get(number) or (None if known is None else orders.from_projection(known))
            if told is not None and _could_send(told, child, away[number]):
                return self._order(number)
        return None


def _could_send(told: ToldOrder, child: SentChild, away: int) -> bool:
    terms = told.terms
    if (terms.symbol, terms.side is BUY) != (child.symbol, child.buys) or told.leaves - away < child.quantity:
        return False
    beyond = child.price - terms.price if child.buys else terms.price - child.price
    return not (terms.price and child.price) or beyond <= (terms.extras.discretion if terms.extras else 0)
