"""Finds where the journal speaks of an order, by searching its stored FIX messages as bytes."""

import mmap
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from gateways.journal.log import FileLog

REACH = 4096  # no report's header and body are longer
MESSAGE = re.compile(rb"\x0135=[89]\x0149=[^\x01]*\x0156=([^\x01]*)\x01.*?\x0137=(\w+)\x0111=([^\x01]*)\x01", re.DOTALL)


@dataclass
class Mentions:
    positions: set[int] = field(default_factory=set)
    orders: set[int] = field(default_factory=set)
    names: set[tuple[str, str]] = field(default_factory=set)  # session and ClOrdID, along the whole replace chain


def find(files: FileLog, client_id: str, session: str) -> Mentions:
    """Every request is answered under its ClOrdID, and every later report carries the same OrderID."""
    found = Mentions()
    for position, target, order, name in _reports(files, f"\x0111={client_id}"):
        if name == client_id and session in ("", target):
            found.positions.add(position)
            found.names.add((target, name))
            found.orders.update([int(order)] if order.isdecimal() else [])
    for order_id in found.orders:
        for position, target, order, name in _reports(files, f"\x0137={order_id}\x0111="):
            if order == str(order_id):
                found.positions.add(position)
                found.names.add((target, name))
    return found


def _reports(files: FileLog, text: str) -> Iterator[tuple[int, str, str, str]]:
    needle = text.encode("latin-1")
    for start, path in files.segments:
        if not path.stat().st_size:
            continue
        with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
            at = -1
            while (at := data.find(needle, at + 1)) >= 0:
                if not text.endswith("=") and data[at + len(needle) : at + len(needle) + 1] != b"\x01":
                    continue
                head = data.rfind(b"\x0135=", max(0, at - REACH), at)
                if head >= 0 and (parts := MESSAGE.match(data[head : at + len(needle) + REACH])):
                    yield start + at, parts[1].decode("latin-1"), parts[2].decode(), parts[3].decode("latin-1")
