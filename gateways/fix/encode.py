"""Builds the fields of a FIX message as text, ready for `Session.send`.

    encode.field(tags.Text, why) + encode.fields({tags.Symbol: symbol, tags.Price: price or None})

Each function returns whole fields, so results are joined with `+`. A value of None leaves its field out.

Code that runs for every order cannot afford a call for each field. It builds `Final` prefixes once, with `prefix`
and `next_prefix`, and writes `f"{SYMBOL}{symbol}{NEXT_PRICE}{price}{SOH}"`.
"""

from collections.abc import Iterable
from typing import Final

from gateways.fix import tags

SOH: Final = "\x01"


def field(tag: int, value: object) -> str:
    return "" if value is None else f"{tag}={value}{SOH}"


def fields(values: dict[int, object]) -> str:
    """In the order given."""
    return "".join([field(tag, value) for tag, value in values.items()])


def pairs(values: Iterable[tuple[int, object]]) -> str:
    """As `fields`, where a tag may come more than once."""
    return "".join([field(tag, value) for tag, value in values])


def group(count_tag: int, entries: list[str]) -> str:
    """A repeating group: its count, then its entries, which are already encoded."""
    return field(count_tag, len(entries)) + "".join(entries)


def header(msg_type: str, sender: str, target: str, seq: int) -> str:
    """The standard header from MsgType to MsgSeqNum, for a message that does not go through `Session.send`."""
    return fields({tags.MsgType: msg_type, tags.SenderCompID: sender, tags.TargetCompID: target, tags.MsgSeqNum: seq})


def prefix(tag: int) -> str:
    """What comes before a field's value."""
    return f"{tag}="


def next_prefix(tag: int) -> str:
    """What comes between the previous field's value and this field's."""
    return f"{SOH}{tag}="
