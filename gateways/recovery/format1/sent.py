"""What one format 1 commit sent, shared out among its commands.

Execution numbers put the reports in order. A request's first report is known by its ClOrdID, and all the reports up to
the next request's first are its own, or belong to a command in between that has no such report.
"""

from bisect import bisect_right
from collections import deque

from exchange import commands, events
from exchange.commands import Command
from exchange.commands.controls import Ruling
from exchange.decisions import records
from exchange.decisions.projection import reason_of
from exchange.decisions.records import Decision
from exchange.events import Event, Rejected, Report, Routed
from exchange.facilities.vocabulary import RESPONSE
from exchange.hooks import Rulebook
from exchange.market import Market
from exchange.model import reasons
from exchange.model.reasons import Refusal
from gateways.fix import msg_types, tags
from gateways.journal.records import Commit
from gateways.order_entry.reports import explain
from gateways.recovery.format1 import messages
from gateways.recovery.format1.messages import Fields, SentChild, SentReport

ACKNOWLEDGEMENTS = (msg_types.QuoteStatusReport, msg_types.MassQuoteAcknowledgement)
QUOTES_ACCEPTED, QUOTES_REJECTED = "0", "5"


class SentMessages:
    def __init__(self, commit: Commit, data: bytes, logged_on: set[str]) -> None:
        self.cancel_rejects: dict[tuple[str, str], Fields] = {}
        self._commands, self._logged_on = commit.commands, logged_on
        self._acknowledged: dict[tuple[str, str], deque[Fields]] = {}
        self._quote_answers: dict[int, Fields] = {}  # by the command's place
        by_execution: dict[int, SentReport] = {}
        children: list[SentChild] = []
        at = 0
        for numbers in commit.sessions:
            for fields in messages.split(data[at : at + numbers.size]):
                kind, key = fields[tags.MsgType], numbers.key
                if (report := messages.report_in(fields, key)) is not None:
                    if report.execution not in by_execution or not messages.is_copy(fields):
                        by_execution[report.execution] = report
                elif kind == msg_types.NewOrderSingle:
                    children.append(messages.child_in(fields, key))
                elif kind == msg_types.OrderCancelReject:
                    self.cancel_rejects[key, fields.get(tags.ClOrdID, "")] = fields
                elif kind in ACKNOWLEDGEMENTS and fields.get(tags.QuoteStatus) in (QUOTES_ACCEPTED, QUOTES_REJECTED):
                    self._acknowledged.setdefault((key, fields.get(tags.QuoteID, "")), deque()).append(fields)
            at += numbers.size
        self.children = deque(sorted(children, key=lambda child: child.id))
        self._reports = [by_execution[number] for number in sorted(by_execution)]
        self._speaking = {report.session for report in self._reports}
        self._executions = by_execution.keys()
        self._taken = 0
        self._last_taken: list[SentReport] = []
        self._firsts = self._find_firsts()
        self._places = list(self._firsts)

    def is_told(self, session: str) -> bool:
        """A session that has never logged on, such as the console's, is sent no reports."""
        return session in self._logged_on or session in self._speaking

    def is_last(self, place: int) -> bool:
        return place == len(self._commands) - 1

    def quotes_were_taken(self, place: int) -> bool | None:
        """True if all were, False if none was, and None if that is not known."""
        answer = self._quote_answers.get(place)
        if answer is None or (answer[tags.QuoteStatus] == QUOTES_ACCEPTED and tags.NoQuoteSets in answer):
            return None
        return answer[tags.QuoteStatus] == QUOTES_ACCEPTED

    def take_if_alike(self, place: int, caused: list[Event]) -> bool:
        """If these events are what the command sent, they are no longer on offer to later commands."""
        due = [event for event in caused if isinstance(event, Report | Rejected) and self._was_due(event)]
        routed = [event for event in caused if isinstance(event, Routed) and self._was_routed(event)]
        end, is_last = self._taken + len(due), self.is_last(place)
        if end > len(self._reports) or len(routed) > len(self.children):
            return False
        if (is_last or place + 1 in self._firsts) and end != self._end_of(place):
            return False
        if (is_last and len(routed) != len(self.children)) or self._firsts.get(place, -1) >= end:
            return False
        if not (all(map(_is_same_report, due, self._reports[self._taken : end])) and self._quotes_alike(place, caused)):
            return False
        if not all(map(_is_same_child, routed, self.children)):
            return False
        self._last_taken, self._taken = self._reports[self._taken : end], end
        for _ in routed:
            self.children.popleft()
        return True

    def with_texts(self, decisions: list[Decision], rulebook: Rulebook[Market]) -> list[Decision]:
        """After `take_if_alike`. The same decision may have been given another reason, and that one stands."""
        texts = {report.execution: report.text for report in self._last_taken if report.text}
        for each in decisions if texts else []:
            if isinstance(each, records.Refused | records.Ended | records.Amended) and each.execution in texts:
                ours, text = explain(Refusal(reason_of(each.reason), each.detail), rulebook), texts[each.execution]
                if text != ours and each.reason != reasons.UNKNOWN_SYMBOL.code:  # whose text names the partition too
                    each.reason, each.detail = text, ""
        return decisions

    def take(self, place: int, now_ns: int, last_order_id: int) -> list[SentReport]:
        """The reports of a command that today's engine decides otherwise."""
        start, end = self._taken, self._end_of(place)
        if not self.is_last(place):
            own, later = self._commands[place], self._commands[place + 1 : self._next_with_first(place)]
            for at in range(start, end):
                report = self._reports[at]
                # A ruling has a report for each side, and a venue's fill only one.
                is_own = at < start + 1 + isinstance(own, Ruling) and _could_begin(own, report, last_order_id)
                if report.time_ns > now_ns or (
                    not is_own and any(_could_begin(c, report, last_order_id) for c in later)
                ):
                    end = at
                    break
        self._taken = max(start, end)
        return self._reports[start:end]

    def is_last_to_decide(self, place: int) -> bool:
        """Nothing later in the commit is a request or sends anything, so the commit's digest is this command's."""
        passive = (commands.Tick, commands.AwayQuote, commands.AwayTrade, commands.AwayDone, commands.VenueLink)
        later = self._commands[place + 1 :]
        is_quiet = not later or not (self.children or self._taken < len(self._reports))
        return is_quiet and all(isinstance(command, passive) for command in later)

    def note_quotes_taken(self, place: int) -> None:
        self._quote_answers[place] = {tags.QuoteStatus: QUOTES_ACCEPTED}

    def _next_with_first(self, place: int) -> int:
        at = bisect_right(self._places, place)
        return self._places[at] if at < len(self._places) else len(self._commands)

    def _end_of(self, place: int) -> int:
        return self._firsts.get(self._next_with_first(place), len(self._reports))

    def _find_firsts(self) -> dict[int, int]:
        """Where each command's first report is, by the command's place."""
        places: dict[tuple[str, str], deque[int]] = {}
        for at, report in enumerate(self._reports):
            if name := _name_of(report):
                places.setdefault(name, deque()).append(at)
        firsts, last = {}, -1
        for place, command in enumerate(self._commands):
            if isinstance(command, commands.Quotes) and (acks := self._acknowledged.get((command.session, command.id))):
                self._quote_answers[place] = acks.popleft()
            ahead = places.get(_first_report_of(command), deque())
            while ahead and ahead[0] <= last:
                ahead.popleft()
            if ahead and self._can_answer(self._reports[ahead[0]], command):
                firsts[place] = last = ahead.popleft()
        return firsts

    def _can_answer(self, report: SentReport, command: Command) -> bool:
        if isinstance(command, commands.Cancel | commands.Replace):
            session, name = _first_report_of(command)
            refused = (session, name) in self.cancel_rejects and report.kind != events.PENDING
            return report.kind in (events.ENDED, events.REPLACED, events.PENDING) and not refused
        return report.kind == events.ACCEPTED or not report.order

    def may_report(self, event: Report) -> bool:
        extras = event.order.extras  # a pre-opening response is reported as one participation
        unreported = extras.order_type == RESPONSE and not (extras.destination or event.refers_to)
        return self.is_told(event.order.session) and not unreported

    def _was_due(self, event: Report | Rejected) -> bool:
        if event.execution in self._executions:
            return True
        return self.is_told(event.session) if isinstance(event, Rejected) else self.may_report(event)

    def _was_routed(self, event: Routed) -> bool:
        return event.contra is None or self.is_told(event.contra.session)

    def _quotes_alike(self, place: int, caused: list[Event]) -> bool:
        taken, command = self.quotes_were_taken(place), self._commands[place]
        answer = next((event for event in caused if isinstance(event, events.QuotesTaken)), None)
        if taken is None or answer is None or not isinstance(command, commands.Quotes):
            return taken is None
        if taken:
            return not (answer.refusal or answer.refused)
        return answer.refusal is not None or len(answer.refused) == len(command.entries)


