"""A watched session's latest messages: what came in since it was first watched, and what the journal says went out."""

import re
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import count, islice
from typing import NamedTuple

from gateways.fix import msg_types, tags
from gateways.fix.encode import SOH
from gateways.fix.framing import NEXT_CHECK_SUM, START
from gateways.fix.message import SECRET_TAGS
from gateways.fix.session import Session
from gateways.journal.journal import Journal
from gateways.support.textfiles import as_written

KEPT = 60
EACH_WAY = 20  # read in one frame: of a flood, the console shows a sample
TAIL_BYTES = 16_384
MOST_FIELDS = 120
LONGEST_VALUE = 300
MESSAGE = re.compile(rf"(?<![^{SOH}]){START}.*?{NEXT_CHECK_SUM}\d{{3}}(?={SOH})", re.DOTALL)

Fields = list[tuple[int, str]]


class Line(NamedTuple):
    number: int
    direction: str
    stamp: str
    fields: Fields


class Transcript:
    """Shared by the consoles that watch one session."""

    def __init__(self, session: Session, journal: Journal) -> None:
        self.session = session
        self.watchers = 0
        self._journal = journal
        self._lines: deque[Line] = deque(maxlen=KEPT)
        self._numbers = count()
        self._next_out = 1
        self._received = session.received = deque(maxlen=EACH_WAY)

    def close(self) -> None:
        self.session.received = None

    def lines(self) -> list[Line]:
        """Newest first. Call it between turns."""
        received = list(self._received)
        self._received.clear()
        if self.session.next_out < self._next_out or any(
            m.type == msg_types.Logon and m.text(tags.ResetSeqNumFlag) == "Y" for *_, m in received
        ):
            self._next_out = 1
        # A Logon may reset the numbers, and comes before all that its connection is sent.
        new = [
            (
                stamp,
                0 if message.type == msg_types.Logon else next_out,
                "in",
                _shown((f.tag, f.value) for f in message.fields),
            )
            for stamp, next_out, message in received
        ]
        new += islice(self._sent(), EACH_WAY)
        self._next_out = self.session.next_out
        for stamp, _, direction, fields in sorted(new, key=lambda each: each[:3]):
            self._lines.appendleft(Line(next(self._numbers), direction, stamp, fields))
        return list(self._lines)

    def _sent(self) -> Iterator[tuple[str, int, str, Fields]]:
        """Those not yet read, newest first."""
        wanted = self.session.next_out - 1
        while wanted >= self._next_out:
            data, before = self._journal.read(self.session.key, wanted)[0], wanted
            for text in reversed(MESSAGE.findall(data[-TAIL_BYTES:].decode("latin-1"))):
                pairs = (item.partition("=") for item in text.split(SOH))
                fields = _shown((int(tag), value) for tag, _, value in pairs if tag.isdecimal() and len(tag) < 10)
                header = dict(fields[6::-1])
                if self._next_out <= (seq := int(header.get(tags.MsgSeqNum, 0))) <= wanted:
                    yield header.get(tags.SendingTime, ""), seq, "out", fields
                    wanted = seq - 1
            if wanted == before:
                return


def _shown(fields: Iterable[tuple[int, str]]) -> Fields:
    return [
        (tag, "***" if tag in SECRET_TAGS else value[:LONGEST_VALUE] if value.isascii() else _decoded(value))
        for tag, value in islice(fields, MOST_FIELDS)
    ]


def _decoded(value: str) -> str:
    return as_written(value)[:LONGEST_VALUE]
