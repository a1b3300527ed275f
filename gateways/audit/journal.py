"""The audit of a data directory."""

from itertools import islice
from typing import NamedTuple

import msgspec

from gateways.audit.auditor import Auditor
from gateways.audit.findings import Violation
from gateways.audit.sent_reports import SentReports
from gateways.history.replay import History
from gateways.journal.records import HEADER, Commit


class Verdict(NamedTuple):
    violations: list[Violation]
    commands: int
    trades: int
    reports: int


def audit_journal(data_dir: str) -> Verdict:
    history = History(data_dir)
    base, files, decoder = history.beginning(), history.files, msgspec.msgpack.Decoder(Commit)
    auditor = Auditor(None if base is None else base.market)
    sent = SentReports(auditor.findings, [] if base is None else base.sessions)
    steps = History(data_dir).replay()
    for position, content in files.scan(0 if base is None else base.position):
        commit, followed = decoder.decode(content), auditor.commands
        for market, command, caused in islice(steps, len(commit.commands)):
            auditor.follow(market, command, caused)
            sent.expect(caused)
        if auditor.commands - followed < len(commit.commands):
            break  # written since the replay opened the file
        size = sum(numbers.size for numbers in commit.sessions)
        sent.check_commit(commit.sessions, files.read(position + HEADER.size + len(content), size) if size else b"")
    next(steps, None)  # the replay checks a commit's digest on its way to the next
    return Verdict(auditor.findings.violations, auditor.commands, auditor.trades, sent.reports)