def _could_begin(command: Command, report: SentReport, last_order_id: int) -> bool:
    """For the commands that may have no report at all, and whose first one carries no ClOrdID of theirs."""
    if isinstance(command, commands.AwayFill):
        fill = (report.fields.get(tags.LastMkt), report.last_price)
        return report.kind == events.FILL and fill == (command.venue, command.price)
    if isinstance(command, commands.Quotes):
        return (report.session, report.client_id) == (command.session, command.id) and report.order > last_order_id
    return isinstance(command, Ruling) and report.kind in (events.BROKEN, events.CORRECTED)


def _name_of(report: SentReport) -> tuple[str, str] | None:
    asked = report.kind == events.ACCEPTED or not report.order or tags.OrigClOrdID in report.fields
    return (report.session, report.client_id) if asked else None


def _first_report_of(command: Command) -> tuple[str, str]:
    if isinstance(command, commands.Replace):
        command = command.terms
    elif isinstance(command, commands.Cross) and command.sides:
        command = command.sides[0]
    return (
        (command.session, command.client_id) if isinstance(command, commands.NewOrder | commands.Cancel) else ("", "")
    )


def _is_same_report(event: Report | Rejected, sent: SentReport) -> bool:
    if isinstance(event, Rejected):
        return (event.execution, 0) == (sent.execution, sent.order)
    order = event.order
    return (
        (event.execution, event.kind, order.id, event.client_id)
        == (sent.execution, sent.kind, sent.order, sent.client_id)
        and (order.quantity, order.leaves, order.filled) == (sent.quantity, sent.leaves, sent.filled)
        and (event.last_shares, event.last_price) == (sent.last_shares, sent.last_price)
        and (order.price == sent.price or order.extras.net_price is not None)
        and order.extras.stop_price == messages.price_in(sent.fields, tags.StopPx)
        and sent.could_be_at(event.time_ns)
        and sent.time_in_force in (None, order.time_in_force)
        and (event.kind != events.ENDED or order.status is sent.status)
    )


def _is_same_child(event: Routed, sent: SentChild) -> bool:
    return (event.child_id, event.venue, event.quantity, event.price) == (
        sent.id,
        sent.venue,
        sent.quantity,
        sent.price,
    )
