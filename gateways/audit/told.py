"""The execution reports in the journal, which are what clients were really told, against the replayed events."""

from collections.abc import Iterator
from decimal import Decimal

from exchange import events
from exchange.events import Event, Report
from exchange.facilities.vocabulary import RESPONSE
from exchange.model.prices import DOLLAR
from gateways.audit.findings import OVERFILL, REPORTS, Findings
from gateways.journal.records import Numbers

Fields = dict[bytes, bytes]


class Told:
    def __init__(self, findings: Findings, sessions: list[Numbers]) -> None:
        self.findings = findings
        self.reports = 0
        self._known = {numbers.key for numbers in sessions if numbers.version}  # they have logged on, once
        self._expected: dict[int, Report] = {}
        self._filled: dict[tuple[str, bytes], int] = {}  # of open orders, by session and OrderID

    def expect(self, caused: list[Event]) -> None:
        self._expected |= {event.execution: event for event in caused if isinstance(event, Report) and _is_sent(event)}

    def check_commit(self, sessions: list[Numbers], messages: bytes) -> None:
        sent, at = set[tuple[str, int]](), 0
        for numbers in sessions:
            for fields in _reports(messages[at : at + numbers.size]):
                name = f"{numbers.key} {fields[b'11'].decode('latin-1')} (order {fields[b'37'].decode()})"
                execution = int(fields[b"17"])
                if (numbers.key, execution) in sent:
                    self.findings.add(name, REPORTS, f"execution {execution} was sent twice")
                sent.add((numbers.key, execution))
                self._add_up(name, (numbers.key, fields[b"37"]), fields)
                self._compare(name, fields, self._expected.get(execution))
            at += numbers.size
        for execution, report in self._expected.items():
            session = report.order.owner.session
            if session in self._known and (session, execution) not in sent:
                name = f"{session} {report.client_id} (order {report.order.id})"
                self.findings.add(name, REPORTS, f"execution {execution} was never sent")
        self._known |= {numbers.key for numbers in sessions if numbers.version}
        self._expected = {}
        self.reports += len(sent)

    def _add_up(self, name: str, key: tuple[str, bytes], fields: Fields) -> None:
        quantity, filled, last = (int(fields.get(tag, 0)) for tag in (b"38", b"14", b"32"))
        total = filled if b"19" in fields else self._filled.get(key, filled - last) + last
        if max(total, filled) > quantity:
            self.findings.add(name, OVERFILL, f"was told of fills of {max(total, filled)} on an order for {quantity}")
        elif total != filled:
            self.findings.add(name, REPORTS, f"was told of fills of {total}, and a CumQty of {filled}")
        self._filled[key] = filled
        if fields[b"151"] == b"0":
            del self._filled[key]

    def _compare(self, name: str, fields: Fields, report: Report | None) -> None:
        if report is None:
            self.findings.add(name, REPORTS, f"execution {fields[b'17'].decode()} did not happen")
            return
        due = {37: report.order.id, 38: report.quantity, 14: report.filled, 151: report.leaves, 32: report.last_shares}
        if report.kind == events.FILL:
            due[31] = report.last_price
        for tag, value in due.items():
            told = Decimal(fields.get(b"%d" % tag, b"0").decode())
            if told * (DOLLAR if tag == 31 else 1) != value:
                self.findings.add(name, REPORTS, f"execution {report.execution} says {tag}={told}, which is not so")


def _is_sent(report: Report) -> bool:
    """Another market learns of its pre-opening obligations in one report of participation."""
    return report.extras.order_type != RESPONSE or bool(report.extras.destination or report.refers_to)


def _reports(data: bytes) -> Iterator[Fields]:
    """But for rejects, resends and answers to a status request, which change nothing."""
    fields: Fields = {}
    for field in data.split(b"\x01"):
        tag, _, value = field.partition(b"=")
        fields.setdefault(tag, value)
        if tag == b"10":
            news = fields.get(b"17", b"0") != b"0" and fields.get(b"39") != b"8" and fields.get(b"43") != b"Y"
            if news and fields.get(b"35") == b"8":
                yield fields
            fields = {}
