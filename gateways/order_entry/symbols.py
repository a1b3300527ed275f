"""The symbol that a message names: plainly, with a suffix, or as an option's fields."""

from typing import Final

from exchange.model.options import osi_symbol
from gateways.fix.fields import natural
from gateways.fix.message import Entry, Message

PARTS: Final = frozenset((65, 200, 201, 202, 205, 541))
LEG_PARTS: Final = {601: 65, 610: 200, 1358: 201, 612: 202, 611: 541}
PADDED_OSI: Final = 21


def in_message(message: Message) -> str:
    symbol = message.text(55)
    if len(symbol) != PADDED_OSI and not (message.has(65) or message.has(202)):
        return symbol
    return join(symbol, {field.tag: field for field in message.fields if field.tag in PARTS})


def in_entry(entry: Entry) -> str:
    return join(entry[55].value, entry) if 55 in entry else ""


def in_leg(leg: Entry) -> str:
    parts = {plain: leg[tag] for tag, plain in LEG_PARTS.items() if tag in leg}
    return join(leg[600].value, parts, leg[608].value[1:2] if 608 in leg else "") if 600 in leg else ""


def join(symbol: str, parts: Entry, right: str = "") -> str:
    """BRK and B are BRK.B. ACME with a maturity, a right and a strike is its compact OSI symbol."""
    values = {tag: field.value for tag, field in parts.items()}
    if len(symbol) == PADDED_OSI:
        return symbol[:6].rstrip() + symbol[6:]
    if 202 in parts and len(symbol) <= 6:
        month, day = values.get(200, ""), values.get(205, "")
        expiry = natural(values.get(541) or (month + day.zfill(2) if day else month))
        right = {"0": "P", "1": "C"}.get(values.get(201, ""), right)
        if expiry // 1_000_000 == 20 and right in ("C", "P") and parts[202].number > 0 and not parts[202].number % 1000:
            return osi_symbol(symbol, expiry, right == "C", parts[202].number)
        return f"{symbol} without a whole maturity date, PutOrCall (201) and strike"
    return f"{symbol}.{values[65]}" if 65 in values else symbol
